"""Sample indices and steady times for a stream that has only time stamps.

Many amplifiers stamp on arrival, in bursts. A late burst is caught up and a loss is not, so a small
loss is known only once the stamps have stayed late.
"""

import math
from collections import deque
from statistics import median

import numpy as np

from bioteleop_core.messages import Chunk, Floats

_BLOCK_S = 0.5
_BLOCKS_REMEMBERED = 9
_RESTART_S = 0.5  # a step back of more than this is a new start


class Numbering:
    """A stamp's epoch is when it says that sample 0 was acquired. The earliest is the truest."""

    def __init__(self, rate_hz: float, jitter_s: float) -> None:
        self._rate_hz = rate_hz
        self._jump_s = jitter_s + 0.6 / rate_hz
        self._block_length = max(round(_BLOCK_S * rate_hz), 2)
        self._index = 0
        self._epoch_s = math.inf
        self._block: list[float] = []  # of epochs
        self._last_least_s = math.inf  # of the block before
        self._spreads_s: deque[float] = deque(maxlen=_BLOCKS_REMEMBERED)

    def push(self, samples: Floats, stamps_s: Floats) -> list[Chunk]:
        """A chunk for each unbroken stretch, stamped on the clock of `stamps_s`."""
        starts: list[tuple[int, int, float, bool]] = []
        for row, stamp_s in enumerate(stamps_s.tolist()):
            expected = self._index
            is_restart = self._place(stamp_s)
            if not row or is_restart or self._index != expected:
                first_s = self._epoch_s + self._index / self._rate_hz
                starts.append((row, self._index, first_s, is_restart))
            self._index += 1
        ends = [row for row, *_ in starts[1:]] + [len(samples)]
        return [
            Chunk(index, samples[row:end], first_s, restart=is_restart)
            for (row, index, first_s, is_restart), end in zip(starts, ends, strict=False)
        ]

    def _place(self, stamp_s: float) -> bool:
        """Skip the indices that were lost before this sample. Returns whether it starts anew."""
        if len(self._block) == self._block_length:
            self._end_block()
        late_s = stamp_s - self._index / self._rate_hz - self._epoch_s
        is_restart = -math.inf < late_s < -_RESTART_S
        if late_s > self._jump_s or is_restart:
            self._index += max(round(late_s * self._rate_hz), 0)
            self._block, self._epoch_s, self._last_least_s = [], math.inf, math.inf
        self._block.append(stamp_s - self._index / self._rate_hz)
        self._epoch_s = min(self._epoch_s, self._block[-1])
        return is_restart

    def _end_block(self) -> None:
        least_s = min(self._block)
        self._spreads_s.append(float(np.ptp(self._block)))
        jitter_s = max(self._spreads_s[-1], median(self._spreads_s))
        rise_s = least_s - self._last_least_s
        if rise_s > 0.6 / self._rate_hz + 1.5 * jitter_s:
            lost = round(rise_s * self._rate_hz)
            self._index += lost
            least_s -= lost / self._rate_hz
        # Forgetting older blocks follows an amplifier whose rate is a little off.
        self._block, self._epoch_s, self._last_least_s = [], least_s, least_s
