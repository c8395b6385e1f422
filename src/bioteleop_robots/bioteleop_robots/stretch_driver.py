"""A Stretch through stretch_driver: a twist for its base, and streamed positions for the rest.

The driver's trajectory action would not do: it refuses goals that come faster than 5 Hz.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from bioteleop_core.experiment import Run
from bioteleop_core.pace import Pace
from bioteleop_core.parts import PartKind
from bioteleop_core.robot import BASE_AXES, BASE_FORWARD, BASE_TURN, RobotModel
from bioteleop_core.settings import param
from bioteleop_robots.backend import Backend
from bioteleop_robots.driver_base import BaseSettings
from bioteleop_robots.ros_driver import DriverSettings, RosDriver
from bioteleop_robots.stretch_limits import braking_share, upright
from bioteleop_robots.trajectory_steps import TrajectorySteps

_SEND_S = 0.028  # the driver passes commands on at 30 Hz
_STEP_S = 0.05
_LAG_S = 0.01  # a joint gains speed slowly, and must not make up for that by going too fast
_FINGERS = "joint_gripper_finger_left", "joint_gripper_finger_right"
# What a streamed pose holds, by the driver's joint and our axis. A tool leaves out what it lacks.
_AXES = {
    "wrist_extension": "arm",
    "joint_lift": "lift",
    "joint_wrist_yaw": "wrist_yaw",
    "joint_wrist_pitch": "wrist_pitch",
    "joint_wrist_roll": "wrist_roll",
    _FINGERS[0]: "gripper",
}
_HEAD = "joint_head_pan", "joint_head_tilt"
_DEXTEROUS_POSE = (*list(_AXES)[:5], *_HEAD, _FINGERS[0])
_PLAIN_POSE = (*list(_AXES)[:3], _FINGERS[0], *_HEAD)
# A streamed move goes no faster than stretch_body's default, so a target must not either.
_TOP_M_S = {"lift": 0.11, "arm": 0.14}
_RATE = "motion.default.accel_m in stretch_body, at which the driver brakes it"
_TRACK_M = 0.3153
# Hello Robot's rule against tipping.
_LOW_LIFT_M, _SHORT_ARM_M, _TUCKED_YAW_RAD, _UNSTOWED_M_S = 0.3, 0.03, 2.54, 0.1


@dataclass(frozen=True)
class StretchDriverSettings(BaseSettings, DriverSettings):
    base_m_s2: float = param(0.12, f"The base's {_RATE}", "m/s^2", (0.01, 1))
    lift_m_s2: float = param(0.2, f"The lift's {_RATE}", "m/s^2", (0.01, 1))
    arm_m_s2: float = param(0.14, f"The arm's {_RATE}", "m/s^2", (0.01, 1))


def _call(service: str) -> str:
    return f"run `ros2 service call {service} std_srvs/srv/Trigger`"


class StretchDriver(RosDriver):
    _start_advice = "launch a stretch_driver that has streaming position, with mode:=navigation"
    _stuck_advice = "it is at its end or has met something, or its board is silent"
    _converts_joints = True

    def __init__(self, robot: RobotModel, settings: StretchDriverSettings) -> None:
        self._pace = Pace(_SEND_S)
        self._held: dict[str, float] = {}
        self._was_cut_short = False
        rates = {
            BASE_FORWARD: settings.base_m_s2,
            BASE_TURN: settings.base_m_s2 / (_TRACK_M / 2),
            "lift": settings.lift_m_s2,
            "arm": settings.arm_m_s2,
        }
        self._braking = {n: min(rates.get(n, a.braking), a.braking) for n, a in robot.axes.items()}
        # The driver's fingers meet at zero.
        self._shut_rad = robot.axes["gripper"].lower / 2 if "gripper" in robot.axes else 0.0
        super().__init__(robot, settings)

    def _connect(self) -> None:
        self._require_axes("stretch_driver", _AXES.values())
        axes = [replace(axis, braking=self._braking[name]) for name, axis in self._axes.items()]
        self._targets = TrajectorySteps(axes, _STEP_S, lag_s=_LAG_S)
        self._send = self._outlet("std_msgs/msg/Float64MultiArray", "/joint_pose_cmd", self._axes)
        self._watch("std_msgs/msg/String", "/mode")
        for topic in ("/is_homed", "/is_runstopped", "/is_streaming_position"):
            self._watch("std_msgs/msg/Bool", topic)

    def _hear_joints(self, message: Any) -> None:
        for index, name in enumerate(message.name[: len(message.position)]):
            if name in _FINGERS:
                message.position[index] += self._shut_rad
        super()._hear_joints(message)

    def _driver_faults(self) -> Iterator[str]:
        mode = self._status("/mode").data
        if self._status("/is_runstopped").data:
            yield "the runstop is pressed; hold its button for two seconds to release it"
        if not self._status("/is_homed").data:
            yield f"the robot is not homed; clear the space around it, {_call('/home_the_robot')}"
        if mode != "navigation":
            yield f"stretch_driver is in {mode} mode; {_call('/switch_to_navigation_mode')}"
        if not self._status("/is_streaming_position").data:
            yield f"streaming position is off; {_call('/activate_streaming_position')}"

    def _limited(self, velocities: Mapping[str, float]) -> Mapping[str, float]:
        speeds = {
            name: velocities.get(name, 0.0) * braking_share(self._braking[name], axis.braking)
            for name, axis in self._robot.axes.items()
        }
        for name in speeds.keys() & _TOP_M_S:
            speeds[name] = min(max(speeds[name], -_TOP_M_S[name]), _TOP_M_S[name])
        if not self._is_stowed():
            forward, turn = (speeds.get(name, 0.0) for name in BASE_AXES)
            speeds[BASE_FORWARD], speeds[BASE_TURN] = upright(
                forward, turn, _TRACK_M, _UNSTOWED_M_S
            )
        return speeds

    def _is_stowed(self) -> bool:
        at = self._joints.positions
        return (
            at.get("joint_lift", math.nan) < _LOW_LIFT_M
            and at.get("wrist_extension", math.nan) < _SHORT_ARM_M
            and at.get("joint_wrist_yaw", math.nan) > _TUCKED_YAW_RAD
        )

    def _move_joints(self, velocities: Mapping[str, float], now_s: float) -> None:
        wishes = {axis: v for axis, v in velocities.items() if v and axis in self._axes}
        if self._was_cut_short and not self.fault():
            self._was_cut_short = False
            self._stream(self._joints.positions)
        is_due = self._pace.allows(now_s, set(wishes))
        if is_due and (points := self._plan(self._targets, wishes, now_s)):
            # The robot brakes toward a target by itself, so it gets the point of rest.
            self._stream(dict(zip(self._targets.joints, points[-1].positions, strict=True)))
            # Under the runstop the driver ignores this stop, and an older target may live on.
            self._was_cut_short = self._status("/is_runstopped").data
        if self.fault():
            self._held.clear()  # homing, or a hand, may move the head meanwhile

    def _stream(self, targets: Mapping[str, float]) -> None:
        layout = _DEXTEROUS_POSE if self._joints.was_heard("joint_wrist_pitch") else _PLAIN_POSE
        pose = []
        for joint in filter(self._joints.was_heard, layout):
            if axis := self._axes.get(_AXES.get(joint, "")):
                place = axis.read(targets) / (2 if joint in _FINGERS else 1)
            else:
                # Read once: the head is reported with an offset, by which it would creep each time.
                place = self._held.setdefault(joint, self._joints.positions[joint])
            pose.append(place - self._shut_rad if joint in _FINGERS else place)
        self._send(data=[*pose, 0.0, 0.0])  # the base neither translates nor rotates


def _build(run: Run, settings: StretchDriverSettings) -> Backend:
    return StretchDriver(run.robot_model, settings)


KIND = PartKind(
    "a Hello Robot Stretch, through its ROS 2 driver",
    StretchDriverSettings(
        joint_states_topic="/stretch/joint_states",
        use_efforts=False,  # they are percentages
        odometry_topic="/odom",
        twist_topic="/stretch/cmd_vel",
        stamped=False,
    ),
    _build,
    is_hardware=True,
)
