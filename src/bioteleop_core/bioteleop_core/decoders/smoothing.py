"""From class probabilities to a steady decision."""

from collections import deque
from collections.abc import Sequence

from bioteleop_core.messages import REST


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
        self.smoothed = [0.0] * len(labels)

    def reset(self) -> None:
        self._ballots.clear()
        self.smoothed = [0.0] * len(self._labels)

    def push(self, probabilities: Sequence[float], may_act: bool = True) -> tuple[str, float]:
        """Return the decision and its smoothed probability."""
        new, old = self._weight, 1 - self._weight
        pairs = zip(probabilities, self.smoothed, strict=True)
        self.smoothed = smoothed = [new * now + old * before for now, before in pairs]
        best = max(smoothed)
        is_sure = may_act and best > self._threshold
        self._ballots.append(self._labels[smoothed.index(best)] if is_sure else REST)
        label = max(self._ballots, key=self._ballots.count)
        if self._ballots.count(label) < self._votes:
            label = REST
        if label not in self._labels:
            return label, 0.0
        return label, smoothed[self._labels.index(label)]
