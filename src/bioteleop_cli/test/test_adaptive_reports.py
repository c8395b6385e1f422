"""The pages about runs of synergy_arm and spike_reach, from recordings whose figures are known."""

import math
from contextlib import closing

import numpy as np

from bioteleop_cli.main import main
from bioteleop_cli.reports.adaptive_section import adaptive_parts
from bioteleop_cli.reports.run_folder import read_run
from bioteleop_cli.reports.trial_section import trial_section
from bioteleop_core import messages as m
from bioteleop_core.decoders import untrained_model
from bioteleop_core.experiment import Run
from bioteleop_core.model import save_model
from bioteleop_nodes import topics
from bioteleop_nodes.ros.bag import Bag

ZERO_S = 1000.0
COUNTS = m.StreamInfo(("u1", "u2"), 20, "synthetic", "count")


def state(time_s, trial, phase, **figures):
    named = {"figure_names": tuple(figures), "figures": tuple(figures.values())}
    return topics.TRIAL, m.TrialState(ZERO_S + time_s, "main", trial, 2, phase, cue="top", **named)


def record(folder, experiment, info, messages, workload="off"):
    run = Run(experiment, out=str(folder), workload=workload)
    save_model(untrained_model(run.decoder_name), folder / "decoder.model")
    with closing(Bag(run, "")) as bag:
        bag.inputs[topics.INFO](info, ZERO_S)
        samples = np.random.default_rng(0).poisson(2, (round(10 * info.rate_hz), 2))
        bag.inputs[topics.SIGNAL](m.Chunk(0, samples.astype(np.float32), ZERO_S), ZERO_S)
        for topic, message in messages:
            bag.inputs[topic](message, message.stamp_s)


def report(folder, *recorded):
    record(folder, *recorded)
    assert main(["report", str(folder)]) == 0
    run = read_run(folder)
    parts = {part.title: part for part in adaptive_parts(run)}
    return run, parts, (folder / "report.html").read_text()


def learning():
    for cycle in range(4):
        figures = {"error_m": 0.06 / cycle if cycle else math.nan, "energy_j": 3.0 - cycle / 2}
        yield state(cycle, 0, "learning", cycles=cycle, feedforward_share=cycle / 4, **figures)
        yield topics.TACIT, m.TacitState(ZERO_S + cycle, (0, 0, 1), (0, 0, 0.9), ("a",), (1,), (2,))
    yield topics.TACIT, m.TacitState(ZERO_S + 5, (), (), ("a",), (), ())
    yield state(5, 1, "imagine", finished=0, right=0, steps=0, right_steps=0)
    yield state(7, 1, "reached", finished=1, right=1, steps=5, right_steps=4)
    yield topics.IMAGERY, m.ImageryScore(ZERO_S + 5, 0, 0, "left", -1.0, 0.9)
    for second, words in enumerate(["", "<b>back</b>", "<b>back</b>"]):
        yield topics.ADAPTATION, m.AdaptationState(ZERO_S + second, True, 3, 1, 2, second, words)
    for second in range(9):
        high = second >= 6
        yield topics.WORKLOAD, m.Workload(ZERO_S + second, "watching", 1, 1, high, 1 - high / 2)


def test_learning_adaptation_and_the_workload(tmp_path):
    eeg = m.StreamInfo(("FC5", "FC6"), 128, "synthetic")
    run, parts, page = report(tmp_path, "synergy_arm", eeg, learning(), "slow")
    assert parts["Learning"].tiles == {"Error, with learning": "6.0 → 2.0 cm"}
    curves, tracking = (plot.csv.decode().splitlines() for plot in parts["Learning"].plots)
    assert (curves[2], tracking[1], len(tracking)) == ("2,0.03,2,0.5", "0,1,0.9,0.1,2,1", 5)
    assert parts["Imagery"].tiles == {"Steps the right way": "4 of 5"}
    assert trial_section(run).tiles["Steps, mean"] == "5.0"
    assert parts["Adaptation"].events == [(1, "<b>back</b>")]
    assert parts["Adaptation"].facts["Rollbacks"] == "2"
    assert parts["Workload"].tiles == {"Workload high": "25% of the time"}
    assert parts["Workload"].facts["Least speed asked for"] == "50%"
    assert "&lt;b&gt;back" in page
    assert "2 by adaptation; the facts above" in page
    assert "Steering and buttons" not in page


def reaching():
    fixed = {"target_x_m": 0.1, "target_y_m": 0, "tolerance_m": 0.02, "hand_y_m": 0, "right": 0}
    yield state(1, 1, "reach", hand_x_m=-0.05, finished=0, **fixed)
    yield state(2, 1, "paused", hand_x_m=-0.05, finished=0, **fixed)
    yield state(3, 1, "reach", hand_x_m=0, finished=0, **fixed)
    yield state(4, 1, "hold", hand_x_m=0.09, finished=0, **fixed)
    yield state(5, 1, "centre", hand_x_m=0.1, finished=1, mean_reach_s=1.5, **fixed | {"right": 1})
    yield topics.QUALITY, m.Quality(ZERO_S + 3, True, flat=("u2",))
    yield topics.VELOCITY, m.HandVelocity(ZERO_S + 3, 0, 0, 0.25, -0.5, 1)


def test_a_reach_that_a_halt_broke_off_is_not_drawn_and_counts_are_no_electrodes(tmp_path):
    _, parts, page = report(tmp_path, "spike_reach", COUNTS, reaching())
    assert list(parts) == ["Reaches"]
    paths, velocities = (plot.csv.decode().splitlines() for plot in parts["Reaches"].plots)
    assert (paths[1:], velocities[1:]) == (["1,top,3,0,0", "1,top,4,0.09,0"], ["3,0.25,-0.5"])
    assert parts["Reaches"].tiles == {"Time to reach, mean": "1.50 s"}
    assert "Spike detection and sorting" in page
    assert "u2 100.0%." in page
    assert "Skin preparation" not in page
    assert "no decisions" not in page
    assert "none recorded" not in page


def test_a_monitor_that_never_spoke_is_missed(tmp_path):
    eeg = m.StreamInfo(("Cz", "Pz"), 128, "synthetic")
    record(tmp_path, "laser_select", eeg, [], "show")
    assert "gave no reading" in adaptive_parts(read_run(tmp_path))[0].text
