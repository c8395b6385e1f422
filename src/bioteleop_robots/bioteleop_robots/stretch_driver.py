"""A Stretch through stretch_driver: a twist for its base, and streamed positions for the rest.

The driver's trajectory action would not do: it refuses goals that come faster than 5 Hz.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from bioteleop_core.experiment import Run
from bioteleop_core.pace import Pace
from bioteleop_core.parts import PartKind
from bioteleop_core.robot import RobotModel
from bioteleop_robots.backend import Backend
from bioteleop_robots.driver_base import BaseSettings
from bioteleop_robots.ros_driver import DriverSettings, RosDriver

_SEND_S = 0.028  # the driver passes commands on at 30 Hz
_STEP_S = 0.05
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


@dataclass(frozen=True)
class StretchDriverSettings(BaseSettings, DriverSettings):
    pass


def _call(service: str) -> str:
    return f"run `ros2 service call {service} std_srvs/srv/Trigger`"


class StretchDriver(RosDriver):
    _start_advice = "launch a stretch_driver that has streaming position, with mode:=navigation"
    _converts_joints = True

    def __init__(self, robot: RobotModel, settings: StretchDriverSettings) -> None:
        self._pace = Pace(_SEND_S)
        self._held: dict[str, float] = {}
        # The driver's fingers meet at zero.
        self._shut_rad = robot.axes["gripper"].lower / 2 if "gripper" in robot.axes else 0.0
        super().__init__(robot, settings)

    def _connect(self) -> None:
        self._require_axes("stretch_driver", _AXES.values())
        self._targets = self._steps(list(self._axes.values()), _STEP_S)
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

    def _move_joints(self, velocities: Mapping[str, float], now_s: float) -> None:
        wishes = {axis: v for axis, v in velocities.items() if v and axis in self._axes}
        for axis in wishes.keys() & _TOP_M_S:
            wishes[axis] = min(max(wishes[axis], -_TOP_M_S[axis]), _TOP_M_S[axis])
        is_due = self._pace.allows(now_s, set(wishes))
        if is_due and (points := self._plan(self._targets, wishes, now_s)):
            # The robot brakes toward a target by itself, so it gets the point of rest.
            self._stream(dict(zip(self._targets.joints, points[-1].positions, strict=True)))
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
