"""Finding electrodes whose signal is strong, and not a muscle's."""

import math

import numpy as np

from bioteleop_core.messages import Floats
from bioteleop_core.signal.faults import Mask
from bioteleop_core.signal.windows import power, quantile

_SPAN_S = 0.2
_ENOUGH_HZ = 1000.0  # more samples of muscle say little more
_MAINS_REPEAT_S = 0.1  # whole cycles of both 50 and 60 Hz
_STANDS_OUT = 2.5  # times the lower quartile of the channels
_WITNESSES = 24
_ALIKE = 0.35  # a correlation that chance does not reach in that span
_PERIODIC = 0.6


class StrayFinder:
    """A channel that strays twice running stays flagged until it falls below `quiet_uv`.

    A contraction would otherwise hide it.
    """

    def __init__(self, width: int, rate_hz: float, block_length: float, quiet_uv: float) -> None:
        self._blocks_needed = math.ceil(_SPAN_S * rate_hz / block_length)
        self._thinning = max(int(rate_hz / _ENOUGH_HZ), 1)
        self._lag = round(_MAINS_REPEAT_S * rate_hz / self._thinning)
        self._quiet_uv = quiet_uv
        self._blocks: list[Floats] = []
        self._references: list[Floats] = []
        self._none: Mask = np.zeros(width, bool)
        self.reset()

    def reset(self) -> None:
        self._blocks, self._references = [], []
        self._latest = self._latched = self._none
        self.strays: Mask | None = None

    def push(self, samples: Floats, reference: Floats | None, rms_uv: Floats | None) -> None:
        """`rms_uv` is that of the samples less their `reference`, once it is known."""
        self._blocks.append(samples[:: self._thinning])
        if reference is not None:
            self._references.append(reference[:: self._thinning])
        if rms_uv is None or len(self._blocks) < self._blocks_needed:
            return
        strong = rms_uv > max(_STANDS_OUT * quantile(rms_uv, 0.25), self._quiet_uv)
        found = self._unexplained(strong, rms_uv) if np.count_nonzero(strong) else self._none
        if self.strays is not None:
            self._latched = (self._latched | (found & self._latest)) & (rms_uv > self._quiet_uv)
        self._latest, strays = found, found | self._latched
        self.strays = strays if np.count_nonzero(strays) else None
        self._blocks, self._references = [], []

    def _unexplained(self, strong: Mask, rms_uv: Floats) -> Mask:
        """A muscle fades out over the electrodes around it. Noise does not, and hum repeats."""
        suspects = strong.nonzero()[0]
        count = len(suspects)
        others = rms_uv.argsort()[-count - _WITNESSES : -count]
        samples = np.concatenate(self._blocks).take(np.concatenate([suspects, others]), axis=1)
        if self._references:
            samples -= np.concatenate(self._references)[:, np.newaxis]
        samples /= np.sqrt(len(samples) * power(samples)) + 1e-9
        own = samples[:, :count]
        is_echoed = (abs(own.T.dot(samples[:, count:])) > _ALIKE).any(axis=1)
        if not is_echoed.all():  # the middle of a wide hot spot is echoed only by its edge
            edge = own[:, is_echoed][:, :_WITNESSES]
            is_echoed |= (abs(own.T.dot(edge)) > 2 * _ALIKE).any(axis=1)
        repeats = np.einsum("sc,sc->c", own[self._lag :], own[: -self._lag])
        found = self._none.copy()
        found[suspects] = ~is_echoed | (repeats > _PERIODIC * (1 - self._lag / len(own)))
        return found
