"""The highlighter, with an arm that is wherever it is sent and a guard that the test plays."""

from dataclasses import replace

import numpy as np
import pytest

from bioteleop_core.errors import InputError
from bioteleop_core.highlighting.beam import beam, first_hit
from bioteleop_core.highlighting.highlighter import Highlighter, blames_object
from bioteleop_core.highlighting.highlighter_settings import HighlighterSettings
from bioteleop_core.highlighting.objects import Thing, scene_things, sightings_of
from bioteleop_core.highlighting.pulses import Switch
from bioteleop_core.highlighting.tracking import Tracker
from bioteleop_core.messages import FLASH, HighlightRequest, JointState, LaserPermit, Sightings
from bioteleop_core.robot import load_robot
from bioteleop_core.scene import load_scene

ROBOT, SCENE = load_robot("iiwa"), load_scene("tabletop")
CAN = "red_can"


class Logged(Switch):
    def __init__(self):
        self.log = []

    def pulse(self, length_s, now_s):
        self.log.append(length_s)
        return now_s

    def off(self):
        self.log.append("off")


class Rig:
    def __init__(self, **settings):
        settings = HighlighterSettings(**{"interval_s": 0.25} | settings)
        self.switch, self.tracker = Logged(), Tracker("the camera", settings.forget_s)
        self.part = Highlighter(ROBOT, settings, SCENE.heads, self.switch, self.tracker)
        self.things = {thing.name: thing for thing in scene_things(SCENE)}
        self.positions = dict.fromkeys(ROBOT.urdf.moving_joints, 0.0) | ROBOT.ready
        self.now_s, self.request = 10.0, HighlightRequest(0.0)
        self.asks = self.moves = self.permits = self.reports = True
        self.refusal = ""

    @property
    def state(self):
        return self.part.state(self.now_s)

    @property
    def hit(self):
        thing = first_hit(*beam(ROBOT, self.positions), self.things.values())
        return thing.name if thing else ""

    def ask(self, name, pulses=0):
        self.request = HighlightRequest(0.0, self.request.sequence + 1, name, 4, pulses)
        self.step()

    def step(self, span_s=0.01):
        self.now_s = now_s = self.now_s + span_s
        self.tracker.see(sightings_of(self.things.values(), now_s), now_s)
        if self.moves:
            self.positions |= dict(zip(self.state.joints, self.state.goal, strict=True))
        if self.reports:
            self.part.on_joints(JointState(now_s, dict(self.positions), {}), now_s)
        if self.permits:
            name = "" if self.refusal else self.hit
            self.part.on_permit(LaserPermit(now_s, name, 0.1, self.refusal), now_s)
        if self.asks:
            self.part.on_request(replace(self.request, stamp_s=now_s), now_s)
        self.part.step(now_s)

    def until(self, condition):
        began_s = self.now_s
        while not condition(self.state):
            assert self.now_s - began_s < 10, self.state
            self.step()
        return self.now_s - began_s

    def finish(self):
        self.until(lambda state: state.phase in ("done", "failed"))
        return self.state

    def light(self):
        self.ask(CAN)
        self.until(lambda state: state.lit)


@pytest.mark.parametrize(("interval_s", "count"), [(0.25, 12), (0.5, 6)])
def test_a_sequence_is_three_seconds_of_marked_pulses(interval_s, count):
    rig = Rig(interval_s=interval_s)
    rig.light()
    assert rig.until(lambda state: not state.lit) == pytest.approx(0.1)
    state, markers = rig.finish(), rig.part.markers
    assert (state.phase, state.pulses, state.goal, rig.hit) == ("done", count, (), CAN)
    assert rig.now_s - markers[0].stamp_s == pytest.approx(3)
    assert np.diff([marker.stamp_s for marker in markers]) == pytest.approx(interval_s)
    assert {(m.label, m.stimulus, m.trial, m.duration_s) for m in markers} == {(FLASH, CAN, 4, 0.1)}
    assert rig.switch.log == [0.1] * count + ["off"]


def test_a_pulse_that_ended_during_a_stall_is_not_reported_as_lit():
    rig = Rig()
    rig.light()
    ends_s, rig.now_s = rig.now_s + 0.1, rig.now_s + 0.6
    rig.part.on_permit(LaserPermit(ends_s, CAN, 0.1), rig.now_s)  # it comes before the next step
    assert (rig.state.lit, rig.state.switched_s) == (False, pytest.approx(ends_s))


def test_a_stall_is_not_made_up_for_by_a_burst():
    rig = Rig()
    rig.light()
    rig.step(0.7)
    assert rig.finish().pulses == 12
    assert min(np.diff([marker.stamp_s for marker in rig.part.markers])) > 0.249


@pytest.mark.parametrize(
    ("mishap", "within_s", "problem"),
    [
        (lambda rig: setattr(rig, "refusal", "halted"), 0.01, "switched the laser off: halted"),
        (lambda rig: setattr(rig, "permits", False), 0.11, "its permit ran out"),
        (lambda rig: setattr(rig, "asks", False), 0.21, "the arbiter's request is stale"),
        (lambda rig: setattr(rig.switch, "problem", "line lost"), 0.01, "line lost"),
        (lambda rig: setattr(rig, "request", replace(rig.request, name="x")), 0.01, "changed"),
    ],
)
def test_a_mishap_ends_the_sequence_for_good(mishap, within_s, problem):
    rig = Rig()
    rig.light()
    mishap(rig)
    assert rig.until(lambda state: state.phase == "failed") < within_s + 1e-6
    assert problem in rig.state.problem
    assert not rig.state.lit
    assert not blames_object(rig.state)
    rig.asks = rig.permits = True
    rig.refusal = rig.switch.problem = ""
    for _ in range(50):
        rig.step()
    assert rig.switch.log == [0.1, "off"]
    rig.ask(CAN, pulses=2)
    assert (rig.finish().phase, rig.state.pulses, rig.state.problem) == ("done", 2, "")


