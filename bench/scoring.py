"""What a decoder's decisions did, set against a recording's cues."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from bioteleop_core.decoders.evaluation import score_cues
from bioteleop_core.messages import REST, Gesture
from bioteleop_core.recordings import Recording

LASTING_S = 0.3
LINGERING_S = (
    1.0  # muscles follow a cue late, so for this long the one before it may still be right
)


def accuracy(decisions: Sequence[Gesture], recording: Recording, from_s: float = 0.0) -> float:
    first = from_s * recording.info.rate_hz
    later = [decision for decision in decisions if decision.sample_index >= first]
    return score_cues(later, recording).balanced_accuracy


def response_times_s(
    decisions: Sequence[Gesture], recording: Recording, *, to_rest: bool
) -> list[float]:
    """From each change of cue until the right decision comes and lasts, or the cue ends."""
    rate_hz = recording.info.rate_hz
    indices = np.array([decision.sample_index for decision in decisions])
    labels = np.array([decision.label for decision in decisions])
    times_s = []
    for before, cue in pairwise(recording.events):
        if cue.label != before.label and (cue.label == REST) == to_rest:
            during = indices[(indices >= cue.onset) & (indices < cue.onset + cue.length)]
            lasting = (
                at
                for at in during
                if all(labels[(indices >= at) & (indices <= at + LASTING_S * rate_hz)] == cue.label)
            )
            times_s.append((next(lasting, cue.onset + cue.length) - cue.onset) / rate_hz)
    return times_s


def are_wrong(
    decisions: Sequence[Gesture], recording: Recording, lingering_s: float = 0.0
) -> list[bool]:
    """Whether each is a gesture that is not cued, nor was `lingering_s` before."""
    onsets = [event.onset for event in recording.events]

    def cued(index: float) -> str:
        return recording.events[max(int(np.searchsorted(onsets, index, "right")) - 1, 0)].label

    lag = lingering_s * recording.info.rate_hz
    return [
        d.label not in (REST, cued(d.sample_index), cued(d.sample_index - lag)) for d in decisions
    ]


def moved_by(decisions: Sequence[Gesture], recording: Recording, label: str) -> float:
    """The share of the decisions during that gesture's cues that are any gesture."""
    as_rest = tuple(replace(e, label=REST) for e in recording.events if e.label == label)
    return 1 - score_cues(decisions, replace(recording, events=as_rest)).recalls[REST]
