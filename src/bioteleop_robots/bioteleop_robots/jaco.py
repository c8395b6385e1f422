"""A Kinova JACO (Gen2) through kinova-ros2, on a base that takes a twist.

The arm keeps one queue, of which it runs one velocity every 10 ms. A goal for the fingers empties
that queue and then blocks it, so the arm and the fingers take turns.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from bioteleop_core.errors import InputError
from bioteleop_core.experiment import Run
from bioteleop_core.parts import PartKind
from bioteleop_core.robot import RobotModel
from bioteleop_core.settings import param
from bioteleop_robots.backend import Backend
from bioteleop_robots.driver_base import DIFF_DRIVE_TIMEOUT_S, BaseSettings
from bioteleop_robots.ros_driver import DriverSettings, RosDriver
from bioteleop_robots.ros_link import from_time, message_class, require_package

_ARM = tuple(f"joint_{number}" for number in range(1, 7))
_GRIPPER = "gripper"
_SHUT_TURNS = 6800.0
_CYCLE_S = 0.01
_EARLY_S = 0.003  # a tick's jitter
_FINGER_STEP_S = 0.1  # the driver looks this often whether a goal has ended
_LOST_GOAL_S = 3.0  # the driver gives up on blocked fingers long before this


@dataclass(frozen=True)
class JacoSettings(BaseSettings, DriverSettings):
    joint_states_topic: str = param("", "The arm's sensor_msgs/JointState; empty for the driver's")
    arm_type: str = param(
        "j2s6s200", "The driver's kinova_robotType", choices=("j2s6s200", "j2s6s300")
    )


class Jaco(RosDriver):
    _start_advice = "launch kinova_driver with this arm_type, and the base's driver"
    _stuck_advice = "if the driver was stopped, call its service in/start"

    def __init__(self, robot: RobotModel, settings: JacoSettings) -> None:
        require_package("kinova_msgs", "github.com/RRL-ALeRT/kinova-ros2")
        kind = settings.arm_type
        self._driver, self._fingers = f"/{kind}_driver", range(1, int(kind[5]) + 1)
        self._due_s = self._gripped_s = -math.inf
        self._was_moving = False
        self._last_state: Any = None
        topic = settings.joint_states_topic or f"{self._driver}/out/joint_state"
        names = {joint: f"{kind}_{joint}" for joint in _ARM}
        super().__init__(robot, replace(settings, joint_states_topic=topic), names)

    def _connect(self) -> None:
        self._require_axes("a JACO", (*_ARM, _GRIPPER))
        if not self._axes.keys() >= set(_ARM):
            raise InputError(f"a JACO needs the axes {', '.join(_ARM)}")
        topic = f"{self._driver}/in/joint_velocity"
        self._send = self._outlet("kinova_msgs/msg/JointVelocity", topic, _ARM)
        topic = f"{self._driver}/finger_positions"
        self._grip = self._link.goals("kinova_msgs/action/SetFingersPosition", topic)
        self._outlets.append((self._grip, [_GRIPPER]))
        if _GRIPPER in self._axes:
            # In the joint states, the fingers' scale depends on how the driver was launched.
            topic = f"{self._driver}/out/finger_position"
            self._watch("kinova_msgs/msg/FingerPosition", topic, self._hear_fingers)

    def _hear_joints(self, message: Any) -> None:
        """The driver's speeds may be in radians or in degrees, so ours come from its positions."""
        last, self._last_state = self._last_state or message, message
        elapsed_s = from_time(message.header.stamp) - from_time(last.header.stamp)
        message.velocity = [
            math.remainder(at - was, math.tau) / elapsed_s
            if elapsed_s > 0 and math.isfinite(at - was) and "finger" not in name
            else 0.0
            for name, at, was in zip(message.name, message.position, last.position, strict=False)
        ]
        super()._hear_joints(message)

    def _hear_fingers(self, message: Any) -> None:
        axis = self._axes[_GRIPPER]
        shut = (message.finger1 + message.finger2) / 2 / _SHUT_TURNS
        self._joints.put(axis.joints, axis.upper - shut * (axis.upper - axis.lower), self._now_s)

    def _move_joints(self, velocities: Mapping[str, float], now_s: float) -> None:
        since_s = abs(now_s - self._gripped_s)
        if since_s < _LOST_GOAL_S and self._grip.is_busy():
            return
        speeds = [velocities.get(joint, 0.0) for joint in _ARM]
        if any(speeds) or self._was_moving:
            self._move_arm(speeds, now_s)
        elif velocities.get(_GRIPPER) and since_s >= _FINGER_STEP_S:
            step_s = since_s if since_s < 2 * _FINGER_STEP_S else _FINGER_STEP_S
            self._step_fingers(velocities[_GRIPPER] * step_s, now_s)

    def _move_arm(self, speeds: list[float], now_s: float) -> None:
        if any(speeds) and _EARLY_S < self._due_s - now_s < 3 * _CYCLE_S:
            return
        # One late cycle is made up for. More would be queued, and run after a stop.
        is_in_step = -_CYCLE_S <= self._due_s - now_s < 3 * _CYCLE_S
        self._due_s = (self._due_s if is_in_step else now_s) + _CYCLE_S
        self._was_moving = any(speeds)
        self._send(**{f"joint{n}": math.degrees(speed) for n, speed in enumerate(speeds, 1)})

    def _step_fingers(self, way_m: float, now_s: float) -> None:
        axis = self._axes[_GRIPPER]
        gap = axis.read(self._joints.positions) + way_m
        if math.isfinite(gap):
            turns = _SHUT_TURNS * min(max((axis.upper - gap) / (axis.upper - axis.lower), 0), 1)
            position = message_class("kinova_msgs/msg/FingerPosition")
            self._grip(fingers=position(**{f"finger{n}": turns for n in self._fingers}))
            self._gripped_s = now_s


def _build(run: Run, settings: JacoSettings) -> Backend:
    return Jaco(run.robot_model, settings)


KIND = PartKind(
    "a Kinova JACO (Gen2) through kinova-ros2, on a wheelchair that takes a twist",
    JacoSettings(
        odometry_topic="/diff_drive_controller/odom",
        scan_topic="/scan",
        twist_timeout_s=DIFF_DRIVE_TIMEOUT_S,
    ),
    _build,
    is_hardware=True,
)
