"""The source that reads an LSL stream."""

import logging
import math
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bioteleop_core.decoders import decoder_kind
from bioteleop_core.errors import InputError
from bioteleop_core.experiment import Run
from bioteleop_core.files import naming
from bioteleop_core.messages import Chunk, Floats, StreamInfo
from bioteleop_core.pace import MOST_SLEW
from bioteleop_core.parts import PartKind
from bioteleop_core.recordings.limits import check_signal
from bioteleop_core.recordings.motion import MOTION_DECODERS
from bioteleop_core.recordings.units import COUNT
from bioteleop_core.settings import Settings, listed, param
from bioteleop_core.source import Reading, Source
from bioteleop_devices.lsl.columns import (
    Columns,
    choose_columns,
    count_columns,
    require_counts,
    require_plausible,
    scale_uv,
)
from bioteleop_devices.lsl.discovery import answering, find_stream, load_pylsl, stated
from bioteleop_devices.lsl.numbering import Numbering
from bioteleop_devices.wireless.muselsl import is_muse, open_muse
from bioteleop_devices.wireless.source import WirelessSettings

_BUFFER_S = 10
_PROBE_S = 1.0
# An outlet that sends sample by sample would otherwise cost a message for each.
_SHORTEST_CHUNK_S = 0.01
# Stamps whose least age is outside these are not on the sender's LSL clock.
_BELIEVABLE_AGE_S = (-0.05, 2.0)
_MOST_DRIFT = 1e-3
_RATE_TOLERANCE = 0.25
_COUNTS_TYPE = "Spikes"

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class LslSettings(Settings):
    stream_name: str = param("", "The LSL stream's name; empty for any")
    stream_type: str = param("", "Its type; with no name or source id either, any biosignal's")
    source_id: str = param("", "Its source id; empty for any")
    channel_names: str = param("", "All its channels in order, with commas; empty for its own")
    unit: str = param("", "Such as uV, V or `0.195 uV`; empty for the stream's own")
    stamp_jitter_s: float = param(0.1, "A stamp later than this is a gap at once", "s", (0, 1))
    timeout_s: float = param(5.0, "How long it may be absent or silent", "s", (0.5, 120))

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.unit:
            scale_uv(self.unit)


