"""From class probabilities to a steady decision."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from bioteleop_core.messages import REST, Floats


class VoteFilter:
    """Exponential smoothing, a threshold, then a vote. Whatever is in doubt is rest."""

    def __init__(
        self, labels: Sequence[str], weight: float, threshold: float, votes: int, out_of: int
    ) -> None:
        self._labels = list(labels)
        self._weight = weight
        self._threshold = threshold
        self._votes = votes
        self._ballots: deque[str] = deque(maxlen=out_of)
        self.smoothed: Floats = np.zeros(len(labels))

    def reset(self) -> None:
        self._ballots.clear()
        self.smoothed = np.zeros(len(self._labels))

    def push(self, probabilities: Floats, may_act: bool = True) -> tuple[str, float]:
        """Return the decision and its smoothed probability."""
        self.smoothed = self._weight * probabilities + (1 - self._weight) * self.smoothed
        best = int(self.smoothed.argmax())
        is_sure = may_act and self.smoothed[best] > self._threshold
        self._ballots.append(self._labels[best] if is_sure else REST)
        label = max(self._ballots, key=self._ballots.count)
        if self._ballots.count(label) < self._votes:
            label = REST
        if label not in self._labels:
            return label, 0.0
        return label, float(self.smoothed[self._labels.index(label)])
