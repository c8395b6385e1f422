"""Limiting how often something is sent."""

import math

# A clock that follows another machine's runs faster or slower by at most this share.
MOST_SLEW = 5e-4


class Pace:
    """Lets news through at once, and the same again only every `interval_s`."""

    def __init__(self, interval_s: float) -> None:
        self._interval_s = interval_s
        self._passed_s = -math.inf
        self._news: object = None

    def allows(self, now_s: float, news: object = None) -> bool:
        if news == self._news and now_s - self._passed_s < self._interval_s:
            return False
        self._passed_s, self._news = now_s, news
        return True
