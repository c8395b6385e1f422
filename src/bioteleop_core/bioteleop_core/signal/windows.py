"""Statistics over the newest samples. A power is a mean square.

These run at every decision, where the number of numpy calls matters more than their size.
"""

import math
from collections import deque
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from bioteleop_core.messages import Floats


def power(samples: Floats) -> Floats:
    """Of each channel in [samples, channels]."""
    return mean(np.square(samples))


def mean(values: Floats) -> Floats:
    """Along the first axis, for a fraction of np.mean's cost."""
    means: Floats = _equal_shares(len(values), values.dtype).dot(values)
    return means


@lru_cache(maxsize=64)
def _equal_shares(count: int, dtype: np.dtype[np.floating]) -> Floats:
    return np.full(count, 1 / count, dtype)


def greatest(values: Floats) -> float:
    """NaN if any is, for a fraction of np.max's cost."""
    return float(values.item(values.argmax()))


def least(values: Floats) -> float:
    return float(values.item(values.argmin()))


def quantile(values: Floats, share: float) -> float:
    """One of the values, for a fraction of np.quantile's cost. `share` is below 1."""
    ordered, rank = values.copy(), int(share * len(values))
    ordered.partition(rank)
    return float(ordered[rank])


class MovingRms:
    """Over `blocks`, of which the oldest may count in part. An artefact leaves no residue."""

    def __init__(self, blocks: float, width: int) -> None:
        blocks = max(round(blocks, 2), 1)
        by_age = np.minimum(blocks - np.arange(math.ceil(blocks)), 1) / blocks
        self._weights = [np.roll(by_age[::-1], newest + 1) for newest in range(len(by_age))]
        self._powers = np.zeros((len(by_age), width))
        self._count = 0

    def reset(self) -> None:
        self._count = 0

    def push(self, block_power: Floats) -> Floats | None:
        """Each channel's RMS, once the window is full."""
        newest = self._count % len(self._weights)
        self._powers[newest] = block_power
        self._count += 1
        if self._count < len(self._weights):
            return None
        rms: Floats = np.sqrt(self._weights[newest].dot(self._powers))
        return rms


class CommonMode:
    """What the channels have in common, which depends on where the reference electrode sits.

    No channel adds more than a typical one, so a few bad ones change little.
    """

    def __init__(self, blocks: int) -> None:
        self._shared: deque[float] = deque(maxlen=blocks)
        self._weights: deque[float] = deque(maxlen=blocks)
        self.samples: Floats = np.zeros(0)  # of the last block
        self._power = 0.0

    def reset(self) -> None:
        self._shared.clear()
        self._weights.clear()

    @property
    def fraction(self) -> float:
        """Of the signal in the last `blocks`, from 1 / channels to 1. Strong blocks count more."""
        return sum(self._shared) / sum(self._weights)

    def push(self, samples: Floats, powers: Floats, bad: NDArray[np.bool_] | None) -> None:
        """Take a block, [samples, channels], and each channel's power in it."""
        typical = quantile(powers, 0.5) + 1e-18
        gains = np.maximum(powers, typical / 4) ** -0.5
        count = len(gains)
        if bad is not None and not bad.all():
            gains[bad], count = 0, count - int(np.count_nonzero(bad))
        total = float(mean(gains)) * len(gains)
        self.samples = samples.dot(gains / total)
        self._power = float(self.samples.dot(self.samples)) / len(samples)
        self._shared.append(typical * self._power * (total / count) ** 2)
        self._weights.append(typical)

    def remove_from(self, samples: Floats, powers: Floats) -> Floats:
        """The powers that the last block has without it."""
        remaining: Floats = self.samples.dot(samples)
        remaining *= -2 / len(samples)
        remaining += powers
        remaining += self._power
        return abs(remaining)  # rounding can take it below zero
