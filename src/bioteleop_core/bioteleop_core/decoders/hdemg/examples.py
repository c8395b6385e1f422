"""Cutting labelled RMS windows out of recordings, and holding out whole trials."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bioteleop_core.channels import find_columns
from bioteleop_core.decoders.evaluation import spread_evenly
from bioteleop_core.decoders.hdemg.features import RmsStream
from bioteleop_core.decoders.hdemg.settings import HdemgSettings
from bioteleop_core.errors import InputError
from bioteleop_core.files import naming
from bioteleop_core.messages import Floats
from bioteleop_core.recordings import Recording
from bioteleop_core.signal.faults import Mask

MIN_TRIALS = 2  # one to learn from and one to check on
MIN_STEADY_S = 2.0
_MOST_FRAME_HZ = 50.0


@dataclass(frozen=True, eq=False)
class Cue:
    label: str
    trial: tuple[int, int]  # (recording, trial in it)
    rms_uv: Floats  # [windows, channels]
    faulty: Mask  # [windows, channels]
    shared: Floats  # [windows]
    steady_s: float


def cut_cues(
    recordings: Sequence[Recording], channels: Sequence[str], settings: HdemgSettings
) -> list[Cue]:
    cues = []
    for number, recording in enumerate(recordings):
        with naming(recording.name):
            if not recording.events:
                raise InputError("it has no labelled cues to train on")
            columns = find_columns(
                recording.info, channels, recordings[0].info.rate_hz, "the first recording"
            )
            cues += cues_of(recording, number, columns, settings)
    _require_enough(cues)
    return [cue for cue in cues if len(cue.rms_uv)]


def cues_of(
    recording: Recording, number: int, columns: list[int], settings: HdemgSettings
) -> list[Cue]:
    rate_hz = recording.info.rate_hz
    frame_hz = min(1 / (settings.window_s * (1 - settings.overlap)), _MOST_FRAME_HZ)
    stream = RmsStream(recording.info, columns, settings, frame_hz)
    ends, maps, faults, shared = [], [], [], []
    for chunk in recording.chunks():
        for frame in stream.push(chunk):
            if frame.is_due and frame.rms_uv is not None:
                ends.append(frame.last_index + 1)
                maps.append(frame.rms_uv)
                faults.append(frame.faults.bad if frame.faults else np.zeros(len(columns), bool))
                shared.append(frame.shared)
    rms_uv = np.reshape(maps, (-1, len(columns)))
    faulty = np.reshape(faults, (-1, len(columns)))
    # Where trials are not numbered, or not told apart, each cue is a trial of its own.
    numbered = len({event.trial for event in recording.events}) > 1
    cues = []
    for position, event in enumerate(recording.events):
        end = event.onset + event.length
        start = max(event.onset + settings.skip_s * rate_hz, end - settings.keep_s * rate_hz)
        first = int(np.searchsorted(ends, round(start + settings.window_s * rate_hz)))
        last = max(int(np.searchsorted(ends, end, side="right")), first)
        steady_s = (last - first - 1) / frame_hz + settings.window_s if last > first else 0.0
        trial = number, event.trial if numbered else position
        kept = slice(first, last)
        cues.append(
            Cue(event.label, trial, rms_uv[kept], faulty[kept], np.array(shared[kept]), steady_s)
        )
    return cues


def _trials_by_label(cues: Sequence[Cue]) -> dict[str, list[tuple[int, int]]]:
    return {
        label: sorted({cue.trial for cue in cues if cue.label == label and len(cue.rms_uv)})
        for label in sorted({cue.label for cue in cues})
    }


def _require_enough(cues: Sequence[Cue]) -> None:
    trials = _trials_by_label(cues)
    for label, its_trials in trials.items():
        steady_s = sum(cue.steady_s for cue in cues if cue.label == label)
        if len(its_trials) < MIN_TRIALS or steady_s < MIN_STEADY_S:
            raise InputError(
                f"too few examples of the gesture {label!r}: {steady_s:.1f} s of steady signal in "
                f"{len(its_trials)} trial(s), where training needs {MIN_STEADY_S:g} s in "
                f"{MIN_TRIALS} trials; record more or longer cues"
            )
    if len(trials) < 2:
        raise InputError(
            f"training needs two gestures or more, and there is only {cues[0].label!r}"
        )


def held_out(cues: Sequence[Cue], fraction: float) -> list[bool]:
    """Whether each cue is in the `fraction` of its gesture's trials that is held out."""
    chosen = {
        label: spread_evenly(trials, fraction) for label, trials in _trials_by_label(cues).items()
    }
    return [cue.trial in chosen[cue.label] for cue in cues]
