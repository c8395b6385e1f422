"""Tells in the terminal of each change of mode, and what each gesture asks for."""

from typing import Any

from bioteleop_core.experiment import Run
from bioteleop_core.messages import ArbiterState
from bioteleop_nodes import topics
from bioteleop_nodes.commentary.base import Commentary, Say


class ModesCommentary(Commentary):
    def __init__(self, run: Run, say: Say) -> None:
        super().__init__(run, say)
        self._state: ArbiterState | None = None
        self.inputs = {topics.ARBITER: self.on_state}

    def on_state(self, state: ArbiterState, now_s: float) -> None:
        before, self._state = self._state, state
        if before and state.mode != before.mode:
            self._say(f"mode {state.mode}", now_s)
        if before and state.gesture != before.gesture and state.gesture in state.gestures:
            action = state.actions[state.gestures.index(state.gesture)]
            self._say(f"  {state.gesture}: {action}", now_s)

    def summary(self, judged: str) -> dict[str, Any]:
        return {"mode_switches": self._state.mode_switches} if self._state else {}
