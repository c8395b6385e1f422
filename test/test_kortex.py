"""What the contract leaves out about kortex, and the Gen3 in the experiment that the docs give."""

import math
import re
import sys
from contextlib import closing
from pathlib import Path

import pytest

from bioteleop_core.decoders import train
from bioteleop_core.errors import InputError
from bioteleop_core.experiment import Run
from bioteleop_core.kinematics import link_transform
from bioteleop_core.model import save_model
from bioteleop_core.robot import load_robot
from bioteleop_nodes import topics
from bioteleop_nodes.fast import run_fast
from bioteleop_nodes.plan import Request, make_plan
from bioteleop_sim.user.people.reaching import calibration
from bioteleop_sim.user.settings import VirtualSettings
from graph import BIOTELEOP, Process
from rigs.kortex import ADDRESS, MANUAL, PASSWORD, STROKE_M, Kortex
from rigs.motors import as_a_package

pytestmark = pytest.mark.robots


@pytest.fixture
def rig(tmp_path, monkeypatch):
    with closing(Kortex(tmp_path, monkeypatch)) as rig:
        yield rig


@pytest.fixture(scope="module")
def reach(tmp_path_factory):
    """The experiment's file, and a model for it."""
    folder = tmp_path_factory.mktemp("gen3")
    page = (Path(__file__).parents[1] / "docs" / "robots.md").read_text()
    experiment, model = folder / "gen3_reach.yaml", folder / "spikes.model"
    experiment.write_text(re.search(r"```yaml\n(.*?)```", page, re.DOTALL)[1])
    recording = calibration(Run(str(experiment)), VirtualSettings())
    save_model(train("spikes", [recording], changes={"search_trials": 0}), model)
    return str(experiment), str(model)


@pytest.mark.parametrize(
    ("degrees", "flange_m"),
    [((0,) * 7, (0, -0.025, 1.187)), ((0, 15, 180, 230, 0, 55, 90), (0.457, 0.001, 0.434))],
)
def test_the_flange_is_where_kinova_has_it_at_zero_and_at_home(degrees, flange_m):
    angles = {f"joint_{n}": math.radians(angle) for n, angle in enumerate(degrees, 1)}
    at = link_transform(load_robot("gen3").urdf, angles, "palm")[:3, 3] - (0, 0, 0.72)
    assert at.tolist() == pytest.approx(flange_m, abs=0.001)


def test_an_endless_joint_passes_zero_and_half_a_turn_without_a_leap(rig):
    rig.connect()
    for speed in (-0.5, 0.5, 0.5):
        at = rig.drive({"joint_1": speed, "joint_3": speed}, 0.5).joints.positions
        for name in ("joint_1", "joint_3", "joint_4"):
            assert at[name] == pytest.approx(rig.positions()[name], abs=0.02)


def test_the_jaws_press_a_little_and_keep_pressing(rig):
    rig.arm.most_shut = 0.5
    rig.connect().drive({"gripper": -0.08}, 1.0)
    rig.drive({}, 0.5)
    assert (rig.arm.grip_point - 0.5) * STROKE_M == pytest.approx(0.005)


def test_reading_alone_keeps_no_speed_alive(rig):
    rig.connect().drive({"joint_1": 0.3}, 0.2)
    rig.drive(None, 0.25)
    assert rig.arm.joints[0].speed == 0


def test_it_goes_on_after_a_short_break_and_no_call_waits_long(rig):
    rig.connect().cut()
    rig.drive({"joint_1": 0.3}, 0.5)
    rig.mend()
    rig.drive({}, 0.1)
    assert (rig.backend.fault(), rig.arm.longest_wait_ms) == ("", 100)
    assert abs(rig.positions()["joint_1"]) < 0.001


def test_a_session_that_the_arm_ended_is_made_anew(rig):
    rig.connect().arm.session = None
    assert rig.now_s - rig.drive({}, 0.4).joints.stamp_s < 0.05
    assert not rig.backend.fault()


def test_an_arm_under_the_gamepad_is_left_to_it(rig):
    rig.connect().arm.state = MANUAL
    rig.drive({}, 0.1)
    rig.drive({"joint_1": 0.3}, 1.5)
    assert "gamepad" in rig.backend.fault()
    assert rig.positions()["joint_1"] == 0


def test_what_keeps_it_from_starting_is_named(rig, monkeypatch):
    def refusal(**changes):
        with pytest.raises(InputError) as caught:
            rig.build(**changes)
        assert not rig.arm.session
        return str(caught.value)

    rig.arm.has_gripper = False
    assert "reports no gripper" in refusal()
    rig.arm.joints.pop()
    assert "has 6 joints, and gen3 describes 7" in refusal()
    monkeypatch.setenv("KORTEX_PASSWORD", "mistyped")
    assert "INVALID_PASSWORD" in refusal()
    assert "mistyped" not in refusal()
    rig.cut()
    assert "no Kinova arm answers" in refusal()
    monkeypatch.setitem(sys.modules, "kortex_api.TCPTransport", None)
    assert "from Kinova" in refusal()
    monkeypatch.delenv("KORTEX_PASSWORD")
    assert "$KORTEX_PASSWORD" in refusal()
    assert "robot.arm_address" in refusal(arm_address="")


def test_the_gen3_reaches_in_mujoco(reach, tmp_path):
    experiment, model = reach
    request = Request(experiment, model=model, out=str(tmp_path / "run"), changes={"trials": 3})
    summary = run_fast(make_plan(request), print)
    assert (summary["success"], summary["collisions"], summary["halts"]) == (True, 0, 0)


def test_a_whole_run_moves_only_once_armed_and_keeps_no_password(reach, observer, tmp_path):
    (experiment, model), out = reach, tmp_path / "run"
    command = [BIOTELEOP, "run", experiment, "--model", model, "--out", out, "--headless"]
    command += ["--robot", "kortex", "--set", f"arm_address={ADDRESS}"]
    path = as_a_package(tmp_path, "kortex_api", "rigs.kortex", "Gen3")
    press_continue = observer.continuing()

    def go_on():
        assert run.process.poll() is None
        press_continue()

    def elbow():
        return observer.joints[-1].positions["joint_4"]

    with closing(Process(command, out, PYTHONPATH=path, KORTEX_PASSWORD=PASSWORD)) as run:
        observer.until(lambda: go_on() or (len(observer.joints) > 100 and observer.guard), 120)
        assert elbow() == pytest.approx(math.radians(-100))
        assert observer.trigger(topics.STOP_SERVICE).success
        assert observer.trigger(topics.RESUME_SERVICE).success
        observer.until(lambda: go_on() or abs(elbow() - math.radians(-100)) > 0.05, 120)
        run.press_ctrl_c()
        run.wait()
        assert "Traceback" not in run.errors
    kept = [each for each in (*out.rglob("*"), *tmp_path.glob("run.*")) if each.is_file()]
    assert any(each.suffix == ".mcap" for each in kept)
    assert not [each for each in kept if PASSWORD.encode() in each.read_bytes()]
