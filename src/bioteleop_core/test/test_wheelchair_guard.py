"""The guard's rules for a base with a rider, a stowed arm and a scanner."""

import math
from dataclasses import replace

import numpy as np
import pytest
import yaml

from bioteleop_core.errors import InputError
from bioteleop_core.files import find_yaml
from bioteleop_core.gravity import Gravity
from bioteleop_core.guard import SLOWED, Guard, GuardSettings
from bioteleop_core.kinematics import link_transform
from bioteleop_core.messages import Command, JointState, LaserScan, Odometry, Pose, Quality
from bioteleop_core.obstacles import NEAR_OBSTACLE, ObstacleCheck
from bioteleop_core.robot import load_robot
from bioteleop_core.stowing import ARM_IS_OUT, BASE_IS_MOVING

STEP_S = 0.04
ANGLES = np.linspace(-math.pi, math.pi, 720, endpoint=False)


@pytest.fixture(scope="module")
def chair():
    return load_robot("wheelchair_jaco")


def scan_of(*walls):
    """Each wall is its direction from the chair's origin, and its distance."""
    ranges_m = np.full(len(ANGLES), math.inf)
    for bearing, distance_m in walls:
        facing = np.maximum(np.cos(ANGLES - bearing), 1e-9)
        ranges_m = np.minimum(ranges_m, (distance_m - 0.37 * math.cos(bearing)) / facing)
    ranges_m[ranges_m > 12] = math.inf
    return LaserScan(0.0, "laser", -math.pi, math.tau / 720, 0.02, 12.0, ranges_m)


class Rig:
    def __init__(self, robot, *, expects_scan=True, **settings):
        self.guard = Guard(robot, GuardSettings(**settings), expects_scan=expects_scan)
        self.positions = dict.fromkeys(robot.urdf.moving_joints, 0.0) | robot.stowed
        self.efforts, self.scan, self.rolling_m_s = {}, scan_of(), 0.0
        self.now_s = self.relaxed_s = 100.0

    def run(self, seconds, **wishes):
        guard = self.guard
        for _ in range(round(seconds / STEP_S)):
            now_s = self.now_s = self.now_s + STEP_S
            self.relaxed_s = self.relaxed_s if wishes else now_s
            guard.on_joint_state(JointState(now_s, dict(self.positions), {}, self.efforts), now_s)
            place = Pose((self.rolling_m_s * now_s, 0, 0))
            guard.on_odometry(Odometry(now_s, place, self.rolling_m_s, 0, "base_link"), now_s)
            if self.scan:
                guard.on_scan(replace(self.scan, stamp_s=now_s), now_s)
            guard.on_quality(Quality(now_s, True), now_s)
            axes, velocities = tuple(wishes), tuple(wishes.values())
            guard.on_command(Command(now_s, axes, velocities, intent_began_s=self.relaxed_s), now_s)
            safe = guard.step(now_s)
        return {axis: v for axis, v in zip(safe.axes, safe.velocities, strict=True) if v}

    def says(self, note):
        return note in self.guard.state.reason


@pytest.fixture
def rig(chair):
    rig = Rig(chair)
    rig.run(0.1)
    return rig


def test_the_base_moves_only_with_the_arm_stowed(rig):
    rig.positions["joint_1"] += math.tau  # it turns without end
    assert rig.run(0.6, base_forward=0.2) == {"base_forward": 0.2}
    rig.positions["joint_3"] -= 0.06
    assert rig.run(STEP_S, base_forward=0.2, base_turn=0.3) == {}
    assert rig.says(ARM_IS_OUT)
    assert rig.guard.state.limited == ("base_forward", "base_turn")
    assert list(rig.run(1, base_forward=0.2, joint_3=0.1)) == ["joint_3"]


def test_the_arm_and_the_base_wait_for_each_other(rig):
    assert list(rig.run(0.6, base_forward=0.2, joint_1=0.1)) == ["base_forward"]
    assert rig.run(0.3, joint_1=0.1) == {}
    assert rig.says(BASE_IS_MOVING)
    assert rig.run(0.3, joint_1=0.1)
    assert rig.run(0.1, base_forward=0.2) == {}
    assert rig.run(0.3, base_forward=0.2)
    rig.rolling_m_s = 0.1  # someone pushes the chair
    assert rig.run(1, joint_1=0.1) == {}


def test_without_joints_only_the_base_moves_and_the_guard_says_so(chair):
    rig = Rig(chair.without_joints())
    rig.run(0.1)
    assert rig.run(0.1, joint_1=0.1) == {}
    assert rig.run(0.1, base_forward=0.1)
    assert rig.says("no stow check")


def test_a_riders_head_slows_the_arm_but_not_the_base(chair):
    hand = link_transform(chair.urdf, chair.stowed, chair.tool)[:3, 3]
    near, far = Rig(chair, head_at_m=",".join(map(str, hand))), Rig(chair)
    for rig in (near, far):
        rig.run(0.1)
        assert rig.run(1, base_forward=0.3, base_turn=1) == {"base_forward": 0.3, "base_turn": 0.6}
        rig.run(0.8)
    assert far.run(0.3, joint_1=0.3) == {"joint_1": 0.3}
    assert 0.02 < near.run(0.3, joint_1=0.3)["joint_1"] < 0.15
    assert (near.says(SLOWED), far.says(SLOWED)) == (True, False)


