"""Simulated tasks."""

from bioteleop_core.errors import look_up
from bioteleop_core.experiment import NO_TASK
from bioteleop_core.scene import Scene
from bioteleop_sim.tasks.blanket import Blanket
from bioteleop_sim.tasks.drink import Drink
from bioteleop_sim.tasks.feed import Feed
from bioteleop_sim.tasks.fetch import Fetch
from bioteleop_sim.tasks.lightbulb import Lightbulb
from bioteleop_sim.tasks.pour import Pour
from bioteleop_sim.tasks.task import Task

__all__ = ["TASKS", "Task", "make_task"]

TASKS: dict[str, type[Task]] = {
    "fetch": Fetch,
    "feed": Feed,
    "pour": Pour,
    "blanket": Blanket,
    "lightbulb": Lightbulb,
    "drink": Drink,
    NO_TASK: Task,
}


def make_task(name: str, scene: Scene) -> Task:
    return look_up("task", name, TASKS)(scene)
