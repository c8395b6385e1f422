"""From one raw channel to what the eyelids and the muscles do, about 125 times a second."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import signal

from bioteleop_core.channels import find_columns
from bioteleop_core.errors import InputError
from bioteleop_core.messages import Chunk, Floats, Quality, StreamInfo
from bioteleop_core.signal.filters import StreamingFilter

LEAST_RATE_HZ = 128.0
SETTLING_S = 0.2
SLOW_LAG_S = 0.04  # of the slow band's filters

_FRAME_HZ = 125.0
_SLOW_HZ = 12.0
_MUSCLE_HZ = (25.0, 45.0)  # above a blink, below the mains, and within reach of 128 Hz
_MAINS_HZ = (50.0, 60.0)
_MUSCLE_WINDOW_S = 0.1
_FLAT_S = 0.1
_FAULT_HOLD_S = 1.0
_PLAUSIBLE_MUSCLE_UV = (0.1, 1000.0)
_RAIL_FRACTION = 0.999
_LARGEST_UV = 1e9


class Fault(NamedTuple):
    reason: str
    kind: str = ""  # the field of Quality that lists the channel

    def quality(self, stamp_s: float, channel: str) -> Quality:
        listed = [(channel,) * (self.kind == kind) for kind in ("flat", "saturated", "noisy")]
        return Quality(stamp_s, False, f"the forehead channel {channel} {self.reason}", *listed)


STARTING = Fault("is settling")
_GAP = Fault("has a gap")
_NOT_FINITE = Fault("has samples that are not numbers", "flat")
_RAILED = Fault("is at the limit of the amplifier; check its electrode", "saturated")
_FLAT = Fault("is flat; check its electrode", "flat")
_TOO_SMALL = Fault("is far too small for microvolts; check the source's unit", "flat")
_TOO_LARGE = Fault("is far too large for microvolts; check the unit and the electrode", "noisy")


class Frame(NamedTuple):
    sample_index: int
    stamp_s: float
    slow_uv: float  # eyelids, eyes and skin; its offset means nothing
    muscle_uv: float  # root mean square
    fault: Fault | None


class Tracer:
    """Frames fall on fixed samples after each break, so chunking changes none of them."""

    def __init__(self, info: StreamInfo, channel: str) -> None:
        (self._column,) = find_columns(info, [channel], info.rate_hz, "button selection")
        rate_hz = self._rate_hz = info.rate_hz
        if rate_hz < LEAST_RATE_HZ:
            raise InputError(
                f"button selection needs a rate of {LEAST_RATE_HZ:g} Hz or more, "
                f"but the signal's is {rate_hz:g} Hz"
            )
        self._stride = int(rate_hz / _FRAME_HZ)
        self.frame_s = self._stride / rate_hz
        self._rail_uv = info.full_scale * _RAIL_FRACTION or _LARGEST_UV
        self._wrong_unit = None if info.unit == "uV" else Fault(f"is in {info.unit!r}, not in uV")

        notches = [np.concatenate(signal.iirnotch(hz, 5, rate_hz)) for hz in _MAINS_HZ]
        slow = signal.butter(4, _SLOW_HZ, fs=rate_hz, output="sos")
        muscle = signal.butter(4, _MUSCLE_HZ, "bandpass", fs=rate_hz, output="sos")
        self._slow = StreamingFilter(np.vstack([slow, *notches]))
        self._muscle = StreamingFilter(np.vstack([muscle, *notches]))
        self._window = round(_MUSCLE_WINDOW_S * rate_hz)
        self._next_index: int | None = None
        self._restart(STARTING)

    def _restart(self, cause: Fault) -> None:
        self._slow.reset()
        self._muscle.reset()
        self._squares: Floats = np.zeros(self._window - 1)
        self._seen = self._changed_at = 0
        self._last_raw_uv = math.nan
        self._fault, self._fault_until = cause, round(SETTLING_S * self._rate_hz)

    def push(self, chunk: Chunk) -> list[Frame]:
        if self._next_index is not None and (
            chunk.restart or chunk.first_index != self._next_index
        ):
            self._restart(_GAP)
        self._next_index = chunk.end_index
        raw = chunk.samples[:, self._column].astype(float)
        if not len(raw):
            return []
        is_sound = abs(raw) < self._rail_uv  # false for NaN too
        edges = [0, *(np.flatnonzero(is_sound[1:] != is_sound[:-1]) + 1).tolist(), len(raw)]
        frames: list[Frame] = []
        for start, end in pairwise(edges):
            if is_sound[start]:
                frames += self._frames(raw[start:end], chunk, start)
                continue
            self._restart(_RAILED if math.isfinite(raw[end - 1]) else _NOT_FINITE)
            stamp_s = chunk.stamp_s + start / self._rate_hz
            frames.append(Frame(chunk.first_index + start, stamp_s, 0.0, 0.0, self._fault))
        return frames

    @property
    def fault(self) -> Fault | None:
        """As of the newest sample, which may be newer than the last frame."""
        return self._wrong_unit or (self._fault if self._seen <= self._fault_until else None)

    def _frames(self, raw: Floats, chunk: Chunk, start: int) -> list[Frame]:
        slow = self._slow(raw[:, np.newaxis])[:, 0]
        squares = np.concatenate([self._squares, self._muscle(raw[:, np.newaxis])[:, 0] ** 2])
        self._squares = squares[len(raw) :]
        muscle = np.sqrt(np.convolve(squares, np.ones(self._window), "valid") / self._window)
        picked = slice(-self._seen % self._stride, None, self._stride)
        values = (column[picked].tolist() for column in (raw, slow, muscle))
        frames = []
        for at, raw_uv, slow_uv, muscle_uv in zip(range(len(raw))[picked], *values, strict=True):
            fault = self._check(self._seen + at, raw_uv, muscle_uv)
            stamp_s = chunk.stamp_s + (start + at) / self._rate_hz
            frames.append(Frame(chunk.first_index + start + at, stamp_s, slow_uv, muscle_uv, fault))
        self._seen += len(raw)
        return frames

    def _check(self, seen: int, raw_uv: float, muscle_uv: float) -> Fault | None:
        if raw_uv != self._last_raw_uv:
            self._last_raw_uv, self._changed_at = raw_uv, seen
        found = None
        if seen - self._changed_at >= _FLAT_S * self._rate_hz:
            found = _FLAT
        elif seen >= SETTLING_S * self._rate_hz - 1:
            least_uv, most_uv = _PLAUSIBLE_MUSCLE_UV
            was_flat = self._fault == _FLAT and seen < self._fault_until
            found = _TOO_SMALL if muscle_uv < least_uv and not was_flat else None
            found = _TOO_LARGE if muscle_uv > most_uv else found
        if found:
            self._fault, self._fault_until = found, seen + round(_FAULT_HOLD_S * self._rate_hz)
        return self._wrong_unit or (self._fault if seen < self._fault_until else None)
