"""Runs in LibEMG's own environment, and answers a JSON request on each line. See libemg_peer.py."""

import json
import sys
import time
from contextlib import redirect_stdout
from typing import Any

import numpy as np

with redirect_stdout(sys.stderr):
    from libemg.emg_predictor import EMGClassifier
    from libemg.feature_extractor import FeatureExtractor
    from libemg.filtering import Filter
    from libemg.utils import get_windows


class Pipeline:
    """Each window is filtered and classified as LibEMG's online classifier does it."""

    def __init__(self, rate_hz: float, window: int) -> None:
        self._window = window
        self._filter = Filter(rate_hz)
        self._filter.install_filters({"name": "highpass", "cutoff": 120, "order": 4})
        self._extractor = FeatureExtractor()
        self._classifiers: dict[str, EMGClassifier] = {}

    def features(self, signal: np.ndarray, end: int) -> np.ndarray:
        filtered = self._filter.filter(signal[end - self._window : end])
        windows = get_windows(filtered, self._window, self._window)
        return self._extractor.extract_features(["RMS"], windows, array=True)

    def fit(self, path: str, ends: list[int], classes: list[int], names: list[str]) -> None:
        signal = np.load(path)
        features = np.vstack([self.features(signal, end) for end in ends])
        for name in names:
            self._classifiers[name] = EMGClassifier(name)
            self._classifiers[name].fit(
                {"training_features": features, "training_labels": np.array(classes)}
            )

    def classify(self, path: str, ends: list[int]) -> dict[str, list[int]]:
        signal = np.load(path)
        features = np.vstack([self.features(signal, end) for end in ends])
        return {name: one.run(features)[0].tolist() for name, one in self._classifiers.items()}

    def cost_s(self, path: str, ends: list[int], name: str) -> float:
        signal, classifier = np.load(path), self._classifiers[name]
        began_s = time.thread_time()
        for end in ends:
            classifier.run(self.features(signal, end))
        return (time.thread_time() - began_s) / len(ends)


def main() -> None:
    pipeline = Pipeline(**json.loads(input()))
    for line in sys.stdin:
        request: dict[str, Any] = json.loads(line)
        with redirect_stdout(sys.stderr):
            answer = getattr(pipeline, request.pop("call"))(**request)
        print(json.dumps(answer), flush=True)


if __name__ == "__main__":
    main()
