"""Shipped experiments on the real graph and real time, with a stand-in for each vendor's side."""

import time
from contextlib import closing
from itertools import cycle
from pathlib import Path

import pytest

from bioteleop_core.messages import REST, UserIntent
from bioteleop_core.robot import load_robot
from bioteleop_core.sorting.calibration import MEASURED, SIMULATED, shipped_calibration
from bioteleop_nodes import topics
from bioteleop_sim.laser_emulator import LaserEmulator
from graph import Observer
from rigs.baxter import Baxter
from rigs.jaco import Jaco
from rigs.motors import as_a_package
from rigs.ros_control import Iiwa, Wheelchair
from rigs.ssc32u import Ssc32uHoldingAtTopBaud
from rigs.stretch_driver import StretchDriver

pytestmark = pytest.mark.robots

MOVED, STILL = 0.03, 0.002  # m or rad
INTENT_S = 2.5


@pytest.fixture
def observer():
    """A driver has topics of the same names as the run's."""
    with closing(Observer("/lab")) as observer:
        yield observer


def urging(observer, labels):
    """A function that has the virtual user try these in turn, as one would after any halt."""
    tell, go_on = observer.sender(topics.INTENT), observer.continuing()
    turns, told_s = cycle([*labels, REST]), 0.0

    def urge():
        nonlocal told_s
        go_on()
        if labels and time.time() - told_s > INTENT_S:
            told_s = time.time()
            tell(UserIntent(told_s, next(turns), 2 * INTENT_S))

    return urge


def check_run(run, observer, positions, labels):
    """It is still until it is armed, then moves, and rests after a stop."""
    urge = urging(observer, labels)

    def way_since(before):
        return max(abs(at - before[name]) for name, at in positions().items())

    def watch(seconds):
        before, until_s = positions(), time.time() + seconds
        observer.until(lambda: urge() or time.time() > until_s)
        return way_since(before)

    observer.until(lambda: "guard stop" in run.output or run.process.poll() is not None, 180)
    assert run.process.poll() is None
    observer.until(lambda: observer.joints)
    assert watch(INTENT_S) < STILL
    assert observer.trigger(topics.STOP_SERVICE).success
    assert observer.trigger(topics.RESUME_SERVICE).success
    before = positions()
    observer.until(lambda: urge() or way_since(before) > MOVED, 120)
    assert observer.trigger(topics.STOP_SERVICE).success
    assert any(watch(0.5) < STILL for _ in range(6))
    run.press_ctrl_c()
    observer.until(lambda: run.process.poll() is not None)
    assert (run.wait(), run.errors, run.summary["ended"]) == (130, "", "interrupted")


@pytest.fixture
def through(start, observer, tmp_path, monkeypatch):
    def through(kind, experiment, *settings, labels=()):
        with closing(kind(tmp_path, monkeypatch)) as rig:
            rig.now_s = time.time()
            timer = observer.node.create_timer(0.01, lambda: rig.advance(time.time() - rig.now_s))
            settings += tuple(f"robot.{name}={value}" for name, value in rig.settings().items())
            arguments = "--robot", rig.robot, "--namespace", "lab"
            arguments += ("--set", *settings) if settings else ()
            run = start(*arguments, experiment=experiment, **getattr(rig, "environment", {}))
            check_run(run, observer, rig.positions, labels)
            timer.cancel()

    return through


def test_a_stretch_through_its_driver(through):
    through(StretchDriver, "hdemg_stretch", "align=false", labels=["raise"])


def test_a_stretch_through_its_library(start, observer, tmp_path):
    path = as_a_package(tmp_path, "stretch_body", "rigs.stretch_body", "Stretch")
    arguments = "--robot", "stretch_body", "--namespace", "lab", "--set", "align=false"
    run = start(*arguments, PYTHONPATH=path)
    check_run(run, observer, lambda: observer.joints[-1].positions, ["raise"])


@pytest.mark.parametrize("kind", [Jaco, Wheelchair])
def test_a_wheelchair(through, kind):
    through(kind, "wheelchair_jaco", labels=["press:move", "press:move"])


def test_baxter(through):
    through(Baxter, "supervise_baxter")


def test_an_iiwa_and_its_laser(through):
    with closing(LaserEmulator(lambda _: None)) as laser:
        places = "places=cup 0.5 0.1 0.8 0.04 0.1, can 0.5 -0.2 0.8 0.04 0.1"
        through(Iiwa, "laser_select", f"laser_port={laser.port}", places, "head_at_m=1.3,0,1.2")


def test_an_al5d(through, tmp_path):
    measured = shipped_calibration(load_robot("al5d")).read_text().replace(SIMULATED, MEASURED)
    (tmp_path / "arm.yaml").write_text(measured)
    settings = f"arm_calibration={tmp_path}/arm.yaml", "force_inputs=A,B"
    gestures = "rapid_blink", REST, "look_left_fast", REST
    through(Ssc32uHoldingAtTopBaud, "headband_arm", *settings, labels=gestures)


def test_emg_from_a_daq_moves_the_robot(start, observer, write_emg, small_model_file, tmp_path):
    pytest.importorskip("nidaqmx", reason="the extra [nidaqmx] is not installed")
    emg = write_emg([(REST, 1), ("raise", 2)], seed=1)
    (tmp_path / "sitecustomize.py").write_text(
        f"import sys\nif 'source' in sys.orig_argv:\n import ni_fake\n ni_fake.play({str(emg)!r})"
    )
    names = ",".join(f"e{number:02d}" for number in range(16))
    run = start(
        *("--source", "nidaqmx", "--model", small_model_file, "--namespace", "lab", "--set"),
        *("inputs=Dev1/ai0:15", f"channel_names={names}", "rate_hz=1000", "gain=100"),
        PYTHONPATH=f"{tmp_path}:{Path(__file__).parent}",
    )
    observer.until(lambda: observer.wheel_rad_s > 0.5, 120)
    run.press_ctrl_c()
    assert (run.wait(), run.errors, run.summary["signals"]) == (130, "", "live")
