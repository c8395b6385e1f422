"""A Stretch through Hello Robot's stretch_body, on the robot's own computer."""

import math
import signal
import threading
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from bioteleop_core.errors import InputError
from bioteleop_core.experiment import Run
from bioteleop_core.messages import JointState, Odometry, Pose
from bioteleop_core.pace import Pace
from bioteleop_core.parts import PartKind
from bioteleop_core.robot import BASE_AXES, BASE_FORWARD, Axis, RobotModel
from bioteleop_core.settings import Settings
from bioteleop_robots.backend import Backend, RobotReading
from bioteleop_robots.courier import Courier, in_words
from bioteleop_robots.stretch_limits import braking_share, upright

_STEPPERS = "lift", "arm"
_GRIPPER = "gripper"
# The vendor's name for each axis at the end of the arm.
_SERVOS = {name: name for name in ("wrist_yaw", "wrist_pitch", "wrist_roll")}
_SERVOS[_GRIPPER] = "stretch_gripper"
_SHUT_PERCENT = -100.0

_SEND_S = 0.035
# The lift, arm and servos would keep a velocity for ever, so they get steps that last this long.
_STEP_S = 0.15
_STOPPING_S = 0.3  # zeros go on this long, in case one is lost
_SILENT_S = 0.3
_CONTACT_S = 0.5  # a contact is a fault for this long, which is enough for the guard to halt
# A servo takes a speed that rounds to zero as no limit at all, and ignores a step of nothing.
_SLOWEST_RAD_S, _LEAST_STEP = 0.03, 1e-4
_CLOSING_S = 6.0
_BASE_BRAKING_M_S2 = 0.3  # the most that the vendor allows, on an RE2 and an SE3


@dataclass(frozen=True)
class StretchBodySettings(Settings):
    """The robot's own parameter files hold all that differs between robots."""


def _started() -> Any:
    """The vendor's robot, with what it replaces in this process put back."""
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    hook = threading.excepthook
    try:
        from stretch_body.robot import Robot

        body = Robot()
        is_up = body.startup()
    except ImportError as error:
        raise InputError(
            f"stretch_body is missing ({error}): on the robot's own computer, "
            "pip install hello-robot-stretch-body"
        ) from None
    except (Exception, SystemExit) as error:  # noqa: BLE001 - it exits if it lacks its calibration
        raise InputError(
            f"stretch_body cannot start ({in_words(error)}): it runs only on the robot's own "
            "computer, with HELLO_FLEET_PATH and HELLO_FLEET_ID set"
        ) from None
    finally:
        threading.excepthook = hook
        for number, handler in handlers.items():
            if handler is not None and signal.getsignal(number) is not handler:
                signal.signal(number, handler)
    if not is_up:
        with suppress(Exception):
            body.stop()
        raise InputError(
            "the Stretch did not start: end any other program that has it, such as stretch_driver "
            "or the gamepad (stretch_free_robot_process.py), then run stretch_system_check.py"
        )
    return body


