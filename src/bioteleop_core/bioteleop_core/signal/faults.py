"""Finding electrodes that are flat, saturated or noisy."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bioteleop_core.messages import Floats
from bioteleop_core.signal.windows import greatest, least, power

Mask = NDArray[np.bool_]

_RAIL_FRACTION = 0.999
_LARGEST = 1e9  # no amplifier gives more, and the squares of much more would overflow
_GLANCE = 12  # samples of a block that usually suffice to see a channel vary


class Faults(NamedTuple):
    """A channel has at most one of them."""

    flat: Mask
    saturated: Mask
    noisy: Mask

    @property
    def bad(self) -> Mask:
        return self.flat | self.saturated | self.noisy


class ElectrodeMonitor:
    """A fault stays flagged for `hold` samples, as long as it can taint a window."""

    def __init__(self, width: int, hold: int, flat_range: float, full_scale: float) -> None:
        self._hold = hold
        self._flat_range = flat_range
        self._rail = full_scale * _RAIL_FRACTION if full_scale else _LARGEST
        self._until = np.zeros((len(Faults._fields), width), int)
        self.reset()

    def reset(self) -> None:
        self._seen = self._all_clear_from = 0
        self._until[:] = 0

    def push(self, samples: Floats) -> Floats:
        """Check a block of raw samples, and return it with non-finite channels zeroed."""
        self._seen += len(samples)
        if not -self._rail < least(samples) <= greatest(samples) < self._rail:  # NaN comes here too
            peak = abs(samples).max(axis=0)
            self._flag("saturated", np.isfinite(peak) & (peak >= self._rail))
            samples = np.where(peak < _LARGEST, samples, 0)
        glance = samples[:: len(samples) // _GLANCE + 1] - samples[0]
        if least(power(glance)) <= self._flat_range**2:
            self._flag("flat", np.ptp(samples, axis=0) <= self._flat_range)
        return samples

    def flag_noisy(self, channels: Mask) -> None:
        """For the block that was pushed last, which the caller has filtered."""
        self._flag("noisy", channels)

    def _flag(self, fault: str, channels: Mask) -> None:
        if np.count_nonzero(channels):
            self._all_clear_from = self._seen + self._hold
            self._until[Faults._fields.index(fault), channels] = self._all_clear_from

    @property
    def faults(self) -> Faults | None:
        """None, which is the usual case and the cheap one, if all is well."""
        if self._seen >= self._all_clear_from:
            return None
        flat, saturated, noisy = self._until > self._seen
        return Faults(flat & ~saturated, saturated, noisy & ~flat & ~saturated)


class StuckChannels:
    """Finds channels whose last `length` samples are one value, or none of them a number.

    It needs no whole block, so it knows up to a block sooner than a check by blocks.
    """

    def __init__(self, width: int, length: int) -> None:
        self._length = length
        self._newest: Floats = np.zeros((0, width), np.float32)

    def reset(self) -> None:
        self._newest = self._newest[:0]

    def push(self, samples: Floats) -> None:
        self._newest = np.concatenate([self._newest, samples[-self._length :]])[-self._length :]

    @property
    def mask(self) -> Mask:
        newest = self._newest
        if len(newest) < self._length:
            return np.zeros(newest.shape[1], bool)
        stuck: Mask = (newest == newest[0]).all(axis=0) | ~np.isfinite(newest).any(axis=0)
        return stuck
