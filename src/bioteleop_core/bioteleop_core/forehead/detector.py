"""The waveform check that finds blinks, eyebrow raises and the gesture that stops.

A blink is a smooth bump. A raise is a burst of muscle activity with a slow swing, whose sign and
shape differ from one raise to the next. Any burst stops, so stopping is the easiest.
"""

import math
from collections import deque
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from bioteleop_core.forehead.settings import ButtonSettings
from bioteleop_core.forehead.trace import SLOW_LAG_S, Fault, Frame
from bioteleop_core.messages import STOP

BLINK = "blink"
EYEBROW = "eyebrow"
RAISE_S = 0.6  # a burst counts as a raise only this soon after its start
STOP_OVER_REST = 3.0
RAISE_OVER_REST = 5.0

_RISE_S = 0.2  # an eyelid closes within this
_RISE_SHARE = 0.5  # of blink_uv
_PEAK_SHARE = 0.9  # a long blink has a flat top, so its peak is taken at the end of the rise
_BLINK_SHORTEST_S = 0.05
_STOP_HOLD_S = 0.03
_RAISE_HOLD_S = 0.15  # longer than the trace of a knock on the electrode
_STOP_REPEAT_S = 0.5
_QUIET_S = 0.4  # lowering the eyebrows gives a second burst, which belongs to the first
_DIP_S = 0.1  # after one this long, a raise's worth of activity is a stop of its own
_QUIET_SHARE = 0.7  # of the level that stops
_REST_FOLLOWS_S = 3.0  # to change by a factor of e
_TENSE_S = 5.0
_TENSE = Fault("is too noisy to see a stop; relax the face or check its electrode", "noisy")


class Detection(NamedTuple):
    label: str
    at_s: float  # the peak of a blink, or the start of a burst
    size_uv: float  # the height of a blink, or the muscle activity of a burst


@dataclass
class _Bump:
    base_uv: float
    top_uv: float
    began_s: float


@dataclass
class _Burst:
    began_s: float
    active_s: float
    low_uv: float
    high_uv: float
    muscle_uv: float = 0.0
    strong_for_s: float = 0.0
    stopped_s: float = -math.inf
    is_raise: bool = False
    again_for_s: float = -math.inf  # strong since the last dip


