"""The doctor's reading of each real robot's stand-in, on the stand-in's time."""

import re
from contextlib import closing

import pytest

from bioteleop_cli.doctor import robot
from bioteleop_cli.doctor.senses import Senses
from bioteleop_core.guard import GuardSettings
from bioteleop_nodes.registry import robot_kind
from rigs import all_rigs

pytestmark = pytest.mark.robots

RIGS = {rig.robot: rig for rig in all_rigs() if robot_kind(rig.robot).is_hardware}


@pytest.fixture(params=RIGS)
def rig(request, tmp_path, monkeypatch):
    with closing(RIGS[request.param](tmp_path, monkeypatch)) as rig:
        monkeypatch.setattr(robot, "now_s", lambda: rig.now_s)
        monkeypatch.setattr(robot, "sleep", rig.advance)
        monkeypatch.setattr(robot, "_WATCH_S", 0.3)
        yield rig


def faults(rig, guard=None):
    found = list(robot.check_readings(rig.run, rig.backend, guard or GuardSettings(), Senses()))
    print(*found, sep="\n")
    return {finding.check: finding.text for finding in found if finding.level == "fault"}


def test_a_sound_robot_passes_and_stays_still_and_its_fault_is_told(rig, monkeypatch):
    before = rig.positions()
    with monkeypatch.context() as patch:
        patch.setattr(rig.build(), "command", None)
        assert faults(rig) == {}
    assert rig.positions() == pytest.approx(before, abs=1e-3)
    for fault, pattern in list(rig.faults.items())[:1]:
        monkeypatch.setattr(robot, "_FIRST_STATE_S", 0.7)
        rig.provoke(fault)
        assert re.search(pattern, faults(rig)["link"])


@pytest.mark.parametrize("rig", ["ros"], indirect=True)
def test_a_head_zone_needs_the_bases_odometry(rig):
    rig.build(odometry_topic="")
    assert [*faults(rig, GuardSettings(head_at_m="1,0,1"))] == ["odometry"]


@pytest.mark.parametrize("rig", ["wheelchair"], indirect=True)
def test_a_mistyped_scan_topic_is_a_fault(rig):
    rig.build(scan_topic="/scna")
    assert faults(rig) == {"scan": "the laser scanner has sent no ranges"}
