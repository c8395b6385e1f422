"""How far a map of log RMS is from each gesture's, at each turn of the sleeve."""

import numpy as np

from bioteleop_core.decoders.classifiers import softmax
from bioteleop_core.messages import Floats

# More effort raises a whole map alike, so that part of a difference counts for this much.
_EFFORT_WEIGHT = 0.08
_CLOSE = 0.02  # gestures that differ by about this in misfit both have a say in a gap
_HELD_BONUS = 0.05


class Misfit:
    """A mean square over the places that have weight. `templates` is [turns, gestures, places]."""

    def __init__(self, templates: Floats, weights: Floats) -> None:
        self.templates = templates
        self._squares = templates**2
        self._weights = weights[:0]
        self.turns = len(templates)
        self.weigh(weights)

    def weigh(self, weights: Floats) -> None:
        if weights is not self._weights:
            self._weights = weights
            levels = self.templates @ weights
            self._own = self._squares @ weights - (1 - _EFFORT_WEIGHT) * levels**2

    def __call__(self, seen: Floats, turn: int | slice = slice(None)) -> Floats:
        """[gestures] for one turn, or [turns, gestures]."""
        level = float(seen @ self._weights)
        pull = (seen - (1 - _EFFORT_WEIGHT) * level) * self._weights
        misfits: Floats = self._own[turn] - self.templates[turn] @ (2 * pull) + float(seen @ pull)
        return misfits

    def between(self, one: Floats, other: Floats) -> float:
        difference = one - other
        level = float(difference.dot(self._weights))
        difference *= difference
        return float(difference.dot(self._weights)) - (1 - _EFFORT_WEIGHT) * level**2

    def fill(self, rough: Floats, turn: int, held: int | None) -> Floats:
        """`rough`, with what the closest gestures would give at the places that have no weight."""
        misfits = self(rough, turn)
        if held is not None:
            misfits[held] -= _HELD_BONUS
        template = softmax(misfits / -_CLOSE) @ self.templates[turn]
        return np.where(self._weights, rough, template + (rough - template) @ self._weights)
