"""Tells a headband's wearer, in the terminal, all that the console's panel would."""

import math
import re
from collections.abc import Mapping
from functools import cached_property
from typing import Any

from bioteleop_core.decoders import model_settings
from bioteleop_core.decoders.headband.settings import HeadbandSettings
from bioteleop_core.errors import abridge
from bioteleop_core.experiment import Run
from bioteleop_core.headband_guide import Guide
from bioteleop_core.messages import GuardState, HeadbandGesture, Quality, SortingState
from bioteleop_nodes import topics
from bioteleop_nodes.commentary.base import Commentary, Say

# A change in the signal is told once it has lasted, by whether the signal is usable.
_LASTING_S = {False: 0.25, True: 1.5}
_ASKS = {
    HeadbandGesture.WAKE: "wake, or stand by",
    HeadbandGesture.LEFT: "left, at {:.0%} of the range of speeds",
    HeadbandGesture.RIGHT: "right, at {:.0%} of the range of speeds",
    HeadbandGesture.ARM: "get ready to grasp",
    HeadbandGesture.GRASP: "grasp, with {:.0%} of the range of forces",
    HeadbandGesture.CANCEL: "no grasp after all",
}
_JUDGED = re.compile(r"(\d+) of (\d+) pawns")  # how the detail of a sorting task begins
_READY = GuardState(0.0, GuardState.READY)


class SortingCommentary(Commentary):
    def __init__(self, run: Run, say: Say) -> None:
        super().__init__(run, say)
        self._state: SortingState | None = None
        self._awake_s = self._changed_s = 0.0
        self._advised: set[str] = set()
        self._contact, self._contact_told, self._contact_since_s = "", "", 0.0
        self.inputs = {
            topics.SORTING: self.on_state,
            topics.HEADBAND: self.on_gesture,
            topics.QUALITY: self.on_quality,
        }

    @cached_property
    def _guide(self) -> Guide:
        """Not before the run begins, when its model has been written."""
        settings = model_settings(self._run.model)
        assert isinstance(settings, HeadbandSettings)
        return Guide(settings)

    def legend(self) -> list[str]:
        described = self._guide.describe()
        lines = [f"  {aim + ':':<19}{how}" for aim, how in described["how"]]
        return [f"{described['mode']}. The arm starts in standby.", *lines]

    def summary(self, judged: str) -> dict[str, Any]:
        return {"sorting": self.figures(judged)}

    def gist(self, summary: Mapping[str, Any]) -> list[str]:
        if not (sorting := summary["sorting"])["time_per_pawn_s"]:
            return []
        return [
            f"Pawns dropped {sorting['drops']:.0f}, {sorting['time_per_pawn_s']:.0f} s each; "
            f"commands {sorting['commands']:.0f}, failed grasps {sorting['failed_grasps']:.0f}."
        ]

    def figures(self, judged: str) -> dict[str, float | None]:
        """A pawn's time is all the time out of standby, shared among those that were dropped."""
        state = self._state
        figures = dict(zip(state.figure_names, state.figures, strict=True)) if state else {}
        if count := _JUDGED.match(judged):
            figures["pawns_right"], figures["pawns_judged"] = map(int, count.groups())
        drops = figures.get("drops", 0)
        figures["awake_s"] = self._awake_s
        figures["time_per_pawn_s"] = self._awake_s / drops if drops else math.nan
        return {name: round(x, 3) if math.isfinite(x) else None for name, x in figures.items()}

    def on_gesture(self, gesture: HeadbandGesture, now_s: float) -> None:
        if gesture.command not in _ASKS:
            return
        ask = _ASKS[gesture.command].format(gesture.strength)
        state = self._state.state if self._state else ""
        is_deaf = state in (SortingState.STANDBY, SortingState.GRASPING, SortingState.DROPPING)
        # The arbiter may have answered before the gesture itself is heard here.
        if (
            is_deaf
            and self._changed_s < gesture.stamp_s
            and gesture.command != HeadbandGesture.WAKE
        ):
            ask += f" (ignored: {state})"
        self._say(f"  {gesture.label}: {ask}" if gesture.label else f"  {ask}", now_s)

    def on_state(self, state: SortingState, now_s: float) -> None:
        before, self._state = self._state or SortingState(state.stamp_s, state.state), state
        if before.state != SortingState.STANDBY:
            self._awake_s += state.stamp_s - before.stamp_s
        if state.message not in ("", before.message):
            self._say(state.message, now_s)
        advice = self._guide.advice(state, _READY, None)
        if state.state != before.state:
            self._changed_s = state.stamp_s
            # How a thing is done is said once; the terminal would otherwise be all advice.
            how = advice.how * (advice.aim not in self._advised)
            self._advised.add(advice.aim)
            self._say(f"{_situation(state)}. {advice.aim}{': ' + how if how else '.'}", now_s)
        elif state.prompt not in ("", before.prompt):
            self._say(f">>> {advice.aim}: {advice.how}", now_s)

    def on_quality(self, quality: Quality, now_s: float) -> None:
        faults = {"flat": quality.flat, "saturated": quality.saturated, "noisy": quality.noisy}
        named = "; ".join(f"{abridge(names)} {fault}" for fault, names in faults.items() if names)
        contact = quality.reason if not quality.usable else named and f"going on with {named}"
        if contact != self._contact:
            self._contact, self._contact_since_s = contact, now_s
        has_lasted = now_s - self._contact_since_s >= _LASTING_S[quality.usable]
        if has_lasted and contact != self._contact_told:
            self._contact_told = contact
            if not (contact and self._state and contact in self._state.message):
                self._say(f"signal: {contact or 'good'}", now_s)


def _situation(state: SortingState) -> str:
    words = state.state.replace("_", " ").upper()
    if state.state == SortingState.GRASPING and state.wanted_force_n:
        return f"{words} with {state.wanted_force_n:.1f} N"
    return f"{words}, holding {state.holding}" if state.holding else words
