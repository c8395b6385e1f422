"""A thread for a vendor's calls that block, so that the robot node's tick never waits."""

import threading
import time
from collections.abc import Callable

_LATE_S = 0.1


class Courier:
    """Runs one errand at a time. A newer one replaces one that waits, and a late one is dropped.

    So each errand must say all that is wanted. It never acts by itself: if the node hangs, the
    robot hears nothing more.
    """

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._waiting: tuple[Callable[[], None], float] | None = None
        self._is_busy = self._is_closed = False
        self.error: Exception | None = None  # of the last errand
        threading.Thread(target=self._work, name="courier", daemon=True).start()

    def send(self, errand: Callable[[], None]) -> None:
        with self._changed:
            self._waiting = errand, time.monotonic()
            self._changed.notify_all()

    def wait(self, timeout_s: float) -> bool:
        """Whether all is done within that time."""
        with self._changed:
            return self._changed.wait_for(lambda: not (self._waiting or self._is_busy), timeout_s)

    def close(self, last: Callable[[], None], timeout_s: float) -> None:
        """`last` runs however late it is."""
        with self._changed:
            self._waiting, self._is_closed = (last, float("inf")), True
            self._changed.notify_all()
        self.wait(timeout_s)

    def _work(self) -> None:
        is_last = False
        while not is_last:
            with self._changed:
                while not self._waiting:
                    self._changed.wait()
                (errand, sent_s), self._waiting = self._waiting, None
                self._is_busy, is_last = True, self._is_closed
            try:
                if time.monotonic() - sent_s < _LATE_S:
                    errand()
                    self.error = None
            except Exception as error:  # noqa: BLE001 - vendors raise anything; it becomes a fault
                self.error = error
            with self._changed:
                self._is_busy = False
                self._changed.notify_all()


def in_words(error: BaseException) -> str:
    """Timeouts and the like come with no text."""
    return " ".join(str(error).split()) or type(error).__name__
