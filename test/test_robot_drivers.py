"""What is particular to each ROS driver, beyond the contract of all back ends."""

import math
import shutil
import sys
from contextlib import closing
from pathlib import Path

import pytest
import yaml
from sensor_msgs.msg import JointState

from bioteleop_core.errors import InputError
from bioteleop_core.robot import BASE_FORWARD
from rigs.baxter import Baxter
from rigs.jaco import SHUT_TURNS, Jaco
from rigs.ros_control import Iiwa, IiwaRos2, Ros, Wheelchair
from rigs.stretch_driver import HEAD_OFFSET_RAD, StretchDriver

pytestmark = pytest.mark.robots

ROBOTS = Path(__file__).parents[1] / "urdf" / "robots"
JAW = """<link name="jaw"/>
  <xacro:moving name="jaw" type="prismatic" parent="left_hand" child="jaw" xyz="0 0 0"
                axis="0 1 0" lower="0" upper="0.04" effort="30" velocity="0.1"/></robot>"""


def on(*rigs):
    return pytest.mark.parametrize("rig", rigs, indirect=True)


@pytest.fixture
def rig(request, tmp_path, monkeypatch):
    with closing(request.param(tmp_path, monkeypatch)) as rig:
        yield rig


@on(Ros, Wheelchair, StretchDriver, Jaco, Baxter)
def test_a_driver_that_is_absent_is_named_and_may_come_later(rig):
    rig.cut()
    rig.build()
    assert not rig.drive({}, 0.3)
    assert "not heard on /" in rig.backend.fault()
    rig.mend()
    assert rig.drive({}, 0.2)
    assert not rig.backend.fault()


@on(Wheelchair)
@pytest.mark.parametrize(("said_s", "lasts_s"), [(0.5, 0.2), (0.2, 0.5), (0.8, 0.0)])
def test_a_twist_is_dated_back_by_what_the_timeout_is_said_to_be(rig, said_s, lasts_s):
    rig.settings = lambda: {"twist_timeout_s": said_s}
    rig.connect().drive({BASE_FORWARD: 0.1}, 0.5)
    frozen_s = rig.now_s
    while rig.speed[BASE_FORWARD] > 0.099:
        rig.advance(0.01)
    assert rig.now_s - frozen_s == pytest.approx(lasts_s, abs=0.04)


@on(Jaco, Baxter)
def test_a_missing_message_package_says_what_to_build(rig, monkeypatch):
    for package in ("kinova_msgs", "baxter_core_msgs"):
        monkeypatch.setitem(sys.modules, f"{package}.msg", None)
    with pytest.raises(InputError, match=r"_msgs is not installed; build it from github"):
        rig.build()


@on(IiwaRos2)
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"joint_states_topic": "/joint_states"}, "both use /joint_states.*--namespace"),
        ({"joint_states_topic": ""}, "may be empty only"),
        ({"joint_names": "lbr_A1"}, "ours:theirs, not 'lbr_A1'"),
        ({"joint_names": "A1:a1"}, "A1"),
        ({"joint_names": "lbr_A1:lbr_A2"}, "more than once"),
        ({"absent_axes": "hand"}, "hand"),
        ({"gripper_topic": "/hand"}, "not in absent_axes"),
    ],
)
def test_bad_settings_are_refused(rig, changes, message):
    with pytest.raises(InputError, match=message):
        rig.build(**changes)


@on(StretchDriver)
def test_another_node_on_the_runs_joint_states_is_a_fault(rig):
    rig.connect()
    rig.add_node("joint_state_publisher").create_publisher(JointState, "/joint_states", 1)
    rig.drive({}, 0.6)
    assert "joint_state_publisher also publishes" in rig.backend.fault()


@on(Iiwa)
def test_a_gripper_that_is_not_there_is_either_declared_or_a_fault(rig):
    reading = rig.connect().drive({}, 0.1)
    assert rig.model.axes["gripper"].read(reading.joints.positions) == rig.model.ready["gripper"]
    rig.drive({"gripper": -0.05, "lbr_A1": 0.2}, 0.2)
    assert "gripper was asked to move" in rig.backend.fault()
    assert rig.at["lbr_A1"] == 0
    rig.close_backend()
    rig.build(absent_axes="")
    rig.drive({}, 0.1)
    assert "reports no jaw_left" in rig.backend.fault()


