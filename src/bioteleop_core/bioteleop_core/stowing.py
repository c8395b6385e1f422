"""The guard's rule that a base and the arm on it take turns."""

from collections.abc import Iterable, Mapping

from bioteleop_core.messages import JointState
from bioteleop_core.motion import Motion
from bioteleop_core.robot import BASE_AXES, RobotModel

ARM_IS_OUT = "stow the arm before driving"
BASE_IS_MOVING = "the arm waits until the base is still"

# An axis with less than this share of its top speed is still.
_STILL_FRACTION = 0.05


class StowCheck:
    def __init__(self, robot: RobotModel, motion: Motion) -> None:
        self._robot, self._motion = robot, motion
        self._base = [name for name in BASE_AXES if name in robot.axes]
        self._is_blind = any(not robot.axes[name].joints for name in robot.stowed)
        self.gap = "no stow check: the robot reports no joints, so its arm is held" * self._is_blind

    def held(
        self, velocities: Mapping[str, float], joints: JointState, now_s: float
    ) -> tuple[list[str], str]:
        """The axes that must not move as asked, and why."""
        base, arm = (
            [n for n in part if velocities[n]] for part in (self._base, self._robot.stowed)
        )
        if self._is_blind:
            return arm, ""
        if not self._robot.stowed or not (base or arm):
            return [], ""
        if arm and self._is_moving(self._base, now_s):
            # Something else may be moving the base, with the arm out.
            return arm + base * (not self._robot.is_stowed(joints.positions)), BASE_IS_MOVING
        is_out = not self._robot.is_stowed(joints.positions)
        if base and (is_out or any(self._motion.was_driven(n, now_s) for n in self._robot.stowed)):
            return base, ARM_IS_OUT
        return (arm, BASE_IS_MOVING) if base and arm else ([], "")

    def _is_moving(self, names: Iterable[str], now_s: float) -> bool:
        return any(
            self._motion.was_driven(name, now_s)
            or self._motion.speed(name, now_s) > _STILL_FRACTION * self._robot.axes[name].max_speed
            for name in names
        )