class LslSource(Source):
    def __init__(self, settings: LslSettings, found: Any = None, *, counts: bool = False) -> None:
        """With `counts`, the stream is of binned spikes, not of voltages."""
        self._settings, self._counts = settings, counts
        self._lsl = lsl = load_pylsl()
        found = found or _find(lsl, settings, counts)
        self._title = f"the LSL stream {found.name()!r}"
        self._rate_hz = rate_hz = float(found.nominal_srate())
        self._pulled: list[tuple[Floats, Floats]] = []
        self._heard_s = 0.0
        self._ours_minus_local_s = -math.inf
        with self._asking():
            check_signal(found.channel_count(), rate_hz)
            # Recovery would hide a lost amplifier, and may take another in its place.
            self._inlet = lsl.StreamInlet(found, _BUFFER_S, recover=False, as_numpy=True)
            described = self._inlet.info(settings.timeout_s)
            labels, units = stated(described, "label"), stated(described, "unit")
            self._columns = self._choose_columns(labels, units)
            self.info = StreamInfo(self._columns.names, rate_hz, "live", COUNT if counts else "uV")
            self._local_minus_theirs_s: float = self._inlet.time_correction(settings.timeout_s)
            self._inlet.open_stream(settings.timeout_s)
            self._goes_by_arrival = False
            self._probe()
        self._numbering = Numbering(rate_hz, settings.stamp_jitter_s)

    def _choose_columns(self, labels: Sequence[str], units: Sequence[str]) -> Columns:
        names = listed(self._settings.channel_names)
        if self._counts:
            return count_columns(labels, units, names)
        return choose_columns(labels, units, names, self._settings.unit)

    def _check_first(self, samples: Floats) -> None:
        if self._counts:
            require_counts(self.info, samples)
        else:
            require_plausible(samples)

    def _number(self, samples: Floats, stamps_s: Floats) -> list[Chunk]:
        return self._numbering.push(samples, stamps_s)

    @contextmanager
    def _asking(self) -> Iterator[None]:
        with naming(self._title), answering(self._lsl, self._settings.timeout_s):
            yield

    def _probe(self) -> None:
        """Listen for a moment, to check the unit, the rate and the clock."""
        deadline_s = time.monotonic() + self._settings.timeout_s + _PROBE_S
        leads_s, count = [], 0
        while count < _PROBE_S * self._rate_hz:
            if time.monotonic() > deadline_s:
                raise InputError(
                    f"it sent {count} samples in {self._settings.timeout_s + _PROBE_S:g} s, "
                    f"though it states {self._rate_hz:g} Hz; is the amplifier on?"
                )
            if pulled := self._pull(0.1, 1):
                count += pulled
                leads_s.append(self._lsl.local_clock() - self._pulled[-1][1][-1])
        samples, stamps_s = self._take()
        self._check_first(samples)
        half = count // 2
        period_s = float(np.median(stamps_s[half : 2 * half] - stamps_s[:half])) / max(half, 1)
        if not abs(period_s * self._rate_hz - 1) < _RATE_TOLERANCE:
            raise InputError(
                f"it states {self._rate_hz:g} Hz, but its stamps are {1000 * period_s:.3g} ms apart"
            )
        age_s = min(leads_s) - self._local_minus_theirs_s
        if not _BELIEVABLE_AGE_S[0] <= age_s <= _BELIEVABLE_AGE_S[1]:
            _log.warning("%s is not stamped on LSL's clock; timing it by arrival", self._title)
            self._goes_by_arrival, self._local_minus_theirs_s = True, float(min(leads_s))

    def _pull(self, timeout_s: float, least: int) -> int:
        most = max(round(self._rate_hz), least)
        values, stamps_s = self._inlet.pull_chunk(timeout_s, most, min_samples=least)
        if not np.isfinite(stamps_s).all():
            raise InputError("it sent a time stamp that is not finite")
        if len(stamps_s):
            self._pulled.append((self._columns.microvolts(values), stamps_s))
        return len(stamps_s)

    def _take(self) -> tuple[Floats, Floats]:
        samples, stamps_s = map(np.concatenate, zip(*self._pulled, strict=True))
        self._pulled.clear()
        return samples, stamps_s

    def start(self, now_s: float) -> None:
        self._inlet.flush()
        self._pulled.clear()
        self._heard_s = now_s

    def wait(self, timeout_s: float) -> None:
        with self._asking():
            self._pull(timeout_s, max(round(_SHORTEST_CHUNK_S * self._rate_hz), 1))

    def read(self, now_s: float) -> Reading:
        # Ours can only slew, and `now_s` was read first, so the greatest is the truest.
        slewed_s = self._ours_minus_local_s - MOST_SLEW * (now_s - self._heard_s)
        self._ours_minus_local_s = max(slewed_s, now_s - self._lsl.local_clock())
        with self._asking():
            self._pull(0.0, 1)
            if not self._pulled:
                if now_s - self._heard_s > self._settings.timeout_s:
                    raise InputError(f"it has been silent for {self._settings.timeout_s:g} s")
                return Reading()
            samples, stamps_s = self._take()
            self._follow_their_clock(float(stamps_s[-1]), now_s - self._heard_s)
        self._heard_s = now_s
        if not (chunks := self._number(samples, stamps_s)):
            return Reading()
        newest_s = chunks[-1].stamp_s + (len(chunks[-1].samples) - 1) / self._rate_hz
        # No sample was acquired after it arrived.
        shift_s = min(self._local_minus_theirs_s + self._ours_minus_local_s, now_s - newest_s)
        return Reading([replace(c, stamp_s=c.stamp_s + shift_s, arrived_s=now_s) for c in chunks])

    def _follow_their_clock(self, newest_s: float, elapsed_s: float) -> None:
        if self._goes_by_arrival:
            drifted_s = self._local_minus_theirs_s + _MOST_DRIFT * elapsed_s
            self._local_minus_theirs_s = min(drifted_s, self._lsl.local_clock() - newest_s)
        else:
            with suppress(self._lsl.util.TimeoutError):  # liblsl measures it in the background
                self._local_minus_theirs_s = self._inlet.time_correction(0.0)

    def clock_note(self) -> str:
        if self._goes_by_arrival:
            return "its stamps are not on LSL's clock, so it is timed by arrival"
        offset_ms = round(1000 * self._local_minus_theirs_s)
        return f"LSL corrects the sender's clock by {offset_ms} ms"

    def close(self) -> None:
        self._inlet.close_stream()


def _find(lsl: Any, settings: LslSettings, counts: bool) -> Any:
    wanted = {"name": settings.stream_name, "type": settings.stream_type}
    wanted |= {"source_id": settings.source_id}
    if counts and not any(wanted.values()):
        wanted["type"] = _COUNTS_TYPE
    return find_stream(lsl, {k: text for k, text in wanted.items() if text}, settings.timeout_s)


def _build(run: Run, settings: LslSettings) -> Source:
    lsl, counts = load_pylsl(), decoder_kind(run.decoder_name).is_binned
    if counts and settings.unit:
        raise InputError(f"spike counts are not scaled, so leave out unit={settings.unit!r}")
    found = _find(lsl, settings, counts)
    if run.decoder_name in MOTION_DECODERS and is_muse(found) and not settings.unit:
        own = WirelessSettings(settings.channel_names, timeout_s=settings.timeout_s)
        return open_muse(lsl, found, own, with_motion=True)
    return LslSource(settings, found, counts=counts)


KIND = PartKind(
    "any amplifier that streams over LSL",
    LslSettings(),
    _build,
    is_hardware=True,
    mismatch_hint="Channels that are not in volts are left out. Others are renamed with "
    "--set source.channel_names=C3,Cz,..., and the rate is chosen in the amplifier's program",
)
