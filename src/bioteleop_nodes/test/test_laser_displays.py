"""What rviz and the terminal show of laser_select."""

import math
from dataclasses import replace

import numpy as np
import pytest

from bioteleop_core import messages as m
from bioteleop_core.experiment import Run
from bioteleop_core.highlighting.aiming import aim
from bioteleop_core.highlighting.beam import beam
from bioteleop_core.highlighting.objects import scene_things, sightings_of
from bioteleop_core.kinematics import point_of
from bioteleop_core.settings import Settings
from bioteleop_nodes import topics
from bioteleop_nodes.monitor import Monitor
from bioteleop_nodes.stages.markers import MarkersStage

TRIAL = m.TrialState(0, "select", 1, 5, "cue", ("red_can", "blue_cup"), "red_can")


def test_the_beam_joins_the_pointer_and_its_object_until_the_sequence_ends():
    run, sent = Run("laser_select", armed=False), {}
    robot, (can, *others) = run.robot_model, scene_things(run.scene)
    stage = MarkersStage(run, Settings(), sent.__setitem__)

    def drawn(**news):
        for topic, message in news.items():
            stage.inputs[getattr(topics, topic)](message, 0)
        stage.tick(0)
        return {figure.name: figure for figure in sent[topics.STATUS_MARKERS].figures}

    posture = aim(robot, robot.ready, can, others, [])
    pulsing = m.HighlighterState(0, phase="pulsing")
    figures = drawn(
        JOINTS=m.JointState(0, posture, {}),
        OBJECTS=sightings_of([can, *others], 0),
        TRIAL=replace(TRIAL, beliefs=(0.75, 0.125)),
        PERMIT=m.LaserPermit(0, "red_can", 0.1),
        HIGHLIGHTER=pulsing,
    )
    line = figures["beam"]
    low, high = (point_of(line.pose, (0, 0, side * line.size[2] / 2)) for side in (-1, 1))
    assert math.dist(high, beam(robot, posture)[0]) < 0.002
    assert can.distances_m(np.array(low)) == pytest.approx(0, abs=0.002)
    assert figures["belief/red_can"].text == "75%"
    assert figures["laser"].text == "laser: permitted on red_can"
    assert figures["object/red_can"].pose.position == can.centre_m  # hardware has no scene
    assert drawn(HIGHLIGHTER=replace(pulsing, lit=True)) == figures
    assert max(drawn(HIGHLIGHTER=replace(pulsing, phase="done"))["beam"].size) < 0.001
    assert "beam" not in drawn()
    assert "belief/red_can" not in drawn(OBJECTS=m.Sightings(0, "", ("red_can",)))


def test_a_remark_that_flickers_is_told_seldom(tmp_path):
    lines = []
    monitor = Monitor(Run("laser_select", out=str(tmp_path), armed=True), lines.append)
    monitor.begin(0)
    for second in range(14):
        monitor.inputs[topics.GUARD](m.GuardState(second, "ready", "held" * (second % 2)), second)
    assert [line.split()[0] for line in lines if line.endswith("held")] == ["1.0", "11.0"]


def test_the_terminal_tells_each_step_once(tmp_path):
    lines = []
    monitor = Monitor(Run("laser_select", out=str(tmp_path), armed=True), lines.append)
    monitor.begin(0)
    names = "finished", "highlighting_s", "selections", "pulses"
    cue = replace(TRIAL, message="Attend.", figure_names=names, figures=(0, 0, 0, 0))
    lit = replace(cue, phase="highlight", choice="blue_cup", beliefs=(0.25, 0.5))
    chosen = replace(lit, phase="selected", message="You chose.", figures=(0, 9, 1, 18))
    for state in (cue, cue, lit, lit, chosen, replace(chosen, phase="rest", figures=(1, 9, 1, 18))):
        monitor.inputs[topics.TRIAL](state, 1)
    for _ in range(2):
        monitor.inputs[topics.HIGHLIGHTER](m.HighlighterState(0, problem="no port"), 1)
    monitor.end("over", 2)
    monitor.conclude(with_latency=False)
    assert [line.removeprefix("    1.0 s  ") for line in lines[1:-1]] == [
        "trial 1 of 5",
        "  Attend.",
        "  highlighting blue_cup (red_can 25%, blue_cup 50%, nothing 25%)",
        "  decided after 9 s of pulses (red_can 25%, blue_cup 50%, nothing 25%)",
        "  You chose.",
        "laser off: no port",
    ]
    assert "Trials 1, selections 1; highlighting 9.0 s a trial; pulses 18" in lines[-1]
