"""Statistics over the newest samples."""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from bioteleop_core.messages import Floats


class MovingRms:
    """Each block is summed once. Nothing is subtracted, so an artefact leaves no residue."""

    def __init__(self, length: int) -> None:
        self._length = length
        self._blocks: deque[tuple[Floats, Floats]] = deque()
        self._held = 0

    def reset(self) -> None:
        self._blocks.clear()
        self._held = 0

    @property
    def newest(self) -> Floats:
        """The RMS of the last block alone."""
        samples, energy = self._blocks[-1]
        rms: Floats = np.sqrt(energy / len(samples))
        return rms

    def push(self, samples: Floats) -> Floats | None:
        """Take [samples, channels]; return each channel's RMS once the window is full."""
        self._blocks.append((samples, _energy(samples)))
        self._held += len(samples)
        while self._held - len(self._blocks[0][0]) >= self._length:
            self._held -= len(self._blocks.popleft()[0])
        if self._held < self._length:
            return None
        (oldest, oldest_energy), *newer = self._blocks
        excess = self._held - self._length
        energy = _energy(oldest[excess:]) if excess else oldest_energy
        rms: Floats = np.sqrt(sum((block[1] for block in newer), energy) / self._length)
        return rms


class CommonMode:
    """What the channels have in common, which depends on where the reference electrode sits.

    No channel adds more than a typical one, so a few bad ones change little.
    """

    def __init__(self, blocks: int) -> None:
        self._shared: deque[float] = deque(maxlen=blocks)
        self._weights: deque[float] = deque(maxlen=blocks)

    def reset(self) -> None:
        self._shared.clear()
        self._weights.clear()

    @property
    def fraction(self) -> float:
        """Of the signal in the last `blocks`, from 1 / channels to 1. Strong blocks count more."""
        return sum(self._shared) / sum(self._weights)

    def push(self, samples: Floats, bad: NDArray[np.bool_] | None) -> Floats:
        """Take a block, [samples, channels]. Returns [samples]."""
        rms = root_mean_square(samples)
        typical = median(rms) + 1e-9
        gains = 1 / np.maximum(rms, typical / 2)
        count = len(gains)
        if bad is not None and not bad.all():
            gains[bad], count = 0, count - int(np.count_nonzero(bad))
        total = samples @ gains
        self._shared.append(typical**2 * float(total @ total) / len(total) / count**2)
        self._weights.append(typical**2)
        common: Floats = total / gains.sum()
        return common


def median(values: Floats) -> float:
    """The upper one, for a tenth of np.median's cost."""
    ordered = values.copy()
    ordered.partition(len(values) // 2)
    return float(ordered[len(values) // 2])


def root_mean_square(samples: Floats) -> Floats:
    rms: Floats = np.sqrt(_energy(samples) / len(samples))
    return rms


def _energy(samples: Floats) -> Floats:
    energy: Floats = np.einsum("sc,sc->c", samples, samples)
    return energy
