"""The default method."""

import numpy as np

from bioteleop_core.archive import Arrays
from bioteleop_core.decoders.imagery.settings import TangentSettings
from bioteleop_core.decoders.imagery.windows import Windows
from bioteleop_core.messages import Floats
from bioteleop_core.signal.faults import Mask


def _tangents(whitener: Floats, covariances: Floats) -> Floats:
    values, vectors = np.linalg.eigh(whitener @ covariances @ whitener)
    logs = vectors * np.log(np.maximum(values, 1e-3))[..., np.newaxis, :] @ vectors.swapaxes(-1, -2)
    return logs.reshape(len(covariances), -1)


class TangentScorer:
    def __init__(self, arrays: Arrays, settings: TangentSettings, step_s: float) -> None:
        self._arrays = arrays

    def push(self, covariances: Floats) -> Floats:
        arrays = self._arrays
        return _tangents(arrays["whitener"], covariances) @ arrays["weights"] + arrays["bias"]


def fit_tangent(windows: Windows, is_taught: Mask, settings: TangentSettings) -> Arrays:
    covariances, sides = windows.covariances[is_taught], windows.sides[is_taught]
    values, vectors = np.linalg.eigh(covariances.mean(axis=0))
    whitener = vectors / np.sqrt(values + 1e-6)[..., np.newaxis, :] @ vectors.swapaxes(-1, -2)
    features = _tangents(whitener, covariances)
    centre = features.mean(axis=0)
    spread = np.cov(features, rowvar=False)
    spread += np.eye(len(spread)) * np.trace(spread) / len(spread) * 5
    weights = np.linalg.solve(spread, (features - centre).T @ sides)
    weights /= ((features - centre) @ weights * sides)[sides != 0].mean()
    return {"whitener": whitener, "weights": weights, "bias": np.array(-centre @ weights)}
