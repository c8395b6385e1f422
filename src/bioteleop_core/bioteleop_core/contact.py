"""The guard's check for unexpected contact, from the motors' efforts."""

import math
from collections.abc import Mapping

from bioteleop_core.gravity import Gravity
from bioteleop_core.messages import JointState
from bioteleop_core.robot import BASE_FORWARD, BASE_TURN, Axis, RobotModel

# An axis that is pressed already halts the robot again if its force grows by this share of
# its limit. It is free once it has been under the second share for a while.
_WORSE_FRACTION = 0.3
_FREE_FRACTION = 0.6
_FREE_S = 0.2
# The robot has backed away once an axis has gone as far as it does in this time at top speed.
_RETREAT_S = 0.05
# An axis may still be moving this long after it should have braked.
_SETTLING_S = 0.2


class ContactCheck:
    """A contact halts once, and then bars the directions that led to it until the robot is free."""

    def __init__(self, robot: RobotModel) -> None:
        self._robot = robot
        self._axes = [axis for axis in robot.axes.values() if axis.contact]
        is_weighed = any(axis.contact and axis.contact.follows_posture for axis in self._axes)
        self._gravity = Gravity(robot) if is_weighed else None
        self._holding: dict[str, tuple[float, float]] = {}
        self._reporting: set[str] = set()
        self._pressed: dict[str, float] = {}  # the greatest force on each while the robot braked
        self._felt_s: dict[str, float] = {}
        self._braking_until_s = -math.inf
        self._driven: dict[str, tuple[float, float]] = {}  # each axis's direction, and until when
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
        for name, velocity in velocities.items():
            if velocity:
                axis, self._braking_until_s = self._robot.axes[name], -math.inf
                self._retreated_s += abs(velocity) / axis.max_speed * elapsed_s
                if not axis.squeezes:
                    until_s = now_s + abs(velocity) / axis.braking + _SETTLING_S
                    self._driven[name] = math.copysign(1.0, velocity), until_s

    def check(self, joints: JointState, now_s: float, *, is_near_head: bool) -> str:
        """Why the robot must halt, if it must."""
        if not self._reporting and not any(joints.efforts.values()):
            return ""  # some drivers fill the field with zeros
        if self._gravity:
            self._holding = self._gravity.holding(joints.positions)
        fault = ""
        for axis in self._axes:
            effort = self._effort(axis, joints.efforts)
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
        least, most = (
            self._holding[axis.name] if axis.contact.follows_posture else axis.contact.holding
        )
        limit = axis.contact.near_head if is_near_head else axis.contact.limit
        force = effort - min(max(effort, least), most)
        if abs(force) > _FREE_FRACTION * limit:
            self._felt_s[axis.name] = now_s
        elif axis.name in self._pressed and now_s - self._felt_s[axis.name] > _FREE_S:
            del self._pressed[axis.name]
        before = self._pressed.get(axis.name, 0.0)
        if force * before > 0:
            if now_s < self._braking_until_s:
                self._pressed[axis.name] = max(force, before, key=abs)
                return ""
            limit = max(limit, abs(before) + _WORSE_FRACTION * limit)
        if abs(force) <= limit:
            return ""
        # The axis that feels a contact need not be the one that drove into it.
        moving = {name: way for name, (way, until_s) in self._driven.items() if now_s < until_s}
        self.barred |= moving | {axis.name: math.copysign(1.0, force)}
        self._pressed[axis.name], self._retreated_s = force, 0.0
        self._braking_until_s = max(
            (until_s for _, until_s in self._driven.values()), default=now_s
        )
        return f"{axis.name} met an unexpected force of {abs(force):.1f} {self._unit(axis)}"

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
