"""The live decoder."""

import math
from collections.abc import Sequence
from itertools import compress
from typing import Protocol

import numpy as np

from bioteleop_core.archive import Arrays
from bioteleop_core.channels import find_columns
from bioteleop_core.decoders.hdemg.classified import ClassifierRecogniser
from bioteleop_core.decoders.hdemg.features import Frame, RmsStream, Verdict
from bioteleop_core.decoders.hdemg.settings import HdemgSettings, TemplateSettings
from bioteleop_core.decoders.hdemg.templates import TemplateRecogniser
from bioteleop_core.decoders.smoothing import VoteFilter
from bioteleop_core.errors import InputError
from bioteleop_core.messages import REST, Chunk, Floats, Gesture, Quality, StreamInfo
from bioteleop_core.model import Model
from bioteleop_core.signal.faults import Faults

# Times what unrelated channels share. Under it, neighbours cannot vouch for a channel.
_RELATED = 3.0
_NOT_MUSCLE_S = 0.5  # so that a borderline signal does not flicker in and out
_STRAY_RATIO = 3.0  # times the RMS of the weakest class
_NOISE = "the signal is noise, not muscle: its channels have nothing in common"
_INTERFERENCE = (
    "the signal is interference, not muscle: all channels are alike; check the reference"
)


class Recogniser(Protocol):
    def probabilities(self, rms_uv: Floats) -> Floats:
        """For one window by itself."""

    def push(self, frame: Frame, held: str) -> Verdict:
        """For the next frame. `held` is the last decision."""

    def reset(self) -> None:
        """The next frame does not follow the last."""


def start_recogniser(
    arrays: Arrays, labels: Sequence[str], width: int, settings: HdemgSettings
) -> Recogniser:
    if isinstance(settings, TemplateSettings):
        return TemplateRecogniser(arrays, labels, width, settings)
    return ClassifierRecogniser(arrays, labels)


class HdemgDecoder:
    """While the signal is unusable, each decision is rest with confidence 0."""

    def __init__(self, model: Model, info: StreamInfo, settings: HdemgSettings) -> None:
        columns = find_columns(info, model.channels, model.rate_hz)
        self._model = model
        self._rate_hz = info.rate_hz
        self._vote = VoteFilter(
            model.labels,
            settings.smoothing,
            settings.threshold,
            settings.votes,
            settings.vote_length,
        )
        self._bearable = int(settings.max_bad_fraction * len(columns))
        self._newest_s = 0.0
        self._started = False
        self._problem = "waiting for the first window of signal"
        self._distrust = self._notice = self._not_muscle = ""
        self._not_muscle_until = 0
        self._faults: Faults | None = None
        self._held = REST
        arrays, stray_uv = model.arrays, math.inf
        try:
            self._check_arrays(settings)
            self._recogniser = start_recogniser(arrays, model.labels, len(columns), settings)
            noisy_uv = settings.noisy_ratio * float(arrays["strongest_uv"])
            least, most = map(float, arrays["shared_range"])
            if isinstance(settings, TemplateSettings) and least > _RELATED / len(columns):
                stray_uv = _STRAY_RATIO * float(np.median(arrays["templates_uv"], axis=1).min())
        except (KeyError, IndexError, TypeError, ValueError) as error:
            raise InputError(f"the model's weights are damaged ({error!r})") from None
        self._stream = RmsStream(info, columns, settings, settings.decision_hz, noisy_uv, stray_uv)
        margin = settings.coherence_margin
        self._plausible = (least / margin, 1 - (1 - most) / margin**2) if margin else (0, math.inf)

    def _check_arrays(self, settings: HdemgSettings) -> None:
        model, width = self._model, len(self._model.channels)
        if not all(np.isfinite(array).all() for array in model.arrays.values()):
            raise ValueError("some are not finite")
        faults = Faults(*[np.arange(width) == 0] * 3) if width > 1 else None
        probe = Frame(0, np.ones(width), np.ones(width), faults, 0.0, is_due=True)
        verdict = start_recogniser(model.arrays, model.labels, width, settings).push(probe, REST)
        if np.shape(verdict.probabilities) != (len(model.labels),):
            raise ValueError("they do not match the labels")

    @property
    def quality(self) -> Quality:
        reason = self._problem or self._notice
        return Quality(self._newest_s, not self._problem, reason, **self._faulty_names())

    def push(self, chunk: Chunk) -> list[Gesture]:
        if not self._stream.continues(chunk) and self._started:
            self._problem, self._held = "the signal has a gap", REST
            self._vote.reset()
            self._recogniser.reset()
            self._not_muscle_until = 0
        if len(chunk.samples):
            self._started = True
            self._newest_s = self._acquired_s(chunk, chunk.end_index - 1)
        decisions = (self._decide(frame, chunk) for frame in self._stream.push(chunk))
        return [decision for decision in decisions if decision]

    def _decide(self, frame: Frame, chunk: Chunk) -> Gesture | None:
        if frame.rms_uv is None:
            return None
        self._faults = frame.faults
        too_bad = self._too_many_bad()
        label, confidence = REST, 0.0
        if too_bad:
            self._recogniser.reset()
        elif frame.is_due:
            verdict = self._recogniser.push(frame, self._held)
            self._distrust = self._implausibility(frame, verdict) or verdict.doubt
            self._notice = verdict.notice
            if not self._distrust:
                label, confidence = self._vote.push(verdict.probabilities, verdict.may_act)
        self._problem = too_bad or self._distrust
        if self._problem:
            self._vote.reset()
        if not frame.is_due:
            return None
        self._held = label
        return Gesture(
            stamp_s=self._acquired_s(chunk, frame.last_index),
            arrived_s=chunk.arrived_s,
            sample_index=frame.last_index,
            label=label,
            confidence=confidence,
            labels=self._model.labels,
            probabilities=tuple(self._vote.smoothed),
        )

    def _implausibility(self, frame: Frame, verdict: Verdict) -> str:
        """Noise and hum can have a gesture's RMS map, but not its likeness between channels."""
        least, most = self._plausible
        if verdict.is_strong and not least <= frame.shared <= most:
            self._not_muscle = _NOISE if frame.shared < least else _INTERFERENCE
            self._not_muscle_until = frame.last_index + round(_NOT_MUSCLE_S * self._rate_hz)
        return self._not_muscle if frame.last_index < self._not_muscle_until else ""

    def _faulty_names(self) -> dict[str, tuple[str, ...]]:
        if not self._faults:
            return {}
        masks, channels = self._faults._asdict(), self._model.channels
        return {
            fault: tuple(compress(channels, mask)) for fault, mask in masks.items() if mask.any()
        }

    def _too_many_bad(self) -> str:
        if not self._faults or np.count_nonzero(self._faults.bad) <= self._bearable:
            return ""
        counts = ", ".join(f"{len(names)} {fault}" for fault, names in self._faulty_names().items())
        return (
            f"too many bad electrodes: {counts} of {len(self._model.channels)}, "
            f"where {self._bearable} can be borne"
        )

    def _acquired_s(self, chunk: Chunk, index: int) -> float:
        return chunk.stamp_s + (index - chunk.first_index) / self._rate_hz
