"""Scoring a decoder's decisions against a recording's cues."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from bioteleop_core.decoders import Decision
from bioteleop_core.recordings import Recording

T = TypeVar("T")

# Labels are cue times, and muscles follow late.
CUE_MARGIN_S = 1.0


@dataclass(frozen=True)
class Confusion:
    counts: Counter[tuple[str, str]]  # (cued, decided)

    @classmethod
    def of(cls, cued: Iterable[str], decided: Iterable[str]) -> "Confusion":
        return cls(Counter(zip(cued, decided, strict=True)))

    @property
    def recalls(self) -> dict[str, float]:
        totals: Counter[str] = Counter()
        for (cued, _), count in self.counts.items():
            totals[cued] += count
        return {label: self.counts[label, label] / total for label, total in sorted(totals.items())}

    @property
    def balanced_accuracy(self) -> float:
        return float(np.mean(list(self.recalls.values())))


def spread_evenly(trials: Sequence[T], fraction: float) -> list[T]:
    """The `fraction` of `trials` to hold out, and at least one.

    Not the last trials: muscles tire, and a model that never saw the end of a sitting is worse.
    """
    count = max(round(len(trials) * fraction), 1)
    return [trials[int((n + 0.5) * len(trials) / count)] for n in range(count)]


def score_cues(
    decisions: Sequence[Decision], recording: Recording, margin_s: float = CUE_MARGIN_S
) -> Confusion:
    """Count the decisions made during each cue, leaving out `margin_s` at both ends."""
    indices = [decision.sample_index for decision in decisions]
    margin = round(margin_s * recording.info.rate_hz)
    counts: Counter[tuple[str, str]] = Counter()
    for event in recording.events:
        span = event.onset + margin, event.onset + event.length - margin
        first, end = np.searchsorted(indices, span)
        counts.update((event.label, decision.label) for decision in decisions[first:end])
    return Confusion(counts)
