"""Inference from exported arrays, with numpy alone. `fitting.py` makes the arrays."""

from collections.abc import Callable

import numpy as np

from bioteleop_core.archive import Arrays
from bioteleop_core.messages import Floats

# Feature vector -> a probability for each class.
Classifier = Callable[[Floats], Floats]


def softmax(scores: Floats) -> Floats:
    weights = np.exp(scores - scores.max())
    probabilities: Floats = weights / weights.sum()
    return probabilities


def load_classifier(arrays: Arrays) -> Classifier:
    if "support_vectors" in arrays:
        return lambda features: softmax(svm_scores(arrays, features) * arrays["sharpness"])
    if "roots" in arrays:
        _check_forest(arrays)
        return lambda features: _forest(arrays, features)
    depth = sum(name.startswith("weights_") for name in arrays)
    layers = [(arrays[f"weights_{layer}"], arrays[f"bias_{layer}"]) for layer in range(depth)]
    return lambda features: _network(layers, features)


def _network(layers: list[tuple[Floats, Floats]], features: Floats) -> Floats:
    """Dense layers with ReLU between them. A linear classifier is a network of one layer."""
    *hidden, (weights, bias) = layers
    activity = features.astype(weights.dtype)
    for hidden_weights, hidden_bias in hidden:
        activity = np.maximum(activity @ hidden_weights + hidden_bias, 0)
    return softmax((activity @ weights + bias).astype(float))


def svm_scores(arrays: Arrays, features: Floats) -> Floats:
    """Each class's one-against-one wins, with the summed margins to break ties."""
    kernel = np.exp(-arrays["gamma"] * np.square(arrays["support_vectors"] - features).sum(axis=1))
    margins = arrays["pair_weights"] @ kernel + arrays["pair_bias"]
    sides = arrays["pair_sides"]  # [pairs, classes]: +1 and -1 mark a pair's two classes
    wins = (sides * margins[:, np.newaxis] > 0).sum(axis=0)
    total = margins @ sides
    scores: Floats = wins + total / (3 * (abs(total) + 1))
    return scores


def _check_forest(arrays: Arrays) -> None:
    """A trial decision visits only a few of its nodes."""
    count = len(arrays["left"])
    if any(len(arrays[name]) != count for name in ("right", "feature", "threshold", "shares")):
        raise ValueError("the forest's arrays differ in length")
    if not all(((arrays[side] >= 0) & (arrays[side] < count)).all() for side in ("left", "right")):
        raise ValueError("a tree points outside the forest")


def _forest(arrays: Arrays, features: Floats) -> Floats:
    """All trees descend together. A leaf is its own child."""
    values, nodes = features.astype(np.float32), arrays["roots"]
    for _ in range(min(int(arrays["depth"]), len(arrays["left"]))):
        goes_left = values[arrays["feature"][nodes]] <= arrays["threshold"][nodes]
        nodes = np.where(goes_left, arrays["left"][nodes], arrays["right"][nodes])
    probabilities: Floats = arrays["shares"][nodes].mean(axis=0)
    return probabilities
