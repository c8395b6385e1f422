"""The wheelchair's guard against each engine's own motion and contacts."""

import math
import random
import runpy
from contextlib import ExitStack, closing
from pathlib import Path
from types import SimpleNamespace

import pytest

from bioteleop_core.gravity import Gravity
from bioteleop_core.robot import load_robot
from bioteleop_core.scene import load_scene
from bioteleop_sim.engines import gazebo11
from bioteleop_sim.engines.mujoco_engine import MujocoEngine

bench = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[1] / "bench/obstacles.py")))

WALL = 1.25, 0, 0.1, 4  # its face is 0.8 m ahead of the chair's front


@pytest.fixture(scope="module")
def chair():
    return load_robot("wheelchair_jaco")


@pytest.fixture(
    params=[
        pytest.param(MujocoEngine, marks=pytest.mark.wheelchair, id="mujoco"),
        pytest.param(gazebo11.Gazebo11Engine, marks=pytest.mark.gazebo, id="gazebo"),
    ]
)
def ride(request, chair):
    if request.param is not MujocoEngine and (missing := gazebo11.what_is_missing()):
        pytest.skip(missing)
    with ExitStack() as opened:
        yield lambda scene, **settings: opened.enter_context(
            closing(bench.Rig(chair, scene, engine=request.param, **settings))
        )


def test_it_drives_and_turns_in_its_room_and_a_lost_signal_halts_it(ride, chair):
    rig = ride(load_scene("drinking_room"))
    rig.run(5, base_turn=-bench.TURN_RAD_S)
    rig.run(0.5)
    assert rig.heading_rad == pytest.approx(-math.pi / 2, abs=0.06)
    assert rig.run(4, base_forward=0.2).reason == ""
    assert (rig.x, rig.y) == pytest.approx((0, -0.75), abs=0.04)
    rig.has_signal, lost_at = False, rig.y
    assert rig.run(0.2, base_forward=0.2).state == "halted"
    rig.run(0.5, base_forward=0.2)
    rig.has_signal = True
    rig.run(0.5, base_forward=0.2)
    print(f"rolled {lost_at - rig.y:.3f} m after the signal was lost")
    assert lost_at - rig.y < 0.07
    assert (rig.collisions, rig.guard.state.halts) == (0, 1)
    assert chair.is_stowed(rig.reading.joints.positions)


def test_it_stops_short_of_a_wall_and_can_spin_there(ride, chair):
    rig = ride(bench.room(chair, WALL))
    assert rig.run(8, base_forward=0.3).limited == ("base_forward",)
    print(f"stopped {0.8 - rig.x:.3f} m short")
    assert 0.8 - rig.x == pytest.approx(0.16, abs=0.02)
    rig.run(5.6, base_turn=0.6)
    assert abs(rig.heading_rad) > 2.9
    assert rig.run(1, base_forward=-0.3).reason.startswith("an obstacle is behind")
    assert (rig.collisions, rig.guard.state.halts) == (0, 0)


def test_a_corner_does_not_sweep_into_a_wall(ride, chair):
    rig = ride(bench.room(chair, (0, 0.47, 4, 0.1)))
    for turn_rad_s, note in ((0.6, "no room to turn left"), (-0.6, "no room to turn right")):
        assert rig.run(2.5, base_turn=turn_rad_s).reason == note
        assert 0.15 < rig.heading_rad * math.copysign(1, turn_rad_s) < 0.3
    assert rig.collisions == 0


def test_without_the_scan_a_crash_is_felt_and_can_be_backed_out_of(ride, chair):
    rig = ride(bench.room(chair, (0.7, 0, 0.1, 4)), avoid_obstacles=False)
    assert "met an unexpected force" in rig.run(2.5, base_forward=0.2).reason
    rig.run(0.1)
    rig.run(1.5, base_forward=-0.2)
    assert (rig.collisions > 0, rig.guard.state.halts) == (True, 1)
    assert rig.x < 0.1


def test_the_arms_weight_is_foreseen_and_free_motion_is_no_contact(ride, chair):
    rig, rng = ride(bench.room(chair)), random.Random(0)
    rig.run(3, joint_3=-1)
    rig.run(1.5, joint_2=-1)
    for _ in range(4):
        wishes = {name: rng.choice((-1, 1)) for name in chair.stowed}
        rig.run(0.6, **wishes)
        rig.run(0.6, **{name: -wish for name, wish in wishes.items()})
    assert rig.run(0.6).halts == 0
    holding = Gravity(chair).holding(rig.reading.joints.positions)
    for name in chair.stowed:
        assert min(holding[name], key=abs) == pytest.approx(
            rig.reading.joints.efforts[name], abs=0.2
        )
    assert rig.run(0.2, base_forward=0.2).limited == ("base_forward",)


def test_the_arm_halts_against_a_wall(ride, chair):
    rig = ride(bench.room(chair, (0.52, 0, 0.1, 4)))
    assert "met an unexpected force" in rig.run(4, joint_1=0.4).reason
    assert rig.collisions > 0


@pytest.mark.wheelchair
def test_a_poor_driver_gets_through_the_door_and_a_wild_one_hits_nothing(chair):
    time_s, collisions = bench.through_the_door(chair, 5, guarded=True)
    assert (time_s < 60, collisions) == (True, 0)
    assert bench.blunder(chair, 6, guarded=True) == (0, 0, True)
