"""The guard's check for unexpected contact, from the motors' efforts."""

import math
from collections.abc import Mapping

from bioteleop_core.robot import BASE_FORWARD, BASE_TURN, Axis, RobotModel

# An axis that is pressed already halts the robot again if its force grows by this share of
# its limit. Below the second share it is free.
_WORSE_FRACTION = 0.3
_FREE_FRACTION = 0.6
# The robot has backed away once an axis has gone as far as it does in this time at top speed.
_RETREAT_S = 0.05
# An axis may still be moving this long after it should have braked.
_SETTLING_S = 0.2


class ContactCheck:
    """A contact halts once, and then bars the directions that led to it until the robot is free."""

    def __init__(self, robot: RobotModel) -> None:
        self._robot = robot
        self._axes = [axis for axis in robot.axes.values() if axis.contact]
        self._reporting: set[str] = set()
        self._pressed: dict[str, float] = {}  # the force that each was left with
        self._driven: dict[str, tuple[float, float]] = {}  # each axis's direction, and until when
        self._is_driving = False
        self._retreated_s = 0.0
        self.barred: dict[str, float] = {}  # the direction in which each axis may not move

    @property
    def gap(self) -> str:
        """What it cannot watch, for the user to read."""
        if not self._axes:
            return "no contact stop: the robot's file sets no limits"
        if not self._reporting:
            return "no contact stop: the robot reports no efforts"
        if len(self._reporting) < len(self._axes):
            silent = ", ".join(axis.name for axis in self._axes if axis.name not in self._reporting)
            return f"no contact stop for {silent}: no effort is reported"
        return ""

    def on_motion(self, velocities: Mapping[str, float], elapsed_s: float, now_s: float) -> None:
        """What the guard has just let through."""
        self._is_driving = False
        for name, velocity in velocities.items():
            if velocity:
                axis, self._is_driving = self._robot.axes[name], True
                self._retreated_s += abs(velocity) / axis.max_speed * elapsed_s
                if not axis.squeezes:
                    until_s = now_s + abs(velocity) / axis.braking + _SETTLING_S
                    self._driven[name] = math.copysign(1.0, velocity), until_s

    def check(self, efforts: Mapping[str, float], now_s: float, *, is_near_head: bool) -> str:
        """Why the robot must halt, if it must."""
        fault = ""
        for axis in self._axes:
            effort = self._effort(axis, efforts)
            if math.isfinite(effort):
                self._reporting.add(axis.name)
                found = self._judge(axis, effort, now_s, is_near_head)
                fault = fault or found
            elif axis.name in self._reporting:
                fault = fault or f"the robot no longer gives a finite effort for {axis.name}"
        if not self._pressed and self._retreated_s > _RETREAT_S:
            self.barred.clear()
        return fault

    def _judge(self, axis: Axis, effort: float, now_s: float, is_near_head: bool) -> str:
        assert axis.contact
        least, most = axis.contact.holding
        limit = axis.contact.near_head if is_near_head else axis.contact.limit
        force = effort - min(max(effort, least), most)
        before = self._pressed.get(axis.name)
        # With no command the force may still grow, while the robot brakes.
        is_worse = (
            before is None
            or force * before < 0
            or (self._is_driving and abs(force) > abs(before) + _WORSE_FRACTION * limit)
        )
        if abs(force) > limit and is_worse:
            # The axis that feels a contact need not be the one that drove into it.
            self.barred |= {n: way for n, (way, until_s) in self._driven.items() if now_s < until_s}
            self.barred[axis.name] = math.copysign(1.0, force)
            self._pressed[axis.name], self._retreated_s = force, 0.0
            return f"{axis.name} met an unexpected force of {abs(force):.1f} {self._unit(axis)}"
        if before is not None:
            if abs(force) < _FREE_FRACTION * limit:
                del self._pressed[axis.name]
            elif not self._is_driving or abs(force) < abs(before):
                self._pressed[axis.name] = force
        return ""

    def _effort(self, axis: Axis, efforts: Mapping[str, float]) -> float:
        """Along the axis; not finite if it is not reported."""
        if axis.joints:  # they are in series, so each bears the whole force
            return sum(efforts.get(joint, math.nan) for joint in axis.joints) / len(axis.joints)
        if not (wheels := self._robot.wheels):
            return math.nan
        left, right = (
            efforts.get(joint, math.nan) / wheels.radius_m for joint in (wheels.left, wheels.right)
        )
        if axis.name == BASE_FORWARD:
            return left + right
        return (right - left) * wheels.track_m / 2 if axis.name == BASE_TURN else math.nan

    def _unit(self, axis: Axis) -> str:
        joints = self._robot.urdf.joints
        slides = joints[axis.joints[0]].kind == "prismatic" if axis.joints else False
        return "N" if slides or axis.name == BASE_FORWARD else "N m"
