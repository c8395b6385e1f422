"""The Riemannian geometry of covariances, [..., bands, channels, channels].

pyRiemann has all of it, but imports scikit-learn, which a live decoder must not load.
"""

from collections.abc import Callable

import numpy as np

from bioteleop_core.messages import Floats

_MEAN_STEPS = 2


def _apply(function: Callable[[Floats], Floats], matrices: Floats) -> Floats:
    values, vectors = np.linalg.eigh(matrices)
    result: Floats = vectors * function(values)[..., np.newaxis, :] @ vectors.swapaxes(-1, -2)
    return result


class Reference:
    """A covariance for each band, from which others are measured."""

    def __init__(self, covariances: Floats) -> None:
        self.covariances = covariances
        self._whitener = _apply(lambda values: values**-0.5, covariances)

    @classmethod
    def mean_of(cls, covariances: Floats) -> "Reference":
        reference = cls(np.mean(covariances, axis=0))
        for _ in range(_MEAN_STEPS):
            reference = reference.moved(reference.tangents(covariances).mean(axis=0))
        return reference

    def tangents(self, covariances: Floats) -> Floats:
        """[windows, features]. Whole matrices are kept, so a vector's length is the distance."""
        whitened = self._whitener @ covariances @ self._whitener
        logs = _apply(lambda values: np.log(np.maximum(values, 1e-12)), whitened)
        return logs.reshape(len(covariances), -1)

    def moved(self, tangent: Floats) -> "Reference":
        root = self.covariances @ self._whitener
        moved = root.swapaxes(-1, -2) @ _apply(np.exp, tangent.reshape(root.shape)) @ root
        return Reference((moved + moved.swapaxes(-1, -2)) / 2)
