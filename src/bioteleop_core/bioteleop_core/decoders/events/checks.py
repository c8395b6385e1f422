"""Whether the EEG is usable as a whole. A blink spoils an epoch, but must not halt a robot."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from itertools import compress

import numpy as np

from bioteleop_core.decoders.events.settings import EpochSettings
from bioteleop_core.decoders.events.shaping import Limits, Shaped, rail_uv, stuck_length
from bioteleop_core.errors import abridge
from bioteleop_core.messages import Chunk, Floats, Quality, StreamInfo
from bioteleop_core.signal.blocks import Block, Blocker
from bioteleop_core.signal.faults import Faults, StuckChannels

_BLOCKS = 3  # in the time that shows a channel to be stuck
_PROBE_BLOCKS = 10  # between two trial epochs
_PROBES, _MOST_SPOILT = 10, 8  # a channel is noisy if more of the last trial epochs were spoilt
_GAP_MEMORY_S = 1.0


class SignalCheck:
    """Dead, railed and wild channels show in 0.2 s; one that spoils every epoch shows in 5 s."""

    def __init__(
        self,
        info: StreamInfo,
        columns: Sequence[int],
        settings: EpochSettings,
        shape: Callable[[Floats], Shaped],
        epoch_length: int,
        limits: Limits,
        bearable: int,
    ) -> None:
        """More than `bearable` bad channels make the signal unusable."""
        self._rate_hz, self._columns = info.rate_hz, list(columns)
        self._names = [info.channels[column] for column in columns]
        self._rail_uv, self._noisy_uv = rail_uv(info.full_scale), settings.noisy_uv
        self._shape, self._epoch_length, self._limits = shape, epoch_length, limits
        self._bearable = bearable
        block = math.ceil(stuck_length(info.rate_hz) / _BLOCKS)
        memory = round(_GAP_MEMORY_S * info.rate_hz)
        self._blocker = Blocker(block, round(settings.max_gap_s * info.rate_hz), memory)
        self._blocks: deque[Floats] = deque(maxlen=max(math.ceil(epoch_length / block), _BLOCKS))
        self._spoilt = np.zeros((_PROBES, len(columns)), bool)
        self._faint = np.zeros(len(columns), bool)
        self._stuck = StuckChannels(len(columns), stuck_length(info.rate_hz))
        self._verdict = Quality(0.0, False, "waiting for the first signal")
        self._newest_s: float | None = None

    @property
    def quality(self) -> Quality:
        told = self._verdict
        if told.usable and np.count_nonzero(stuck := self._stuck.mask) > self._bearable:
            flat = tuple(compress(self._names, stuck.tolist()))
            told = Quality(0.0, False, self._reason(False, flat, (), ()), flat)
        return Quality(
            self._newest_s or 0.0, told.usable, told.reason, told.flat, told.saturated, told.noisy
        )

    def push(self, chunk: Chunk) -> None:
        if self._newest_s is not None and not self._blocker.continues(chunk):
            self._verdict = Quality(0.0, False, "the signal has a gap")
            self._blocks.clear()
            self._stuck.reset()
        self._stuck.push(chunk.samples[:, self._columns])
        if len(chunk.samples):
            self._newest_s = chunk.stamp_s + (len(chunk.samples) - 1) / self._rate_hz
        for block in self._blocker.push(chunk):
            self._blocks.append(block.samples[:, self._columns])
            if len(self._blocks) >= _BLOCKS:
                self._probe(block)
                self._judge()

    def _probe(self, block: Block) -> None:
        """Treat the newest signal as an epoch."""
        if block.number % _PROBE_BLOCKS or len(self._blocks) != self._blocks.maxlen:
            return
        epoch = self._shape(np.concatenate(self._blocks, dtype=float)[-self._epoch_length :])
        self._spoilt = np.vstack([self._spoilt[1:], epoch.range_uv > self._limits.most_uv])
        self._faint = (epoch.range_uv > 0) & (epoch.range_uv < self._limits.least_uv)

    def _judge(self) -> None:
        recent = np.array([self._blocks[age] for age in range(-_BLOCKS, 0)], float)
        is_void = ~np.isfinite(recent).all(axis=(0, 1))
        recent[:, :, is_void] = 0
        highs, lows = recent.max(axis=1), recent.min(axis=1)
        railed = (np.maximum(highs, -lows) >= self._rail_uv).all(axis=0)
        flat = ((highs.max(axis=0) == lows.min(axis=0)) | self._faint) & ~railed
        noisy = (highs - lows > self._noisy_uv).all(axis=0)
        noisy |= self._spoilt.sum(axis=0) > _MOST_SPOILT
        faults = Faults(flat, railed, noisy & ~flat & ~railed)
        names = [tuple(compress(self._names, channels.tolist())) for channels in faults]
        usable = sum(map(len, names)) <= self._bearable
        reason = "" if usable else self._reason(bool(is_void.any()), *names)
        self._verdict = Quality(0.0, usable, reason, *names)

    def _reason(
        self, is_void: bool, flat: Sequence[str], railed: Sequence[str], noisy: Sequence[str]
    ) -> str:
        if is_void:
            return f"values that are not numbers on {abridge(flat)}"
        if railed:
            return f"{abridge(railed)} at the amplifier's limit: check the contact"
        if self._faint.all():
            return "every channel is far too small for EEG: the source's unit must be microvolts"
        if flat:
            return f"a flat or railed signal on {abridge(flat)}: check the lead"
        return f"lasting noise on {abridge(noisy)}: check the contact"
