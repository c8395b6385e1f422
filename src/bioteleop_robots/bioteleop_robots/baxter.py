"""Rethink's Baxter through baxter_bridge: joint velocities that the robot itself times out."""

import json
import math
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

from bioteleop_core.experiment import Run
from bioteleop_core.pace import Pace
from bioteleop_core.parts import PartKind
from bioteleop_core.robot import Axis, RobotModel
from bioteleop_robots.backend import Backend
from bioteleop_robots.driver_base import SEND_S, STOPPING_S
from bioteleop_robots.ros_driver import DriverSettings, RosDriver
from bioteleop_robots.ros_link import Sender, require_package
from bioteleop_robots.trajectory_steps import TrajectorySteps

_SIDES = "left", "right"
_JOINTS = "s0", "s1", "e0", "e1", "w0", "w1", "w2"
_VELOCITY_MODE = 2
_TIMEOUT_S = 0.1
_GRIP_STEP_S = 0.05
_TRUE = 1  # a gripper's flags may also be 2, for unknown
_STATE = "/robot/state"
_ENABLE = "`ros2 topic pub -t 3 /robot/set_super_enable std_msgs/msg/Bool 'data: true'`"
_RESET = "`ros2 topic pub -t 3 /robot/set_super_reset std_msgs/msg/Empty`"


def _gripper_topic(axis: Axis, name: str) -> str:
    return f"/robot/end_effector/{axis.name}/{name}"


class Baxter(RosDriver):
    _start_advice = "start baxter_bridge, and check that it is connected to the robot"
    _converts_joints = True  # the grippers' come in messages of their own

    def __init__(self, robot: RobotModel, settings: DriverSettings) -> None:
        require_package("baxter_core_msgs", "github.com/CentraleNantesRobotics/baxter_common_ros2")
        self._pace = Pace(SEND_S)
        self._limbs: list[tuple[list[str], Sender, Sender]] = []
        self._grippers: list[tuple[Axis, TrajectorySteps, Sender]] = []
        self._moved_s = -math.inf
        super().__init__(robot, settings)

    def _connect(self) -> None:
        self._require_axes("Baxter", [f"{s}_{j}" for s in _SIDES for j in (*_JOINTS, "gripper")])
        self._watch("baxter_core_msgs/msg/AssemblyState", _STATE)
        for side in _SIDES:
            joints = [f"{side}_{joint}" for joint in _JOINTS]
            if self._axes.keys() & joints:
                topic = f"/robot/limb/{side}/joint_command"
                send = self._outlet("baxter_core_msgs/msg/JointCommand", topic, joints)
                limit = self._link.sender("std_msgs/msg/Float64", f"{topic}_timeout")
                self._limbs.append((joints, send, limit))
            if axis := self._axes.get(f"{side}_gripper"):
                kind, hear = "baxter_core_msgs/msg/EndEffector", partial(self._hear_gripper, axis)
                self._watch(f"{kind}State", _gripper_topic(axis, "state"), hear)
                send = self._outlet(f"{kind}Command", _gripper_topic(axis, "command"), [axis.name])
                self._grippers.append((axis, self._steps([axis], _GRIP_STEP_S), send))

    def _hear_gripper(self, axis: Axis, state: Any) -> None:
        gap = axis.lower + state.position / 100 * (axis.upper - axis.lower)
        self._joints.put(axis.joints, gap, self._now_s)

    def _driver_faults(self) -> Iterator[str]:
        state = self._status(_STATE)
        if state.stopped:
            yield f"Baxter's e-stop was pressed or tripped; release it, then run {_RESET}"
        if state.error:
            yield f"Baxter reports an error; see its diagnostics, then run {_RESET}"
        if not state.enabled:
            yield f"Baxter is disabled; run {_ENABLE}"
        for _, _, limit in self._limbs:
            if not limit.is_heard:  # the bridge opens each topic only after it has seen ours
                yield self._unheard(limit)
        for axis, _, _ in self._grippers:
            gripper = self._status(_gripper_topic(axis, "state"))
            if gripper.error == _TRUE or gripper.calibrated != _TRUE:
                yield f"{axis.name} is in error or not calibrated; reset and calibrate it"

    def _move_joints(self, velocities: Mapping[str, float], now_s: float) -> None:
        moving = {axis for axis, velocity in velocities.items() if velocity}
        if not self._pace.allows(now_s, moving):
            return
        if any(moving.intersection(joints) for joints, _, _ in self._limbs):
            self._moved_s = now_s
        # Under zero velocity an arm drifts. Once commands cease, Baxter holds its position.
        if abs(now_s - self._moved_s) < STOPPING_S:
            for joints, send, limit in self._limbs:
                limit(data=_TIMEOUT_S)  # each time, since any program may change it
                speeds = [float(velocities.get(joint, 0)) for joint in joints]
                send(mode=_VELOCITY_MODE, names=joints, command=speeds)
        for axis, steps, send in self._grippers:
            if points := self._plan(steps, velocities, now_s):
                share = (sum(points[-1].positions) - axis.lower) / (axis.upper - axis.lower)
                arguments = json.dumps({"position": 100 * min(max(share, 0), 1)})
                state = self._status(_gripper_topic(axis, "state"))
                send(id=state.id, command="go", args=arguments, sender="bioteleop")


def _build(run: Run, settings: DriverSettings) -> Backend:
    return Baxter(run.robot_model, settings)


KIND = PartKind(
    "Rethink's Baxter, through baxter_bridge",
    DriverSettings(joint_states_topic="/robot/joint_states"),
    _build,
    is_hardware=True,
)