class Detector:
    def __init__(self, settings: ButtonSettings, frame_s: float) -> None:
        self._settings = settings
        self._frame_s = frame_s
        self._sign = 1.0 if settings.polarity == "positive" else -1.0
        self._rise_frames = round(_RISE_S / frame_s)
        kept = round((settings.blink_longest_s + 2 * _RISE_S) / frame_s)
        self._slow_uv: deque[float] = deque(maxlen=kept)  # newest first; a blink goes up
        self._bump: _Bump | None = None
        self._burst: _Burst | None = None
        self._rest_uv = 0.0  # a running median of the muscle activity
        self._rest_step = math.exp(frame_s / _REST_FOLLOWS_S)
        self.fault: Fault | None = None

    def step(self, frame: Frame) -> list[Detection]:
        self.fault = frame.fault
        if frame.fault:
            self._slow_uv.clear()
            self._bump = self._burst = None
            self._rest_uv = 0.0
            return []
        self._slow_uv.appendleft(self._sign * frame.slow_uv)
        stop_uv = self._stop_level_uv(frame.muscle_uv)
        if not self._burst and frame.muscle_uv >= stop_uv:
            recent = list(islice(self._slow_uv, self._rise_frames))
            self._burst = _Burst(frame.stamp_s, frame.stamp_s, min(recent), max(recent))
        if self._burst:
            found = self._follow_burst(self._burst, frame, stop_uv)
            if self._burst and self._burst.stopped_s > -math.inf:
                self._bump = None
                return found
        return self._follow_bump(frame.stamp_s)

    def _stop_level_uv(self, muscle_uv: float) -> float:
        """It rises on a tense forehead, but never beyond what a raise is known to reach."""
        settings = self._settings
        rest_uv = self._rest_uv or min(muscle_uv, settings.stop_uv / 2)
        self._rest_uv = rest_uv * self._rest_step ** (1 if muscle_uv > rest_uv else -1)
        return max(settings.stop_uv, min(STOP_OVER_REST * rest_uv, settings.eyebrow_uv))

    def _follow_burst(self, burst: _Burst, frame: Frame, stop_uv: float) -> list[Detection]:
        settings, now_s, slow_uv = self._settings, frame.stamp_s, self._slow_uv[0]
        if frame.muscle_uv >= _QUIET_SHARE * stop_uv:
            if now_s - burst.active_s > _DIP_S:
                burst.again_for_s = 0.0
            burst.active_s = now_s
        has_stopped = burst.stopped_s > -math.inf
        if now_s - burst.active_s > (_QUIET_S if has_stopped else 0.0):
            self._burst = None
            return []
        if now_s - burst.began_s > _TENSE_S:
            self.fault = _TENSE
        burst.low_uv, burst.high_uv = min(burst.low_uv, slow_uv), max(burst.high_uv, slow_uv)
        burst.muscle_uv = max(burst.muscle_uv, frame.muscle_uv)
        if frame.muscle_uv < stop_uv:
            return []
        burst.strong_for_s += self._frame_s
        if burst.strong_for_s < _STOP_HOLD_S:
            return []

        found = []
        burst.again_for_s += self._frame_s
        if burst.again_for_s >= _RAISE_HOLD_S:
            found.append(Detection(STOP, now_s - burst.again_for_s, burst.muscle_uv))
            burst.stopped_s, burst.again_for_s = now_s, -math.inf
        if now_s - burst.stopped_s >= _STOP_REPEAT_S:
            burst.stopped_s = now_s
            found.append(Detection(STOP, burst.began_s, burst.muscle_uv))
        if (
            not burst.is_raise
            and burst.strong_for_s >= _RAISE_HOLD_S
            and now_s - burst.began_s <= RAISE_S
            and burst.muscle_uv >= max(settings.eyebrow_uv, RAISE_OVER_REST * self._rest_uv)
            and burst.high_uv - burst.low_uv >= settings.eyebrow_swing_uv
        ):
            burst.is_raise = True
            found.append(Detection(EYEBROW, burst.began_s, burst.muscle_uv))
        return found

    def _follow_bump(self, now_s: float) -> list[Detection]:
        settings, bump, slow_uv = self._settings, self._bump, self._slow_uv[0]
        if not bump:
            base_uv = min(islice(self._slow_uv, self._rise_frames))
            if slow_uv - base_uv >= _RISE_SHARE * settings.blink_uv:
                self._bump = _Bump(base_uv, slow_uv, now_s)
            return []
        bump.top_uv = max(bump.top_uv, slow_uv)
        height_uv = bump.top_uv - bump.base_uv
        half_uv = bump.base_uv + height_uv / 2
        if slow_uv > half_uv:
            if now_s - bump.began_s > settings.blink_longest_s + _RISE_S:
                self._bump = None  # the gaze has moved, and stays
            return []

        self._bump = None
        width = peak_age = 0
        for age, earlier_uv in enumerate(islice(self._slow_uv, 1, None), start=1):
            if earlier_uv <= half_uv:
                break
            width = age
            if earlier_uv >= bump.base_uv + _PEAK_SHARE * height_uv:
                peak_age = age
        # Or the foot of this bump would start the next.
        self._slow_uv.clear()
        self._slow_uv.appendleft(slow_uv)
        is_brief = _BLINK_SHORTEST_S <= width * self._frame_s <= settings.blink_longest_s
        if height_uv < settings.blink_uv or not is_brief:
            return []
        return [Detection(BLINK, now_s - peak_age * self._frame_s - SLOW_LAG_S, height_uv)]
