"""How far a map of log RMS is from each gesture's, at each turn of the sleeve."""

import numpy as np

from bioteleop_core.messages import Floats

# More effort raises a whole map alike, so that part of a difference counts for this much.
_EFFORT_WEIGHT = 0.08


class Misfit:
    """A mean square over the places that have weight. `templates` is [turns, gestures, places]."""

    def __init__(self, templates: Floats, weights: Floats) -> None:
        self._templates = templates
        self._squares = templates**2
        self._weights = weights[:0]
        self.turns = len(templates)
        self.weigh(weights)

    def weigh(self, weights: Floats) -> None:
        if weights is not self._weights:
            self._weights = weights
            levels = self._templates @ weights
            self._own = self._squares @ weights - (1 - _EFFORT_WEIGHT) * levels**2

    def __call__(self, seen: Floats, turn: int | slice = slice(None)) -> Floats:
        """[gestures] for one turn, or [turns, gestures]."""
        level = float(seen @ self._weights)
        pull = (seen - (1 - _EFFORT_WEIGHT) * level) * self._weights
        misfits: Floats = self._own[turn] - self._templates[turn] @ (2 * pull) + float(seen @ pull)
        return misfits

    def between(self, one: Floats, other: Floats) -> float:
        difference = one - other
        weighted = difference * self._weights
        return float(weighted @ difference - (1 - _EFFORT_WEIGHT) * weighted.sum() ** 2)

    def fill(self, seen: Floats, turn: int, gesture: int | np.integer) -> Floats:
        """`seen`, with what that gesture would give at the places that have no weight."""
        template = self._templates[turn, gesture]
        expected = template + (seen - template) @ self._weights
        return np.where(self._weights, seen, expected)
