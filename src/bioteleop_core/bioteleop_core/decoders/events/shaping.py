"""From a raw epoch to features, and whether it is sound.

Each epoch is filtered by itself, once it is whole. That is causal, and it treats a file of
separate epochs exactly as it treats a live stream.
"""

import math
from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
from scipy import signal

from bioteleop_core.decoders.events.settings import SHORTEST_WINDOW_S, EpochSettings
from bioteleop_core.errors import InputError, abridge
from bioteleop_core.messages import Floats
from bioteleop_core.signal.faults import Mask

STUCK_S = 0.15  # EEG never keeps one value for so long
_LEAST_STUCK = 5  # samples
_RAIL_FRACTION = 0.999
_LARGEST_UV = 1e9
_MAINS_HZ = (50.0, 60.0)
_NYQUIST_SHARE = 0.95  # an edge above it has nothing to remove
_LEAST_RATE_HZ = 20.0


class Span(NamedTuple):
    """In samples from the event, ends included."""

    first: int  # of what is cut and filtered
    start: int  # of the features
    last: int

    @classmethod
    def nominal(cls, settings: EpochSettings, rate_hz: float) -> "Span":
        if rate_hz < _LEAST_RATE_HZ:
            raise InputError(f"EEG needs {_LEAST_RATE_HZ:g} Hz or more, and this is {rate_hz:g} Hz")
        first_s = settings.start_s - settings.lead_s
        if settings.baseline_s:
            first_s = min(first_s, -settings.baseline_s)
        times_s = (first_s, settings.start_s, settings.end_s)
        return cls(*(round(time_s * rate_hz) for time_s in times_s))

    def within(self, earliest: int, latest: int, rate_hz: float) -> "Span":
        """Moved as little as it takes to lie between those samples, and shortened if it must be."""
        if latest - earliest < round(SHORTEST_WINDOW_S * rate_hz):
            raise InputError(
                f"most events have only {max(latest - earliest + 1, 0) / rate_hz:.2g} s of "
                f"unbroken signal around them, and an epoch needs over {SHORTEST_WINDOW_S:g} s"
            )
        start = max(min(self.start, latest - (self.last - self.start)), earliest)
        last = min(max(self.last, start + self.last - self.start), latest)
        return Span(max(min(self.first, start), earliest), start, last)

    @property
    def length(self) -> int:
        return self.last - self.first + 1


class Shaper:
    """Arrays are [..., channels, samples]."""

    def __init__(self, settings: EpochSettings, span: Span, rate_hz: float) -> None:
        edges = [(settings.low_hz, "highpass"), (settings.high_hz, "lowpass")]
        sections = [
            signal.butter(settings.filter_order, edge_hz, kind, fs=rate_hz, output="sos")
            for edge_hz, kind in edges
            if 0 < edge_hz < _NYQUIST_SHARE * rate_hz / 2
        ]
        self._sections = np.vstack(sections) if sections else None
        try:
            for each in sections:
                signal.sosfilt_zi(each)
        except np.linalg.LinAlgError:
            raise InputError(
                f"no filter from {settings.low_hz:g} to {settings.high_hz:g} Hz is stable at "
                f"{rate_hz:g} Hz; raise low_hz, or set it to 0 for none"
            ) from None
        self._hum, self._hum_fit = _hum_basis(span.length, rate_hz)
        baseline_first = max(-round(settings.baseline_s * rate_hz), span.first)
        self._baseline = np.arange(baseline_first, min(0, span.last)) - span.first
        step = max(rate_hz / settings.feature_hz, 1.0)
        count = math.floor((span.last - span.start + 1) / step - 1 / step + 1e-6) + 1
        self._positions = span.start - span.first + step * np.arange(count)
        self.times_s: Floats = (self._positions + span.first) / rate_hz

    def filtered(self, raw: Floats) -> Floats:
        """Hum goes first, since mirroring the ends would turn it into slow waves."""
        centred = raw - raw.mean(axis=-1, keepdims=True)
        clean: Floats = centred - centred @ self._hum_fit @ self._hum
        if self._sections is not None:
            clean = signal.sosfiltfilt(
                self._sections, clean, padtype="even", padlen=clean.shape[-1] - 1
            )
        return clean

    def features(self, filtered: Floats) -> Floats:
        below = np.minimum(self._positions.astype(int), filtered.shape[-1] - 2)
        share = self._positions - below
        features: Floats = filtered[..., below] * (1 - share) + filtered[..., below + 1] * share
        if len(self._baseline):
            features -= filtered[..., self._baseline].mean(axis=-1, keepdims=True)
        return features


def _hum_basis(length: int, rate_hz: float) -> tuple[Floats, Floats]:
    """The waves of both mains frequencies, and the weights that find them in an epoch."""
    mains_hz = [hz for hz in _MAINS_HZ if hz < _NYQUIST_SHARE * rate_hz / 2]
    phases = 2 * np.pi * np.outer(mains_hz, np.arange(length) / rate_hz)
    waves = np.vstack([np.cos(phases), np.sin(phases)])
    # Tapered, so that a drift does not leak into the fit.
    tapered = waves * signal.windows.hann(length)
    return waves, np.linalg.solve(tapered @ waves.T, tapered).T


def stuck_length(rate_hz: float) -> int:
    return max(round(STUCK_S * rate_hz), _LEAST_STUCK)


def rail_uv(full_scale: float) -> float:
    return full_scale * _RAIL_FRACTION if full_scale else _LARGEST_UV


class Shaped(NamedTuple):
    """One epoch. A channel with a fault has zeros for features."""

    features: Floats  # [channels, times]
    range_uv: Floats  # [channels], after the filter
    faults: dict[str, Mask]  # channels, by what is wrong with them

    @classmethod
    def of(cls, samples: Floats, shaper: Shaper, rate_hz: float, full_scale: float) -> "Shaped":
        """`samples` is [samples, channels]."""
        is_void = ~np.isfinite(samples).all(axis=0)
        raw = np.where(is_void, 0.0, samples).T
        is_railed = abs(raw).max(axis=1) >= rail_uv(full_scale)
        changes = np.cumsum(np.diff(raw, prepend=raw[:, :1]) != 0, axis=1)
        lag = min(stuck_length(rate_hz), raw.shape[1]) - 1
        is_stuck = (changes[:, lag:] == changes[:, :-lag]).any(axis=1)
        faults = {
            "values that are not numbers": is_void,
            "a signal at the amplifier's limit": is_railed,
            "a flat signal": is_stuck,
        }
        is_faulty = is_void | is_railed | is_stuck
        filtered = shaper.filtered(np.where(is_faulty[:, np.newaxis], 0.0, raw))
        return cls(shaper.features(filtered), np.ptp(filtered, axis=1), faults)

    def of_channels(self, kept: Mask) -> "Shaped":
        faults = {fault: channels[kept] for fault, channels in self.faults.items()}
        return Shaped(self.features[kept], self.range_uv[kept], faults)


class Limits:
    """The range that a sound epoch has on each channel."""

    def __init__(self, settings: EpochSettings, names: Sequence[str], usual_uv: Floats) -> None:
        self._names = names
        self.least_uv: Floats = usual_uv / settings.flat_ratio
        self.most_uv: Floats = np.maximum(settings.reject_uv, settings.reject_ratio * usual_uv)

    def problem(self, epoch: Shaped) -> str:
        faults = epoch.faults | {
            "far less signal than in training": epoch.range_uv < self.least_uv,
            "an artefact": epoch.range_uv > self.most_uv,
        }
        for fault, channels in faults.items():
            if channels.any():
                return f"{fault} on {abridge(compress(self._names, channels))}"
        return ""
