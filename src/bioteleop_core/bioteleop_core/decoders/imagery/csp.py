"""The paper's method: common spatial patterns and a support vector machine."""

import numpy as np
from scipy.linalg import eigh

from bioteleop_core.archive import Arrays
from bioteleop_core.decoders.imagery.settings import CspSettings
from bioteleop_core.decoders.imagery.windows import Windows
from bioteleop_core.messages import Floats
from bioteleop_core.signal.faults import Mask

_RIDGE = 1e-6  # an average reference leaves the covariance singular


def _features(filters: Floats, covariances: Floats) -> Floats:
    """Equation 2. [bands, filters, channels] and [windows, bands, channels, channels]."""
    powers = np.maximum((filters @ covariances * filters).sum(axis=-1), 1e-30)
    logs: Floats = np.log(powers / powers.sum(axis=-1, keepdims=True))
    return logs.reshape(len(covariances), -1)


class CspScorer:
    def __init__(self, arrays: Arrays) -> None:
        self._filters, self._weights = arrays["filters"], arrays["weights"]
        self._offset = float(arrays["bias"] - arrays["idle_score"])

    def push(self, covariances: Floats) -> Floats:
        scores: Floats = _features(self._filters, covariances) @ self._weights + self._offset
        return scores


def fit_csp(windows: Windows, is_taught: Mask, settings: CspSettings) -> Arrays:
    from sklearn.svm import SVC

    covariances, sides = windows.covariances[is_taught], windows.sides[is_taught]
    width = covariances.shape[-1]
    normalised = covariances / np.einsum("wbcc->wb", covariances)[..., np.newaxis, np.newaxis]
    left, right = (normalised[sides == side].mean(axis=0) for side in (-1, 1))
    pairs = min(settings.filter_pairs, width // 2)
    filters = np.array(
        [
            eigh(one, one + other + _RIDGE * np.eye(width))[1].T[np.r_[:pairs, -pairs:0]]
            for one, other in zip(left, right, strict=True)
        ]
    )
    features, is_imagery = _features(filters, covariances), sides != 0
    svm = SVC(C=settings.penalty, kernel="linear", class_weight="balanced")
    svm.fit(features[is_imagery], sides[is_imagery])
    weights, bias = svm.coef_[0], svm.intercept_[0]
    idle_score = 0.0 if is_imagery.all() else (features[~is_imagery] @ weights + bias).mean()
    return {
        "filters": filters,
        "weights": np.array(weights),
        "bias": np.array(bias),
        "idle_score": np.array(idle_score),
    }
