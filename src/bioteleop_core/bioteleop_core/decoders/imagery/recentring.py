"""Following the covariance of rest without labels, and without following the imagery."""

from collections import deque

import numpy as np

from bioteleop_core.archive import Arrays
from bioteleop_core.decoders.imagery.geometry import Reference
from bioteleop_core.messages import Floats

UPDATE_S = 1.0
RECENT_UPDATES = 13  # their median ignores an artefact of a few seconds
# A mean score beyond the limit over either time is steering. Usual imagery scores about 1.
_LEAN_S, _LEAN_LIMITS = np.array([3.0, 20.0]), np.array([0.4, 0.15])
_HASTE = 6.0  # how much faster a change is followed that imagery cannot have made
_PATTERN_ERROR = 0.7  # of imagery's own size, which may fall outside the patterns of training


def split_off_imagery(tangents: Floats, patterns: Floats) -> tuple[Floats, Floats]:
    """The lengths of the part that the `patterns` of imagery can make, and of the remainder."""
    within = tangents @ np.linalg.pinv(patterns) @ patterns
    return np.linalg.norm(within, axis=-1), np.linalg.norm(tangents - within, axis=-1)


class Recentring:
    """It stands still while the scores lean to one side, unless the signal has changed otherwise.

    Imagery moves the covariance along two patterns. An electrode or a new sitting moves it along
    many more, and that tells them apart.
    """

    def __init__(self, arrays: Arrays, follow_s: float) -> None:
        rest = arrays["reference"]
        if arrays["patterns"].shape != (2, rest.size):
            raise ValueError("its patterns do not fit its reference")
        if not np.allclose(rest, rest.swapaxes(-1, -2)):
            raise ValueError("its reference is no covariance")
        self.reference = Reference(rest)
        self._patterns = arrays["patterns"]  # what imagery of either hand adds; right less that
        self._usual_wander = float(arrays["usual_wander"])
        self._longest = float(arrays["usual_distance"])
        self._rate = min(UPDATE_S / follow_s, 1 / _HASTE) if follow_s else 0.0
        self._lean = np.zeros(len(_LEAN_S))
        self._recent: deque[Floats] = deque(maxlen=RECENT_UPDATES)

    def update(self, tangent: Floats, activity: float, side: float, score: float) -> None:
        """Each is the mean over UPDATE_S. `activity` is from 0 to 1, and `side` within ± that."""
        if not self._rate:
            return
        self._lean += (score - self._lean) * UPDATE_S / _LEAN_S
        self._recent.append(tangent)
        if self._has_changed():
            self._move(np.median(list(self._recent)[-3:], axis=0), _HASTE * self._rate)
        elif (abs(self._lean) < _LEAN_LIMITS).all():
            self._move(tangent - np.array([activity, side]) @ self._patterns, self._rate)

    def _has_changed(self) -> bool:
        if len(self._recent) <= RECENT_UPDATES // 2:
            return False
        imagery, other = split_off_imagery(np.median(self._recent, axis=0), self._patterns)
        wander = self._usual_wander * (RECENT_UPDATES / len(self._recent)) ** 0.5
        return bool(other > np.hypot(wander, _PATTERN_ERROR * imagery))

    def _move(self, tangent: Floats, rate: float) -> None:
        length = max(float(np.linalg.norm(tangent)), self._longest)
        self.reference = self.reference.moved(tangent * rate * self._longest / length)
