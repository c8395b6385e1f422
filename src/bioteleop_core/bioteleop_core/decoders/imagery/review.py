"""A refit, and the checks that it must pass before it is used."""

from typing import NamedTuple

import numpy as np

from bioteleop_core.archive import Arrays
from bioteleop_core.decoders.imagery.examples import Examples
from bioteleop_core.decoders.imagery.scorers import judge_of, refit
from bioteleop_core.decoders.imagery.settings import LEFT, RIGHT, ImagerySettings
from bioteleop_core.messages import REST, Floats

Outcome = Arrays | str  # the refitted arrays, or why there are none

_MOST_LOSS = 0.15  # of either hand's labelled trials
_EVEN_ENOUGH = 0.65  # of the recent windows, for one hand
_LEEWAY = 0.05


class Job(NamedTuple):
    calibrated: Arrays
    lessons: Examples
    labelled: Examples  # the calibration's, whether or not they have been replaced
    held_out_accuracy: float  # on those; the calibrated model's own flatters it
    recent: Floats  # the windows of the last trials, sure or not
    is_cued: bool  # if not, the thresholds alone keep rest from steering
    settings: ImagerySettings


def reviewed_refit(job: Job) -> Outcome:
    try:
        arrays = refit(job.calibrated, job.lessons, job.settings)
    except (ValueError, ArithmeticError) as error:  # numpy's LinAlgError is a ValueError
        return f"it failed ({' '.join(str(error).split())})"
    return objection(arrays, job) or arrays


def objection(arrays: Arrays, job: Job) -> str:
    if not all(np.isfinite(array).all() for array in arrays.values()):
        return "its weights are not all numbers"
    judge, labelled, both = judge_of(job.settings), job.labelled, (job.calibrated, arrays)
    before, after = (labelled.recalls(judge(each, labelled.features)) for each in both)
    usual = np.minimum(before, job.held_out_accuracy)
    least = np.maximum(usual - _MOST_LOSS, np.minimum(before, 0.5)) - 1e-9
    for hand, recall, floor in zip((LEFT, RIGHT), after, least, strict=True):
        if recall < floor:
            return f"it gets only {recall:.0%} of the calibration's trials of {hand} right"
    for hand, side in (LEFT, -1), (RIGHT, 1):
        then, now = (np.mean(judge(each, job.recent) * side > 0) for each in both)
        if now > max(then + _LEEWAY, _EVEN_ENOUGH):
            return (
                f"it takes {now:.0%} of the recent signal for the {hand} hand, up from {then:.0%}"
            )
    rest = labelled.features[labelled.sides == 0]
    if len(rest) and not job.is_cued:
        labels = ([job.settings.label(score) for score in judge(each, rest)] for each in both)
        then, now = (np.mean(np.array(each) != REST) for each in labels)
        if now > then + _LEEWAY:
            return f"{now:.0%} of the calibration's rest would steer, up from {then:.0%}"
    return ""
