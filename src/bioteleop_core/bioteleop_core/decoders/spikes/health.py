"""Judging counts against those of training: silent units, a silent array, and bursts of noise."""

from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bioteleop_core.archive import Arrays
from bioteleop_core.errors import abridge
from bioteleop_core.messages import Floats

_MISSED_SPIKES = 14  # a steady unit misses this many once in a million times
_NOISY_SHARE = 0.25  # of the usual spikes, that units with too high a count may account for
_FROZEN_S = 0.1  # leaves time to brake within 250 ms
_SPAN_S = 0.2  # over which the whole array's spikes are added up


def _span_bins(rate_hz: float) -> int:
    return max(round(_SPAN_S * rate_hz), 1)


def _longest_pause(events: NDArray[Any]) -> int:
    return int(np.diff(np.flatnonzero(events), prepend=-1, append=len(events)).max())


def usual_activity(counts: Floats, rate_hz: float) -> Arrays:
    """What `Health` compares with. The margins are wide, since tuned units do pause."""
    mean, totals = counts.mean(axis=0), counts.sum(axis=1)
    pauses = [_longest_pause(unit) for unit in counts.T]
    unchanged = _longest_pause(abs(np.diff(counts, axis=0)).sum(axis=1))
    spans = np.convolve(totals, np.ones(_span_bins(rate_hz)), "valid")
    least = np.array([totals.min(), spans.min()])
    return {
        "mean_count": mean,
        "mean_root": np.sqrt(counts).mean(axis=0),
        "most_count": 2 * counts.max(axis=0) + 2,
        "silent_bins": np.maximum(2 * np.array(pauses), _MISSED_SPIKES / mean),
        "frozen_bins": np.array(max(3 * unchanged - 1, round(_FROZEN_S * rate_hz))),
        "least_total": 0.75 * least - 2 * np.sqrt(least),  # in one bin, and in a span
        "most_total": np.array(2 * totals.max() + 10),
    }


def miscounted(counts: Floats, units: NDArray[np.str_]) -> tuple[tuple[str, ...], str]:
    """The units whose value in one bin is no count, and that in words."""
    faulty = tuple(units[~(np.isfinite(counts) & (counts >= 0))].tolist())
    if not faulty:
        return (), ""
    fault = "negative" if np.isfinite(counts).all() else "not finite"
    return faulty, f"the spike count of {abridge(faulty)} is {fault}"


class Health:
    def __init__(
        self, usual: Arrays, units: Sequence[str], rate_hz: float, max_silent_share: float
    ) -> None:
        self._units = np.array(units)
        self._shares = usual["mean_count"] / usual["mean_count"].sum()
        self._most_count, self._silent_bins = usual["most_count"], usual["silent_bins"]
        self._least_in_bin, self._least_in_span = map(float, usual["least_total"])
        self._most_total = float(usual["most_total"])
        self._max_silent_share = max_silent_share
        self._frozen_bins, self._same_bins = float(usual["frozen_bins"]), 0
        self._last_counts: Floats = np.zeros(len(units))
        self._quiet_bins = np.zeros(len(units))
        self._totals: deque[float] = deque(maxlen=_span_bins(rate_hz))
        self.usual_roots: Floats = usual["mean_root"].astype(float)
        self.silent: tuple[str, ...] = ()
        self.noisy: tuple[str, ...] = ()

    def judge(self, counts: Floats) -> tuple[Floats, str]:
        """One bin's square roots, with the usual value for each faulty unit, and any problem."""
        self.noisy, problem = miscounted(counts, self._units)
        if problem:
            return self.usual_roots, problem
        self._quiet_bins = np.where(counts > 0, 0, self._quiet_bins + 1)
        is_silent, is_noisy = self._quiet_bins >= self._silent_bins, counts > self._most_count
        self.silent = tuple(self._units[is_silent].tolist())
        self.noisy = tuple(self._units[is_noisy].tolist())
        self._totals.append(float(counts.sum()))
        self._same_bins = self._same_bins + 1 if (counts == self._last_counts).all() else 0
        self._last_counts = counts
        if problem := self._problem(self._shares[is_silent].sum(), self._shares[is_noisy].sum()):
            return self.usual_roots, problem
        return np.where(is_silent | is_noisy, self.usual_roots, np.sqrt(counts)), ""

    def _problem(self, silent_share: float, noisy_share: float) -> str:
        total, is_full = self._totals[-1], len(self._totals) == self._totals.maxlen
        if total > self._most_total or noisy_share > _NOISY_SHARE:
            return "a burst of noise: far more spikes than in any bin of training"
        if total < self._least_in_bin or (is_full and sum(self._totals) < self._least_in_span):
            return "the units are silent, or nearly: far fewer spikes than at any time in training"
        if silent_share > self._max_silent_share:
            return (
                "too many units are silent: they gave over "
                f"{self._max_silent_share:.0%} of the spikes in training"
            )
        if self._same_bins >= self._frozen_bins:
            return "the spike counts are frozen: every bin is the same as the last"
        return ""
