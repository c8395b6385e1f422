"""The workload monitor's place in a run; and what rviz and the terminal show of what adapts."""

import math

import numpy as np
import pytest

from bioteleop_core import messages as m
from bioteleop_core.errors import InputError
from bioteleop_core.experiment import Run
from bioteleop_core.files import share_dir
from bioteleop_core.settings import Settings
from bioteleop_core.workload import WorkloadSettings
from bioteleop_nodes import topics
from bioteleop_nodes.monitor import Monitor
from bioteleop_nodes.node_plan import node_plan, read_arguments, request_from
from bioteleop_nodes.plan import Request, make_plan
from bioteleop_nodes.stages.markers import MarkersStage
from bioteleop_nodes.stages.workload import WorkloadStage
from bioteleop_nodes.workload_plan import with_workload

EEG = m.StreamInfo(("Cz", "Pz"), 128, "synthetic")


def planned(tmp_path, experiment="headband_arm", **changes):
    plan = make_plan(Request(experiment, changes=changes, out=str(tmp_path / "out")))
    return plan, {node.name: node for node in node_plan(plan, rviz=False)[0]}


def test_the_monitor_is_off_unless_asked_for_and_no_run_depends_on_it(tmp_path):
    for changes in ({}, {"workload": "off"}):
        plan, nodes = planned(tmp_path, **changes)
        assert (plan.run.workload, "workload" in nodes) == ("off", False)
    plan, nodes = planned(tmp_path, workload="slow", slowest_share=0.7)
    assert nodes["guard"].parameters["run.workload"] == "slow"
    assert nodes["workload"].parameters["slowest_share"] == 0.7
    assert not nodes["workload"].is_essential
    launched = request_from("headband_arm", read_arguments({"workload": "show"}))
    assert launched.changes == {"workload": "show"}


def test_an_experiment_file_may_switch_it_and_the_user_has_the_last_word(tmp_path):
    shipped = (share_dir("bioteleop_bringup") / "experiments/headband_arm.yaml").read_text()
    for word in ("show", "off"):
        settings = f"settings: {{workload: {word}, workload.averaging_s: 4}}"
        (mine := tmp_path / f"{word}.yaml").write_text(shipped.replace("settings: {}", settings))
        assert planned(tmp_path, str(mine))[0].run.workload == word
        assert "workload" not in planned(tmp_path, str(mine), workload="off")[1]


@pytest.mark.parametrize(
    ("run", "changes", "words"),
    [
        (Run("hdemg_stretch"), {"workload": "show"}, "needs EEG"),
        (Run("spike_reach"), {"workload": "slow"}, "needs EEG"),
        (Run("supervise_baxter", second_source="none"), {"workload": "show"}, "needs EEG"),
        (Run("laser_select"), {"workload": "fast"}, "one of off, show, slow"),
        (Run("laser_select"), {"workload.averaging_s": 4}, "add --set workload=show"),
    ],
)
def test_a_switch_that_cannot_work_is_refused(run, changes, words):
    with pytest.raises(InputError, match=words):
        with_workload(run, changes)


def test_it_reads_the_signal_that_is_eeg_and_says_when_it_cannot():
    sent = []
    run = Run("supervise_baxter", workload="show")
    stage = WorkloadStage(run, WorkloadSettings(), lambda topic, reading: sent.append(reading))
    assert set(stage.inputs) == {topics.SECOND_INFO, topics.SECOND_SIGNAL}
    stage.inputs[topics.SECOND_INFO](EEG, 0)
    stage.start(0)
    samples = np.random.default_rng(0).normal(0, 10, (256, 2))
    stage.inputs[topics.SECOND_SIGNAL](m.Chunk(0, samples), 2)
    stage.tick(2.5)
    assert [reading.phase for reading in sent] == ["baseline"]
    stage.tick(6)
    assert (sent[-1].phase, "no unbroken" in stage.concern()) == ("unusable", True)
    stage.inputs[topics.SECOND_INFO](m.StreamInfo(("Cz",), 32, "recorded"), 6)
    stage.inputs[topics.SECOND_SIGNAL](m.Chunk(0, samples[:, :1]), 6)
    stage.tick(6.5)
    assert "above 60 Hz" in sent[-1].message


