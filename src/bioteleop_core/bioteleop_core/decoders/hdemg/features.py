"""Samples to RMS maps, and RMS maps to a classifier's input. Training runs this code too."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bioteleop_core.decoders.hdemg.settings import HdemgSettings, TemplateSettings
from bioteleop_core.messages import Chunk, Floats, StreamInfo
from bioteleop_core.signal.blocks import Block, Blocker
from bioteleop_core.signal.faults import ElectrodeMonitor, Faults, unlike_the_others
from bioteleop_core.signal.filters import BlockHighpass
from bioteleop_core.signal.windows import CommonMode, MovingRms, greatest, median, power

# Electrodes are checked this often even when decisions are rarer, so that a fault halts in time.
_LONGEST_BLOCK_S = 0.045
_LOG_FLOOR_UV = 1.0
_LIKENESS_S = 0.2
_LIKENESS_HZ = 1000.0  # more samples of muscle say little more
_STANDS_OUT = 2.0  # times the median channel


class Frame(NamedTuple):
    last_index: int
    rms_uv: Floats | None  # None until a window has filled after a restart
    newest_uv2: Floats  # the power in the last block alone
    faults: Faults | None
    shared: float  # see CommonMode
    is_due: bool  # falls on the grid of `frame_hz`


class Verdict(NamedTuple):
    """What a method makes of one frame."""

    probabilities: list[float]
    may_act: bool = True  # on the most probable gesture
    doubt: str = ""  # why no gesture can be trusted
    notice: str = ""


class RmsStream:
    """A channel is noisy above `noisy_uv`, or above `stray_uv` with a signal all of its own."""

    def __init__(
        self,
        info: StreamInfo,
        columns: list[int],
        settings: HdemgSettings,
        frame_hz: float,
        noisy_uv: float = math.inf,
        stray_uv: float = math.inf,
    ) -> None:
        rate_hz = info.rate_hz
        window = max(round(settings.window_s * rate_hz), 1)
        self._columns = None if columns == list(range(len(info.channels))) else columns
        self._blocks_per_frame = math.ceil(1 / frame_hz / _LONGEST_BLOCK_S)
        block_length = rate_hz / frame_hz / self._blocks_per_frame
        self._blocker = Blocker(block_length, round(settings.max_gap_s * rate_hz), window)
        self._monitor = ElectrodeMonitor(len(columns), window, settings.flat_uv, info.full_scale)
        self._highpass = BlockHighpass(settings.highpass_order, settings.highpass_hz, rate_hz)
        self._rms = MovingRms(window / block_length, len(columns))
        self._recent: list[tuple[Floats, Floats]] = []  # blocks, and their common mode
        self._thinning = max(int(rate_hz / _LIKENESS_HZ), 1)
        self._recent_blocks = math.ceil(_LIKENESS_S * rate_hz / block_length)
        self._common = CommonMode(max(math.ceil(window / block_length), self._recent_blocks))
        self._rereferences = isinstance(settings, TemplateSettings) and settings.common_average
        self._noisy_uv2 = noisy_uv**2
        self._stray_uv = stray_uv

    def continues(self, chunk: Chunk) -> bool:
        return self._blocker.continues(chunk)

    def push(self, chunk: Chunk) -> Iterator[Frame]:
        if self._columns is not None:
            chunk = replace(chunk, samples=chunk.samples[:, self._columns])
        for block in self._blocker.push(chunk):
            if block.number == 1:
                self._monitor.reset()
                self._highpass.reset()
                self._rms.reset()
                self._common.reset()
                self._recent.clear()
            yield self._measure(block)

    def _measure(self, block: Block) -> Frame:
        monitor, common = self._monitor, self._common
        filtered = self._highpass(monitor.push(block.samples))
        faults, powers = monitor.faults, power(filtered)
        common.push(filtered, powers, faults.bad if faults else None)
        if self._rereferences:
            powers = common.remove_from(filtered, powers)
        rms_uv = self._rms.push(powers)
        if greatest(powers) > self._noisy_uv2:
            monitor.flag_noisy(powers > self._noisy_uv2)
        if self._stray_uv < math.inf:
            self._recent.append((filtered, common.samples))
            if rms_uv is not None and len(self._recent) >= self._recent_blocks:
                self._flag_strays(rms_uv)
        is_due = block.number % self._blocks_per_frame == 0
        return Frame(block.last_index, rms_uv, powers, monitor.faults, common.fraction, is_due)

    def _flag_strays(self, rms_uv: Floats) -> None:
        recent, self._recent = self._recent, []
        strong = rms_uv > max(_STANDS_OUT * median(rms_uv), self._stray_uv)
        if np.count_nonzero(strong):
            samples = np.concatenate([filtered[:: self._thinning] for filtered, _ in recent])
            if self._rereferences:
                common = np.concatenate([common[:: self._thinning] for _, common in recent])
                samples -= common[:, np.newaxis]
            strays = unlike_the_others(samples, strong)
            self._monitor.flag_noisy(strays, longer=len(samples) * self._thinning)


def log_rms(rms_uv: Floats) -> Floats:
    logarithm: Floats = np.log(np.hypot(rms_uv, _LOG_FLOOR_UV))
    return logarithm
