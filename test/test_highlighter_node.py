"""The highlighter in whole runs: its serial line on the graph, and its sources of objects."""

import math
import sys
from contextlib import closing
from importlib import import_module
from types import SimpleNamespace

import numpy as np
import pytest

from bioteleop_core.errors import InputError
from bioteleop_core.highlighting.objects import scene_things, things_of
from bioteleop_core.highlighting.tracking import Tracker
from bioteleop_core.messages import FLASH
from bioteleop_core.scene import load_scene
from bioteleop_nodes import topics
from bioteleop_nodes.fast import simulate
from bioteleop_nodes.plan import Request, make_plan
from bioteleop_nodes.ros.highlighter_node import Frames
from bioteleop_nodes.stages.highlighter import HighlighterStage
from bioteleop_sim.laser_emulator import LaserEmulator
from graph import USER_ENVIRONMENT

pytestmark = pytest.mark.laser

CALIBRATION = {"arbiter.block": "calibration"}
# pip's ROS has no tf2. This has the little of its interface that the node uses.
TF2_ROS = """
from geometry_msgs.msg import TransformStamped

FRAMES = {frames}  # x, y, z and the stamp

class TransformException(Exception):
    pass

class Buffer:
    def lookup_transform(self, target_frame, source_frame, time):
        if target_frame != "stand" or source_frame not in FRAMES or time.nanoseconds:
            raise TransformException
        found = TransformStamped()
        at = found.transform.translation
        at.x, at.y, at.z, found.header.stamp.sec = FRAMES[source_frame]
        return found

class TransformListener:
    def __init__(self, buffer, node):
        pass

    def unregister(self):
        pass
"""


@pytest.fixture
def laser(tmp_path):
    seen = []
    with closing(LaserEmulator(seen.append, tmp_path / "laser")) as emulator:
        yield SimpleNamespace(port=emulator.port, seen=seen, pull_out=emulator.close)


@pytest.fixture
def start_with_laser(start, laser, observer):
    def start_with_laser(*changes):
        changes = f"laser_port={laser.port}", "arbiter.block=calibration", *changes
        run = start("--set", *changes, experiment="laser_select")
        observer.until(lambda: laser.seen or run.process.poll() is not None, 120)
        assert laser.seen, run.errors
        return run

    return start_with_laser


def plan_with(tmp_path, changes, **choices):
    out = str(tmp_path / "run")
    changes = CALIBRATION | changes
    return make_plan(Request("laser_select", changes=changes, out=out, observe=True, **choices))


def test_markers_meet_the_switching_and_a_killed_node_leaves_the_laser_off(
    start_with_laser, laser, observer
):
    markers = observer.collect(topics.STIMULI)
    run = start_with_laser("highlighter.pulse_s=0.2", "highlighter.interval_s=0.25")
    observer.until(lambda: len(markers) >= 14)
    onsets_s = np.array([each.stamp_s for each in laser.seen if each.lit])
    errors_s = [np.abs(onsets_s - marker.stamp_s).min() for marker in markers[:13]]
    # The emulator's own stamps suffer from a busy machine; bench/laser_timing.py has the tail.
    assert np.percentile(errors_s, 25) < 0.005
    assert {marker.label for marker in markers} == {FLASH}
    assert len({marker.stimulus for marker in markers}) == 2

    node, before = run.node("highlighter"), len(laser.seen)
    observer.until(lambda: len(laser.seen) > before and laser.seen[-1].lit)
    node.kill()
    on = laser.seen[-1]
    assert on.lit
    observer.until(lambda: "highlighter" in observer.guard[-1].reason)
    assert run.wait() == 1
    assert "the highlighter node was ended by SIGKILL" in run.errors
    (off,) = laser.seen[laser.seen.index(on) + 1 :]
    assert (off.lit, off.by_itself) == (False, True)
    assert off.stamp_s - on.stamp_s == pytest.approx(0.2, abs=0.1)


