"""Finding a person's delay, amplitudes and polarity, and testing them on other trials."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bioteleop_core.errors import InputError
from bioteleop_core.forehead.buttons import Buttons, Report
from bioteleop_core.forehead.detector import (
    BLINK,
    RAISE_OVER_REST,
    RAISE_S,
    STOP_OVER_REST,
    Detection,
    Detector,
)
from bioteleop_core.forehead.selector import REACTION_S
from bioteleop_core.forehead.settings import ButtonSettings
from bioteleop_core.forehead.trace import STARTING, Frame, Tracer
from bioteleop_core.messages import (
    FLASH,
    STOP,
    Chunk,
    Floats,
    Gesture,
    Marker,
    Selection,
    StreamInfo,
)
from bioteleop_core.settings import Value

LEAST_TRIALS = 5
LEAST_ACCURACY = 0.8

_LEAST_STOPS = 0.9
_FOLDS = 5
_FAINTEST_BLINK_UV = 30.0
_STOP_OVER_BLINK = 1.5
_EARLIEST_DELAY_S = 0.05
_SD_PER_MAD = 1.4826


@dataclass(frozen=True, eq=False)
class ButtonTrial:
    """The person blinked once at a flash of `target`, then raised the eyebrows."""

    info: StreamInfo
    samples: Floats  # [samples, channels]
    flashes: Sequence[tuple[float, str]]  # seconds from the first sample, and the button
    target: str

    @property
    def interval_s(self) -> float:
        return float(np.median(np.diff(sorted(at_s for at_s, _ in self.flashes))))


@dataclass(frozen=True)
class ButtonFit:
    changes: dict[str, Value]  # to ButtonSettings
    accuracy: float  # share of held-out trials that selected their target and nothing else
    findings: list[str]
    is_usable: bool


class _Traced(NamedTuple):
    trial: ButtonTrial
    frames: list[Frame]
    frame_s: float


class _Estimate(NamedTuple):
    changes: dict[str, Value]
    spread_s: float  # of the delay, as a standard deviation


class _UnusableError(Exception):
    """Its text says what the person can do about it."""


def fit_buttons(trials: Sequence[ButtonTrial], settings: ButtonSettings) -> ButtonFit:
    traced, findings = _sound_trials(trials, settings)
    try:
        if len(traced) < LEAST_TRIALS:
            raise _UnusableError(f"it needs {LEAST_TRIALS} good trials, and has {len(traced)}")
        changes, spread_s = _estimate(traced, settings)
    except _UnusableError as error:
        return ButtonFit({}, 0.0, [*findings, f"The calibration is unusable: {error}."], False)

    right, stopped = _held_out(traced, settings)
    accuracy, count = right / len(traced), len(traced)
    findings.append(
        f"{right} of {count} held-out trials selected the right button. Blinks peak "
        f"{1000 * float(changes['blink_delay_s']):.0f} ms after the flash, "
        f"give or take {1000 * spread_s:.0f} ms."
    )
    interval_s = min(each.trial.interval_s for each in traced)
    needed_s = 2 * spread_s / settings.blink_tolerance  # for 19 blinks in 20
    if needed_s > interval_s:
        findings.append(
            f"The blinks are too irregular for a flash every {1000 * interval_s:.0f} ms. Make the "
            f"flashing {math.ceil(needed_s / interval_s)} times slower (arbiter.flash_slowdown) "
            "and calibrate again."
        )
    is_usable = accuracy >= LEAST_ACCURACY and stopped >= _LEAST_STOPS * count
    if stopped < _LEAST_STOPS * count:
        findings.append(
            f"The calibration is unusable: only {stopped} of {count} raises would have stopped "
            "the robot. Raise the eyebrows firmly, and for half a second."
        )
    elif not is_usable:
        findings.append(f"The calibration is unusable: it needs {LEAST_ACCURACY:.0%} right.")
    return ButtonFit(changes, accuracy, findings, is_usable)


def replay(trial: ButtonTrial, settings: ButtonSettings) -> list[Report]:
    """What the live path makes of a trial."""
    buttons, interval_s = Buttons(trial.info, settings), trial.interval_s
    for at_s, button in trial.flashes:
        buttons.on_flash(Marker(at_s, FLASH, interval_s, stimulus=button))
    return buttons.push(Chunk(0, trial.samples))


def _sound_trials(
    trials: Sequence[ButtonTrial], settings: ButtonSettings
) -> tuple[list[_Traced], list[str]]:
    sound, reasons = [], Counter[str]()
    for trial in trials:
        if trial.samples.ndim != 2 or trial.samples.shape[1] != len(trial.info.channels):
            raise InputError(
                f"a trial's samples have the shape {trial.samples.shape}, "
                f"but its signal has {len(trial.info.channels)} channels"
            )
        tracer = Tracer(trial.info, settings.channel)
        frames = [f for f in tracer.push(Chunk(0, trial.samples)) if f.fault != STARTING]
        if fault := next((frame.fault for frame in frames if frame.fault), None):
            reasons[fault.quality(0.0, settings.channel).reason] += 1
        elif not frames:
            reasons["there was no signal"] += 1
        elif len(trial.flashes) < 2 or trial.target not in (name for _, name in trial.flashes):
            reasons["the target did not flash"] += 1
        else:
            sound.append(_Traced(trial, frames, tracer.frame_s))
    return sound, [f"Left out {n} of {len(trials)} trials: {why}." for why, n in reasons.items()]


def _held_out(traced: list[_Traced], settings: ButtonSettings) -> tuple[int, int]:
    """How many trials select rightly, and how many stop, with values fitted to the others."""
    right = stopped = 0
    for fold in range(_FOLDS):
        others = [each for number, each in enumerate(traced) if number % _FOLDS != fold]
        try:
            fitted = settings.updated(_estimate(others, settings).changes)
        except _UnusableError:
            continue
        for each in traced[fold::_FOLDS]:
            reports = replay(each.trial, fitted)
            right += [r.label for r in reports if isinstance(r, Selection)] == [each.trial.target]
            stopped += any(isinstance(r, Gesture) and r.label == STOP for r in reports)
    return right, stopped


def _estimate(traced: list[_Traced], settings: ButtonSettings) -> _Estimate:
    changes = raise_thresholds([each.frames for each in traced])
    searching = settings.updated(
        {**changes, "blink_uv": _FAINTEST_BLINK_UV, "stop_uv": changes["eyebrow_uv"]}
    )
    found = {
        polarity: [_blink(each, searching.updated({"polarity": polarity})) for each in traced]
        for polarity in ButtonSettings.parameters()["polarity"].choices
    }
    polarity = max(found, key=lambda way: sum(blink.size_uv for blink in found[way] if blink))
    pairs = [(t, blink) for t, blink in zip(traced, found[polarity], strict=True) if blink]
    if len(pairs) <= len(traced) / 2:
        raise _UnusableError(
            f"only {len(pairs)} of {len(traced)} trials show a blink before the raise. "
            "Blink firmly, wait for the highlight, then raise the eyebrows"
        )
    delay_s, spread_s = _delay([(each.trial, blink) for each, blink in pairs])
    blink_uv = _under([blink.size_uv for _, blink in pairs], 0.6)
    # A firm blink works muscles too, and must not read as a stop.
    squeezes_uv = [
        max(f.muscle_uv for f in each.frames if abs(f.stamp_s - blink.at_s) < REACTION_S / 2)
        for each, blink in pairs
    ]
    clear_uv = min(_STOP_OVER_BLINK * float(np.median(squeezes_uv)), searching.stop_uv)
    stop_uv = max(float(changes["stop_uv"]), clear_uv)
    changes |= _bounded(blink_uv=blink_uv, blink_delay_s=delay_s, stop_uv=stop_uv)
    return _Estimate({**changes, "polarity": polarity}, spread_s)


def raise_thresholds(trials: Sequence[Sequence[Frame]]) -> dict[str, Value]:
    """From the frames of trials that each hold one raise, and rest for a good part of the time."""
    rests_uv, peaks_uv, swings_uv = [], [], []
    for frames in trials:
        peak = max(frames, key=lambda frame: frame.muscle_uv)
        near = [f.slow_uv for f in frames if abs(f.stamp_s - peak.stamp_s) < RAISE_S / 2]
        rests_uv.append(np.percentile([frame.muscle_uv for frame in frames], 30))
        peaks_uv.append(peak.muscle_uv)
        swings_uv.append(max(near) - min(near))
    rest_uv, raise_uv = float(np.median(rests_uv)), float(np.median(peaks_uv))
    if raise_uv < RAISE_OVER_REST * rest_uv:
        raise _UnusableError(
            f"the eyebrow raises ({raise_uv:.0f} uV) hardly stand out from rest "
            f"({rest_uv:.0f} uV). Check the electrode, relax the face and raise them firmly"
        )
    stop_uv = max(_under(peaks_uv, 0.3), STOP_OVER_REST * rest_uv)
    return _bounded(
        stop_uv=stop_uv,
        eyebrow_uv=max(_under(peaks_uv, 0.45), stop_uv),
        eyebrow_swing_uv=_under(swings_uv, 0.4),
    )


def _under(sizes: Sequence[float], share: float) -> float:
    """A share of the usual size; less, if the weaker ones would not clear that."""
    weak, usual = np.percentile(sizes, [20, 50])
    return float(share * min(usual, 1.3 * weak))


def _bounded(**values: float) -> dict[str, Value]:
    declared = ButtonSettings.parameters()
    return {
        name: round(float(np.clip(value, *(declared[name].bounds or (0, math.inf)))), 3)
        for name, value in values.items()
    }


def _blink(traced: _Traced, settings: ButtonSettings) -> Detection | None:
    """The highest blink that the trial's raise could confirm."""
    raised_s = max(traced.frames, key=lambda frame: frame.muscle_uv).stamp_s
    from_s = raised_s - settings.confirm_within_s - RAISE_S
    detector = Detector(settings, traced.frame_s)
    frames = (frame for frame in traced.frames if from_s <= frame.stamp_s)
    found = [detection for frame in frames for detection in detector.step(frame)]
    starts_s = [each.at_s for each in found if each.label == STOP and each.at_s <= raised_s]
    until_s = max(starts_s, default=raised_s) - REACTION_S
    blinks = [each for each in found if each.label == BLINK and each.at_s <= until_s]
    return max(blinks, key=lambda blink: blink.size_uv, default=None)


def _delay(pairs: list[tuple[ButtonTrial, Detection]]) -> tuple[float, float]:
    """The delay and its spread. The target flashes again and again, so a blink has many lags."""
    lags_s = [
        np.array([blink.at_s - at_s for at_s, button in trial.flashes if button == trial.target])
        for trial, blink in pairs
    ]

    def misses_s(delay_s: float) -> Floats:
        return np.array([lags[abs(lags - delay_s).argmin()] - delay_s for lags in lags_s])

    possible = [lags[lags >= _EARLIEST_DELAY_S] for lags in lags_s]
    candidates_s = [float(lags.min()) for lags in possible if len(lags)]
    if not candidates_s:
        raise _UnusableError("the blinks came before the target's first flash")
    delay_s = min(candidates_s, key=lambda candidate_s: abs(misses_s(candidate_s)).sum())
    delay_s += float(np.median(misses_s(delay_s)))
    return delay_s, _SD_PER_MAD * float(np.median(abs(misses_s(delay_s))))
