"""Samples to RMS maps, and RMS maps to a classifier's input. Training runs this code too."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bioteleop_core.decoders.hdemg.settings import HdemgSettings, TemplateSettings
from bioteleop_core.messages import Chunk, Floats, StreamInfo
from bioteleop_core.signal.blocks import Block, Blocker
from bioteleop_core.signal.faults import ElectrodeMonitor, Faults
from bioteleop_core.signal.filters import BlockHighpass
from bioteleop_core.signal.strays import StrayFinder
from bioteleop_core.signal.windows import CommonMode, MovingRms, greatest, power

# Electrodes are checked this often even when decisions are rarer, so that a fault halts in time.
_LONGEST_BLOCK_S = 0.045
_LOG_FLOOR_UV = 1.0
_SHARED_S = 0.2
_FEWEST_AVERAGED = 8  # the average of fewer channels is too much their own signal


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
    is_strong: bool  # enough to be a gesture
    may_act: bool = True  # on the most probable gesture
    doubt: str = ""  # why no gesture can be trusted
    notice: str = ""


class RmsStream:
    """A channel is noisy above `noisy_uv`, or above `stray_uv` if no muscle explains it."""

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
        self._common = CommonMode(math.ceil(max(window, _SHARED_S * rate_hz) / block_length))
        wanted = isinstance(settings, TemplateSettings) and settings.common_average
        self._rereferences = wanted and len(columns) >= _FEWEST_AVERAGED
        self._noisy_uv2 = noisy_uv**2
        self._finder = None
        if stray_uv < math.inf:
            self._finder = StrayFinder(len(columns), rate_hz, block_length, stray_uv)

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
                if self._finder:
                    self._finder.reset()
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
        if finder := self._finder:
            finder.push(filtered, common.samples if self._rereferences else None, rms_uv)
            if finder.strays is not None:
                monitor.flag_noisy(finder.strays)
        is_due = block.number % self._blocks_per_frame == 0
        return Frame(block.last_index, rms_uv, powers, monitor.faults, common.fraction, is_due)


def log_rms(rms_uv: Floats) -> Floats:
    logarithm: Floats = np.log(np.hypot(rms_uv, _LOG_FLOOR_UV))
    return logarithm
