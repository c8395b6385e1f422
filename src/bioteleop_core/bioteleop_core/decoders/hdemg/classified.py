"""The methods that hand each channel's RMS to a trained classifier."""

from collections.abc import Sequence

import numpy as np

from bioteleop_core.archive import Arrays
from bioteleop_core.decoders.classifiers import load_classifier
from bioteleop_core.decoders.hdemg.features import Frame, Verdict, log_rms
from bioteleop_core.messages import REST, Floats
from bioteleop_core.signal.faults import Mask


class ClassifierRecogniser:
    def __init__(self, arrays: Arrays, labels: Sequence[str]) -> None:
        self._rest = labels.index(REST) if REST in labels else None
        self._arrays = arrays
        self._classify = load_classifier(arrays)
        self._repair = ChannelRepair(arrays)
        if "feature" in arrays:  # of a forest; any that is not there raises an IndexError
            project(np.ones(len(arrays["log_mean"])), arrays)[arrays["feature"]]

    def probabilities(self, rms_uv: Floats) -> Floats:
        return self._classify(project(rms_uv, self._arrays))

    def reset(self) -> None:
        """It remembers nothing."""

    def push(self, frame: Frame, held: str) -> Verdict:
        assert frame.rms_uv is not None
        rms_uv = self._repair(frame.rms_uv, frame.faults.bad) if frame.faults else frame.rms_uv
        probabilities = self.probabilities(rms_uv)
        return Verdict(probabilities.tolist(), is_strong=int(probabilities.argmax()) != self._rest)


def project(rms_uv: Floats, arrays: Arrays) -> Floats:
    """The classifier's input, for one RMS map or for [windows, channels]."""
    if "projection" not in arrays:
        return log_rms(rms_uv)
    projected: Floats = (rms_uv - arrays["centre"]) @ arrays["projection"]
    return projected


class ChannelRepair:
    """Replaces bad channels with what the good ones predict, as learnt in training."""

    def __init__(self, arrays: Arrays) -> None:
        self._mean = arrays["log_mean"]
        self._covariance = arrays["log_covariance"]
        self._solved_for = b""
        self._regression: Floats = np.zeros(0)

    def __call__(self, rms_uv: Floats, bad: Mask) -> Floats:
        good = ~bad
        if self._solved_for != bad.tobytes():
            self._solved_for = bad.tobytes()
            known = self._covariance[good]
            self._regression = np.linalg.solve(known[:, good], known[:, bad])
        deviation = log_rms(rms_uv[good]) - self._mean[good]
        repaired = rms_uv.copy()
        repaired[bad] = np.exp(self._mean[bad] + deviation @ self._regression)
        return repaired
