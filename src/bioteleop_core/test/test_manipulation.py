"""The arm's planning, on ideal joints and ideal sightings."""

import math
import re

import numpy as np
import pytest

from bioteleop_core.errors import InputError
from bioteleop_core.kinematics import link_transform, link_transforms
from bioteleop_core.manipulation.drinking import DrinkingArm, DrinkingSettings
from bioteleop_core.manipulation.grasps import reachable_grasps, repark_hint
from bioteleop_core.manipulation.jaco import JOINTS, Jaco
from bioteleop_core.messages import JointState, Sightings
from bioteleop_core.robot import load_robot
from bioteleop_core.vision.sightings import FACE_CAMERA, TABLE_CAMERA, Thing

STEP_S = 0.05


@pytest.fixture(scope="module")
def robot():
    return load_robot("wheelchair_jaco")


def bottle_at(x, y, z=0.81):
    return Thing(np.array([x, y, z]), 0.03, 0.18)


def block(low, high):
    return (
        np.mgrid[tuple(slice(a, b, 0.025) for a, b in zip(low, high, strict=True))].reshape(3, -1).T
    )


class World:
    def __init__(self, robot, bottle=(0.9, -0.1, 0.81)):
        self.robot, self.arm = robot, DrinkingArm(robot, DrinkingSettings())
        self.positions = robot.stowed | dict.fromkeys(robot.axes["gripper"].joints, 0.0)
        self.bottle, self.mouth, self.voxels = bottle, (-0.065, 0, 1.13), np.zeros((0, 3))
        self.cameras, self.width_m, self.is_stuck = {TABLE_CAMERA, FACE_CAMERA}, 0.06, False
        self.now_s, self.steps, self.trail = 10.0, 0, []

    def run(self, until=lambda: False):
        while self.arm.is_busy and not until():
            assert self.steps < 3000
            self.steps += 1
            self.now_s += STEP_S
            self.arm.on_joints(JointState(self.now_s, dict(self.positions), {}))
            if self.steps % 10 == 0:
                self._see()
            for axis, velocity in self.arm.step(self.now_s).items():
                for joint in (joints := self.robot.axes[axis].joints) * (not self.is_stuck):
                    at = self.positions[joint] + velocity * STEP_S / len(joints)
                    is_closing = axis == "gripper" and velocity < 0
                    self.positions[joint] = max(at, self.width_m / 2) if is_closing else at
            self.trail.append([self.positions[joint] for joint in JOINTS])
        return self.arm

    def _see(self):
        voxels = 0.025, tuple(self.voxels.ravel())
        for sightings in (
            Sightings(self.now_s, TABLE_CAMERA, ("bottle_1",), self.bottle, (0.03, 0.18), *voxels),
            Sightings(self.now_s, FACE_CAMERA, ("mouth",), self.mouth, (0, 0)),
        ):
            if sightings.camera in self.cameras:
                self.arm.on_sightings(sightings, self.now_s)

    def fetch(self, item=1, until=""):
        self.arm.fetch(item, self.now_s)
        return self.run(lambda: self.arm.activity == until)

    def tool(self):
        positions = dict(zip(JOINTS, np.transpose(self.trail), strict=True))
        return link_transforms(self.robot.urdf, positions, [self.robot.tool])[self.robot.tool]


def test_the_closed_form_agrees_with_the_urdf(robot):
    arm = Jaco(robot)
    stances = np.random.default_rng(0).uniform((-2, 0, -0.2, -3), (2, 0.8, 0.5, 3), (100, 4))
    stances = stances[arm.allows(stances)]
    assert len(stances) > 25
    positions = dict(zip(JOINTS, arm.postures(stances).T, strict=True))
    frames, grips = link_transforms(robot.urdf, positions, [robot.tool]), arm.grips(stances)
    tool = frames[robot.tool]
    np.testing.assert_allclose(tool[:, :3, 3], grips[:, :3], atol=1e-6)
    np.testing.assert_allclose(tool[:, 2, 2], 1, atol=1e-6)
    np.testing.assert_allclose(tool[:, 1, 0], np.sin(grips[:, 3]), atol=1e-6)
    np.testing.assert_allclose(arm.stances(grips), stances, atol=1e-6)
    first = {joint: values[0] for joint, values in positions.items()}
    np.testing.assert_allclose(link_transform(robot.urdf, first, robot.tool), tool[0], atol=1e-9)


