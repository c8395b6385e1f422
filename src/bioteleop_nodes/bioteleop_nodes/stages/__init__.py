"""Each role's part, wired to topics but not to ROS.

A node runs one stage and `--fast` runs them all, so the two cannot drift apart.
"""

from pkgutil import resolve_name

from bioteleop_core.errors import look_up
from bioteleop_core.experiment import MODES, Run
from bioteleop_nodes.stages.stage import Publish, Stage

__all__ = ["ARBITERS", "CHAIN", "EXTRAS", "Publish", "Stage", "chain", "stage_class"]

# In the order in which they start: each is ready before the one that feeds it.
CHAIN = ("robot", "guard", "arbiter", "decoder", "source")
# What an experiment may add. The camera is a simulator's; real ones have their own drivers.
EXTRAS = ("vision", "camera", "buttons")
ARBITERS = {MODES: "arbiter", "wheelchair": "wheelchair"}


def chain(run: Run) -> tuple[str, ...]:
    wanted = {look_up("node", name, {n: n for n in EXTRAS}) for name in run.experiment.nodes}
    extras = [role for role in EXTRAS if role in wanted and (run.armed or role != "camera")]
    return (*CHAIN[:-1], *extras, CHAIN[-1])


def stage_class(role: str, run: Run) -> type[Stage]:
    name = look_up("arbiter", run.experiment.arbiter, ARBITERS) if role == "arbiter" else role
    module = "bioteleop_console.stage" if role == "console" else f"{__name__}.{name}"
    stage: type[Stage] = resolve_name(f"{module}:{name.capitalize()}Stage")
    return stage
