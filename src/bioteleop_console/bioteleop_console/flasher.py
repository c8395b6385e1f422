"""Which page flashes the buttons, and whether what it reports can be true."""

import math

from bioteleop_core.errors import InputError
from bioteleop_core.messages import FLASH, Marker, PanelState

# A page that is silent for this long can be replaced.
_ABSENT_S = 1.0
# An older flash could no longer be paired with its blink.
_OLDEST_S = 0.5
_CLOCK_ERROR_S = 0.05
# Beyond the interval, until a page that talks but draws nothing counts as lost.
_UNDRAWN_S = 0.5


class Flasher:
    def __init__(self) -> None:
        self._page = ""
        self._heard_s = self._drawn_s = self._newest_s = -math.inf

    def page(self, now_s: float) -> str:
        """The one that flashes, if it is still there."""
        return self._page if now_s - self._heard_s < _ABSENT_S else ""

    def claim(self, page: str, now_s: float) -> None:
        """The first page keeps the job for as long as it repeats this."""
        if page != self._page and not self.page(now_s):
            self._page, self._drawn_s = page, now_s
        if page == self._page:
            self._heard_s = now_s

    def release(self, page: str) -> bool:
        """Whether that page was the one."""
        was_flashing = page == self._page
        self._page = "" if was_flashing else self._page
        return was_flashing

    def vouches_for(self, page: str, panel: PanelState | None, now_s: float) -> bool:
        """False if it should be drawing flashes, and is not."""
        if page != self._page:
            return True
        interval_s = panel.flash_interval_s if panel and panel.page_flashes else 0.0
        if not interval_s:
            self._drawn_s = now_s
        return now_s - self._drawn_s <= interval_s + _UNDRAWN_S

    def marker(
        self, page: str, button: object, at_s: object, panel: PanelState | None, now_s: float
    ) -> Marker | None:
        """None for a flash that a change of panel or of page has overtaken, or that is stale."""
        if not isinstance(button, str) or not isinstance(at_s, float | int):
            raise InputError("a flash needs its button, and the time at which it was drawn")
        if not 0 < at_s <= now_s + _CLOCK_ERROR_S:
            raise InputError("a flash cannot have been drawn at that time")
        if page != self._page or not panel or not panel.page_flashes:
            return None
        interval_s = panel.flash_interval_s
        is_timely = at_s >= now_s - _OLDEST_S and at_s > self._newest_s + interval_s / 4
        if not interval_s or button not in panel.buttons or not is_timely:
            return None
        self._newest_s, self._drawn_s = at_s, now_s
        return Marker(float(at_s), FLASH, interval_s, stimulus=button)
