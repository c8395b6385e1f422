"""What the page about a run says of its trials, and of the verdicts on the robot's moves."""

import math
import re
from collections import Counter
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from bioteleop_cli.reports import trial_figures
from bioteleop_cli.reports.page import Plot
from bioteleop_cli.reports.plotting import as_csv
from bioteleop_cli.reports.run_folder import RunFolder
from bioteleop_cli.reports.trial_log import CLASSES, Judged, TrialLog, chosen_in, decided_s, during
from bioteleop_core.decoders.events.statistics import Scored
from bioteleop_core.messages import UNKNOWN
from bioteleop_core.trial_book import Trial, figures_of

_NO_VERDICT = "none"
# An arbiter's figures tell which experiment it is, even where the run's other files are lost.
_HALT_CAUSES = {"halts_by_errp": "error potential", "halts_by_gesture": "gesture"}
_CORRECTING, _STEPS, _REWARD = "correcting", "steps", "reward"
_MOMENTARY = (
    "settle_left_s",
    "trial_steps",
    "elapsed_s",
    "hand_x_m",
    "hand_y_m",
    "target_x_m",
    "target_y_m",
)


class Verdicts(NamedTuple):
    decoder: str
    event: str  # what each verdict is about
    columns: tuple[str, ...]
    counts: dict[str, list[int]]  # by truth
    facts: dict[str, str | None]
    plot: Plot | None


@dataclass(frozen=True)
class TrialSection:
    block: str
    tiles: dict[str, object]
    plots: list[Plot]
    columns: list[str]
    rows: list[list[str]]
    figures: dict[str, str]
    verdicts: list[Verdicts]

    @property
    def csv(self) -> bytes:
        return as_csv([self.columns, *self.rows])


def trial_section(run: RunFolder) -> TrialSection | None:
    log = run.log.trials
    if not (last := log.book.state):
        return None
    totals, trials, finished = figures_of(last), log.book.trials, log.book.finished
    scored = [trial for trial in finished if trial.is_right is not None]
    halts = [(trial.number, *halt) for trial in trials if (halt := _first_halt(log, trial))]
    tiles: dict[str, object] = {
        "Trials finished": f"{len(finished)}" + f" of {last.trials}" * bool(last.trials)
    }
    plots = []
    if scored:
        right = sum(bool(trial.is_right) for trial in scored)
        tiles["Right"] = f"{right} ({right / len(scored):.0%})"
        can_halt = bool(totals.keys() & _HALT_CAUSES and log.onsets)
        plots.append(trial_figures.outcomes(run, scored, with_first_choice=can_halt))
    if halts:
        tiles["Time to halt, median"] = f"{np.median([time_s for *_, time_s in halts]):.2f} s"
        plots.append(trial_figures.times_to_halt(run, halts))
    if scored and _STEPS in totals:
        counts = [_steps(log, trial) for trial in scored]
        tiles["Steps, mean"] = f"{np.mean(counts):.1f}"
        plots.append(trial_figures.steps(run, scored, counts))
    judged = {decoder: log.judged(decoder) for decoder in _judges(run)}
    cells = [_cells(run, trial, judged) for trial in trials]
    columns = [name for name in cells[0] if any(row[name] for row in cells)] if cells else []
    return TrialSection(
        last.block,
        tiles,
        plots,
        columns,
        [[row[name] for name in columns] for row in cells],
        {name: _number(value) for name, value in totals.items() if name not in _MOMENTARY},
        [_verdicts(run, decoder, rows) for decoder, rows in judged.items() if rows],
    )


def _judges(run: RunFolder) -> list[str]:
    """A decoder that never answered is listed too."""
    known = {*run.log.trials.verdicts, *(model.decoder for model in run.models if model)}
    return [decoder for decoder in CLASSES if decoder in known]


def _steps(log: TrialLog, trial: Trial) -> int:
    """Only steps that are judged have onsets."""
    return len(during(trial, log.onsets)) if log.onsets else round(trial.gain(_STEPS))


def _first_halt(log: TrialLog, trial: Trial) -> tuple[str, float] | None:
    """Its cause, and how long after the onset it came."""
    halt_s = next((at_s for at_s, phase in trial.phases if phase == _CORRECTING), None)
    onsets = during(trial, log.onsets)
    if halt_s is None or not onsets or halt_s < onsets[0][0]:
        return None
    # An error potential halts only a trial that nothing has halted yet.
    cause = next((words for name, words in _HALT_CAUSES.items() if trial.gain(name)), "unknown")
    return cause, halt_s - onsets[0][0]


