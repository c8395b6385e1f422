"""A Kinova Gen3 through kortex_api."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from bioteleop_core.errors import InputError
from bioteleop_core.experiment import Run
from bioteleop_core.messages import JointState
from bioteleop_core.pace import Pace
from bioteleop_core.parts import PartKind
from bioteleop_core.robot import RobotModel
from bioteleop_core.settings import Settings, param
from bioteleop_robots.backend import Backend, RobotReading
from bioteleop_robots.courier import Courier, in_words
from bioteleop_robots.kortex_link import KortexLink

_GRIPPER = "gripper"
_SEND_S = 0.015
_WISH_S = 0.1  # reading keeps the session alive, so it must not keep a wish alive too
_SILENT_S = 0.3
_GRIP_LEAD_M = 0.005  # how far the jaws' set-point may run into what they hold
_CLOSING_S = 2.0
# Kinova's ArmState. It is "manually controlled" while it follows speeds.
_READY, _MANUAL = 7, 9
_BRAKING_S = 1.0  # after this, manual control is someone else's
_STATES = {
    4: "the arm is in fault; find the cause and clear it in Kinova's web app",
    6: "another program left the arm in low-level servoing; end it, and restart the arm",
    8: "the arm is playing a sequence; stop it in Kinova's web app",
    _MANUAL: "the gamepad or another program is moving the arm; let go of it",
}


@dataclass(frozen=True)
class KortexSettings(Settings):
    arm_address: str = param("", "The arm's IP address")
    arm_user: str = param("admin", "Whose password is in the variable KORTEX_PASSWORD")


class Kortex(Backend):
    """It reports no efforts: the description's masses are too rough to judge real torques by."""

    def __init__(self, robot: RobotModel, settings: KortexSettings) -> None:
        self._robot, self._gripper = robot, robot.axes.get(_GRIPPER)
        names = [f"joint_{n + 1}" for n in range(len(robot.axes) - bool(self._gripper))]
        if any(name not in robot.axes or len(robot.axes[name].joints) != 1 for name in names):
            raise InputError(
                f"kortex drives a Gen3, whose axes are joint_1 and so on, and a {_GRIPPER}; "
                f"{robot.name} has {', '.join(robot.axes)}. Use the description gen3"
            )
        self._arm = [robot.axes[name] for name in names]
        self._link = KortexLink(settings.arm_address, settings.arm_user)
        if mismatch := self._mismatch(self._link.first_feedback):
            self._link.close()
            raise InputError(mismatch)
        self._wishes: Mapping[str, float] = {}
        self._wished_s = self._moved_s = -math.inf
        self._first_s: float | None = None
        self._fault = ""
        self._pace = Pace(_SEND_S)
        # These are the courier's to change.
        self._heard: tuple[JointState, int] | None = None
        self._at = {name: robot.ready.get(name, 0.0) for name in robot.axes}
        self._is_moving = False
        self._grip: tuple[float, float] | None = None  # the jaws' set-point, and its time
        self.courier = Courier()

    def _mismatch(self, feedback: Any) -> str:
        name, count = self._robot.name, len(feedback.actuators)
        if count != len(self._arm):
            return f"the arm has {count} joints, and {name} describes {len(self._arm)}"
        if self._gripper and not feedback.interconnect.gripper_feedback.motor:
            return f"the arm reports no gripper, and {name} describes one"
        return ""

    def fault(self) -> str:
        return self._fault

    def command(self, velocities: Mapping[str, float], now_s: float) -> None:
        self._wishes, self._wished_s = {n: v for n, v in velocities.items() if v}, now_s
        self._call(now_s)

    def read(self, now_s: float) -> RobotReading | None:
        self._first_s = now_s if self._first_s is None else self._first_s
        joints, state = self._heard or (None, _READY)
        error = self.courier.error
        if now_s - (joints.stamp_s if joints else self._first_s) > _SILENT_S:
            self._fault = "the link to the arm dropped; check its cable, and start the run again"
        elif state != _READY and not (state == _MANUAL and now_s - self._moved_s < _BRAKING_S):
            self._fault = _STATES.get(state, f"the arm is not ready (state {state}); wait for it")
        else:
            self._fault = f"a call to the arm failed ({in_words(error)})" if error else ""
        self._call(now_s)
        if not joints:
            return None
        return RobotReading(
            JointState(min(joints.stamp_s, now_s), joints.positions, joints.velocities)
        )

    def _call(self, now_s: float) -> None:
        is_live = not self._fault and now_s - self._wished_s < _WISH_S
        wishes = self._wishes if is_live else {}
        self._moved_s = now_s if wishes else self._moved_s
        if self._pace.allows(now_s, set(wishes)):
            self.courier.send(partial(self._exchange, wishes, now_s, time.monotonic()))

    def _exchange(self, wishes: Mapping[str, float], now_s: float, posted_s: float) -> None:
        # TCP may yet deliver speeds that timed out, so a stop is the next thing behind them.
        wishes = {} if self.courier.error or not self._heard else wishes
        try:
            self._drive(wishes, now_s)
        finally:
            asked_s = now_s + time.monotonic() - posted_s
            self._hear(self._link.feedback(), asked_s)

    def _drive(self, wishes: Mapping[str, float], now_s: float) -> None:
        speeds = [math.degrees(wishes.get(axis.name, 0.0)) for axis in self._arm]
        if any(speeds):
            self._is_moving = True
            try:
                self._link.send_speeds(speeds)
            except Exception:
                self._link.stop()
                raise
        else:
            self._stop()
        if self._gripper:
            self._move_jaws(wishes.get(_GRIPPER, 0.0), now_s)

    def _stop(self) -> None:
        """Only what we began: the arm may be on its way home at someone else's word."""
        if self._is_moving:
            self._link.stop()
            self._is_moving = False

    def _move_jaws(self, velocity: float, now_s: float) -> None:
        """By positions, which need no stop, and whose scale is known."""
        assert self._gripper
        lower, upper, at = self._gripper.lower, self._gripper.upper, self._at[_GRIPPER]
        point, then_s = self._grip or (at, now_s)
        if not velocity:
            # Jaws that were moved by other means must not jump back.
            self._grip = (point, now_s) if abs(point - at) < 2 * _GRIP_LEAD_M else None
            return
        point += velocity * min(now_s - then_s, _WISH_S)
        point = min(max(point, at - _GRIP_LEAD_M, lower), at + _GRIP_LEAD_M, upper)
        self._grip = point, now_s
        self._link.send_gripper((upper - point) / (upper - lower))

    def _hear(self, feedback: Any, stamp_s: float) -> None:
        speeds = {}
        for axis, actuator in zip(self._arm, feedback.actuators, strict=True):
            # Angles come as 0 to 360 degrees. An endless joint goes on from where it was.
            near = self._at[axis.name] if math.isinf(axis.upper) else (axis.lower + axis.upper) / 2
            turned = math.remainder(math.radians(actuator.position) - near, math.tau)
            if not math.isfinite(turned):
                raise ValueError(f"it gave no finite angle for {axis.name}")
            self._at[axis.name], speeds[axis.name] = near + turned, math.radians(actuator.velocity)
        if gripper := self._gripper:
            shut = feedback.interconnect.gripper_feedback.motor[0].position / 100
            at = gripper.upper - shut * (gripper.upper - gripper.lower)
            elapsed_s = max(stamp_s - self._heard[0].stamp_s, _SEND_S) if self._heard else math.inf
            self._at[_GRIPPER], speeds[_GRIPPER] = at, (at - self._at[_GRIPPER]) / elapsed_s
        axes = self._robot.axes.values()
        positions, velocities = (
            {joint: values[a.name] / len(a.joints) for a in axes for joint in a.joints}
            for values in (self._at, speeds)
        )
        self._heard = JointState(stamp_s, positions, velocities), feedback.base.active_state

    def close(self) -> None:
        self.courier.close(self._release, _CLOSING_S)

    def _release(self) -> None:
        try:
            self._stop()
        finally:
            self._link.close()


def _build(run: Run, settings: KortexSettings) -> Backend:
    return Kortex(run.robot_model, settings)


KIND = PartKind("a Kinova Gen3, through kortex_api", KortexSettings(), _build, is_hardware=True)