def test_another_robot_is_refused(stretch):
    with pytest.raises(InputError, match="joint_1"):
        DrinkingArm(stretch, DrinkingSettings())


@pytest.mark.parametrize("place", [(1.3, -0.1), (1.9, 0.2), (1.0, 0.6), (1.1, -0.9)])
def test_following_the_hint_brings_the_item_within_reach(robot, place):
    world = World(robot, (*place, 0.81))
    arm = world.fetch()
    assert arm.is_stowed
    assert not arm.take_fault()
    assert arm.message.startswith("Item 1 is out of reach: ")
    at = complex(*place)
    for number, way in re.findall(r"([\d.]+) \w+ (\w+)", arm.message.partition(":")[2]):
        sign = 1 if way in ("left", "forward") else -1
        if way in ("left", "right"):
            at *= np.exp(-1j * math.radians(sign * float(number)))
        else:
            at -= sign * float(number)
    assert any(reachable_grasps(Jaco(robot), 1, bottle_at(at.real, at.imag)))


def test_what_reparking_cannot_mend_is_said(robot):
    assert "too high" in repark_hint(Jaco(robot), bottle_at(0.9, 0, 1.5))
    assert "Item 2 is not in view" in World(robot).fetch(2).message
    world = World(robot)
    world.mouth = 0.1, 0, 1.13
    assert "sit back" in world.fetch().message
    world = World(robot)
    world.voxels = block((0.8, -0.4, 0.72), (0.83, 0.2, 1.2))
    assert "no clear way to item 1" in world.fetch().message
    assert np.ptp(world.trail, axis=0).max() == 0


def test_the_hand_goes_round_what_is_in_its_way_and_stays_level(robot):
    free, world = World(robot), World(robot)
    free.fetch(until="grasping")
    middle = free.tool()[len(free.trail) // 2, :3, 3]
    world.voxels = block((*middle[:2] - 0.01, 0.7), middle + 0.02)
    assert world.fetch(until="grasping").activity == "grasping"
    tool = world.tool()
    assert np.linalg.norm(tool[:, None, :3, 3] - world.voxels, axis=2).min() > 0.06
    assert tool[:, 2, 2].min() > math.cos(math.radians(2))


def test_an_empty_grasp_is_noticed_and_the_arm_stows(robot):
    world = World(robot)
    world.width_m = 0.0
    arm = world.fetch()
    assert "grasp of item 1 failed" in arm.message
    assert arm.is_stowed


@pytest.mark.parametrize(
    ("during", "change", "fault"),
    [
        ("reaching", {"cameras": {FACE_CAMERA}}, "the table camera is lost"),
        ("reaching", {"bottle": (0.9, 0.0, 0.81)}, "item 1 has moved"),
        ("reaching", {"bottle": (0.9, math.nan, 0.81)}, "malformed"),
        ("reaching", {"is_stuck": True}, "does not move"),
        ("reaching", {"voxels": block((0.7, -0.2, 0.8), (0.8, 0, 0.9))}, "into the arm's way"),
        ("bringing", {"cameras": {TABLE_CAMERA}}, "the face camera is lost"),
        ("bringing", {"mouth": (-0.065, 0.05, 1.13)}, "the mouth has moved by 0.05 m"),
    ],
)
def test_a_surprise_pauses_the_arm_and_is_reported_once(robot, during, change, fault):
    world = World(robot)
    world.fetch(until=during)
    vars(world).update(change)
    arm = world.run()
    assert fault in arm.take_fault()
    assert (arm.take_fault(), arm.activity, arm.step(world.now_s)) == ("", "paused", {})


def test_without_cameras_the_bottle_still_goes_back_and_no_other_is_taken(robot):
    world = World(robot)
    world.fetch(until="bringing").pause()
    assert world.fetch(2).message == "Put item 1 back first"
    world.cameras = set()
    assert "camera is lost" in world.fetch().take_fault()
    world.arm.go_home(world.now_s)
    arm = world.run()
    assert arm.is_stowed
    assert "from memory" in arm.message


def test_an_arm_that_was_left_askew_is_levelled_and_stowed(robot):
    world = World(robot)
    world.positions |= {"joint_1": math.tau - 0.3, "joint_2": 3.2, "joint_3": 5.2, "joint_6": 0.0}
    world.arm.go_home(world.now_s)
    assert world.run().is_stowed
