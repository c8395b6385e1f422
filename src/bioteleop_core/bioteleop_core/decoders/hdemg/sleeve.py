"""Where the electrodes sit on the arm, and maps of activity over them."""

import numpy as np
from numpy.typing import NDArray

from bioteleop_core.messages import Floats
from bioteleop_core.signal.faults import Mask

TURNS = 64  # steps in a whole turn about the arm
_FEWEST_ROWS = 6  # a coarser ring cannot be interpolated
_FEWEST_SMOOTHED = 24  # with fewer electrodes, a patch would cover several muscles
_PATCH = 5  # an electrode and its nearest neighbours
_TRIMMED_MEAN = np.array([0, 1, 1, 1, 0]) / 3


class Sleeve:
    """`grid` is [rows around the arm, columns along it] of channel indices, -1 for none.

    A map has a value for each place of the grid. With an empty grid, it has one for each channel.
    """

    def __init__(self, grid: NDArray[np.integer], width: int, may_turn: bool = True) -> None:
        self._shape = grid.shape
        self._channels = grid.ravel() if grid.size else np.arange(width)
        self._can_turn = may_turn and len(grid) >= _FEWEST_ROWS
        self._patches = _patches(grid) if (grid >= 0).sum() >= _FEWEST_SMOOTHED else None
        self._left_out = b"unset"
        self.leave_out(None)

    def leave_out(self, bad: Mask | None) -> None:
        """From now on, the places of these channels have no weight."""
        key = b"" if bad is None else bad.tobytes()
        if key != self._left_out:
            good = self._channels >= 0
            if bad is not None:
                good &= ~bad[self._channels]
            self.weights: Floats = good / max(int(good.sum()), 1)
            self._left_out = key

    def place(self, values: Floats) -> Floats:
        """From a value for each channel to a map."""
        return values.take(self._channels)

    def smooth(self, rough: Floats) -> Floats:
        """Each place's patch, without its extremes: one lifted electrode then changes nothing."""
        if self._patches is None:
            return rough
        patches = rough.take(self._patches)
        patches.sort()
        smooth: Floats = patches.dot(_TRIMMED_MEAN)
        return smooth

    def turned(self, maps: Floats) -> Floats:
        """[maps, places] to [turns, maps, places]. Turn 1 moves activity toward later rows."""
        if not self._can_turn:
            return maps[np.newaxis].copy()
        rows = self._shape[0]
        spectrum = np.fft.rfft(maps.reshape(len(maps), rows, -1), axis=1)
        phase = np.outer(np.arange(TURNS) / TURNS, np.arange(spectrum.shape[1]))
        shifted = spectrum * np.exp(-2j * np.pi * phase)[:, np.newaxis, :, np.newaxis]
        return np.fft.irfft(shifted, rows, axis=2).reshape(TURNS, *maps.shape)


def _patches(grid: NDArray[np.integer]) -> NDArray[np.intp]:
    """[places, _PATCH]: the nearest places that have an electrode."""
    row, column = np.divmod(np.arange(grid.size), grid.shape[1])
    around = abs(row - row[:, np.newaxis])
    around = np.minimum(around, len(grid) - around)
    # Activity changes faster around the arm than along it.
    distance = np.hypot(1.2 * around, column - column[:, np.newaxis])
    distance[:, grid.ravel() < 0] = np.inf
    return np.argsort(distance, axis=1, kind="stable")[:, :_PATCH].copy()
