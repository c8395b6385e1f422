"""Matching blinks to flashes, and raises to blinks, by their acquisition times."""

from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

from bioteleop_core.forehead.detector import BLINK, EYEBROW, Detection
from bioteleop_core.forehead.settings import ButtonSettings
from bioteleop_core.messages import FLASH, Marker

REACTION_S = 0.2  # a raise that begins sooner after the blink is part of the same grimace

_USUAL_INTERVAL_S = 0.1  # for a flash that states none
_KEPT_FLASHES = 1024
_RETRY_S = 0.7  # no button flashes again this soon
_MARKER_WAIT_S = 0.3


class Choice(NamedTuple):
    button: str  # empty when a preselection ends
    confidence: float = 0.0
    is_confirmed: bool = False


@dataclass
class _Attempt:
    blink: Detection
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
        attempt = self._attempt
        since_s = detection.at_s - attempt.blink.at_s if attempt else 0.0
        if detection.label == BLINK:
            if attempt and since_s < _RETRY_S and detection.size_uv < attempt.blink.size_uv:
                return []
            ended = self.cancel()
            self._attempt = _Attempt(detection)
            return self._resolve() or ended
        if detection.label == EYEBROW and attempt:
            if not REACTION_S <= since_s <= self._settings.confirm_within_s:
                return self.cancel()
            attempt.raised_s = now_s
            return self._resolve()
        return []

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
        return Choice(button, 1 - miss) if button else None