def test_the_same_effort_is_weight_in_one_posture_and_contact_in_another(rig, chair):
    rig.positions |= {"joint_2": 4.7, "joint_3": math.pi, "joint_5": math.pi}  # stretched out
    holding = Gravity(chair).holding(rig.positions)
    rig.efforts |= dict.fromkeys(rig.positions, 0.0) | {n: holding[n][0] for n in chair.stowed}
    assert abs(rig.efforts["joint_2"]) > 15
    assert rig.run(0.1, joint_1=0.1)
    rig.positions["joint_2"] = 3.0  # upright
    assert rig.run(STEP_S, joint_1=0.1) == {}
    assert rig.says("joint_2 met an unexpected force")


def test_an_obstacle_slows_the_drive_then_stops_it_and_leaves_the_turn(rig):
    wishes = {"base_forward": 0.2, "base_turn": 0.3}
    rig.scan = scan_of((0, 1.3))
    assert rig.run(0.6, **wishes) == wishes
    rig.scan = scan_of((0, 0.85))
    assert rig.run(STEP_S, **wishes) == pytest.approx(wishes | {"base_forward": 0.11}, abs=0.01)
    assert rig.says(NEAR_OBSTACLE)
    rig.scan = scan_of((0, 0.55))
    assert rig.run(STEP_S, **wishes) == {"base_turn": 0.3}
    assert rig.says("an obstacle is ahead")
    assert (rig.guard.state.state, rig.guard.state.limited) == ("ready", ("base_forward",))
    assert rig.run(0.6, base_forward=-0.2) == {"base_forward": -0.2}


def open_ways(chair, *walls):
    check = ObstacleCheck(chair, 0.15, 0.2, is_expected=True)
    check.on_scan(scan_of(*walls))
    ways = {"ahead": (0.2, 0), "back": (-0.2, 0), "left": (0, 0.3), "right": (0, -0.3)}
    return {way for way, wish in ways.items() if not check.allow(*wish, 0.0, 0.15).blocked}


def touching(bearing, clearance_m):
    return bearing, 0.4 * abs(math.cos(bearing)) + 0.3 * abs(math.sin(bearing)) + clearance_m


@pytest.mark.parametrize(
    ("walls", "ways"),
    [
        ([(math.pi, 0.5)], {"ahead", "left", "right"}),
        ([touching(math.radians(70), 0.02)], {"back", "right"}),
        ([touching(math.radians(110), 0.02)], {"ahead", "left"}),
        ([(math.pi / 2, 0.345), (-math.pi / 2, 0.345)], {"ahead", "back", "left", "right"}),
        ([(math.pi / 2, 0.328)], {"ahead", "back"}),
    ],
)
def test_only_the_ways_that_lose_clearance_are_closed(chair, walls, ways):
    assert open_ways(chair, *walls) == ways


@pytest.mark.parametrize("clearance_m", [0.003, 0.02, 0.04])
def test_no_wall_traps_the_chair_however_close(chair, clearance_m):
    for degrees in range(0, 360, 6):
        assert open_ways(chair, touching(math.radians(degrees), clearance_m)), degrees


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (None, "the laser scan is stale"),
        ({"ranges_m": np.full(720, math.nan)}, "most of the scan is void"),
        ({"ranges_m": np.zeros(720)}, "most of the scan is void"),
        ({"ranges_m": np.zeros(0)}, "has sent no ranges"),
        ({"step_rad": math.nan}, "make no sense"),
        ({"frame": "lidar"}, "the scan's frame is 'lidar'"),
    ],
)
def test_a_bad_scan_halts_until_a_fresh_intent(rig, change, reason):
    assert rig.run(0.1, base_forward=0.2)
    rig.scan = replace(rig.scan, **change) if change else None
    assert rig.run(0.24, base_forward=0.2) == {}
    rig.scan = scan_of()
    assert rig.run(0.2, base_forward=0.2) == {}
    assert rig.says(reason)


@pytest.mark.parametrize(
    ("given", "scan", "moves", "note"),
    [
        ({}, None, False, "waiting for the laser scan"),
        ({"expects_scan": False}, None, True, "no obstacle check: the robot reports no scan"),
        ({"avoid_obstacles": False}, scan_of((0, 0.45)), True, "it is switched off"),
        ({}, replace(scan_of(), step_rad=math.pi / 720), True, "outside the scan's 180 degrees"),
    ],
)
def test_a_missing_obstacle_check_is_owned_up_to(chair, given, scan, moves, note):
    rig = Rig(chair, **given)
    rig.scan = scan
    rig.run(0.1)
    assert (bool(rig.run(0.1, base_forward=0.2)), rig.says(note)) == (moves, True)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"stowed": {"axes": {"joint_2": 0}, "tolerance": 0.1}}, "joint_2 cannot reach 0"),
        ({"stowed": {"axes": {"base_turn": 0}, "tolerance": 0.1}}, "unknown axis with joints"),
        ({"rider": {"head": "palm", "head_radius_m": 0.1}}, "must be fixed to base_link"),
        ({"scanner": {"link": "laser", "footprint": {"front_m": 1}}}, "back_m"),
    ],
)
def test_a_mistake_in_the_robots_file_is_named(tmp_path, change, message):
    path = find_yaml("robot", "wheelchair_jaco", "bioteleop_description", "robots")
    document = yaml.safe_load(path.read_text())
    document |= change | {"urdf": str(path.parent / document["urdf"])}
    (tmp_path / "robot.yaml").write_text(yaml.safe_dump(document))
    with pytest.raises(InputError, match=message):
        load_robot(str(tmp_path / "robot.yaml"))
