"""The live decoder."""

from collections import Counter
from collections.abc import Iterable

import numpy as np
from scipy.special import expit

from bioteleop_core.channels import find_columns
from bioteleop_core.decoders.events.checks import SignalCheck
from bioteleop_core.decoders.events.cutting import Cut, EpochCutter
from bioteleop_core.decoders.events.methods import Method
from bioteleop_core.decoders.events.odds import log_odds
from bioteleop_core.decoders.events.replay import in_order, replay
from bioteleop_core.decoders.events.response import Response
from bioteleop_core.decoders.events.shaping import Limits, Shaped, Shaper, Span
from bioteleop_core.errors import InputError
from bioteleop_core.messages import (
    UNKNOWN,
    Chunk,
    EventScore,
    Floats,
    Marker,
    Quality,
    StreamInfo,
)
from bioteleop_core.model import Model
from bioteleop_core.recordings import Recording

_FAINTEST_USUAL_UV = 0.5  # stands for the training's range while there is no training
_LONGEST_SPAN_S = 10.0


class EpochDecoder:
    """One verdict for each marker. An untrained model vouches for the signal, and says unknown."""

    def __init__(self, response: Response, model: Model, info: StreamInfo, method: Method) -> None:
        self._response, self._model, self._info, self._method = response, model, info, method
        names = model.channels if model.labels else info.channels
        columns = find_columns(info, names, model.rate_hz or info.rate_hz)
        try:
            span, usual_uv = self._unpack(len(names))
            self._shaper = Shaper(method, span, model.rate_hz or info.rate_hz)
            self._limits = Limits(method, names, usual_uv)
            if model.labels:
                self._try_weights(len(names))
        except (ArithmeticError, LookupError, TypeError, ValueError) as error:
            raise InputError(f"the model's weights are damaged ({error!r})") from None
        self._cutter = EpochCutter(info.rate_hz, columns, span.first, span.last, method.late_s)
        # Training leaves out dead channels, but a model needs all of its own.
        bearable = 0 if model.labels else (len(names) - 1) // 2
        self._check = SignalCheck(
            info, columns, method, self._shape, span.length, self._limits, bearable
        )
        self.rejections: Counter[str] = Counter()  # why events were unknown

    @property
    def quality(self) -> Quality:
        return self._check.quality

    def push(self, chunk: Chunk) -> list[EventScore]:
        self._check.push(chunk)
        return self._verdicts(self._cutter.push(chunk))

    def on_marker(self, marker: Marker) -> list[EventScore]:
        if marker.label not in self._response.markers:
            return []
        return self._verdicts(self._cutter.on_marker(marker))

    def judge_all(self, recording: Recording) -> list[EventScore]:
        """For each event in the order of time, with `onset_s` that of the file's event."""
        trained_lag_s, lag_s = self._model.training.get("onset_lag_s"), recording.onset_lag_s
        if not isinstance(trained_lag_s, float):
            lag_s = 0.0
        elif lag_s is None:  # epochs that do not say are taken to be cut as in training
            is_epoched = len(recording.segment_onsets) >= len(recording.events)
            lag_s = trained_lag_s if is_epoched else 0.0
        verdicts = []
        for cut in replay(self._cutter, recording, in_order(recording), lag_s):
            onset_s = cut.marker.sample_index / recording.info.rate_hz
            verdicts.append(self._verdict(cut, onset_s))
        return sorted(verdicts, key=lambda verdict: verdict.onset_s)

    def _unpack(self, width: int) -> tuple[Span, Floats]:
        arrays, rate_hz = self._model.arrays, self._info.rate_hz
        if not self._model.labels:
            return Span.nominal(self._method, rate_hz), np.full(width, _FAINTEST_USUAL_UV)
        if not all(a.dtype.kind == "U" or np.isfinite(a).all() for a in arrays.values()):
            raise ValueError("some are not finite")
        span, longest = Span(*map(int, arrays["span"])), _LONGEST_SPAN_S * rate_hz
        if not -longest < span.first <= span.start < span.last < longest:
            raise ValueError("its window is impossible")
        return span, arrays["usual_uv"].reshape(width)

    def _try_weights(self, width: int) -> None:
        """Those of every stimulus, so that none fails in the middle of a run."""
        times = len(self._shaper.times_s)
        features = np.sin(np.arange(width * times)).reshape(-1, times)
        with np.errstate(divide="raise", invalid="raise", over="raise"):
            for stimulus in ("", *self._model.arrays.get("stimuli", ())):
                self._score(features, stimulus)

    def _shape(self, samples: Floats) -> Shaped:
        return Shaped.of(samples, self._shaper, self._info.rate_hz, self._info.full_scale)

    def _score(self, features: Floats, stimulus: str) -> float:
        arrays, method = self._model.arrays, self._method
        outputs = method.outputs(arrays, features[np.newaxis], np.array([stimulus]))
        return float(log_odds(method.merge(outputs) - arrays["threshold"], arrays["gains"]).item())

    def _verdicts(self, cuts: Iterable[Cut]) -> list[EventScore]:
        return [self._verdict(cut, cut.marker.stamp_s) for cut in cuts]

    def _verdict(self, cut: Cut, onset_s: float) -> EventScore:
        label, score, confidence = UNKNOWN, 0.0, 0.0
        problem = cut.problem if self._model.labels else "the model is untrained"
        if cut.samples is not None and not problem:
            epoch = self._shape(cut.samples)
            if not (problem := self._limits.problem(epoch)):
                score = self._score(epoch.features, cut.marker.stimulus)
                label, confidence = self._response.labels[score <= 0], float(expit(abs(score)))
        if problem:
            self.rejections[problem] += 1
        newest = (cut.stamp_s, cut.arrived_s, cut.sample_index)
        verdict = EventScore(*newest, onset_s, label, score, confidence)
        return self._response.message(verdict, cut.marker)
