"""Our robots against their vendors' URDFs."""

from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from bioteleop_core.files import shipped_names
from bioteleop_core.kinematics import link_transform, placement
from bioteleop_core.meshes import dressed_urdf, vendor_urdf_path
from bioteleop_core.robot import load_robot
from bioteleop_core.urdf import load_urdf, parse_urdf


@pytest.fixture(params=shipped_names("bioteleop_description", "robots"))
def pair(request):
    robot = load_robot(request.param)
    if not (path := vendor_urdf_path(robot)):
        pytest.skip(f"no vendor's URDF is installed for {robot.name}")
    return robot, load_urdf(path)


def postures(robot):
    rng = np.random.default_rng(0)
    ranges = {n: np.clip((j.lower, j.upper), -4, 4) for n, j in robot.urdf.joints.items()}
    return [{n: rng.uniform(*ranges[n]) for n in robot.urdf.moving_joints} for _ in range(50)]


def test_the_kinematics_agree_to_a_millimetre(pair):
    robot, vendor = pair
    for name in robot.urdf.moving_joints:
        ours, theirs = robot.urdf.joints[name], vendor.joints[name]
        assert (ours.child, ours.lower, ours.upper) == (theirs.child, theirs.lower, theirs.upper)
    shared = [link for link in robot.urdf.links if link in vendor.links]
    assert robot.tool in shared
    errors = [
        (link_transform(robot.urdf, posture, link) - link_transform(vendor, posture, link))[:3, 3]
        for posture in postures(robot)
        for link in shared
    ]
    print(f"at most {1000 * np.linalg.norm(errors, axis=1).max():.3f} mm apart")
    assert np.linalg.norm(errors, axis=1).max() < 1e-3


def test_each_mesh_is_where_the_vendor_has_it(pair):
    robot, vendor = pair
    posture = postures(robot)[0]

    def meshes(urdf):
        placed = [
            (
                Path(mesh.get("filename")).name,
                link_transform(urdf, posture, link.get("name")) @ placement(visual),
            )
            for link in ElementTree.fromstring(urdf.text).findall("link")
            for visual in link.findall("visual")
            for mesh in visual.iter("mesh")
        ]
        return sorted(placed, key=lambda item: (item[0], *item[1][:3, 3].round(2)))

    dressed = parse_urdf(dressed_urdf(robot))
    assert dressed.joints == robot.urdf.joints
    assert len(meshes(dressed)) > 5
    for (name, ours), (their_name, theirs) in zip(meshes(dressed), meshes(vendor), strict=True):
        assert name == their_name
        np.testing.assert_allclose(ours, theirs, atol=1e-3)


def test_without_the_vendors_package_our_own_shapes_stay(stretch):
    assert dressed_urdf(replace(stretch, vendor_urdf="no_such_package/x.urdf")) == stretch.urdf.text