def test_an_empty_request_cuts_a_pulse_short():
    rig = Rig()
    rig.light()
    rig.part.on_request(replace(rig.request, name=""), rig.now_s)
    assert (rig.state.phase, rig.state.lit, rig.switch.log) == ("idle", False, [0.1, "off"])


@pytest.mark.parametrize(
    ("lack", "problem"),
    [
        ({"refusal": "too near a head"}, "the guard did not permit the laser: too near a head"),
        ({"permits": False}, "the guard did not permit the laser: it is silent"),
        ({"moves": False}, "the arm was not aimed at the red can in 1 s"),
        ({"reports": False}, "the robot's joints are stale"),
        ({"positions": {}}, "a joint of the robot is not reported"),
    ],
)
def test_the_laser_stays_off_unless_all_is_ready(lack, problem):
    rig = Rig(aiming_s=1, permit_s=0.3)
    vars(rig).update(lack, permits=lack.get("permits", "positions" not in lack))
    rig.ask(CAN)
    assert rig.finish().problem == problem
    assert not rig.switch.log


def test_an_object_that_cannot_be_lit_is_blamed_and_another_still_works():
    rig = Rig()
    rig.things["far"] = Thing("far", (-3.0, 0.0, 0.8), 0.03, 0.1)
    rig.things["lid"] = Thing("lid", rig.things[CAN].centre_m, 0.06, 0.2)
    for name, problem in (("far", "out of the arm's reach"), (CAN, "hidden"), ("ghost", "gone")):
        rig.ask(name)
        assert problem in rig.finish().problem
        assert blames_object(rig.state)
    assert not rig.switch.log
    rig.ask("yellow_tin", pulses=1)
    assert rig.finish().phase == "done"


def test_an_object_is_followed_between_sequences_and_while_aiming_and_may_vanish():
    rig = Rig(forget_s=0.3)
    rig.ask(CAN, pulses=1)
    rig.finish()
    rig.things[CAN] = rig.things[CAN]._replace(centre_m=(0.7, 0.35, 0.78))
    assert rig.hit != CAN
    rig.ask(CAN, pulses=1)
    rig.until(lambda state: rig.hit == CAN)
    rig.things[CAN] = rig.things[CAN]._replace(centre_m=(0.4, 0.4, 0.78))
    assert rig.hit != CAN
    assert (rig.finish().phase, rig.hit) == ("done", CAN)
    del rig.things[CAN]
    rig.ask(CAN)
    assert rig.finish().problem == "the red can is gone or hidden from view"
    assert rig.state.pulses == 0


def test_a_dead_camera_ends_the_pulses_and_empties_the_guards_list_after_forget_s():
    rig = Rig(sequence_s=10)
    rig.ask(CAN)
    rig.until(lambda state: state.pulses)
    rig.tracker.see, died_s = lambda *_: None, rig.now_s
    assert "nothing comes from the camera" in rig.finish().problem
    assert rig.now_s - died_s == pytest.approx(2, abs=0.02)
    assert not rig.state.lit
    assert not rig.tracker.sightings(rig.now_s).names


def test_the_tracker_says_why_it_has_nothing():
    tracker, cup = Tracker("tf", 1.0), Thing("cup", (0.5, 0.0, 0.8), 0.03, 0.1)
    assert tracker.problem(5.0) == "nothing comes from tf"
    for sightings, problem in (
        (sightings_of([], 5.0), "tf finds no object"),
        (sightings_of([cup], 3.0), "stamps are old"),
        (sightings_of([cup], 9.0), "another clock"),
        (sightings_of([cup._replace(radius_m=np.nan)], 5.0), "cannot be read"),
        (Sightings(5.0, "", problem="its image is dark"), "tf: its image is dark"),
    ):
        tracker.see(sightings, 5.0)
        assert problem in tracker.sightings(5.0).problem
        assert not tracker.things(5.0)
    tracker.see(sightings_of([cup], 5.0), 5.0)
    assert (tracker.things(6.0), tracker.problem(6.0), tracker.things(6.1)) == ([cup], "", [])


def test_places_are_read():
    settings = HighlighterSettings(places="cup 0.5 -0.1 0.8 0.04 0.1, can 1 2 3 0.03 0.12")
    assert settings.placed()[0] == Thing("cup", (0.5, -0.1, 0.8), 0.04, 0.1)
    assert len(settings.placed()) == 2


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"places": "cup 1 2 3"}, "NAME X Y Z RADIUS HEIGHT, not 'cup 1 2 3'"),
        ({"places": "cup 1 2 nan 0.1 0.1"}, "the z of"),
        ({"places": "cup 1 2 3 40 100"}, "the radius of"),
        ({"places": "cup 1 2 3 1 1, cup 1 2 3 1 1"}, "cup appears more than once"),
        ({"places": "nothing 1 2 3 1 1"}, "stands for no object"),
        ({"frames": "cup 0.1 0.1"}, "frames is for objects_from=tf"),
        ({"objects_from": "tf"}, "needs frames"),
        ({"forget_s": 4}, "forget_s"),
        ({"avoid": "1 2 3"}, "X Y Z RADIUS"),
        ({"pulse_s": 0.2, "interval_s": 0.2}, "more than pulse_s"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        HighlighterSettings(**settings)
