"""From the decisions of either decoder to one set of features for each gesture that is made."""

import math
from dataclasses import dataclass

import numpy as np

from bioteleop_core.decoders.hand import FEATURES
from bioteleop_core.errors import InputError
from bioteleop_core.messages import REST, Gesture, HandFeatures
from bioteleop_core.model import Model

_SURELY_RELAXED = 0.5


@dataclass(frozen=True)
class MadeGesture:
    relaxed_s: float  # when the hand was last known to be at rest
    features: dict[str, float]
    decision: Gesture | HandFeatures  # that completed it


def feature_names(model: Model) -> tuple[str, ...]:
    """A tracked hand's pose, or the probability of each gesture that a sleeve knows."""
    if model.decoder not in ("hand", "hdemg"):
        raise InputError(f"gestures are learnt from hand or hdemg, not from {model.decoder}")
    return FEATURES if model.decoder == "hand" else tuple(x for x in model.labels if x != REST)


class GestureWatch:
    """Tells of a gesture once, however long it is held. The next needs a rest in between."""

    def __init__(self, sleeve_hold_s: float) -> None:
        self._hold_s = sleeve_hold_s
        self._relaxed_s: float | None = None
        self._held: list[Gesture] = []

    def push(self, decision: Gesture | HandFeatures) -> MadeGesture | None:
        if decision.label == REST:
            self._held.clear()
            if decision.confidence >= _SURELY_RELAXED:
                self._relaxed_s = decision.stamp_s
            return None
        if self._relaxed_s is None or decision.stamp_s < self._relaxed_s:
            return None
        features = self._features(decision)
        if not (features and all(map(math.isfinite, features.values()))):
            return None
        made, self._relaxed_s = MadeGesture(self._relaxed_s, features, decision), None
        return made

    def _features(self, decision: Gesture | HandFeatures) -> dict[str, float]:
        if isinstance(decision, HandFeatures):
            return dict(zip(decision.names, decision.values, strict=False))
        same = decision.label, decision.labels
        self._held = [*(held for held in self._held if (held.label, held.labels) == same), decision]
        if decision.stamp_s - self._held[0].stamp_s < self._hold_s:
            return {}
        means = np.mean([held.probabilities for held in self._held], axis=0).tolist()
        return dict(zip(decision.labels, means, strict=False))
