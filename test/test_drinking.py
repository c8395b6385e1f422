"""Shared control from rendered images to MuJoCo's physics, through the real guard."""

import math
import runpy
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import pytest

from bioteleop_core.robot import load_robot
from bioteleop_core.scene import load_scene

pytestmark = [pytest.mark.wheelchair, pytest.mark.offline]

BENCH = Path(__file__).parents[1] / "bench"


@pytest.fixture
def bench(monkeypatch):
    monkeypatch.syspath_prepend(BENCH)
    return SimpleNamespace(**runpy.run_path(str(BENCH / "drinking.py")))


@pytest.fixture
def rig(bench):
    scene = bench.parked(load_scene("drinking_room", 1), 2, 0.8, -0.15, 0.15)
    with closing(bench.Rig(load_robot("wheelchair_jaco"), scene, 0.15)) as rig:
        yield rig


def take_away(rig, body):
    slot = rig.model.joint(body).qposadr[0]
    rig.data.qpos[slot : slot + 3] = *rig.scene.bodies["table"].at[:2], 0.81
    rig.data.qpos[slot] += 0.25


def test_an_interrupted_drink_is_upright_slow_and_touches_nothing(bench, rig):
    assert bench.drink(rig, 2, interruptions=4) == ""
    assert max(rig.figures["tilt_deg"]) < 4
    assert 0.02 < max(rig.figures["near_m_s"]) < 0.05
    assert rig.figures["gap_m"] == [pytest.approx(0.025, abs=0.008)]


def test_a_moved_mouth_pauses_the_arm_which_then_finds_it_again(rig):
    rig.arm.fetch(2, rig.now_s)
    rig.run(60, lambda: rig.tip_gap_m(2) < 0.12)
    for model in (rig.model, rig.cameras.model):
        model.body("rider_head").pos[1] -= 0.05
    assert rig.finish() < 0.6
    assert "the mouth has moved by 0.05 m" in rig.faults[0]
    rig.arm.fetch(2, rig.now_s)
    rig.finish()
    assert rig.arm.is_at_mouth
    assert rig.tip_gap_m(2) < 0.035
    assert not rig.touches


def test_a_bottle_that_is_gone_or_lost_is_noticed(rig):
    arm = rig.arm
    arm.fetch(2, rig.now_s)
    rig.run(30, lambda: arm.activity == "grasping")
    take_away(rig, "bottle_2")
    rig.finish()
    assert "grasp of item 2 failed" in arm.message
    assert arm.is_stowed

    arm.fetch(3, rig.now_s)
    rig.run(30, lambda: arm.activity == "bringing" or not arm.is_busy)
    assert arm.is_holding
    rig.data.qpos[rig.model.joint("bottle_2").qposadr[0] + 1] += 0.3
    take_away(rig, "bottle_3")
    rig.run(0.2)
    assert not arm.is_busy
    assert rig.faults == ["item 3 has slipped out of the hand"]
    arm.go_home(rig.now_s)
    rig.finish()
    assert arm.is_stowed
    assert math.isclose(rig.place("bottle_1")[2], 0.81, abs_tol=0.002)