@on(Iiwa)
def test_efforts_can_be_left_out(rig):
    assert rig.connect().drive({}, 0.1).joints.efforts["lbr_A2"]
    rig.close_backend()
    rig.build(use_efforts=False)
    assert not rig.drive({}, 0.1).joints.efforts


@on(Ros)
def test_a_controller_that_is_not_there_matters_only_once_it_is_needed(rig):
    rig.deafen("/hand/joint_trajectory")
    rig.connect().drive({"lift": 0.05}, 0.1)
    assert not rig.backend.fault()
    rig.drive({"gripper": 0.1}, 0.1)
    assert "does not listen on /hand/joint_trajectory" in rig.backend.fault()


@on(Iiwa)
def test_a_stop_on_old_joint_states_does_not_send_the_arm_back(rig):
    rig.connect().drive({"lbr_A1": 0.5}, 0.5)
    rig.report = lambda: None
    places = []
    for _ in range(80):
        rig.drive({"lbr_A1": 0.5}, 0.01)
        places.append(rig.at["lbr_A1"])
    assert "went silent" in rig.backend.fault()
    assert places[-1] == places[-10] == pytest.approx(max(places), abs=0.002)


@on(StretchDriver)
def test_the_stretchs_head_does_not_creep(rig):
    before = dict(rig.connect().head)
    for _ in range(3):
        rig.drive({"lift": 0.05}, 0.2)
        rig.drive({}, 0.2)
    assert rig.head == pytest.approx({name: rad + HEAD_OFFSET_RAD for name, rad in before.items()})


@on(Iiwa, StretchDriver)
def test_a_thaw_moves_nothing_though_no_new_state_has_come(rig):
    name = "lift" if "lift" in rig.at else "lbr_A1"
    rig.connect().drive({name: 0.5 * rig.model.axes[name].max_speed}, 0.5)
    rig.report = lambda: None
    for _ in range(150):
        rig.advance(0.01)
    before = rig.positions()
    rig.drive({}, 0.5)
    assert rig.positions() == pytest.approx(before, abs=1e-4)


@on(StretchDriver)
@pytest.mark.parametrize("name", [BASE_FORWARD, "lift", "arm"])
def test_a_stretch_as_shipped_rests_where_the_guard_expects(rig, name):
    axis, speed = rig.model.axes[name], 0.14
    rig.as_shipped().connect().drive({name: speed}, 1.5)
    before, places = rig.at[name], []
    for _ in range(150):
        rig.drive({}, 0.01)
        places.append(rig.at[name])
    assert (
        0 < max(places) - before < speed**2 / (2 * axis.braking) + 0.1 * speed
    )  # of 0.17 s allowed
    assert places[-1] == pytest.approx(max(places), abs=0.003)


@on(StretchDriver)
def test_a_stretch_that_is_asked_for_more_than_it_can_still_stops_short(rig):
    rig.as_shipped().connect().drive({"arm": -0.4}, 1.2)
    before = rig.at["arm"]
    for _ in range(200):  # frozen
        rig.advance(0.01)
    assert 0 < before - rig.at["arm"] < 0.09


@on(StretchDriver)
def test_a_stretch_drives_fast_only_while_it_is_stowed(rig):
    rig.connect().drive({BASE_FORWARD: 0.3}, 1.0)
    assert rig.speed[BASE_FORWARD] == pytest.approx(0.1)
    for places in (rig.at, rig.targets):
        places |= {"lift": 0.2, "arm": 0.0, "wrist_yaw": 3.0}
    rig.drive({BASE_FORWARD: 0.3}, 1.0)
    assert rig.speed[BASE_FORWARD] == pytest.approx(0.3)