def test_objects_from_frames_are_lit_until_the_line_is_lost(
    start_with_laser, laser, observer, tmp_path, monkeypatch
):
    things = scene_things(load_scene("tabletop"))
    frames = {thing.name: (*thing.centre_m, 0) for thing in things}
    (tmp_path / "tf2_ros.py").write_text(TF2_ROS.format(frames=frames))
    monkeypatch.setitem(USER_ENVIRONMENT, "PYTHONPATH", str(tmp_path))
    sizes = ", ".join(f"{thing.name} {thing.radius_m} {thing.height_m}" for thing in things)
    spots, states = observer.collect(topics.SPOT), observer.collect(topics.HIGHLIGHTER)
    trials = observer.collect(topics.TRIAL)
    run = start_with_laser("objects_from=tf", f"frames={sizes}")
    observer.until(lambda: len(spots) >= 2)
    assert spots[-1].body == states[-1].name
    laser.pull_out()
    observer.until(lambda: states[-1].problem)
    assert not states[-1].lit
    observer.until(lambda: f"{laser.port} for the laser" in trials[-1].message)
    observer.until(lambda: f"{laser.port} for the laser" in run.output)


def test_frames_move_grow_old_and_need_tf2(tmp_path, monkeypatch):
    sizes, tracker = dict.fromkeys(("cup", "can", "tin"), (0.03, 0.1)), Tracker("tf", 2.0)
    monkeypatch.setitem(sys.modules, "tf2_ros", None)
    with pytest.raises(InputError, match="needs tf2_ros"):
        Frames(None, "stand", sizes)
    (tmp_path / "tf2_stand_in.py").write_text(TF2_ROS.format(frames={}))
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(sys.modules, "tf2_ros", tf2 := import_module("tf2_stand_in"))
    frames = Frames(None, "stand", sizes)

    def places(now_s):
        frames.report_to(tracker, now_s)
        return {thing.name: thing.centre_m for thing in tracker.things(now_s)}

    assert not places(10.0)
    assert tracker.problem(10.0) == "tf: no frame has a recent transform to stand"
    tf2.FRAMES |= {"cup": (1.0, 2.0, 3.0, 10), "can": (0.0, 1.0, 0.0, 0)}
    assert places(10.0) == {"cup": (1, 2, 3), "can": (0, 1, 0)}
    tf2.FRAMES["cup"] = 2.0, 2.0, 3.0, 11
    assert places(12.0)["cup"] == (2, 2, 3)
    assert (list(places(14.0)), tracker.problem(14.0)) == (["can"], "")


def test_objects_that_the_camera_finds_are_hit(tmp_path):
    plan = plan_with(tmp_path, {"objects_from": "vision", "sequence_s": 0.5}, seed=3)
    spots, markers, objects = [], [], []
    with simulate(plan) as simulation:
        for topic, seen in (
            (topics.SPOT, spots),
            (topics.STIMULI, markers),
            (topics.OBJECTS, objects),
        ):
            simulation.listen(topic, lambda message, _, seen=seen: seen.append(message))
        simulation.start()
        deadline_s = simulation.now_s + 40
        while len({spot.body for spot in spots}) < 4:
            assert simulation.now_s < deadline_s
            simulation.step()
    assert [spot.body for spot in spots] == [marker.stimulus for marker in markers]
    truth = {thing.name: thing.centre_m for thing in scene_things(plan.run.scene)}
    found = [thing for each in objects for thing in things_of(each)]
    assert 0 < np.median([math.dist(t.centre_m, truth[t.name]) for t in found]) < 0.006


def test_what_cannot_work_is_refused(tmp_path, laser):
    heads = {"head_at_m": "1.1,0,1.2", "avoid": "0 1 1.6 0.1"}
    plan = plan_with(tmp_path, {"laser_port": laser.port} | heads)
    settings = plan.settings["highlighter"]
    assert settings.heads() == [((1.1, 0, 1.2), 0.2), ((0, 1, 1.6), 0.1)]
    with pytest.raises(InputError, match="needs the place of the person's head"):
        plan_with(tmp_path, {}, robot="ros")
    (device := tmp_path / "ttyACM0").touch()
    no_terminal = settings.updated({"laser_port": str(device)})
    with pytest.raises(InputError, match="the guard would judge the simulated arm"):
        HighlighterStage(plan.run, no_terminal, print)
    with pytest.raises(InputError, match="it is not a serial port"):
        HighlighterStage(plan.run, no_terminal.updated({"harmless_light": True}), print)
    with pytest.raises(InputError, match="serial port cannot follow"), simulate(plan):
        pass
    real = plan.run.updated({"robot": "ros", "armed": False})
    with pytest.raises(InputError, match="knows no object"):
        HighlighterStage(real, settings, print)
    without_port = settings.updated({"laser_port": "", "places": "cup 0.5 0 0.8 0.03 0.1"})
    with pytest.raises(InputError, match="no simulator, so the laser needs its serial port"):
        HighlighterStage(real, without_port, print)
    assert not laser.seen
