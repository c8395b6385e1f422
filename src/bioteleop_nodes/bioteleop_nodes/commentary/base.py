"""What a commentary is."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar

from bioteleop_core.experiment import Run
from bioteleop_nodes.stages.stage import Handler
from bioteleop_nodes.topics import Topic

Say = Callable[[str, float], None]  # given a line and the time


class Commentary:
    """It hears its inputs from the run's beginning to its end."""

    routine: ClassVar[tuple[str, ...]] = ()  # the guard's remarks that are no news here

    def __init__(self, run: Run, say: Say) -> None:
        self._run, self._say = run, say
        self.inputs: dict[Topic, Handler] = {}

    def legend(self) -> list[str]:
        """Lines for the beginning."""
        return []

    def summary(self, judged: str) -> dict[str, Any]:
        """Entries for summary.json. `judged` is the task's last word."""
        return {}

    def gist(self, summary: Mapping[str, Any]) -> list[str]:
        """Lines for the end."""
        return []
