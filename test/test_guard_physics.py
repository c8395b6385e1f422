"""The guard's contact stop and head zone against MuJoCo's own forces and speeds."""

import random
import runpy
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest

from bioteleop_core.head_zone import speed_limit_m_s
from bioteleop_core.urdf import parse_urdf

pytestmark = pytest.mark.offline

bench = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[1] / "bench/guard.py")))

TOOL = '<link name="link_grasp_center"/>'
LOADED_TOOL = """<link name="link_grasp_center"><inertial><origin xyz="0 0 0"/><mass value="1"/>
<inertia ixx="0.003" iyy="0.003" izz="0.001" ixy="0" ixz="0" iyz="0"/></inertial></link>"""


@pytest.mark.parametrize("name", ["arm, fingertips into a wall", "base turn, fingers into a post"])
def test_after_a_contact_the_robot_backs_away_but_presses_no_harder(stretch, name):
    axis, _, speed, scene = bench.CRASHES[name]
    rig = bench.Rig(stretch, scene)
    blow, forces_n = bench.hit(rig, axis, speed), rig.probe.forces_n
    assert blow.braking_s < 0.06
    assert "met an unexpected force" in rig.guard.state.reason
    forces_n.clear()
    for _ in range(2):
        rig.run(0.1)
        assert rig.run(0.4, **{axis: speed}).limited == (axis,)
    assert max(forces_n) < blow.left_n + 1
    assert rig.run(1, **{axis: -speed}).halts == 1
    assert forces_n[-1] == 0
    assert rig.run(0.05, **{axis: speed}).limited == ()


def test_an_arm_that_is_stopped_against_a_wall_does_not_push_on(stretch):
    axis, _, speed, scene = bench.CRASHES["arm, fingertips into a wall"]
    scene = replace(scene, robot_axes=scene.robot_axes | {"arm": 0.25})
    rigs = (bench.Rig(stretch, scene, guarded=guarded) for guarded in (False, True))
    without, blow = (bench.hit(rig, axis, speed / 8) for rig in rigs)
    assert blow.peak_n < 0.6 * without.peak_n
    assert blow.left_n < 0.2 * without.left_n


def test_a_kilogram_at_top_speed_on_every_axis_is_no_contact(stretch):
    assert TOOL in stretch.urdf.text
    loaded = replace(stretch, urdf=parse_urdf(stretch.urdf.text.replace(TOOL, LOADED_TOOL)))
    rig, rng = bench.Rig(loaded, bench.block((1, 1, 1), (9, 9, 0), arm=0.4)), random.Random(0)
    for lift_m_s in (0.15, -0.15) * 3:  # which keeps the fingers off the floor
        wishes = {name: rng.choice((-1, 1)) * axis.max_speed for name, axis in loaded.axes.items()}
        assert rig.run(1.1, **wishes | {"lift": lift_m_s}).halts == 0
    assert rig.reading.joints.efforts["joint_lift"] > 43


@pytest.mark.parametrize("approach", [0, 3])
def test_no_part_is_over_the_limit_on_its_way_to_a_head(stretch, approach):
    wishes, scene = bench.APPROACHES[approach]
    seen = bench.speeds(bench.Rig(stretch, scene), [wishes] * 550)
    assert max(speed / speed_limit_m_s(clearance, 0.05) for clearance, speed in seen) < 1
    assert max(speed for _, speed in seen) > 0.15
    assert min(seen)[0] < 0.17
    assert min(seen)[1] > 0.025
