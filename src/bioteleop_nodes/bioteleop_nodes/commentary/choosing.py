"""Tells in the terminal how each trial of laser_select goes."""

from collections.abc import Mapping
from typing import Any

from bioteleop_core.experiment import Run
from bioteleop_core.guard import EASED, SLOWED
from bioteleop_core.highlighting.protocol import CUE, HIGHLIGHT, NOTHING, SELECTED
from bioteleop_core.laser_safety import WAITS_FOR_DARK
from bioteleop_core.messages import HighlighterState, TrialState
from bioteleop_core.trial_book import TrialBook
from bioteleop_nodes import topics
from bioteleop_nodes.commentary.base import Commentary, Say


class ChoosingCommentary(Commentary):
    """It says nothing of single pulses: a line for each would be a stimulus itself."""

    routine = (SLOWED, WAITS_FOR_DARK, EASED)

    def __init__(self, run: Run, say: Say) -> None:
        super().__init__(run, say)
        self._book = TrialBook()
        self._problem = ""
        self.inputs = {topics.TRIAL: self.on_trial, topics.HIGHLIGHTER: self.on_highlighter}

    def on_trial(self, state: TrialState, now_s: float) -> None:
        before = self._book.state or TrialState(0.0, "", 0, 0, "")
        self._book.add(state)
        is_new = (state.trial, state.phase) != (before.trial, before.phase)
        if is_new and state.phase == CUE:
            self._say(f"trial {state.trial} of {state.trials}", now_s)
        elif state.phase == HIGHLIGHT and state.choice not in ("", before.choice):
            self._say(f"  highlighting {state.choice}{_beliefs(state)}", now_s)
        elif is_new and state.phase in (SELECTED, NOTHING) and self._book.trials:
            spent_s = self._book.trials[-1].gain("highlighting_s")
            self._say(f"  decided after {spent_s:.0f} s of pulses{_beliefs(state)}", now_s)
        if state.message not in ("", before.message) and state.phase != TrialState.PAUSED:
            self._say(f"  {state.message}", now_s)

    def on_highlighter(self, state: HighlighterState, now_s: float) -> None:
        """What it only waits for while it aims is not news."""
        problem = "" if state.phase == state.AIMING else state.problem
        if problem not in ("", self._problem):
            self._say(f"laser off: {problem}", now_s)
        self._problem = problem

    def gist(self, summary: Mapping[str, Any]) -> list[str]:
        figures = summary.get("trials", {})
        count = {name: value or 0.0 for name, value in figures.items()}.get
        if not (finished := count("finished", 0.0)):
            return []
        right = f", right {count('right', 0):.0f}" * ("right" in figures)
        return [
            f"Trials {finished:.0f}{right}, selections {count('selections', 0):.0f}; "
            f"highlighting {count('highlighting_s', 0) / finished:.1f} s a trial; "
            f"pulses {count('pulses', 0):.0f}, rejected {count('rejected', 0):.0f}."
        ]


def _beliefs(state: TrialState) -> str:
    if not state.beliefs:
        return ""
    shares = [*zip(state.options, state.beliefs, strict=False), (NOTHING, 1 - sum(state.beliefs))]
    return f" ({', '.join(f'{name} {max(share, 0.0):.0%}' for name, share in shares)})"
