"""Streaming IIR filters."""

from typing import Self

import numpy as np
from scipy import signal

from bioteleop_core.errors import InputError
from bioteleop_core.messages import Floats

# A longer piece costs more arithmetic for each sample, and a shorter one more calls.
_PIECE = 20
_Layout = tuple[Floats, Floats, list[tuple[Floats, Floats, Floats, Floats, Floats]]]


def _butterworth(
    kind: str, order: int, edges_hz: float | tuple[float, float], rate_hz: float
) -> Floats:
    if np.max(edges_hz) >= rate_hz / 2:
        raise InputError(
            f"a {kind} filter at {edges_hz} Hz needs a rate above {2 * np.max(edges_hz):g} Hz, "
            f"and this signal's is {rate_hz:g} Hz"
        )
    sections: Floats = signal.butter(order, edges_hz, kind, fs=rate_hz, output="sos")
    return sections


class StreamingFilter:
    """Starts as if its first sample had always been there, so an offset causes no transient."""

    def __init__(self, sections: Floats) -> None:
        self._sections = sections
        self._step_state = signal.sosfilt_zi(sections)[:, :, np.newaxis]
        self._state: Floats | None = None

    @classmethod
    def butterworth(
        cls, kind: str, order: int, edges_hz: float | tuple[float, float], rate_hz: float
    ) -> Self:
        return cls(_butterworth(kind, order, edges_hz, rate_hz))

    def reset(self) -> None:
        self._state = None

    def __call__(self, samples: Floats) -> Floats:
        """Filter [samples, channels]; there must be at least one sample."""
        if self._state is None:
            self._state = self._step_state * samples[0]
        filtered: Floats
        filtered, self._state = signal.sosfilt(self._sections, samples, axis=0, zi=self._state)
        return filtered


class BlockHighpass:
    """A Butterworth high-pass for many channels, several times faster than StreamingFilter.

    Each piece of a block is one single-precision matrix product, from (state, samples) to
    (filtered samples, next state). The last bits depend on where the blocks are cut.
    """

    def __init__(self, order: int, corner_hz: float, rate_hz: float) -> None:
        self._sections = _butterworth("highpass", order, corner_hz, rate_hz)
        self._states = 2 * len(self._sections)
        # In the sections' own coordinates, a low corner would drown in rounding errors.
        ringing = self._respond(np.zeros((round(10 * rate_hz / corner_hz), self._states)))[0]
        self._to_stored = np.linalg.qr(np.vstack([ringing, 1e-3 * np.eye(self._states)]), "r")
        self._layouts: dict[int, _Layout] = {}  # by the length of the block
        self._offset: Floats | None = None
        self._state: Floats = np.zeros(0)

    def reset(self) -> None:
        self._offset = None

    def __call__(self, samples: Floats) -> Floats:
        """Filter [samples, channels]; there must be at least one sample."""
        length, width = samples.shape
        if self._offset is None:
            self._offset, self._state = samples[0].copy(), np.zeros((self._states, width))
        given, filtered, pieces = self._layouts.get(length) or self._lay_out(length, width)
        np.subtract(samples, self._offset, given)
        state = self._state
        for matrix, state_before, piece, result, state_after in pieces:
            state_before[...] = state
            matrix.dot(piece, result)
            state = state_after
        self._state = state
        return filtered.copy()

    def _lay_out(self, length: int, width: int) -> _Layout:
        """A piece's state is put over the samples before it, which are done with."""
        states, pieces = self._states, []
        given, filtered = np.zeros((2, states + length, width), np.float32)
        for start in range(0, length, _PIECE):
            end = min(start + _PIECE, length)
            piece, result = given[start : end + states], filtered[start : end + states]
            pieces.append(
                (self._matrix(end - start), piece[:states], piece, result, result[-states:])
            )
        self._layouts[length] = given[states:], filtered[:length], pieces
        return self._layouts[length]

    def _matrix(self, length: int) -> Floats:
        states = self._states
        filtered, state = self._respond(np.eye(length, states + length, states))
        matrix = np.vstack([filtered, self._to_stored @ state])
        matrix[:, :states] = matrix[:, :states] @ np.linalg.inv(self._to_stored)
        return matrix.astype(np.float32)

    def _respond(self, samples: Floats) -> tuple[Floats, Floats]:
        """The output and the final state, if each of the first columns starts in a unit state."""
        start = np.eye(self._states, samples.shape[1]).reshape(-1, 2, samples.shape[1])
        filtered, state = signal.sosfilt(self._sections, samples, axis=0, zi=start)
        return filtered, state.reshape(self._states, -1)
