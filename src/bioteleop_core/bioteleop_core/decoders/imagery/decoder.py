"""The live decoder."""

import math

import numpy as np

from bioteleop_core.channels import find_columns
from bioteleop_core.decoders.imagery.checks import Trouble
from bioteleop_core.decoders.imagery.covariances import CovarianceStream, Frame
from bioteleop_core.decoders.imagery.scorers import start_scorer
from bioteleop_core.decoders.imagery.settings import BLOCK_S, ImagerySettings
from bioteleop_core.errors import InputError
from bioteleop_core.messages import REST, Chunk, ImageryScore, Quality, StreamInfo
from bioteleop_core.model import Model

_WAITING = Trouble("waiting for the first window of signal")
_GAP = Trouble("the signal has a gap")
_SHARPNESS = 4.0  # a score one beyond its threshold has a confidence of 0.98


class ImageryDecoder:
    """While the signal is faulty, each decision is rest with score and confidence 0.

    There is none while the first window fills, at the start and after a gap.
    """

    def __init__(self, model: Model, info: StreamInfo, settings: ImagerySettings) -> None:
        columns = find_columns(info, model.channels, model.rate_hz)
        self._settings = settings
        self._rate_hz = info.rate_hz
        self._step_blocks = round(settings.step_s / BLOCK_S)
        self._newest_s = 0.0
        self._trouble: Trouble | None = _WAITING
        self._started = False
        arrays, step_s = model.arrays, self._step_blocks * BLOCK_S
        try:
            if not all(np.isfinite(array).all() for array in arrays.values()):
                raise ValueError("some are not finite")
            usual = arrays["usual"].reshape(len(columns), len(columns))
            np.linalg.cholesky(usual + 1e-3 * np.diag(np.diag(usual)))
            probe = np.tile(usual, (1, settings.bands, 1, 1))
            start_scorer(arrays, settings, step_s).push(probe).item()
        except (KeyError, IndexError, TypeError, ValueError) as error:
            raise InputError(f"the model's weights are damaged ({error!r})") from None
        self._scorer = start_scorer(arrays, settings, step_s)
        self._stream = CovarianceStream(info, columns, settings, usual)

    @property
    def quality(self) -> Quality:
        return Quality(self._newest_s, not self._trouble, *self._trouble or Trouble(""))

    def push(self, chunk: Chunk) -> list[ImageryScore]:
        if self._started and not self._stream.continues(chunk):
            self._trouble = _GAP
        if len(chunk.samples):
            self._started = True
            self._newest_s = self._acquired_s(chunk, chunk.end_index - 1)
        decisions = (self._decide(frame, chunk) for frame in self._stream.push(chunk))
        return [decision for decision in decisions if decision]

    def _decide(self, frame: Frame, chunk: Chunk) -> ImageryScore | None:
        if frame.trouble or frame.covariances is not None:
            self._trouble = frame.trouble
        beyond = frame.number - self._stream.window_blocks
        if beyond < 0 or beyond % self._step_blocks:
            return None
        label, score, confidence = REST, 0.0, 0.0
        if frame.covariances is not None:
            settings = self._settings
            score = float(self._scorer.push(frame.covariances[np.newaxis])[0])
            margin = min(
                abs(score + settings.left_threshold), abs(score - settings.right_threshold)
            )
            label, confidence = settings.label(score), 1 / (1 + math.exp(-_SHARPNESS * margin))
        stamp_s = self._acquired_s(chunk, frame.last_index)
        return ImageryScore(stamp_s, chunk.arrived_s, frame.last_index, label, score, confidence)

    def _acquired_s(self, chunk: Chunk, index: int) -> float:
        return chunk.stamp_s + (index - chunk.first_index) / self._rate_hz
