"""Decoders turn samples into intents. Adding one means adding a line to `DECODERS`."""

import logging
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from statistics import median
from typing import Any, Protocol, runtime_checkable

from bioteleop_core.calibration.protocol import CueProtocol
from bioteleop_core.channels import find_columns
from bioteleop_core.errors import InputError, abridge, look_up
from bioteleop_core.files import naming
from bioteleop_core.messages import (
    Chunk,
    EventScore,
    Gesture,
    HandFeatures,
    HandVelocity,
    HeadbandGesture,
    ImageryScore,
    Marker,
    Quality,
    StreamInfo,
)
from bioteleop_core.model import Model, load_model
from bioteleop_core.recordings import Recording
from bioteleop_core.recordings.stretch import remembering
from bioteleop_core.settings import Settings
from bioteleop_core.signal import level

# Modules are imported on demand; each has a `KIND`.
DECODERS = {
    "hdemg": "bioteleop_core.decoders.hdemg",
    "imagery": "bioteleop_core.decoders.imagery",
    "wrist": "bioteleop_core.decoders.wrist",
    "errp": "bioteleop_core.decoders.errp",
    "p300": "bioteleop_core.decoders.p300",
    "hand": "bioteleop_core.decoders.hand",
    "headband": "bioteleop_core.decoders.headband",
    "spikes": "bioteleop_core.decoders.spikes",
}

Decision = Gesture | ImageryScore | EventScore | HandFeatures | HeadbandGesture | HandVelocity

_REPLAY_S = 1.0
_LEVEL_RECORDINGS = 9

_log = logging.getLogger(__name__)


class Decoder(Protocol):
    def push(self, chunk: Chunk) -> Sequence[Decision]:
        """The decisions that `chunk` completes."""

    @property
    def quality(self) -> Quality:
        """The verdict on the signal so far."""


@runtime_checkable
class EventDecoder(Decoder, Protocol):
    rejections: Counter[str]  # why events were unknown

    def on_marker(self, marker: Marker) -> Sequence[Decision]:
        """Judge the event at its stamp: now if its samples are here, or else in a later `push`."""

    def judge_all(self, recording: Recording) -> Sequence[EventScore]:
        """A verdict on each event of a recording, in the order of time."""


@dataclass(frozen=True)
class DecoderKind:
    summary: str
    methods: Mapping[str, Settings]  # each method's default settings
    train: Callable[[Sequence[Recording], str, Any, Callable[[float], None]], Model]
    start: Callable[[Model, StreamInfo, Any], Decoder]
    protocol: CueProtocol | None = None  # if it is calibrated by cues
    fitted: tuple[str, ...] = ()  # settings that training finds
    is_scored: bool = False  # its decisions carry a signed score
    needs_training: bool = True  # if not, its name will do for a model
    is_event_locked: bool = False  # its decoders are EventDecoders
    is_binned: bool = False  # it gives a HandVelocity for every sample
    is_silent_when_faulty: bool = False  # it gives no decision at all on an unusable signal
    hardware_gate: float = 0.8  # the validation accuracy that a real robot needs
    # Refuses a stream that cannot drive a robot, if a model is not bound to its own channels.
    check_stream: Callable[[StreamInfo, Any], None] | None = None

    @property
    def learns_by_watching(self) -> bool:
        """Whether it is calibrated by a run, in which the person watches the robot."""
        return self.is_event_locked or self.is_binned


def decoder_kind(name: str) -> DecoderKind:
    kind: DecoderKind = import_module(look_up("decoder", name, DECODERS)).KIND
    return kind


def method_settings(decoder: str, method: str) -> Settings:
    return look_up(f"{decoder} method", method, decoder_kind(decoder).methods)


def train(
    decoder: str,
    recordings: Sequence[Recording],
    method: str = "default",
    changes: Mapping[str, Any] | None = None,
    progress: Callable[[float], None] = lambda done: None,
) -> Model:
    settings = method_settings(decoder, method).updated(changes or {})
    kind = decoder_kind(decoder)
    model = kind.train(recordings, method, settings, progress)
    model.training[level.KEY] = _quiet_level(model, recordings)
    return remembering(model, recordings) if kind.is_event_locked else model


