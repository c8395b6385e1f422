"""What the robot did, from its joints alone."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bioteleop_core.kinematics import link_transforms
from bioteleop_core.messages import Floats, JointState
from bioteleop_core.robot import BASE_FORWARD, BASE_TURN, RobotModel

# Shares of an axis's top speed.
MOVING, STILL = 0.05, 0.02

_LEAST_BRAKING = 0.25  # of the rated deceleration; anything gentler is no braking
_NEARLY_STOPPED = 0.5  # of the speed before; servos may ring below it
_REST_S = 0.15


class Track:
    """Each axis's speed over time. Grippers are left out, since they press on during a halt."""

    def __init__(self, robot: RobotModel, states: Sequence[JointState]) -> None:
        self._robot, self._states = robot, states
        axes = [axis for axis in robot.axes.values() if not axis.squeezes]
        self.times_s = np.array([state.stamp_s for state in states])
        rows = [_by_axis(robot, state.velocities) for state in states]
        velocities = np.array([[row[axis.name] for axis in axes] for row in rows])
        velocities = velocities.reshape(-1, len(axes))
        self.shares = velocities / [axis.max_speed for axis in axes]  # [states, axes], signed
        self.speeds = abs(self.shares).max(axis=1)
        # How long the rated brakes would need. Under them it falls by a second each second.
        self._to_stop_s = (abs(velocities) / [axis.braking for axis in axes]).max(axis=1)

    def between(self, from_s: float, until_s: float) -> "Track":
        return Track(self._robot, [s for s in self._states if from_s <= s.stamp_s <= until_s])

    def then_still(self) -> "Track":
        """For one that was cut off as it came to rest."""
        last = self._states[-1]
        zeros = dict.fromkeys(last.velocities, 0.0)
        more = [replace(last, stamp_s=last.stamp_s + s, velocities=zeros) for s in (0.02, 1.0)]
        return Track(self._robot, [*self._states, *more])

    def is_moving(self) -> bool:
        return len(self.speeds) > 1 and bool(self.speeds.min() > MOVING)

    def rest_s(self) -> float:
        """When it first came to rest, and not just through it."""
        for index in np.flatnonzero(self.speeds < STILL):
            end = np.searchsorted(self.times_s, self.times_s[index] + _REST_S)
            if end < len(self.speeds) and self.speeds[index : end + 1].max() < STILL:
                return float(self.times_s[index])
        return math.inf

    def braking_s(self) -> float:
        """The first state of the unbroken slowing down that brought it to rest."""
        if math.isinf(rest_s := self.rest_s()):
            return math.inf
        rest = int(np.searchsorted(self.times_s, rest_s))
        if not rest:
            return rest_s
        needs_s = self._to_stop_s[: rest + 1]
        is_fast = (needs_s > _NEARLY_STOPPED * needs_s.max()) | (self.speeds[: rest + 1] > MOVING)
        index = int(np.flatnonzero(is_fast[:rest])[-1]) if is_fast[:rest].any() else 0
        falls = -np.diff(needs_s) / np.maximum(np.diff(self.times_s[: rest + 1]), 1e-6)
        while index and falls[index - 1] > _LEAST_BRAKING:
            index -= 1
        return float(self.times_s[index + 1])

    def path_mm(self) -> float:
        """How far the tool travelled, with the base under it."""
        return 1000 * float(np.linalg.norm(np.diff(self._tool_m(), axis=0), axis=1).sum())

    def reach_mm(self) -> float:
        """The furthest that the tool got from where it began."""
        tool_m = self._tool_m()
        return 1000 * float(np.linalg.norm(tool_m - tool_m[:1], axis=1).max(initial=0))

    def _tool_m(self) -> Floats:
        if not (states := self._states):
            return np.zeros((0, 3))
        robot = self._robot
        joints = {
            name: np.array([s.positions[name] for s in states]) for name in states[0].positions
        }
        x, y, z = link_transforms(robot.urdf, joints, [robot.tool])[robot.tool][:, :3, 3].T
        place = x + 1j * y
        if robot.wheels:
            base = _by_axis(robot, joints)
            heading = np.exp(1j * base[BASE_TURN])
            driven = np.diff(base[BASE_FORWARD], prepend=base[BASE_FORWARD][0])
            place = place * heading + np.cumsum(driven * heading)
        return np.column_stack([place.real, place.imag, z])


def _by_axis(robot: RobotModel, by_joint: dict) -> dict:
    values = {name: axis.read(by_joint) for name, axis in robot.axes.items()}
    if wheels := robot.wheels:
        left, right = (by_joint[joint] * wheels.radius_m for joint in (wheels.left, wheels.right))
        values |= {BASE_FORWARD: (left + right) / 2, BASE_TURN: (right - left) / wheels.track_m}
    return values