def _cells(run: RunFolder, trial: Trial, judged: dict[str, list[Judged]]) -> dict[str, str]:
    log = run.log.trials
    halt, onsets = _first_halt(log, trial), during(trial, log.onsets)
    outcome = {True: "✓ right", False: "✗ wrong", None: "finished"}[trial.is_right]
    is_walk, reward = _STEPS in trial.after, trial.after.get(_REWARD)
    choices = {"Reached": ", ".join(choice for _, choice in trial.choices)}
    if not run.log.adaptive.velocities:
        choices = {"Robot's choices": _path([choice for _, choice in trial.choices])}
    return {
        "Trial": str(trial.number),
        "Start": f"{max(trial.start_s - run.log.first_sample_s, 0):.1f} s",
        "Length": f"{trial.end_s - trial.start_s:.1f} s",
        "Cue": trial.cue,
        **(_highlights(trial, onsets) if run.log.laser.is_used else choices),
        "Steps": str(_steps(log, trial)) * is_walk,
        **{
            f"Verdict of {decoder}": _said(
                [row for row in rows if trial.start_s <= row.onset_s < trial.end_s], decoder
            )
            for decoder, rows in judged.items()
        },
        "Gestures": ", ".join(label for _, label in during(trial, log.gestures)),
        "Halted after": f"{halt[1]:.2f} s, by {halt[0]}" if halt else "",
        "Reward": f"{reward:+.2f}" if reward is not None and trial.is_finished else "",
        "Outcome": outcome if trial.is_finished else "broken off",
    }


def _highlights(trial: Trial, pulses: list[tuple[float, str]]) -> dict[str, str]:
    asked = (name for at_s, name in pulses if at_s < decided_s(trial))  # the rest only confirm
    return {
        "Highlighted": _path([name for name, _ in groupby(asked)]),
        "Highlighting": f"{trial.gain('highlighting_s'):.1f} s",
        "Chosen": chosen_in(trial),
    }


def _label(row: Judged) -> str:
    return row.verdict.label if row.verdict else _NO_VERDICT


def _said(rows: list[Judged], decoder: str) -> str:
    if len(rows) != 1:
        positive = CLASSES[decoder][0]
        return f"{positive}: {list(map(_label, rows)).count(positive)} of {len(rows)}" * bool(rows)
    verdict = rows[0].verdict
    has_score = verdict and verdict.label != UNKNOWN
    return f"{verdict.label} {verdict.confidence:.0%}" if verdict and has_score else _label(rows[0])


def _path(choices: list[str]) -> str:
    """Numbered places go by their numbers, and a repeated step is counted."""
    steps = groupby(re.sub(r"^\w+_(?=\d+$)", "", choice) for choice in choices)
    counted = ((name, len(list(repeats))) for name, repeats in steps)
    return " → ".join(name if times == 1 else f"{name} ({times} times)" for name, times in counted)


def _number(value: float) -> str:
    return f"{value:.4g}" if math.isfinite(value) else "none"


def _verdicts(run: RunFolder, decoder: str, rows: list[Judged]) -> Verdicts:
    labels = CLASSES[decoder]
    columns = (*labels, UNKNOWN, _NO_VERDICT)
    pairs = Counter((row.truth, _label(row)) for row in rows)
    counts = {
        truth or "not marked": [pairs[truth, said] for said in columns]
        for truth in (*labels, "")
        if truth or any(not row.truth for row in rows)
    }
    scored = [
        row
        for row in rows
        if row.verdict and row.verdict.label in labels and math.isfinite(row.verdict.score)
    ]
    known = [(v.score, row.truth) for row in scored if row.truth and (v := row.verdict)]
    accuracy = auc = "needs verdicts on both kinds of event"
    if len({truth for _, truth in known}) == len(labels):
        values, truths = map(np.array, zip(*known, strict=True))
        statistics = Scored(values, truths == labels[0])
        accuracy = f"{statistics.accuracy:.1%} of {len(known)} judged events"
        auc = f"{statistics.auc:.3f}"
    delays_s = [row.verdict.stamp_s - row.onset_s for row in scored if row.verdict]
    facts = {
        "Balanced accuracy": accuracy,
        "Area under the ROC curve": auc,
        "Median delay": f"{np.median(delays_s):.2f} s" if scored else None,
    }
    event = "pulse" if run.log.laser.is_used else "start of motion"
    plot = trial_figures.scores(run, decoder, scored, event) if scored else None
    return Verdicts(decoder, event, columns, counts, facts, plot)
