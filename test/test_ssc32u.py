"""What the contract leaves out about ssc32u, and headband_arm's grasp through it."""

from contextlib import closing
from dataclasses import replace
from functools import partial

import pytest

import sorting_rig
from bioteleop_core.errors import InputError
from bioteleop_sim import simulators
from rigs.ssc32u import Ssc32u, Ssc32uHoldingAtTopBaud

pytestmark = pytest.mark.robots

JAWS = "jaw_left", "jaw_right"


@pytest.fixture
def rig(request, tmp_path, monkeypatch):
    with closing(getattr(request, "param", Ssc32u)(tmp_path, monkeypatch)) as rig:
        yield rig


BOTH = pytest.mark.parametrize("rig", [Ssc32u, Ssc32uHoldingAtTopBaud], indirect=True)


def test_a_limp_arm_whose_place_is_not_given_gets_no_pulse(rig):
    rig.build(limp_at="")
    assert not rig.drive({"base": 0.5}, 0.5)
    assert "robot.limp_at" in rig.backend.fault()
    assert not rig.board.pulses


def test_a_limp_arm_stays_limp_until_it_is_to_move_and_holds_afterwards(rig):
    rig.connect().drive({}, 0.3)
    assert not rig.board.pulses
    rig.drive({"base": 0.5}, 0.3)
    rig.close_backend()
    rig.advance(0.3)
    assert len(rig.board.pulses) == 6


@BOTH
def test_six_servos_at_once_never_queue_and_stop_as_soon_as_the_docs_say(rig):
    wishes = {name: 0.1 * axis.max_speed for name, axis in rig.model.axes.items()}
    rig.connect()
    for phase in range(8):
        wishes = {name: -speed for name, speed in wishes.items()}
        rig.drive(wishes, 0.3)
        for _ in range(phase + 1):
            reading = rig.drive(wishes, 0.01)
            assert rig.now_s - reading.joints.stamp_s < 0.13
        rig.drive({}, rig.lag_s)
        stopped = rig.positions()
        reading = rig.drive({}, 0.2)
        assert rig.positions() == pytest.approx(stopped, abs=0.002)
        assert reading.joints.positions["elbow"] == pytest.approx(stopped["elbow"], abs=0.002)
    assert rig.board.most_waiting_s < 0.07


def test_a_pulse_stays_within_what_the_board_takes(rig):
    reading = rig.connect().drive({"wrist": -1.6}, 1.0)
    assert rig.board.pulses[3] == pytest.approx(500, abs=1)
    assert reading.joints.positions["wrist"] == pytest.approx(rig.positions()["wrist"], abs=0.002)


def test_the_jaws_forces_come_from_the_inputs_but_for_the_void_first_reading(rig):
    rig.board.volts |= {"C": 1.25, "D": 2.5}
    rig.build(force_inputs="c, d")
    readings = [reading for _ in range(30) if (reading := rig.drive({}, 0.01))]
    forces = {tuple(reading.joints.efforts.get(jaw) for jaw in JAWS) for reading in readings}
    assert forces == {(None, None), (-2.5, -5.0)}


@pytest.mark.parametrize("late_s", [0.3, 0.45, 0.55, 0.7])
@pytest.mark.parametrize("rig", [Ssc32uHoldingAtTopBaud], indirect=True)
def test_late_answers_are_never_taken_for_the_arms_place(rig, late_s):
    rig.connect().board.is_slow = True
    rig.drive({}, late_s)
    rig.board.is_slow = False
    for _ in range(100):
        if reading := rig.drive({}, 0.01):
            places = {n: axis.read(reading.joints.positions) for n, axis in rig.model.axes.items()}
            assert places == pytest.approx(rig.positions())
    assert reading
    assert not rig.backend.fault()


def test_no_board_is_a_fault(rig):
    rig.cut()
    rig.build()
    assert not rig.drive({"base": 0.5}, 0.4)
    assert "does not answer" in rig.backend.fault()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"serial_port": ""}, "robot.serial_port"),
        ({"elbow_servo": ""}, "elbow_servo must be its channel"),
        ({"elbow_servo": "32,500,637"}, "channel of elbow_servo"),
        ({"elbow_servo": "2,500,11.1"}, "span the axis's range with 31 us"),
        ({"elbow_servo": "1,500,-637"}, "servo channel"),
        ({"limp_at": "0,1"}, "limp_at must be ready"),
        ({"limp_at": "0,137,-2,0,0,0"}, "shoulder in limp_at"),
        ({"force_inputs": "A,Z"}, "force_inputs must be"),
    ],
)
def test_bad_settings_are_named(rig, changes, words):
    with pytest.raises(InputError, match=words):
        rig.build(**changes)


class Servos(simulators.SimulatedRobot):
    """The real back end, with the board's pulses driving the arm in MuJoCo."""

    def __init__(self, rig, *usual):
        super().__init__(*usual)
        self._rig, self.command, self.fault = rig, rig.backend.command, rig.backend.fault

    def read(self, now_s):
        rig, true = self._rig, super().read(now_s)
        ours, before = rig.backend.read(now_s), rig.positions()
        forces_n = (max(-true.joints.efforts[jaw], 0) for jaw in JAWS)
        rig.board.volts |= {pin: n / 2 for pin, n in zip("AB", forces_n, strict=True)}
        rig.advance(0.01)
        speeds = {name: (at - before[name]) / 0.01 for name, at in rig.positions().items()}
        for name, axis in rig.model.axes.items():
            if not axis.squeezes:
                speeds[name] += 10 * (before[name] - axis.read(true.joints.positions))
        super().command(speeds, now_s)
        return ours and replace(true, joints=ours.joints)


@BOTH
def test_headband_arm_sorts_a_pawn_through_the_board(rig, monkeypatch):
    pawn = "pawn_1_3_green_steel"
    rig.board.places |= {"base": 0.0, "gripper": 0.0245}
    if rig.board.pulses:
        rig.board.hold()
    rig.build(force_inputs="A,B")
    monkeypatch.setattr(simulators, "SimulatedRobot", partial(Servos, rig))
    with sorting_rig.rig(seed=11) as arm:
        arm.give("wake")
        arm.settle()
        arm.grasp(pawn, 1, aside_rad=0.05)
        arm.carry("right")
        assert arm.cup_of(pawn) == "right", arm.messages
        assert max(arm.squeezes_n[pawn]) == pytest.approx(7, rel=0.15)
        assert (arm.scene.collisions, arm.guard.state.halts) == (0, 0)
