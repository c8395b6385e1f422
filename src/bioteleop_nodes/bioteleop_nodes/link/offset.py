"""How far the guard's clock is from ours, from round trips."""

import math

# Three times what two poor crystals differ by.
MOST_DRIFT = 3e-4
# The most that the estimate can be ahead, and so the most that a command can seem too young.
MOST_AHEAD_S = 0.002


class Offset:
    """The guard read its clock after we asked and before we heard, which bounds the offset.

    No one can tell a slow way out from a slow way back, so the estimate keeps to the lower bound.
    A delay then makes our stamps look older than they are, and never younger.
    """

    def __init__(self) -> None:
        self._least_s, self._most_s = -math.inf, math.inf
        self._heard_s: float | None = None
        self.trips = 0

    def on_trip(self, asked_s: float, theirs_s: float, heard_s: float) -> None:
        drift_s = 0.0 if self._heard_s is None else MOST_DRIFT * (heard_s - self._heard_s)
        during_s = MOST_DRIFT * (heard_s - asked_s)
        least_s, most_s = theirs_s - heard_s - during_s, theirs_s - asked_s + during_s
        self._least_s = max(self._least_s - drift_s, least_s)
        self._most_s = min(self._most_s + drift_s, most_s)
        if self._least_s > self._most_s:  # a clock has jumped, so earlier trips say nothing
            self._least_s, self._most_s = least_s, most_s
        self._heard_s = heard_s
        self.trips += 1

    @property
    def doubt_s(self) -> float:
        """The shortest round trip, or a little more."""
        return self._most_s - self._least_s

    @property
    def value_s(self) -> float:
        """What to add to our clock."""
        return self._least_s + min(self.doubt_s / 2, MOST_AHEAD_S)

    def distance_s(self, offset_s: float) -> float:
        """How far `offset_s` is outside what the trips allow."""
        return max(self._least_s - offset_s, offset_s - self._most_s, 0.0)
