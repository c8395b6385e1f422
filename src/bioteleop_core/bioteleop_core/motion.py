"""How fast a robot's axes really move, from reports that may be noisy or false."""

import math
from collections import deque
from collections.abc import Mapping

from bioteleop_core.kinematics import heading_rad
from bioteleop_core.messages import JointState, Odometry
from bioteleop_core.robot import BASE_FORWARD, BASE_TURN, Axis, RobotModel

_WINDOW_S = 0.2


class Motion:
    """A reported speed counts only as far as a change of position bears it out.

    A squeezing finger, or a noisy encoder, reports a speed while it goes nowhere. An axis that was
    driven a moment ago is taken at its word, since its travel may not show yet.
    """

    def __init__(self, robot: RobotModel) -> None:
        self._axes = robot.axes
        self._joints: deque[tuple[float, JointState]] = deque()
        self._places: deque[tuple[float, Odometry]] = deque()
        self._braked_s = dict.fromkeys(robot.axes, -math.inf)

    def on_joint_state(self, joints: JointState, now_s: float) -> None:
        self._joints.append((now_s, joints))
        while len(self._joints) > 2 and not 0 <= now_s - self._joints[1][0] < _WINDOW_S:
            self._joints.popleft()

    def on_odometry(self, odometry: Odometry, now_s: float) -> None:
        self._places.append((now_s, odometry))
        while len(self._places) > 2 and not 0 <= now_s - self._places[1][0] < _WINDOW_S:
            self._places.popleft()

    def on_motion(self, velocities: Mapping[str, float], now_s: float) -> None:
        """What the guard has just let through."""
        for name, velocity in velocities.items():
            if velocity:
                braked_s = now_s + abs(velocity) / self._axes[name].braking + _WINDOW_S
                self._braked_s[name] = max(self._braked_s[name], braked_s)

    def was_driven(self, name: str, now_s: float) -> bool:
        """Whether it may still be moving because it was told to."""
        return now_s < self._braked_s[name]

    def speed(self, name: str, now_s: float) -> float:
        axis = self._axes[name]
        reported, travel, elapsed_s = self._of_joints(axis) if axis.joints else self._of_base(name)
        if not math.isfinite(reported):
            return 0.0
        if self.was_driven(name, now_s) or not elapsed_s > 0 or not math.isfinite(travel):
            return abs(reported)
        return min(abs(reported), abs(travel) / elapsed_s)

    def _of_joints(self, axis: Axis) -> tuple[float, float, float]:
        (then_s, old), (now_s, new) = self._joints[0], self._joints[-1]
        reported = sum(new.velocities.get(joint, 0.0) for joint in axis.joints)
        travel = sum(new.positions[j] - old.positions.get(j, math.nan) for j in axis.joints)
        return reported, travel, now_s - then_s

    def _of_base(self, name: str) -> tuple[float, float, float]:
        if not self._places or name not in (BASE_FORWARD, BASE_TURN):
            return 0.0, 0.0, 0.0
        (then_s, old), (now_s, new) = self._places[0], self._places[-1]
        if name == BASE_FORWARD:
            return new.forward_m_s, math.dist(old.pose.position, new.pose.position), now_s - then_s
        turned_rad = (heading_rad(new.pose) - heading_rad(old.pose) + math.pi) % math.tau - math.pi
        return new.turn_rad_s, turned_rad, now_s - then_s
