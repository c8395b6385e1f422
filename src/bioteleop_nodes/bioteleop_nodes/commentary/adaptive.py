"""Tells in the terminal how adaptation and the workload go, and sums them up."""

from collections.abc import Mapping
from typing import Any

from bioteleop_core.experiment import Run
from bioteleop_core.messages import AdaptationState, Workload
from bioteleop_nodes import topics
from bioteleop_nodes.commentary.base import Commentary, Say


class AdaptiveCommentary(Commentary):
    def __init__(self, run: Run, say: Say) -> None:
        super().__init__(run, say)
        self._adaptation: AdaptationState | None = None
        self._workload_words = ""
        self._readings = self._watched = self._high = 0
        self._least_share = 1.0
        self.inputs = {topics.ADAPTATION: self.on_adaptation, topics.WORKLOAD: self.on_workload}

    def on_adaptation(self, state: AdaptationState, now_s: float) -> None:
        """Single trials and refits are no news."""
        before, self._adaptation = self._adaptation or AdaptationState(0.0, True), state
        if state.message and (state.rollbacks > before.rollbacks or state.enabled < before.enabled):
            self._say(f"adaptation: {state.message}", now_s)

    def on_workload(self, reading: Workload, now_s: float) -> None:
        self._readings += 1
        self._watched += reading.phase == Workload.WATCHING
        self._high += reading.high
        self._least_share = min(self._least_share, reading.speed_share)
        words = "taking the baseline" if reading.phase == Workload.BASELINE else reading.message
        # Blinks interrupt a baseline all the time, so it is told of once.
        if words != self._workload_words and (
            reading.phase != Workload.BASELINE or self._readings == 1
        ):
            self._say(f"workload: {words}", now_s)
            self._workload_words = words

    def summary(self, judged: str) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        if (last := self._adaptation) and (last.enabled or last.message):
            names = "enabled", "accepted", "declined", "refits", "rollbacks"
            entries["adaptation"] = {name: getattr(last, name) for name in names}
        if self._readings:
            entries["workload"] = {
                "readings": self._readings,
                "watched": self._watched,
                "high": self._high,
                "least_speed_share": round(self._least_share, 3),
            }
        return entries

    def gist(self, summary: Mapping[str, Any]) -> list[str]:
        lines = []
        if (last := self._adaptation) and last.enabled:
            lines.append(
                f"Adaptation: trials taken {last.accepted}, declined {last.declined}, "
                f"refits {last.refits}, rollbacks {last.rollbacks}."
            )
        if self._watched:
            lines.append(
                f"Workload high {self._high / self._watched:.0%} of the time; "
                f"least speed {self._least_share:.0%}."
            )
        elif self._readings:
            lines.append("Workload: there was too little clean signal after the baseline.")
        return lines
