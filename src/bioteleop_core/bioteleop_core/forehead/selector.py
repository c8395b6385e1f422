"""Matching blinks to flashes, and raises to blinks, by their acquisition times."""

from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

from bioteleop_core.forehead.detector import BLINK, EYEBROW, Detection
from bioteleop_core.forehead.settings import ButtonSettings
from bioteleop_core.messages import FLASH, Marker

REACTION_S = 0.3  # a raise that begins sooner after a blink cannot answer its highlight

_USUAL_INTERVAL_S = 0.1  # for a flash that states none
_KEPT_FLASHES = 1024
_RETRY_S = 0.7  # no button flashes again this soon
_MARKER_WAIT_S = 0.3


class Choice(NamedTuple):
    button: str  # empty when a preselection ends
    confidence: float = 0.0
    is_confirmed: bool = False
    blink_s: float | None = None


@dataclass
class _Attempt:
    blink: Detection
    replaced: "_Attempt | None" = None
    choice: Choice | None = None
    raised_s: float | None = None  # when the raise was detected


class Selector:
    """Each method returns the changes that it caused, in order."""

    def __init__(self, settings: ButtonSettings) -> None:
        self._settings = settings
        self._flashes: deque[Marker] = deque(maxlen=_KEPT_FLASHES)
        self._attempt: _Attempt | None = None

    def on_flash(self, flash: Marker) -> list[Choice]:
        if flash.label != FLASH or not flash.stimulus:
            return []
        self._flashes.append(flash)
        return self._resolve()

    def on_detection(self, detection: Detection, now_s: float) -> list[Choice]:
        if detection.label == BLINK:
            return self._on_blink(detection)
        return self._on_raise(detection, now_s) if detection.label == EYEBROW else []

    def _on_blink(self, blink: Detection) -> list[Choice]:
        last = self._attempt
        if last and blink.at_s - last.blink.at_s < _RETRY_S and blink.size_uv < last.blink.size_uv:
            return []
        return self._replace_by(_Attempt(blink, _Attempt(last.blink) if last else None))

    def _on_raise(self, burst: Detection, now_s: float) -> list[Choice]:
        attempt = self._attempt
        if attempt and burst.at_s - attempt.blink.at_s < REACTION_S:
            attempt = attempt.replaced  # many raises begin with a bump like a blink
        since_s = burst.at_s - attempt.blink.at_s if attempt else 0.0
        if not attempt or not REACTION_S <= since_s <= self._settings.confirm_within_s:
            return self.cancel()
        attempt.raised_s = now_s
        return self._resolve() if attempt is self._attempt else self._replace_by(attempt)

    def _replace_by(self, attempt: _Attempt) -> list[Choice]:
        ended = self.cancel()
        self._attempt = attempt
        return self._resolve() or ended

    def advance(self, now_s: float) -> list[Choice]:
        """Let what is overdue lapse. `now_s` is the signal's time."""
        attempt = self._attempt
        if not attempt:
            return []
        due_s = attempt.blink.at_s + self._settings.confirm_within_s
        if attempt.raised_s is not None:
            due_s = attempt.raised_s + _MARKER_WAIT_S
        return self.cancel() if now_s > due_s else []

    def cancel(self) -> list[Choice]:
        attempt, self._attempt = self._attempt, None
        return [Choice("")] if attempt and attempt.choice else []

    def _resolve(self) -> list[Choice]:
        attempt, changes = self._attempt, []
        if not attempt:
            return []
        if not attempt.choice:
            attempt.choice = self._match(attempt.blink)
            changes = [attempt.choice] if attempt.choice else []
        if attempt.choice and attempt.raised_s is not None:
            changes += [attempt.choice._replace(is_confirmed=True), *self.cancel()]
        return changes

    def _match(self, blink: Detection) -> Choice | None:
        aimed_s = blink.at_s - self._settings.blink_delay_s
        miss, button = self._settings.blink_tolerance, ""
        for flash in self._flashes:
            interval_s = flash.duration_s if flash.duration_s > 0 else _USUAL_INTERVAL_S
            if (share := abs(flash.stamp_s - aimed_s) / interval_s) < miss:
                miss, button = share, flash.stimulus
        return Choice(button, 1 - miss, blink_s=blink.at_s) if button else None
