"""The live `spikes` decoder: a velocity for each bin, from that bin and earlier ones."""

import numpy as np

from bioteleop_core.channels import find_columns
from bioteleop_core.decoders.spikes.bins import unit_names
from bioteleop_core.decoders.spikes.health import Health, miscounted
from bioteleop_core.decoders.spikes.layers import Chain, from_arrays
from bioteleop_core.decoders.spikes.settings import SpikeSettings
from bioteleop_core.errors import InputError
from bioteleop_core.messages import Chunk, Floats, HandVelocity, Quality, StreamInfo
from bioteleop_core.model import Model

_WAITING = "waiting for the first bin of spike counts"
_ALL_SILENT_S = 0.2


class SpikeDecoder:
    """While the signal is unusable, velocity and confidence are 0."""

    def __init__(self, model: Model, info: StreamInfo, settings: SpikeSettings) -> None:
        self._columns = find_columns(info, model.channels, model.rate_hz)
        self._rate_hz = rate_hz = info.rate_hz

        def health() -> Health:
            return Health(model.arrays, model.channels, rate_hz, settings.max_silent_share)

        try:
            self._layers = from_arrays(model.arrays)
            with np.errstate(all="ignore"):
                roots, _ = health().judge(model.arrays["mean_count"])
                trial = Chain(self._layers)
                for _ in range(2):  # the second bin meets the state that the first has left
                    probe = trial.push(roots[np.newaxis])
            numbers = [probe, *(a for name, a in model.arrays.items() if name != "layers")]
            if probe.shape != (1, 2) or not all(np.isfinite(a).all() for a in numbers):
                raise ValueError("they give no finite velocity")
        except (KeyError, IndexError, TypeError, ValueError) as error:
            raise InputError(f"the model's weights are damaged ({error!r})") from None
        self._health, self._chain = health(), Chain(self._layers)
        self._max_gap = round(settings.max_gap_s * rate_hz)
        self._recovery_bins = round(settings.recovery_s * rate_hz)
        self._next_index: int | None = None
        self._bridged: list[int] = []  # the missing bins of the last second
        self._void_bins = 0
        self._newest_s = 0.0
        self._problem = _WAITING

    @property
    def quality(self) -> Quality:
        silent, noisy = self._health.silent, self._health.noisy
        return Quality(self._newest_s, not self._problem, self._problem, flat=silent, noisy=noisy)

    def push(self, chunk: Chunk) -> list[HandVelocity]:
        if chunk.restart:
            self._chain, self._next_index, self._bridged = Chain(self._layers), None, []
        if not len(chunk.samples):
            return []
        if self._next_index is not None and chunk.first_index != self._next_index:
            self._cross_gap(self._next_index, chunk.first_index)
        self._next_index = chunk.end_index
        decisions = []
        for row, counts in enumerate(chunk.samples[:, self._columns].astype(float)):
            self._newest_s = chunk.stamp_s + row / self._rate_hz
            vx, vy = self._velocity(counts)
            when = self._newest_s, chunk.arrived_s, chunk.first_index + row
            decisions.append(HandVelocity(*when, vx, vy, float(not self._problem)))
        return decisions

    def _cross_gap(self, first: int, end: int) -> None:
        self._bridged = [index for index in self._bridged if index >= end - self._rate_hz]
        if 0 < end - first <= self._max_gap - len(self._bridged):
            self._bridged += range(first, end)
            self._chain.push(np.tile(self._health.usual_roots, (end - first, 1)))
        else:
            self._chain = Chain(self._layers)
            self._fail("the spike counts have a gap")

    def _velocity(self, counts: Floats) -> tuple[float, float]:
        roots, problem = self._health.judge(counts)
        with np.errstate(all="ignore"):
            vx, vy = self._chain.push(roots[np.newaxis])[0].tolist()
        if not np.isfinite(vx + vy):
            self._chain, problem = Chain(self._layers), "the decoded velocity is not finite"
        if problem:
            self._fail(problem)
        if self._void_bins:
            self._void_bins -= 1
            return 0.0, 0.0
        self._problem = ""
        return vx, vy

    def _fail(self, problem: str) -> None:
        self._problem, self._void_bins = problem, 1 + self._recovery_bins


class CountWatcher:
    """Stands in while a person is recorded for a first model: it only vouches for the counts."""

    def __init__(self, info: StreamInfo) -> None:
        self._units = np.array(unit_names(info))
        self._columns = find_columns(info, unit_names(info), info.rate_hz)
        self._rate_hz = info.rate_hz
        self._quiet_bins = 0
        self.quality = Quality(0.0, False, _WAITING)

    def push(self, chunk: Chunk) -> list[HandVelocity]:
        problem = ""
        for row, counts in enumerate(chunk.samples[:, self._columns]):
            self._quiet_bins = 0 if counts.any() else self._quiet_bins + 1
            problem = problem or miscounted(counts, self._units)[1]
            if self._quiet_bins >= _ALL_SILENT_S * self._rate_hz:
                problem = problem or "all units are silent"
            self.quality = Quality(chunk.stamp_s + row / self._rate_hz, not problem, problem)
        return []


def start_spikes(
    model: Model, info: StreamInfo, settings: SpikeSettings
) -> SpikeDecoder | CountWatcher:
    return SpikeDecoder(model, info, settings) if model.labels else CountWatcher(info)