def drawn(run, at_s=0, **news):
    sent = {}
    stage = MarkersStage(run, Settings(), sent.__setitem__)
    for topic, message in news.items():
        stage.inputs[getattr(topics, topic)](message, 0)
    stage.tick(at_s)
    return {figure.name: figure for figure in sent[topics.STATUS_MARKERS].figures}


def test_rviz_has_the_wanted_tip_the_torques_and_the_workload():
    run = Run("synergy_arm", workload="slow")
    tacit = m.TacitState(0, (0.5, 0, 1), (0.5, 0, 0.97), ("a", "b"), (0.5, -0.25), (4, -2))
    high = m.Workload(0, "watching", 2, 1.5, True, 0.5)
    adapting = m.AdaptationState(0, True, refits=3)
    figures = drawn(run, TACIT=tacit, WORKLOAD=high, ADAPTATION=adapting)
    assert figures["wanted"].pose.position == (0.5, 0, 1)
    assert figures["error"].size == pytest.approx((0, 0, 0.03))
    assert figures["motion"].text == "torque: 6.0 N m learnt, 0.8 fed back; off 3.0 cm"
    assert figures["workload"].text == "workload: HIGH (+1.5), speed 50%"
    assert figures["adaptation"].text == "adaptation: 3 refits, 0 rollbacks"
    assert drawn(run, 5, WORKLOAD=high)["workload"].text == "workload: SILENT"
    assert "wanted" not in drawn(run, TACIT=m.TacitState(0, (math.nan,) * 3, (0, 0, 0), (), (), ()))
    assert "workload" in drawn(Run("headband_arm", workload="show"))
    assert "workload" not in drawn(Run("headband_arm"))


def test_rviz_has_the_decoded_velocity():
    figures = drawn(Run("spike_reach"), VELOCITY=m.HandVelocity(0, 0, 0, 0.1, -0.05, 1))
    assert figures["decoded"].size == (0.1, -0.05, 0)
    assert "decoded" not in drawn(
        Run("spike_reach"), VELOCITY=m.HandVelocity(0, 0, 0, math.nan, 0, 1)
    )


def test_the_terminal_and_the_summary_tell_of_learning_rollbacks_and_the_workload(tmp_path):
    lines = []
    monitor = Monitor(Run("synergy_arm", out=str(tmp_path), armed=True), lines.append)
    monitor.begin(0)
    names = "cycles", "error_m", "energy_j", "feedforward_share"
    for cycle in (0, 1, 1, 2, 5):
        figures = cycle, 0.05 / max(cycle, 1), 2, cycle / 10
        state = m.TrialState(0, "online", 0, 10, "learning", figure_names=names, figures=figures)
        monitor.inputs[topics.TRIAL](state, 1)
    for phase, choice in (("cue", ""), ("moving", "up"), ("moving", "up"), ("imagine", "")):
        monitor.inputs[topics.TRIAL](m.TrialState(0, "online", 1, 10, phase, (), "top", choice), 2)
    for rollbacks in (0, 1, 1):
        monitor.inputs[topics.ADAPTATION](m.AdaptationState(0, True, 4, 2, 3, rollbacks, "back"), 2)
    for high in (False, True, True, True):
        reading = m.Workload(0, "watching", 1, 1, high, 1 - high / 4, "up" if high else "down")
        monitor.inputs[topics.WORKLOAD](reading, 3)
    monitor.end("over", 4)
    summary = monitor.conclude(with_latency=False)
    assert [line.split(" s  ")[1] for line in lines[1:-1]] == [
        "cycle 1: error 5.0 cm, energy 2.00 J, feed-forward 10%",
        "cycle 5: error 1.0 cm, energy 2.00 J, feed-forward 50%",
        "trial 1 of 10: top",
        "  step up",
        "adaptation: back",
        "workload: down",
        "workload: up",
    ]
    assert "Workload high 75% of the time; least speed 75%." in lines[-1]
    assert (summary["adaptation"]["rollbacks"], summary["workload"]["high"]) == (1, 3)
