import math
import re
from dataclasses import replace

import numpy as np
import pytest
import yaml

from bioteleop_core.errors import InputError
from bioteleop_core.files import find_yaml
from bioteleop_core.hull import Hull
from bioteleop_core.kinematics import link_transform
from bioteleop_core.robot import load_robot
from bioteleop_core.scene import load_scene
from bioteleop_core.urdf import load_urdf, parse_urdf


def test_the_stretch_has_its_real_ranges(stretch):
    ranges = {name: (axis.lower, axis.upper) for name, axis in stretch.axes.items()}
    assert len(ranges) == 8
    assert ranges["lift"] == (0, 1.1)
    assert ranges["arm"] == (0, pytest.approx(0.52))
    assert ranges["wrist_pitch"] == (-1.57, 0.45)


def test_forward_kinematics(stretch):
    positions = {"joint_lift": 0.5, "joint_arm_l1": 0.1, "joint_wrist_yaw": math.pi / 2}
    grasp = link_transform(stretch.urdf, positions, "link_grasp_center")[:3, 3]
    assert grasp == pytest.approx((-0.02139 + 0.26436, -0.24495, 0.6155), abs=1e-4)


def test_the_hull_follows_the_robot_and_bounds_its_speeds(stretch):
    hull, rng = Hull(stretch, 0.1), np.random.default_rng(0)
    for _ in range(10):
        positions = {
            joint: rng.uniform(axis.lower, axis.upper) / len(axis.joints)
            for axis in stretch.axes.values()
            for joint in axis.joints
        }
        centres, levers = hull.place(positions)
        assert centres[-1] == pytest.approx(
            link_transform(stretch.urdf, positions, stretch.tool)[:3, 3]
        )
        assert (levers.max(axis=1) <= hull.longest_levers + 1e-9).all()
        for axis, lever in zip(stretch.axes.values(), levers, strict=True):
            if axis.joints:
                nudged = {j: positions[j] + 1e-6 / len(axis.joints) for j in axis.joints}
                speeds = np.linalg.norm(hull.place(positions | nudged)[0] - centres, axis=1) / 1e-6
                assert (speeds <= lever + 1e-4).all()
                assert (lever <= speeds + hull.radii_m + 1e-4).all()


def test_the_hull_covers_links_that_are_meshes(stretch):
    text = re.sub("<box [^>]*>", '<mesh filename="part.stl"/>', stretch.urdf.text)
    hull = Hull(replace(stretch, urdf=parse_urdf(text)), 0)
    for on_the_robot in ((-0.067, 0.135, 0.9), (-0.104, -0.05, 0.195)):  # the mast, the arm
        assert (np.linalg.norm(hull.place({})[0] - on_the_robot, axis=1) < hull.radii_m).any()


@pytest.mark.parametrize(
    ("axis", "contact", "message"),
    [
        ("arm", {"limit": 0}, "limit must be"),
        ("arm", {"limit": 5, "near_head": 6}, "near_head must be at most"),
        ("arm", {"limit": 5, "holding": [2, 1]}, "holding must be"),
        ("arm", {"limit": 5, "holding": 2}, "holding must be"),
        ("gripper", {"limit": 5}, "meant to press"),
    ],
)
def test_contact_limits_are_optional_but_checked(tmp_path, axis, contact, message):
    shipped = find_yaml("robot", "stretch", "bioteleop_description", "robots")
    robot, path = yaml.safe_load(shipped.read_text()), tmp_path / "robot.yaml"
    robot["urdf"] = str(shipped.parent / robot["urdf"])
    robot["axes"][axis].pop("contact", None)
    path.write_text(yaml.safe_dump(robot))
    assert load_robot(str(path)).axes[axis].contact is None
    robot["axes"][axis]["contact"] = contact
    path.write_text(yaml.safe_dump(robot))
    with pytest.raises(InputError, match=f"axis {axis}.*{message}"):
        load_robot(str(path))


def test_the_seed_moves_the_bottle_repeatably():
    places = [load_scene("kitchen", seed).bodies["bottle"].at for seed in (1, 1, 2)]
    assert places[0] == places[1] != places[2]


@pytest.mark.parametrize(
    ("joint", "message"),
    [
        ("<joint", "is malformed"),
        ('<joint name="j" type="fixed"><parent link="a"/><child link="c"/></joint>', "link 'c'"),
        ('<joint name="j" type="revolute"><parent link="a"/><child link="b"/></joint>', "no limit"),
        ("", "one root link"),
        ('<link name="c"><visual><geometry><sphere/></geometry></visual></link>', "valid size"),
    ],
)
def test_a_malformed_urdf_is_named(tmp_path, joint, message):
    path = tmp_path / "broken.urdf"
    path.write_text(f'<robot name="r"><link name="a"/><link name="b"/>{joint}</robot>')
    with pytest.raises(InputError, match=f"broken.urdf.*{message}"):
        load_urdf(path)