@on(StretchDriver, Jaco)
def test_an_axis_that_silently_ignores_its_commands_is_a_fault(rig):
    name = "lift" if "lift" in rig.at else "joint_1"
    rig.connect().follow = lambda *_: None
    rig.drive({name: 0.05}, 0.8)
    assert not rig.backend.fault()
    rig.drive({name: 0.05}, 0.3)
    assert f"{name} is driven, but" in rig.backend.fault()


@on(StretchDriver)
def test_a_stretch_without_pitch_and_roll_gets_the_shorter_pose(rig):
    rig.layout = "arm", "lift", "wrist_yaw", "gripper", "pan", "tilt"
    rig.targets = {name: rig.at[name] for name in rig.layout[:4]}
    rig.build(absent_axes="wrist_pitch,wrist_roll")
    rig.drive({}, 0.1)
    before = rig.positions()
    rig.drive({"gripper": 0.2}, 1.0)
    expected = before | {"gripper": before["gripper"] + 0.2}
    assert rig.positions() == pytest.approx(expected, abs=0.02)


@on(Jaco)
@pytest.mark.parametrize("calls_s", [(0.0, 0.004), (0.002, 0.009, 0.0095), (0.0,) * 5])
def test_a_jaco_gets_100_velocities_a_second_however_often_it_is_commanded(rig, calls_s):
    rig.connect()
    for tick in range(300):
        rig.backend.read(rig.now_s)
        if tick % 100 not in range(50, 55):  # held up for 50 ms
            for after_s in calls_s:
                rig.backend.command({"joint_1": 0.3}, rig.now_s + after_s)
        rig.advance(0.01)
    assert rig.most_queued <= 2
    assert rig.at["joint_1"] == pytest.approx(0.3 * 2.85, rel=0.1)


@on(Jaco)
def test_a_jacos_arm_waits_for_fingers_that_press_on_something(rig):
    rig.blocked_at_turns = 0.6 * SHUT_TURNS
    rig.connect().drive({"gripper": -0.08}, 0.5)
    assert rig.turns == pytest.approx(rig.blocked_at_turns)
    rig.drive({"joint_1": 0.3}, 1.5)
    assert rig.most_queued <= 2
    assert rig.speed["joint_1"] == pytest.approx(0.3)


@on(Jaco)
def test_the_chair_of_a_jaco_is_held_without_odometry(rig):
    rig.connect()
    assert rig.drive({BASE_FORWARD: 0.1}, 0.3).odometry.forward_m_s == pytest.approx(0.1)
    rig.base.report = lambda: None
    rig.drive({BASE_FORWARD: 0.1}, 0.8)
    assert "not heard on /diff_drive_controller/odom" in rig.backend.fault()
    assert rig.speed[BASE_FORWARD] == 0


def test_baxters_gripper_follows_an_axis_of_its_name(tmp_path, monkeypatch):
    shutil.copy(ROBOTS / "shapes.xacro", tmp_path)
    urdf = (ROBOTS / "baxter.urdf.xacro").read_text()
    (tmp_path / "baxter.urdf.xacro").write_text(urdf.replace("</robot>", JAW))
    robot = yaml.safe_load((ROBOTS / "baxter.yaml").read_text())
    limits = {"max_speed": 0.05, "max_acceleration": 0.4, "braking": 0.8, "squeezes": True}
    robot["axes"]["left_gripper"] = {"joints": ["jaw"], **limits}
    (tmp_path / "gripping.yaml").write_text(yaml.safe_dump(robot))
    monkeypatch.setattr(Baxter, "description", tmp_path / "gripping.yaml")
    with closing(Baxter(tmp_path, monkeypatch)) as rig:
        rig.connect().drive({"left_gripper": -0.02}, 0.5)
        reading = rig.drive({}, 0.3)
        assert rig.at["left_gripper"] == pytest.approx(0.01, abs=0.002)
        assert math.isclose(reading.joints.positions["jaw"], rig.at["left_gripper"], abs_tol=1e-4)
        rig.gripper.calibrated = 0
        rig.drive({}, 0.1)
        assert "not calibrated" in rig.backend.fault()