def _quiet_level(model: Model, recordings: Sequence[Recording]) -> float:
    """Of a few recordings from all through the list, since each is read once more for it."""
    levels = []
    for recording in recordings[:: len(recordings) // _LEVEL_RECORDINGS + 1]:
        info = recording.info
        with suppress(InputError):
            columns = find_columns(info, model.channels, info.rate_hz)
            levels.append(level.quiet_level(recording.chunks(), columns, info.rate_hz))
    return float(f"{median(levels or [0]):.4g}")


def untrained_model(
    decoder: str, method: str = "default", changes: Mapping[str, Any] | None = None
) -> Model:
    """For a decoder that needs no training, or one that only vouches while a person is recorded."""
    settings = method_settings(decoder, method).updated(changes or {})
    return Model(decoder, method, (), 0.0, (), settings.values(), {}, {})


def named_model(path: Path) -> Model:
    """The model in a file, or else that of a decoder of this name which needs no training."""
    if str(path) not in DECODERS or path.is_file():
        return load_model(path)
    if decoder_kind(str(path)).needs_training:
        raise InputError(f"{path} needs a model file; `bioteleop train {path}` makes one")
    return untrained_model(str(path))


def model_settings(model: Model, changes: Mapping[str, Any] | None = None) -> Settings:
    """The settings that `model` was trained with, but for `changes` that need no retraining."""
    trained = method_settings(model.decoder, model.method).updated(model.settings)
    settings = trained.updated(changes or {})
    for name, parameter in settings.parameters().items():
        if parameter.trained and getattr(settings, name) != getattr(trained, name):
            raise InputError(
                f"{name} is fixed at {getattr(trained, name)!r} in this model; "
                "give it to `bioteleop train` instead"
            )
    return settings


def retraining_settings(model: Model) -> Settings:
    """The model's settings without those of its own sitting: files, and what training found."""
    dropped = decoder_kind(model.decoder).fitted
    defaults = method_settings(model.decoder, model.method)
    texts = {"channels"}
    if not decoder_kind(model.decoder).needs_training:  # its choices are the user's gestures
        texts |= {name for name, parameter in defaults.parameters().items() if parameter.choices}
    kept = {
        name: value
        for name, value in model.settings.items()
        if name not in dropped and (name in texts or not isinstance(value, str))
    }
    return defaults.updated(kept)


def check_stream(model: Model, info: StreamInfo) -> None:
    if check := decoder_kind(model.decoder).check_stream:
        check(info, model_settings(model))
    else:
        find_columns(info, model.channels, model.rate_hz or info.rate_hz)


def start_decoder(
    model: Model, info: StreamInfo, changes: Mapping[str, Any] | None = None
) -> Decoder:
    return decoder_kind(model.decoder).start(model, info, model_settings(model, changes))


def decode(
    model: Model,
    recording: Recording,
    changes: Mapping[str, Any] | None = None,
    on_fault: Callable[[str], None] = lambda reason: None,
) -> Iterator[Decision]:
    """Stream a recording through the live decoder. Its labels are not read.

    `on_fault` hears the reason for each decision that an unusable signal made void, or for each
    second of it if the decoder is then silent.
    """
    model_settings(model, changes)  # so that a bad setting is not blamed on the recording
    with naming(recording.name):
        decoder = start_decoder(model, recording.info, changes)
    if isinstance(decoder, EventDecoder):
        verdicts = decoder.judge_all(recording)
        for reason in decoder.rejections.elements():
            on_fault(reason)
        return iter(verdicts)
    if (kind := decoder_kind(model.decoder)).is_binned:
        return _bins(decoder, recording, on_fault)
    step = max(round(_REPLAY_S * recording.info.rate_hz), 1)
    return _stream(decoder, recording, step, on_fault, kind.is_silent_when_faulty)


def _bins(
    decoder: Decoder, recording: Recording, on_fault: Callable[[str], None]
) -> Iterator[Decision]:
    silent: set[str] = set()
    for decision in _stream(decoder, recording, 1, on_fault, is_silent=False):
        silent.update(decoder.quality.flat)
        yield decision
    if silent:
        _log.warning(
            "%s: %d unit(s) were silent for longer than training leads to expect: %s",
            *(recording.name, len(silent), abridge(sorted(silent))),
        )


def _stream(
    decoder: Decoder,
    recording: Recording,
    step: int,
    on_fault: Callable[[str], None],
    is_silent: bool,
) -> Iterator[Decision]:
    starting = decoder.quality.reason  # every decoder begins by waiting, which is no fault
    for chunk in recording.chunks():
        # In pieces, so that a passing fault is still the decoder's verdict when it is asked.
        for start in range(0, max(len(chunk.samples), 1), step):
            piece = Chunk(
                chunk.first_index + start,
                chunk.samples[start : start + step],
                chunk.stamp_s + start / recording.info.rate_hz,
                chunk.arrived_s,
                chunk.restart and not start,
            )
            before = decoder.quality
            for decision in decoder.push(piece):
                if not decision.confidence:
                    after = decoder.quality
                    verdict = before if after.usable else after
                    if not verdict.usable and verdict.reason != starting:
                        on_fault(verdict.reason)
                yield decision
            if is_silent:
                after = decoder.quality
                if not after.usable and (after.flat or after.saturated or after.noisy):
                    on_fault(after.reason)
