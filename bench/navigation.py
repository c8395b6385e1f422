"""Steps and success of errp_navigation against the accuracy of its decoders. All is synthetic.

    .venv/bin/python bench/navigation.py [accuracy] [robustness] [loop] [--draws 2000] [--runs 40]

`accuracy` and `robustness` feed the real navigator with drawn scores: normal, calibrated and
independent. `loop` runs the whole chain on simulated time, measures the decoders there, and sets
the drawn scores' forecast for those accuracies beside the outcome.
"""

import argparse
import sys
import tempfile
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from bioteleop_core.arbiters.trials import is_about
from bioteleop_core.experiment import NO_SOURCE, NO_TASK
from bioteleop_core.messages import UNKNOWN, ErrpFlag, EventScore, Marker, TrialState
from bioteleop_core.navigation.navigator import Navigator
from bioteleop_core.navigation.protocol import (
    AWAY,
    KINDS,
    PAPERS_PLACES,
    REACHED,
    TOWARD,
    kind_of_step,
    possible_targets,
)
from bioteleop_core.navigation.settings import NavigationSettings
from bioteleop_nodes import topics
from bioteleop_nodes.fast import simulate
from bioteleop_nodes.plan import Request, make_plan
from sections import parse_sections
from tables import heading, row

ERROR_ACCURACIES = (0.5, 0.6, 0.67, 0.75, 0.8, 0.9)
REACHED_ACCURACIES = (0.5, 0.665, 0.68, 0.8)  # the middle two are the paper's
STRENGTHS = (1.0, 0.5)
DEFAULTS = NavigationSettings()


@dataclass(frozen=True)
class Decoders:
    """Balanced accuracies; one of 0.5 gives scores of 0, as if that decoder were not there."""

    error: float
    reached: float
    overconfidence: float = 1.0
    error_bias: float = 0.0  # added to its scores
    unknown: float = 0.0  # share of steps
    inattention: float = 0.0  # share of steps with a response of any kind
    errors_look_reached: bool = False  # to the decoder that was never trained on them


class Outcome(NamedTuple):
    runs: int
    right: int
    gave_up: int
    steps: int

    def __str__(self) -> str:
        return f"{self.right / self.runs:.0%} in {self.steps / self.runs:.1f}"


def forecast(decoders: Decoders, draws: int, settings: NavigationSettings = DEFAULTS) -> Outcome:
    rng = np.random.default_rng(0)
    error_d, reached_d = (2 * stats.norm.ppf([decoders.error, decoders.reached])).tolist()

    def score(separation: float, is_so: bool) -> float:
        mean = separation**2 / 2
        return decoders.overconfidence * rng.normal(mean if is_so else -mean, separation)

    at, right, gave_up, steps = PAPERS_PLACES // 2, 0, 0, 0
    for _ in range(draws):
        target = int(rng.choice(possible_targets(at, PAPERS_PLACES, settings)))
        navigator = Navigator(PAPERS_PLACES, at, settings)
        while (place := navigator.next_place()) is not None:
            kind = kind_of_step(navigator.at, place, target)
            kind = KINDS[rng.integers(3)] if rng.random() < decoders.inattention else kind
            looks_reached = kind == REACHED or (kind == AWAY and decoders.errors_look_reached)
            error = score(error_d, kind == AWAY) + decoders.error_bias
            is_known = rng.random() >= decoders.unknown
            navigator.stepped(place, is_known * error, is_known * score(reached_d, looks_reached))
        choice = navigator.choice
        right, gave_up = right + (choice == target), gave_up + (choice is None)
        at, steps = navigator.at if choice is None else choice, steps + navigator.steps
    return Outcome(draws, right, gave_up, steps)


def accuracy(options: argparse.Namespace) -> None:
    heading("Error decoder", "Alone", *(f"With reached at {a:.1%}" for a in REACHED_ACCURACIES[1:]))
    for error in ERROR_ACCURACIES:
        cells = (forecast(Decoders(error, other), options.draws) for other in REACHED_ACCURACIES)
        row(f"{error:.0%}", *cells)


