"""What the contract leaves out about stretch_body, and its stand-in against the vendor's source."""

import ast
import inspect
import signal
import sys
import threading
from contextlib import closing
from pathlib import Path

import pytest

from bioteleop_core.errors import InputError
from rigs import stretch_body as stand_in

pytestmark = pytest.mark.robots

VENDOR = Path(__file__).parents[1] / ".cache" / "vendors" / "stretch_body"


@pytest.fixture
def rig(tmp_path, monkeypatch):
    with closing(stand_in.StretchBody(tmp_path, monkeypatch)) as rig:
        yield rig


def vendor_class(module, name):
    if not VENDOR.exists():
        pytest.skip("`make test-robots` fetches the source of stretch_body")
    tree = ast.parse((VENDOR / f"{module}.py").read_text())
    return next(n for n in tree.body if isinstance(n, ast.ClassDef) and n.name == name)


def signatures(node):
    return {
        each.name: ast.unparse(each.args)
        for each in node.body
        if isinstance(each, ast.FunctionDef) and not each.name.startswith("_")
    }


def assigned(node):
    """The attributes that a class sets on itself, and the keys that it gives its status."""
    attributes, keys = set(), set()
    for each in ast.walk(node):
        for target in each.targets if isinstance(each, ast.Assign) else ():
            if isinstance(target, ast.Attribute) and ast.unparse(target.value) == "self":
                attributes.add(target.attr)
            if ast.unparse(target) == "self.status" and isinstance(each.value, ast.Dict):
                keys |= {key.value for key in each.value.keys}
            if isinstance(target, ast.Subscript) and ast.unparse(target.value) == "self.status":
                keys.add(getattr(target.slice, "value", None))
    return attributes, keys


SERVO = "dynamixel_hello_XL430.DynamixelHelloXL430"
PARTS = {
    "robot.Robot": lambda robot: robot,
    "base.Base device.Device": lambda robot: robot.base,
    "prismatic_joint.PrismaticJoint": lambda robot: robot.lift,
    "stepper.StepperBase": lambda robot: robot.lift.motor,
    "pimu.PimuBase": lambda robot: robot.pimu,
    "end_of_arm.EndOfArm dynamixel_X_chain.DynamixelXChain": lambda robot: robot.end_of_arm,
    "dynamixel_hello_XL430.DynamixelCommErrorStats": lambda robot: robot.end_of_arm.comm_errors,
    SERVO: lambda robot: robot.end_of_arm.get_joint("wrist_yaw"),
    f"stretch_gripper.StretchGripper {SERVO}": lambda r: r.end_of_arm.get_joint("stretch_gripper"),
}


@pytest.mark.filterwarnings("ignore:.*invalid escape sequence")
@pytest.mark.parametrize("lineage", PARTS)
def test_the_stand_in_has_the_vendors_signatures_and_names(lineage, monkeypatch):
    theirs = [vendor_class(*name.split(".")) for name in lineage.split()]
    monkeypatch.setattr(threading, "excepthook", threading.excepthook)
    stand_in.Stretch()
    part = PARTS[lineage](stand_in.Robot())
    if type(part).__module__ == stand_in.__name__:
        ours = signatures(ast.parse(inspect.getsource(type(part))).body[0])
        assert ours == {name: signatures(theirs[0]).get(name) for name in ours}
    attributes, keys = (set().union(*each) for each in zip(*map(assigned, theirs), strict=True))
    assert {name for name in vars(part) if not name.startswith("_")} <= attributes
    assert set(getattr(part, "status", ())) <= keys


def test_this_process_keeps_its_own_handlers(rig):
    def handlers():
        return signal.getsignal(signal.SIGINT), signal.getsignal(signal.SIGTERM)

    before = handlers(), threading.excepthook
    rig.build()
    assert (handlers(), threading.excepthook) == before


def test_what_keeps_it_from_starting_is_named(rig, monkeypatch):
    rig.stretch.is_taken = True
    with pytest.raises(InputError, match=r"did not start.*stretch_driver"):
        rig.build()
    monkeypatch.setattr(stand_in.Robot, "__init__", lambda _: sys.exit(1))
    with pytest.raises(InputError, match="HELLO_FLEET_PATH"):
        rig.build()
    monkeypatch.setitem(sys.modules, "stretch_body.robot", None)
    with pytest.raises(InputError, match="pip install hello-robot-stretch-body"):
        rig.build()


def test_only_the_wheels_outlast_a_frozen_computer(rig):
    wishes = {"lift": 0.1, "arm": 0.1, "wrist_yaw": 1.0, "gripper": -0.5}
    rig.connect().drive(wishes, 0.6)
    before = rig.positions()
    rig.advance(2.0)
    rig.drive({}, 0.3)
    for name, speed in wishes.items():
        longest_s = 0.15 + abs(speed) / (2 * rig.model.axes[name].braking)
        assert 0 < (rig.positions()[name] - before[name]) / speed <= longest_s, name


@pytest.mark.parametrize(("is_stowed", "share"), [(False, 0.1 / 0.279), (True, 0.75**0.5)])
def test_the_base_keeps_to_the_vendors_limit_against_tipping(rig, is_stowed, share):
    rig.stretch.base.fast_motion_allowed = is_stowed
    odometry = rig.connect().drive({"base_forward": 0.2, "base_turn": 0.5}, 1.2).odometry
    speeds = odometry.forward_m_s, odometry.turn_rad_s
    assert speeds == pytest.approx((0.2 * share, 0.5 * share), rel=0.01)


def test_a_slow_wrist_stays_slow(rig):
    """The servo would take so low a speed for no limit."""
    wrist = rig.connect().stretch.end_of_arm.motors["wrist_yaw"]._motor
    for _ in range(30):
        rig.drive({"wrist_yaw": 0.02}, 0.01)
        assert wrist.speed < 0.031
    assert wrist.at > 0.004


def test_a_contact_that_the_firmware_notices_halts_for_a_while(rig):
    rig.connect().stretch.arm.motor.status["guarded_event"] += 1
    rig.drive({}, 0.3)
    assert "arm stopped at a contact" in rig.backend.fault()
    rig.drive({}, 0.3)
    assert not rig.backend.fault()