class StretchBody(Backend):
    """It reports no efforts: the vendor's are shares of a motor's current, and not forces."""

    def __init__(self, robot: RobotModel) -> None:
        known = {*BASE_AXES, *_STEPPERS, *_SERVOS}
        if not (robot.wheels and {*BASE_AXES, *_STEPPERS} <= robot.axes.keys() <= known):
            raise InputError(
                f"stretch_body drives a Stretch, and {robot.name} does not describe one"
            )
        self._robot, self._wheels = robot, robot.wheels
        self._body = body = _started()
        self._servos = {
            name: body.end_of_arm.get_joint(theirs)
            for name, theirs in _SERVOS.items()
            if name in robot.axes and theirs in body.end_of_arm.joints
        }
        self._motors = {
            "lift": body.lift.motor,
            "arm": body.arm.motor,
            "left wheel": body.base.left_wheel,
            "right wheel": body.base.right_wheel,
        }
        self._marks: dict[str, tuple[float, int]] = {}
        self._heard_s: dict[str, float] = {}
        self._first_s: float | None = None
        self._contacts = {name: m.status["guarded_event"] for name, m in self._motors.items()}
        self._touched = "", -math.inf
        self._fault = ""
        self._pace = Pace(_SEND_S)
        self._driven: dict[str, tuple[float, float]] = {}  # the courier's: a velocity, and when
        self.courier = Courier()

    def fault(self) -> str:
        return self._fault

    def command(self, velocities: Mapping[str, float], now_s: float) -> None:
        wishes = {name: v for name, v in velocities.items() if v and not self._fault}
        if self._pace.allows(now_s, set(wishes)):
            self.courier.send(partial(self._drive, wishes, now_s))

    def _drive(self, wishes: Mapping[str, float], now_s: float) -> None:
        body, axes = self._body, self._robot.axes
        self._driven |= {name: (velocity, now_s) for name, velocity in wishes.items()}
        driven = dict(self._driven)
        if driven.keys() & BASE_AXES:
            share = braking_share(_BASE_BRAKING_M_S2, axes[BASE_FORWARD].braking)
            forward, turn = (share * wishes.get(name, 0.0) for name in BASE_AXES)
            if not body.base.fast_motion_allowed:
                most_m_s = body.base.params["sentry_max_velocity"]["limit_vel_m"]
                forward, turn = upright(forward, turn, self._wheels.track_m, most_m_s)
            body.base.set_velocity(forward, turn, a=axes[BASE_FORWARD].braking)
        for name in driven.keys() & _STEPPERS:
            joint, axis = getattr(body, name), axes[name]
            if velocity := wishes.get(name):
                joint.move_by(_way(axis, velocity, _STEP_S), v_m=abs(velocity), a_m=axis.braking)
            else:
                joint.set_velocity(0.0, a_m=axis.braking)
        if driven.keys() - _SERVOS.keys():
            body.push_command()
        for name in driven.keys() & self._servos.keys():
            velocity, sent_s = driven[name]
            if name in wishes:
                self._step_servo(axes[name], velocity, _STEP_S)
            elif now_s - sent_s < _STEP_S:  # an older step has ended by itself
                speed = min(abs(velocity), abs(self._state(axes[name])[1]))
                self._step_servo(axes[name], math.copysign(speed, velocity), 0.0)
        for name in driven.keys() - wishes.keys():
            if name in _SERVOS or now_s - driven[name][1] > _STOPPING_S:
                del self._driven[name]

    def _step_servo(self, axis: Axis, velocity: float, seconds: float) -> None:
        units, rad = self._scales(axis)
        step = math.copysign(max(abs(_way(axis, velocity, seconds)) * units, _LEAST_STEP), velocity)
        speed = max(abs(velocity) * rad, _SLOWEST_RAD_S)
        self._body.end_of_arm.move_by(_SERVOS[axis.name], step, speed, axis.braking * rad)

    def _scales(self, axis: Axis) -> tuple[float, float]:
        """For one of our radians: the servo's units of position, and its own radians."""
        if axis.name != _GRIPPER:
            return 1.0, 1.0
        gripper = self._servos[_GRIPPER]
        span = gripper.pct_max_open - _SHUT_PERCENT
        turn = gripper.pct_to_world_rad(gripper.pct_max_open) - gripper.pct_to_world_rad(
            _SHUT_PERCENT
        )
        return span / (axis.upper - axis.lower), abs(turn) / (axis.upper - axis.lower)

    def read(self, now_s: float) -> RobotReading | None:
        self._listen(now_s)
        self._fault = self._why_not(now_s)
        if len(self._heard_s) < len(self._marks):
            return None
        stamp_s = min(self._heard_s.values())
        positions, velocities = {}, {}
        for axis in self._robot.axes.values():
            at, speed = self._state(axis)
            for joint in axis.joints:
                positions[joint], velocities[joint] = (
                    at / len(axis.joints),
                    speed / len(axis.joints),
                )
        base, wheels = self._body.base, self._wheels
        share = base.meters_per_motor_rad / wheels.radius_m
        for joint, motor in ((wheels.left, base.left_wheel), (wheels.right, base.right_wheel)):
            positions[joint], velocities[joint] = (share * motor.status[k] for k in ("pos", "vel"))
        x, y, heading, forward, turn = (
            float(base.status[key]) for key in ("x", "y", "theta", "x_vel", "theta_vel")
        )
        pose = Pose((x, y, 0.0), (0.0, 0.0, math.sin(heading / 2), math.cos(heading / 2)))
        rolled_s = min(self._heard_s["left wheel"], self._heard_s["right wheel"])
        return RobotReading(
            JointState(stamp_s, positions, velocities),
            Odometry(rolled_s, pose, forward, turn, self._robot.urdf.root),
        )

    def _state(self, axis: Axis) -> tuple[float, float]:
        if axis.name not in (*_STEPPERS, *self._servos):
            return 0.0, 0.0  # the base, or a joint that this wrist lacks
        status = (self._servos.get(axis.name) or getattr(self._body, axis.name)).status
        if axis.name != _GRIPPER:
            return float(status["pos"]), float(status["vel"])
        units, rad = self._scales(axis)
        return axis.lower + (status["pos_pct"] - _SHUT_PERCENT) / units, status["vel"] / rad

    def _listen(self, now_s: float) -> None:
        """The vendor stamps old values anew after a failed read, so its `timestamp_pc` is no proof.

        The boards have clocks of their own. For the servos, no error may have been counted.
        """
        errors = self._body.end_of_arm.comm_errors.status["n_rx"]
        boards = {**self._motors, "power board": self._body.pimu}
        marks = {name: (board.status["timestamp"], 0) for name, board in boards.items()}
        marks |= {name: (s.status["timestamp_pc"], errors) for name, s in self._servos.items()}
        for name, mark in marks.items():
            before = self._marks.setdefault(name, mark)
            if mark[0] != before[0]:
                self._marks[name] = mark
                if mark[1] == before[1]:
                    self._heard_s[name] = now_s
        for name, motor in self._motors.items():
            if (count := motor.status["guarded_event"]) != self._contacts[name]:
                self._contacts[name], self._touched = count, (name, now_s)

    def _why_not(self, now_s: float) -> str:
        self._first_s = now_s if self._first_s is None else self._first_s
        for name in self._marks:
            if now_s - self._heard_s.get(name, self._first_s) > _SILENT_S:
                return f"the link to the Stretch's {name} dropped; run stretch_system_check.py"
        if self._body.pimu.status["runstop_event"]:
            return "the runstop is pressed; hold its button until it beeps"
        if not self._body.is_homed():
            return "the Stretch is not homed; end this run, and run stretch_robot_home.py"
        for name, servo in self._servos.items():
            if servo.status["overload_error"] or servo.status["overheating_error"]:
                return (
                    f"the servo of {name} is overloaded or too hot; end this run, "
                    "and run stretch_robot_dynamixel_reboot.py"
                )
        if now_s - self._touched[1] < _CONTACT_S:
            return f"the Stretch's {self._touched[0]} stopped at a contact; back away from it"
        if error := self.courier.error:
            return f"the Stretch took no command ({in_words(error)}); run stretch_system_check.py"
        return ""

    def close(self) -> None:
        self.courier.close(self._release, _CLOSING_S)

    def _release(self) -> None:
        try:
            self._drive({}, math.inf)
        finally:
            self._body.stop()


def _way(axis: Axis, velocity: float, seconds: float) -> float:
    """Gone in that time, and then in braking."""
    return velocity * (seconds + abs(velocity) / (2 * axis.braking))


def _build(run: Run, _: StretchBodySettings) -> Backend:
    return StretchBody(run.robot_model)


KIND = PartKind("a Stretch, on its own computer", StretchBodySettings(), _build, is_hardware=True)
