"""When a gesture starts and ends: the better it fits, the sooner it starts."""

import math

import numpy as np

from bioteleop_core.decoders.hdemg.settings import TemplateSettings
from bioteleop_core.messages import Floats
from bioteleop_core.signal.windows import mean

_STAYING = 1.5  # the misfit that a gesture may reach while it is held
_LEAST_EVIDENCE = 0.15
_LEVEL_MEMORY_S = 0.3
# A muscle that is relaxing passes through the maps of weaker gestures.
_FALLING = 0.1  # in log RMS


class Gate:
    def __init__(self, settings: TemplateSettings) -> None:
        self._needed = settings.evidence_s * settings.decision_hz
        self._release = -math.log(max(1 - settings.release_drop, 1e-99))
        self._level_weight = min(1 / (_LEVEL_MEMORY_S * settings.decision_hz), 1.0)
        self.reset()

    def reset(self) -> None:
        self._level: float | None = None
        self._fall = self._evidence = 0.0
        self._candidate = -1

    def hear(self, newest_uv2: Floats) -> None:
        """The newest block shows a release long before the window has emptied."""
        level = float(mean(np.log1p(newest_uv2))) / 2
        before = level if self._level is None else self._level
        self._level, self._fall = before + self._level_weight * (level - before), before - level

    def admits(self, gesture: int, misfit: float, is_held: bool) -> bool:
        """`misfit` is 1 at the gesture's limit."""
        if is_held:
            self._evidence, self._candidate = self._needed, gesture
            if misfit < _STAYING and self._fall < self._release:
                return True
        if misfit > 1 or self._fall > min(_FALLING, self._release):
            self._candidate = -1
            return False
        if gesture != self._candidate:
            self._evidence, self._candidate = 0.0, gesture
        self._evidence += max(1 - misfit, _LEAST_EVIDENCE)
        return self._evidence >= self._needed
