"""How well a model does on trials that it has not seen, in plain words."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.stats import binomtest

from bioteleop_core.decoders import decode
from bioteleop_core.decoders.evaluation import CUE_MARGIN_S, Confusion, spread_evenly
from bioteleop_core.messages import REST, Gesture
from bioteleop_core.model import Model
from bioteleop_core.recordings import Recording

_SIGNIFICANCE = 0.05
_CONFUSABLE = 0.2


@dataclass(frozen=True)
class Assessment:
    accuracy: float
    trials: int
    basis: str  # of the accuracy, in words
    labels: list[str]
    confusion: list[list[int]]  # [cued][decided]
    findings: list[str]
    beats_chance: bool
    rest_recall: float = 1.0  # a rest that is read as a gesture moves the robot


def split(trials: Sequence[Recording]) -> tuple[list[Recording], list[Recording]]:
    """Those to train on, and a fifth of each gesture's, from the middle of the sitting, to test."""
    held: list[int] = []
    for label in {trial.events[0].label for trial in trials}:
        own = [n for n, trial in enumerate(trials) if trial.events[0].label == label]
        held += spread_evenly(own, 0.2)
    return [t for n, t in enumerate(trials) if n not in held], [trials[n] for n in sorted(held)]


def assess(model: Model, trials: Sequence[Recording]) -> Assessment:
    """Streams each trial through the live decoder, and scores it from 1 s after its cue."""
    decided: Counter[tuple[str, str]] = Counter()
    # Between two gestures that look alike the decoder says rest, so its first choices are kept too.
    favoured: Counter[tuple[str, str]] = Counter()
    right_trials = 0
    for trial in trials:
        cue = trial.events[0]
        first = cue.onset + CUE_MARGIN_S * trial.info.rate_hz
        steady = [
            d
            for d in decode(model, trial)
            if isinstance(d, Gesture) and first <= d.sample_index < cue.onset + cue.length
        ]
        decided.update((cue.label, decision.label) for decision in steady)
        favoured.update((cue.label, d.labels[int(np.argmax(d.probabilities))]) for d in steady)
        right_trials += 2 * sum(decision.label == cue.label for decision in steady) > len(steady)

    labels = sorted({*model.labels, *(label for pair in decided for label in pair)})
    chance = 1 / len(model.labels)
    # Trials, not decisions, are independent.
    luck = binomtest(right_trials, len(trials), chance, alternative="greater").pvalue
    beats_chance = bool(luck < _SIGNIFICANCE or right_trials == len(trials))
    findings = []
    if not beats_chance:
        findings.append(
            f"The model is no better than chance: {right_trials} of {len(trials)} trials were "
            f"right, and guessing gives {chance:.0%}. Check the contact, then calibrate again."
        )
    for one, other in combinations(labels, 2):
        total = sum(count for (cued, _), count in favoured.items() if cued in (one, other))
        if total and (favoured[one, other] + favoured[other, one]) / total > _CONFUSABLE:
            findings.append(
                f"{one} and {other} cannot be told apart. Make them more distinct, or choose a "
                "mapping with fewer gestures."
            )
    confusion = [[decided[cued, label] for label in labels] for cued in labels]
    scores = Confusion(decided)
    rest_recall = scores.recalls.get(REST, 1.0)
    return Assessment(
        scores.balanced_accuracy,
        len(trials),
        f"Balanced, on {len(trials)} trials that the model had not seen",
        labels,
        confusion,
        findings,
        beats_chance,
        rest_recall,
    )
