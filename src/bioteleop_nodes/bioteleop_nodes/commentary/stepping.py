"""Tells in the terminal of each cue and step of an arm, and how it learns its load."""

from collections.abc import Mapping
from typing import Any

from bioteleop_core.experiment import Run
from bioteleop_core.messages import TrialState
from bioteleop_core.trial_curves import Cycle, TrialCurves
from bioteleop_nodes import topics
from bioteleop_nodes.commentary.base import Commentary, Say

_EVERY_CYCLES = 5
_MOVING = "moving"


class SteppingCommentary(Commentary):
    def __init__(self, run: Run, say: Say) -> None:
        super().__init__(run, say)
        self._step, self._cued = (0, ""), 0
        self._curves = TrialCurves()
        self.inputs = {topics.TRIAL: self.on_trial}

    def on_trial(self, state: TrialState, now_s: float) -> None:
        cycles = self._curves.cycles
        known = len(cycles)
        self._curves.add(state)
        if len(cycles) > known and (not known or cycles[-1].cycles % _EVERY_CYCLES == 0):
            self._say(f"cycle {cycles[-1].cycles:.0f}: {_figures(cycles[-1])}", now_s)
        if self._step != (state.trial, state.phase):
            self._step = state.trial, state.phase
            if state.cue and state.trial != self._cued:
                self._cued = state.trial
                self._say(f"trial {state.trial} of {state.trials}: {state.cue}", now_s)
            elif state.phase == _MOVING:
                self._say(f"  step {state.choice}" if state.choice else "  no clear hand", now_s)

    def gist(self, summary: Mapping[str, Any]) -> list[str]:
        last = self._curves.cycles[-1:]
        return [f"After {cycle.cycles:.0f} cycles: {_figures(cycle)}." for cycle in last]


def _figures(cycle: Cycle) -> str:
    return (
        f"error {100 * cycle.error_m:.1f} cm, energy {cycle.energy_j:.2f} J, "
        f"feed-forward {cycle.feedforward_share:.0%}"
    )
