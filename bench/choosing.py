"""How well and how fast laser_select chooses, with held-out recorded epochs spliced in.

    .venv/bin/python bench/choosing.py [held_out] [others] [differing] [loop] [--trials 600]

All but `loop` run the real arbiter, decoder and virtual user with no physics: a stand-in
takes a fixed time to aim, and its light always lands. `loop` runs the whole chain in MuJoCo.
The arbiter's defaults were chosen on the first two thirds of the recording, so only the rows that
play its last third are free of that. The decoder and the splice were developed on all of it.
"""

import argparse
import sys
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from bioteleop_core.arbiters.choosing import ChoosingArbiter
from bioteleop_core.decoders import EventDecoder, start_decoder, train
from bioteleop_core.experiment import NO_TASK, Run
from bioteleop_core.highlighting.evidence import spread_of
from bioteleop_core.highlighting.objects import scene_things, sightings_of
from bioteleop_core.highlighting.protocol import NOTHING
from bioteleop_core.highlighting.settings import ChoosingSettings
from bioteleop_core.messages import (
    FLASH,
    GuardState,
    HighlighterState,
    HighlightRequest,
    LaserSpot,
    Marker,
    TrialState,
)
from bioteleop_core.model import Model, save_model
from bioteleop_core.recordings import Recording, open_recording
from bioteleop_core.recordings.npz_file import write_npz
from bioteleop_core.recordings.stretch import halves, stretch
from bioteleop_core.trial_book import Trial, TrialBook
from bioteleop_nodes import topics
from bioteleop_nodes.fast import simulate
from bioteleop_nodes.plan import Request, make_plan
from bioteleop_sim.tasks import Task
from bioteleop_sim.user.people import choosing
from bioteleop_sim.user.settings import VirtualSettings
from bioteleop_sim.user.spliced_evoked import SplicedEvoked
from flexemg import DATA
from sections import parse_sections
from tables import heading, row

RUN = Run(experiment_file="laser_select")
STEP_S, SEQUENCE_S = 0.125, 3.0
AIMING_S = 1.125  # about what the arm takes in MuJoCo
RUN_TRIALS = 5  # as in the task; each run begins with nothing learnt of the scores
BRISK = {"fetch": False, "cue_s": 0.5, "announce_s": 0, "rest_s": 0}
COLUMNS = (
    *("Right", "Wrong object", "Highlighting", "With aiming"),
    *("False selections", "Highlighting, nothing attended"),
)


class Split(NamedTuple):
    model: Model
    played: Recording | None  # None for the synthetic user
    person: int = 0


class StandIn:
    """For the highlighter, the guard and the arm."""

    def __init__(self, interval_s: float) -> None:
        self._interval_s = interval_s
        self._sequence, self._due_s, self._given = 0, 0.0, 0

    def step(self, request: HighlightRequest) -> tuple[HighlighterState, Marker | None]:
        now_s, marker, phase = request.stamp_s, None, HighlighterState.PULSING
        if request.sequence != self._sequence:
            self._sequence, self._due_s, self._given = request.sequence, now_s + AIMING_S, 0
        if request.name and now_s >= self._due_s:
            if self._given < (request.pulses or round(SEQUENCE_S / self._interval_s)):
                marker = Marker(now_s, FLASH, 0.1, trial=request.trial, stimulus=request.name)
                self._given, self._due_s = self._given + 1, now_s + self._interval_s
            else:
                phase = HighlighterState.DONE
        state = HighlighterState(
            now_s, request.sequence, request.name, phase, interval_s=self._interval_s
        )
        return state, marker


@cache
def recording() -> Recording:
    return open_recording(DATA / "p300_brain_invaders/s01_training.npz")


@cache
def third(played: int) -> Split:
    """The model learns from the other two."""
    span_s = recording().duration_s / 3
    parts = [stretch(recording(), n * span_s, (n + 1) * span_s) for n in range(3)]
    return Split(train("p300", parts[:played] + parts[played + 1 :]), parts[played])


def synthetic(person: int) -> Split:
    """Objects that differ, and the model that `bioteleop run` trains."""
    habits = VirtualSettings(person=person, calibration_interval_s=0.5)
    return Split(train("p300", [choosing.calibration(RUN, habits)]), None, person)


def without_physics(
    split: Split, runs: int, interval_s: float = 0.5, **changes: Any
) -> tuple[list[Trial], dict[str, tuple[int, int]]]:
    """The trials, and for each label the pulses and the distinct epochs that answered them."""
    recordings, now_s, trials = [split.played] if split.played else [], 1000.0, []
    habits = VirtualSettings(chunk_s=0.1, person=split.person)
    user = choosing.build(RUN, habits, recordings, Task(RUN.scene))
    assert isinstance(user, choosing.Chooser)
    decoder = start_decoder(split.model, user.info)
    assert isinstance(decoder, EventDecoder)
    settings = ChoosingSettings(trials=RUN_TRIALS).updated(BRISK | changes)
    things = scene_things(RUN.scene)
    user.start(now_s)
    for seed in range(runs):
        arbiter = ChoosingArbiter(
            *(RUN.robot_model, settings, spread_of(split.model)),
            starts_itself=True,
            is_cued=True,
            seed=seed,
        )
        arbiter.on_guard(GuardState(now_s, GuardState.READY), now_s)
        stand_in, book = StandIn(interval_s), TrialBook()
        while arbiter.display.phase != TrialState.DONE:
            now_s += STEP_S
            arbiter.on_objects(sightings_of(things, now_s), now_s)
            arbiter.step(now_s)
            if arbiter.fault:
                raise SystemExit(arbiter.fault)
            book.add(state := arbiter.state())
            user.see(state)
            answer, marker = stand_in.step(arbiter.request())
            arbiter.on_highlighter(answer, now_s)
            if marker:
                user.see(LaserSpot(now_s, marker.stimulus))
                arbiter.on_stimulus(marker, now_s)
                decoder.on_marker(marker)
            for chunk in user.read(now_s).chunks:
                for verdict in decoder.push(chunk):
                    arbiter.on_decision(verdict, now_s)
        trials += book.finished
    return trials, user.brain.reuse() if isinstance(user.brain, SplicedEvoked) else {}