def robustness(options: argparse.Namespace) -> None:
    usual, trusting = Decoders(0.8, 0.665), replace(DEFAULTS, lapse=0.001)
    anywhere = {"nearest": 1, "farthest": PAPERS_PLACES}
    cases: list[tuple[str, dict[str, Any], dict[str, Any]]] = [
        ("As assumed", {}, {}),
        ("Scores three times too large", {"overconfidence": 3}, {}),
        ("Error scores shifted by +1", {"error_bias": 1}, {}),
        ("A fifth of the steps unknown", {"unknown": 0.2}, {}),
        ("A fifth of the responses random", {"inattention": 0.2}, {}),
        ("Errors look like reached", {"errors_look_reached": True}, {}),
        ("The target anywhere else in the row", {}, anywhere),
    ]
    heading("Decoders at 80% and 66.5%", "Default", "Wrong stops", "`lapse=0.001`")
    for says, faults, changes in cases:
        ours, theirs = (
            forecast(replace(usual, **faults), options.draws, settings.updated(changes))
            for settings in (DEFAULTS, trusting)
        )
        row(says, ours, f"{1 - (ours.right + ours.gave_up) / ours.runs:.0%}", theirs)


def whole_runs(strength: float, hears_reached: bool, runs: int) -> tuple[Outcome, Decoders]:
    heard: dict[topics.Topic, list[Any]] = defaultdict(list)

    def keep(topic: topics.Topic, twin: object, now_s: float) -> None:
        heard[topic].append(twin)

    with tempfile.TemporaryDirectory() as out:
        request = Request(
            "errp_navigation",
            second_source="" if hears_reached else NO_SOURCE,
            task=NO_TASK,  # which would end the block as soon as it had failed
            changes={"evoked_strength": strength, "arbiter.trials": runs},
            out=out,
            record=False,
        )
        with simulate(make_plan(request, lambda line: None)) as simulation:
            for topic in (topics.TRIAL, topics.CUES, topics.ERRP, topics.P300):
                simulation.listen(topic, partial(keep, topic))
            simulation.start()
            states, told = heard[topics.TRIAL], 0
            while not states or states[-1].phase != TrialState.DONE:
                simulation.step()
                if states and states[-1].trial:
                    if states[-1].phase == TrialState.PAUSED:
                        raise SystemExit(states[-1].message)
                    if states[-1].trial >= told + 10:
                        told = states[-1].trial
                        print(f"strength {strength:g}: run {told}", file=sys.stderr, flush=True)
    figures = dict(zip(states[-1].figure_names, map(int, states[-1].figures), strict=True))
    measured = Decoders(
        balanced_accuracy(heard[topics.ERRP], heard[topics.CUES], (AWAY, ErrpFlag.CORRECT)),
        balanced_accuracy(heard[topics.P300], heard[topics.CUES], (REACHED, TOWARD)),
        unknown=figures["unknown_steps"] / figures["steps"],
    )
    return Outcome(runs, figures["right"], figures["gave_up"], figures["steps"]), measured


def balanced_accuracy(
    verdicts: Sequence[EventScore], truths: Sequence[Marker], labels: Sequence[str]
) -> float:
    hits = defaultdict(list)
    for truth in (truth for truth in truths if truth.label in labels):
        for verdict in verdicts:
            if verdict.label != UNKNOWN and is_about(verdict, truth.stamp_s):
                hits[truth.label].append(verdict.label == truth.label)
    return float(np.mean([np.mean(each) for each in hits.values()])) if hits else 0.5


def loop(options: argparse.Namespace) -> None:
    heading("Strength", "Error", "Reached", "Steps unknown", "Whole chain", "95% interval", "Drawn")
    for strength in STRENGTHS:
        for hears_reached in (True, False):
            outcome, measured = whole_runs(strength, hears_reached, options.runs)
            low, high = stats.binomtest(outcome.right, outcome.runs).proportion_ci(method="wilson")
            row(
                f"{strength:g}",
                f"{measured.error:.0%}",
                f"{measured.reached:.0%}" if hears_reached else "not used",
                f"{measured.unknown:.0%}",
                outcome,
                f"{low:.0%} to {high:.0%}",
                forecast(measured, options.draws),
            )


PARTS = {part.__name__: part for part in (accuracy, robustness, loop)}


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=2000, help="runs on drawn scores, a cell")
    parser.add_argument("--runs", type=int, default=40, help="runs of the whole chain, a row")
    options = parse_sections(parser, PARTS, argv)
    print("Each outcome is the share of runs that stop on the target, in a mean number of steps.")
    for name in options.sections:
        PARTS[name](options)


if __name__ == "__main__":
    main()
