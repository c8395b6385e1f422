"""Vision on rendered images, against where the scene put things."""

import math
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from bioteleop_core.errors import InputError
from bioteleop_core.messages import Pose, SceneState
from bioteleop_core.robot import load_robot
from bioteleop_core.scene import load_scene
from bioteleop_core.vision.locator import Locator, VisionSettings
from bioteleop_core.vision.sightings import CAMERAS, FACE_CAMERA, TABLE_CAMERA, things_in
from bioteleop_sim.cameras import Cameras


@pytest.fixture(scope="module")
def room():
    robot, scene = load_robot("wheelchair_jaco"), load_scene("drinking_room", 3)
    chair = np.multiply(scene.bodies["bottle_2"].at, (1, 1, 0)) - (0.8, -0.1, 0)
    state = SceneState(1.0, ("base_link",), (Pose(tuple(chair)),))
    try:
        cameras = Cameras(robot, scene, "osmesa", 256, 0.002, 0)
    except InputError as error:
        pytest.skip(str(error))
    with closing(cameras):
        cameras.pose(robot.stowed, state)
        shots = {camera: cameras.shoot(camera, 1.0) for camera in CAMERAS}
    return robot, {name: body.at - chair for name, body in scene.bodies.items()}, shots


def look(room, camera, colour=lambda p: p, depth=lambda p: p, face=None):
    robot, _, shots = room
    *images, info = shots[camera]
    images = [replace(i, pixels=f(i.pixels)) for i, f in zip(images, (colour, depth), strict=True)]
    return Locator(robot, VisionSettings(), face).look(camera, *images, info, robot.stowed)


def test_bottles_and_the_mouth_are_found_within_millimetres(room):
    bottles = things_in(look(room, TABLE_CAMERA))
    assert list(bottles) == ["bottle_1", "bottle_2", "bottle_3"]
    for name, bottle in bottles.items():
        assert math.dist(bottle.centre, room[1][name]) < 0.004
        assert bottle[1:] == pytest.approx((0.03, 0.18), abs=0.004)
    assert math.dist(look(room, FACE_CAMERA).positions, (-0.065, 0, 1.13)) < 0.004


def test_the_table_is_an_obstacle_but_the_arm_and_the_bottles_are_not(room):
    voxels = np.reshape(look(room, TABLE_CAMERA).obstacles, (-1, 3))
    near = voxels[(voxels[:, 0] < 1.2) & (np.abs(voxels[:, 1]) < 0.8)]
    assert len(near) > 500
    assert near[:, 2].max() == pytest.approx(0.72, abs=0.025)


def test_a_bottle_without_its_colour_is_an_obstacle_and_a_red_table_is_no_bottle(room):
    grey = look(room, TABLE_CAMERA, lambda pixels: pixels.max(2, keepdims=True).repeat(3, 2))
    assert grey.names == ()
    assert any(
        math.dist(v, room[1]["bottle_2"]) < 0.04 for v in np.reshape(grey.obstacles, (-1, 3))
    )

    def paint(pixels):
        painted = np.full_like(pixels, 90)
        painted[135:150, 80:105] = 200, 0, 0
        return painted

    assert look(room, TABLE_CAMERA, paint).names == ()


def test_another_face_detector_can_be_plugged_in(room):
    class Middle:
        def find_mouth(self, view):
            return view.points[96, 128]

    assert look(room, FACE_CAMERA, face=Middle()).positions != look(room, FACE_CAMERA).positions


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        ({"colour": lambda pixels: pixels // 30}, "dark"),
        ({"depth": lambda pixels: pixels * np.nan}, "no depth"),
        ({"depth": lambda pixels: pixels * 1000}, "units"),
        ({"depth": lambda pixels: pixels[::2, ::2]}, "aligned"),
        ({"depth": lambda pixels: pixels[:0]}, "encoding"),
    ],
)
def test_an_unusable_image_says_why(room, change, problem):
    sightings = look(room, TABLE_CAMERA, **change)
    assert problem in sightings.problem
    assert not sightings.names