def share(count: float, total: int) -> str:
    """With Wilson's 95% interval."""
    if not total:
        return ""
    low, high = stats.binomtest(round(count), total).proportion_ci(method="wilson")
    return f"{count:.0f} of {total}, {count / total:.1%} ({100 * low:.1f} to {100 * high:.1f})"


def mean_s(trials: Sequence[Trial], figure: str) -> str:
    values = [trial.gain(figure) for trial in trials]
    return f"{np.mean(values):.1f} ± {1.96 * stats.sem(values):.1f} s" if len(values) > 1 else ""


def cells(trials: Sequence[Trial]) -> Iterator[object]:
    attended = [trial for trial in trials if trial.cue != NOTHING]
    idle = [trial for trial in trials if trial.cue == NOTHING]
    yield share(sum(bool(trial.is_right) for trial in attended), len(attended))
    yield sum(trial.gain("selections") > 0 and not trial.is_right for trial in attended)
    yield from (mean_s(attended, figure) for figure in ("highlighting_s", "choosing_s"))
    yield share(sum(trial.gain("selections") for trial in idle), len(idle))
    yield mean_s(idle, "highlighting_s")


def measure(says: str, split: Split, count: int, **changes: Any) -> None:
    trials, reuse = without_physics(split, max(count // RUN_TRIALS, 1), **changes)
    times = (
        f"{epochs} {label}s {n / epochs:.0f} times" for label, (n, epochs) in reuse.items() if n
    )
    row(says, *cells(trials), ", ".join(times))


def held_out(options: argparse.Namespace) -> None:
    heading("Last third", *COLUMNS, "Epochs played")
    count, split = options.trials, third(2)
    measure("`adaptive`", split, count)
    measure("`adaptive`, nothing ever attended", split, count // 6, nothing_share=1)
    measure("`fixed`, the paper's", split, count // 6, protocol="fixed")
    measure("`fixed`, one round", split, count // 6, protocol="fixed", rounds=1)


def others(options: argparse.Namespace) -> None:
    heading("`adaptive`", *COLUMNS, "Epochs played")
    count, (first, second) = options.trials // 12, halves(recording())
    measure("First third", third(0), count)
    measure("Middle third", third(1), count)
    measure("Second half, as `--user` alone", Split(train("p300", [first]), second), count)
    measure("Last third, `leave_ratio=0`", third(2), count, leave_ratio=0)
    measure("Last third, `interval_s=0.25`", third(2), count, interval_s=0.25)


def differing(options: argparse.Namespace) -> None:
    """A splice cannot show what a salient object does when nothing is attended."""
    heading("Synthetic", *COLUMNS)
    runs, trials = max(options.trials // 200, 1), []
    for person in range(1, 7):
        trials += (own := without_physics(synthetic(person), runs, nothing_share=0.6)[0])
        row(f"Person {person}", *cells(own))
    row("All", *cells(trials))


def whole_run(
    folder: Path, seed: int, keep: Callable[[topics.Topic, Any, float], None]
) -> TrialBook:
    request = Request(
        "laser_select",
        model=str(folder / "p300.model"),
        user=[str(folder / "played.npz")],
        task=NO_TASK,  # which would end the block at its first miss
        seed=seed,
        changes={f"arbiter.{name}": value for name, value in BRISK.items()},
        out=str(folder / f"run{seed}"),
        record=False,
    )
    book = TrialBook()
    with simulate(make_plan(request, lambda line: None)) as simulation:
        simulation.listen(topics.TRIAL, lambda state, _: book.add(state))
        for topic in (topics.STIMULI, topics.SPOT):
            simulation.listen(topic, partial(keep, topic))
        simulation.start()
        while not book.state or book.state.phase != TrialState.DONE:
            simulation.step()
            if book.trials and book.state and book.state.phase == TrialState.PAUSED:
                raise SystemExit(book.state.message)
    return book


def loop(options: argparse.Namespace) -> None:
    heard: dict[topics.Topic, list[Any]] = defaultdict(list)
    trials: list[Trial] = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        save_model(third(2).model, folder / "p300.model")
        played = third(2).played
        assert played
        write_npz(played, folder / "played.npz")
        for seed in range(max(options.loop_trials // RUN_TRIALS, 1)):
            print(f"run {seed + 1}", file=sys.stderr, flush=True)
            trials += whole_run(folder, seed, lambda t, twin, _: heard[t].append(twin)).finished
    pairs = list(zip(heard[topics.STIMULI], heard[topics.SPOT], strict=True))
    hits = sum(marker.stimulus == spot.body for marker, spot in pairs)
    heading("Last third", *COLUMNS, "Pulses on their object")
    row("`adaptive`, whole chain", *cells(trials), f"{hits} of {len(pairs)}")


PARTS = {part.__name__: part for part in (held_out, others, differing, loop)}


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=600, help="of the first row; others less")
    parser.add_argument("--loop-trials", type=int, default=20, help="of the whole chain")
    options = parse_sections(parser, PARTS, argv)
    print("Recorded signal but where a row says not. Intervals are 95%, for independent trials.")
    for name in options.sections:
        PARTS[name](options)


if __name__ == "__main__":
    main()
