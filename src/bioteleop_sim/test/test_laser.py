import math
from dataclasses import replace

import mujoco
import numpy as np
import pytest

from bioteleop_core.kinematics import point_of
from bioteleop_core.messages import Pose
from bioteleop_core.robot import load_robot
from bioteleop_core.scene import load_scene
from bioteleop_sim.engines.mujoco_engine import build_model
from bioteleop_sim.laser import NOISE_M, Laser


@pytest.fixture(scope="module")
def chair():
    return load_robot("wheelchair_jaco")


def poses_in(scene, base):
    return {name: Pose(scene.bodies[name].at) for name in scene.movable} | {"base_link": base}


def test_it_agrees_with_mujocos_own_rays(chair):
    scene = replace(load_scene("drinking_room", 3), robot_at=(-20, 0, 0))  # out of its own sight
    base = Pose((4.5, 0.6, 0), (0, 0, math.sin(0.35), math.cos(0.35)))
    scan = Laser(chair, scene, 0).scan(poses_in(scene, base), 0)
    model = build_model(chair, scene)
    data, origin = mujoco.MjData(model), np.array(point_of(base, (0.37, 0, 0.09)))
    mujoco.mj_forward(model, data)
    angles = 0.7 + scan.first_rad + scan.step_rad * np.arange(len(scan.ranges_m))
    rays = np.c_[np.cos(angles), np.sin(angles), 0 * angles]
    true_m = np.array([mujoco.mj_ray(model, data, origin, ray, None, 1, -1, None) for ray in rays])
    assert (true_m < 0).any()  # the door
    assert (np.isinf(scan.ranges_m) == (true_m < 0)).all()
    errors_m = (scan.ranges_m - true_m)[true_m > 0]
    assert errors_m.std() == pytest.approx(NOISE_M, rel=0.15)
    assert abs(errors_m).max() < 5 * NOISE_M


def test_it_sees_what_has_fallen_and_its_noise_is_seeded(chair):
    scene = load_scene("drinking_room")
    poses = poses_in(scene, Pose((0, 0, 0))) | {"bottle_1": Pose((1, 0, 0.09))}
    first, again, other = (Laser(chair, scene, n).scan(poses, 0).ranges_m for n in (1, 1, 2))
    assert first[360] == pytest.approx(1 - 0.37 - 0.03, abs=0.02)
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
