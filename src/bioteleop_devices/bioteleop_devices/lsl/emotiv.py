"""EmotivPRO's LSL stream, whose columns hold a counter and flags beside the sensors."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bioteleop_core.channels import name_key
from bioteleop_core.decoders import decoder_kind
from bioteleop_core.errors import InputError, abridge
from bioteleop_core.experiment import Run
from bioteleop_core.messages import Chunk, Floats
from bioteleop_core.parts import PartKind
from bioteleop_core.recordings.units import channel_names
from bioteleop_core.settings import Settings, param
from bioteleop_core.source import Source
from bioteleop_devices.lsl.columns import Columns
from bioteleop_devices.lsl.source import LslSettings, LslSource
from bioteleop_devices.sample_clock import SampleClock

_BOOKKEEPING = "counter", "interpolate"
_NO_SENSORS = {*_BOOKKEEPING, "timestamp", "hardwaremarker", "markers"}
_RATES_HZ = 128, 256
# The converter is unsigned: its range is about 0 to 8400 uV.
_MIDDLE_UV, _FULL_SCALE_UV = 4200.0, 4100.0
_CONCERN_S = 10


@dataclass(frozen=True)
class EmotivSettings(Settings):
    stream_name: str = param("EmotivDataStream-EEG", "The LSL stream's name")
    source_id: str = param("", "Its source id, to choose among headsets; empty for any")
    interpolated_s: float = param(
        0.02, "Samples that EmotivPRO invented are kept for this much of a second", "s", (0, 0.1)
    )
    timeout_s: float = param(5.0, "How long it may be absent or silent", "s", (0.5, 120))


class CounterNumbering:
    """The counter starts anew each second, so only the stamps show a loss of whole seconds."""

    def __init__(self, rate_hz: int, interpolated_s: float) -> None:
        self._rate_hz = rate_hz
        self._clock = SampleClock(rate_hz)
        self._index = -1
        self._last: tuple[float, float] | None = None  # counter and stamp
        self._bearable = math.floor(interpolated_s * rate_hz)
        self._invented: deque[int] = deque()  # indices, in the last second
        self._missing: deque[tuple[int, int]] = deque()  # where samples did not come, and how many

    def push(self, rows: Floats, stamps_s: Floats) -> list[Chunk]:
        """Each row has the sensors, then the counter and the flag."""
        kept, indices = [], []
        for row, (counter, flag) in enumerate(rows[:, -2:].tolist()):
            if not self._advance(counter, float(stamps_s[row])):
                continue
            self._clock.observe(self._index, float(stamps_s[row]))
            if not flag or self._bears_invention():
                kept.append(row)
                indices.append(self._index)
        while self._missing and self._missing[0][0] < self._index - _CONCERN_S * self._rate_hz:
            self._missing.popleft()
        starts = [n for n, index in enumerate(indices) if not n or index != indices[n - 1] + 1]
        return [
            Chunk(indices[n], rows[kept[n:end], :-2], self._clock.acquired_s(indices[n]))
            for n, end in zip(starts, [*starts[1:], len(kept)], strict=False)
        ]

    def _advance(self, counter: float, stamp_s: float) -> bool:
        """False for a sample that came before, or has no place."""
        if not 0 <= counter < self._rate_hz:
            return False
        step = 1
        if self._last:
            step = round(counter - self._last[0]) % self._rate_hz
            whole_s = round(stamp_s - self._last[1] - step / self._rate_hz)
            step += max(whole_s, 0) * self._rate_hz
        self._last = counter, stamp_s
        self._index += step
        if step > 1:
            self._missing.append((self._index, step - 1))
        return step > 0

    def _bears_invention(self) -> bool:
        self._missing.append((self._index, 1))
        self._invented.append(self._index)
        while self._invented[0] <= self._index - self._rate_hz:
            self._invented.popleft()
        return len(self._invented) <= self._bearable

    @property
    def missing(self) -> int:
        """Of the recent samples, those that were lost or invented."""
        return sum(count for _, count in self._missing)


class EmotivSource(LslSource):
    def __init__(self, settings: EmotivSettings) -> None:
        self._offset_uv = 0.0
        own = settings.values()
        super().__init__(LslSettings().updated({n: own[n] for n in own if n != "interpolated_s"}))
        self._counted = CounterNumbering(round(self.info.rate_hz), settings.interpolated_s)

    def _choose_columns(self, labels: Sequence[str], units: Sequence[str]) -> Columns:
        """Its units are not read: they may call every column microvolts, or none."""
        keys = [name_key(label) for label in labels]
        sensors = [n for n, key in enumerate(keys) if key not in _NO_SENSORS]
        if not sensors or not set(_BOOKKEEPING) <= set(keys) or self._rate_hz not in _RATES_HZ:
            raise InputError(
                "Emotiv's EEG has Counter, Interpolate and sensors at 128 or 256 Hz, and this has "
                f"{abridge(filter(None, labels)) or 'no labels'} at {self._rate_hz:g} Hz; "
                "start EmotivPRO's EEG outlet, or use --source lsl"
            )
        numbers = sensors + [keys.index(key) for key in _BOOKKEEPING]
        return Columns(channel_names(labels[n] for n in sensors), numbers, [1.0] * len(numbers))

    def _check_first(self, samples: Floats) -> None:
        """The unit is known, so a wild signal is only poor contact, which the decoder names."""
        counters = samples[:, -2]
        if np.median(np.diff(counters)) != 1 or counters.max() >= self._rate_hz:
            raise InputError(
                f"its Counter does not run from 0 to {self._rate_hz - 1:g}; use --source lsl"
            )
        if abs(np.median(np.nan_to_num(samples[:, :-2])) - _MIDDLE_UV) < _MIDDLE_UV / 2:
            self._offset_uv = _MIDDLE_UV
            self.info = replace(self.info, full_scale=_FULL_SCALE_UV)

    def _number(self, samples: Floats, stamps_s: Floats) -> list[Chunk]:
        samples[:, :-2] -= self._offset_uv
        return self._counted.push(samples, stamps_s)

    def concern(self) -> str:
        if not (missing := self._counted.missing):
            return ""
        return (
            f"{missing} samples of the last {_CONCERN_S} s were lost or interpolated: "
            "bring the receiver nearer to the headset, and charge it"
        )


def _build(run: Run, settings: EmotivSettings) -> Source:
    if decoder_kind(run.decoder_name).is_binned:
        raise InputError("an Emotiv gives EEG, and this decoder needs spike counts")
    return EmotivSource(settings)


KIND = PartKind(
    "an Emotiv headset, through EmotivPRO's LSL outlet",
    EmotivSettings(),
    _build,
    is_hardware=True,
    mismatch_hint="Choose 128 or 256 Hz in the headset's settings in EmotivPRO, or calibrate anew",
)
