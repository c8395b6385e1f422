"""The live decoder."""

import logging
import math

import numpy as np

from bioteleop_core.channels import find_columns
from bioteleop_core.decoders.imagery.adaptation import Adaptation
from bioteleop_core.decoders.imagery.checks import Trouble
from bioteleop_core.decoders.imagery.covariances import CovarianceStream, Frame
from bioteleop_core.decoders.imagery.memory import has_memory
from bioteleop_core.decoders.imagery.posterior import posterior
from bioteleop_core.decoders.imagery.scorers import start_scorer
from bioteleop_core.decoders.imagery.settings import BLOCK_S, ImagerySettings, WaveletSettings
from bioteleop_core.decoders.imagery.spans import Trial, TrialCutter
from bioteleop_core.errors import InputError
from bioteleop_core.messages import (
    REST,
    AdaptationState,
    Chunk,
    ImageryScore,
    Quality,
    StreamInfo,
    TrialState,
)
from bioteleop_core.model import Model

_WAITING = Trouble("waiting for the first window of signal")
_GAP = Trouble("the signal has a gap")
_SHARPNESS = 4.0  # a score one beyond its threshold has a confidence of 0.98
_NO_MEMORY = "this model cannot adapt, since it holds none of its trials; train it again"

_log = logging.getLogger(__name__)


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
            silence = np.zeros((settings.window_samples(info.rate_hz), len(columns)))
            probe = Frame(0, 0, np.tile(usual, (settings.bands, 1, 1)), None, silence)
            features = probe.features(settings)[np.newaxis]
            if start_scorer(arrays, settings, step_s).push(features).shape != (1,):
                raise ValueError("they do not give one score")
            is_wavelet = isinstance(settings, WaveletSettings)
            self._slope = float(arrays["window_slope"]) if is_wavelet else None
            self._scorer = start_scorer(arrays, settings, step_s)
            adaptation = None
            if has_memory(arrays):  # which is checked, whether or not it will be used
                arrays["window_slope"].item()
                adaptation = Adaptation(model, self._scorer, settings)
        except (KeyError, IndexError, TypeError, ValueError) as error:
            raise InputError(f"the model's weights are damaged ({error!r})") from None
        self.adaptation = adaptation if settings.adapt else None
        if settings.adapt and not adaptation:
            _log.warning(_NO_MEMORY)
        self._trials = TrialCutter(settings, info.rate_hz)
        self._stream = CovarianceStream(info, columns, settings, usual)

    @property
    def quality(self) -> Quality:
        return Quality(self._newest_s, not self._trouble, *self._trouble or Trouble(""))

    def adaptation_state(self, now_s: float) -> AdaptationState:
        if self.adaptation:
            return self.adaptation.state(now_s)
        return AdaptationState(now_s, False, message=_NO_MEMORY if self._settings.adapt else "")

    def on_trial_state(self, state: TrialState) -> None:
        """Its phase says when the person imagines. Its cue is not read."""
        self._learn(self._trials.on_state(state))

    def push(self, chunk: Chunk) -> list[ImageryScore]:
        if self._started and not self._stream.continues(chunk):
            self._trouble = _GAP
            self._trials.void()
        if len(chunk.samples):
            self._started = True
            self._newest_s = self._acquired_s(chunk, chunk.end_index - 1)
        decisions = (self._decide(frame, chunk) for frame in self._stream.push(chunk))
        return [decision for decision in decisions if decision]

    def _decide(self, frame: Frame, chunk: Chunk) -> ImageryScore | None:
        if frame.trouble or frame.covariances is not None:
            self._trouble = frame.trouble
        if frame.trouble:
            self._trials.void()
        beyond = frame.number - self._stream.window_blocks
        if beyond < 0 or beyond % self._step_blocks:
            return None
        when = self._acquired_s(chunk, frame.last_index), chunk.arrived_s, frame.last_index
        if frame.covariances is None:
            return ImageryScore(*when, REST, 0.0, 0.0)
        score = float(self._scorer.push(frame.features(self._settings)[np.newaxis])[0])
        decision = ImageryScore(*when, self._settings.label(score), score, self._confidence(score))
        if self.adaptation:
            self._learn(self._trials.on_window(decision, self._scorer.lesson))
        return decision

    def _confidence(self, score: float) -> float:
        if self._slope is not None:
            return posterior(score, self._slope)
        settings = self._settings
        margin = min(abs(score + settings.left_threshold), abs(score - settings.right_threshold))
        return 1 / (1 + math.exp(-_SHARPNESS * margin))

    def _learn(self, trial: Trial | None) -> None:
        if trial and self.adaptation:
            self.adaptation.on_trial(trial)

    def _acquired_s(self, chunk: Chunk, index: int) -> float:
        return chunk.stamp_s + (index - chunk.first_index) / self._rate_hz
