"""Axis velocities as short trajectories that end at rest, so that they expire by themselves."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from bioteleop_core.messages import JointState
from bioteleop_core.robot import Axis

# A set-point runs ahead of a slow or blocked joint by at most this much of its motion.
_MOST_LAG_S = 0.3
_SHORTEST_S = 0.02
_HELD_UP_S = 0.15


@dataclass(frozen=True)
class Waypoint:
    time_s: float
    positions: list[float]  # in the order of `TrajectorySteps.joints`
    velocities: list[float]


class _Follower:
    """One axis's set-point."""

    def __init__(self, axis: Axis, is_sensed: bool, lag_s: float) -> None:
        self.axis = axis
        self._lag_s = _MOST_LAG_S if axis.squeezes else lag_s
        # Jaws whose force is measured press by their lead, however slowly it was built up.
        self._least_lead = axis.upper - axis.lower if is_sensed else 0.0
        self.speed = 0.0
        self.point = math.nan
        self._at = 0.0
        self._lead = 0.0

    def update(self, wish: float, state: JointState, elapsed_s: float, was_idle: bool) -> None:
        axis, before, self.speed = self.axis, self.speed, wish
        at = self._at = axis.read(state.positions)
        if not before and was_idle and not (axis.squeezes and abs(self.point - at) <= self._lead):
            self.point = at  # it may have been moved by other means, and must not jump back
        if before and not wish and not axis.squeezes:
            # From where it really is: a blocked joint must not push on after a stop.
            measured = sum(state.velocities.get(joint, 0.0) for joint in axis.joints)
            coasting = min(max(measured / before, 0.0), 1.0) if math.isfinite(measured) else 0.0
            self.point = at + self.braking_way(before * coasting)
        elif before:
            lead = max(abs(before) * self._lag_s, self._least_lead)
            self.point = min(max(self.point + before * elapsed_s, at - lead), at + lead)
            self._lead = 1.1 * lead

    def braking_way(self, speed: float) -> float:
        return math.copysign(speed**2 / (2 * self.axis.braking), speed)

    def within_range(self, point: float) -> float:
        """An axis that is out of its range already is not pulled back."""
        return min(max(point, min(self.axis.lower, self._at)), max(self.axis.upper, self._at))


class TrajectorySteps:
    def __init__(
        self,
        axes: Sequence[Axis],
        step_s: float,
        force_sensors: Collection[str] = (),
        lag_s: float = _MOST_LAG_S,
    ) -> None:
        self.joints = [joint for axis in axes for joint in axis.joints]
        self._followers = [
            _Follower(axis, any(j in force_sensors for j in axis.joints), lag_s) for axis in axes
        ]
        self._step_s = step_s
        self._planned_s = 0.0

    def plan(
        self, velocities: Mapping[str, float], state: JointState, now_s: float
    ) -> list[Waypoint]:
        """The trajectory to send now; none while all is at rest."""
        followers, step_s = self._followers, self._step_s
        before = [follower.speed for follower in followers]
        wishes = [velocities.get(follower.axis.name, 0.0) for follower in followers]
        gap_s, self._planned_s = now_s - self._planned_s, now_s
        elapsed_s = min(gap_s, step_s)
        if gap_s > max(step_s, _HELD_UP_S) and not any(wishes):
            # The last trajectory has braked by itself, and `state` may be from before that.
            for follower in followers:
                follower.speed = 0.0
            return []
        if not any(before) and not any(wishes):
            return []
        for follower, wish in zip(followers, wishes, strict=True):
            follower.update(wish, state, elapsed_s, was_idle=not any(before))

        still = [0.0] * len(followers)
        speeds = zip(followers, before, wishes, strict=True)
        braking_s = max(_SHORTEST_S, *(abs(now or was) / f.axis.braking for f, was, now in speeds))
        if not any(wishes):
            return [self._waypoint(braking_s, [follower.point for follower in followers], still)]
        ahead = [f.point + f.speed * step_s for f in followers]
        ends = [at + f.braking_way(f.speed) for f, at in zip(followers, ahead, strict=True)]
        return [
            self._waypoint(step_s, ahead, wishes),
            self._waypoint(step_s + braking_s, ends, still),
        ]

    def _waypoint(
        self, time_s: float, points: Sequence[float], speeds: Sequence[float]
    ) -> Waypoint:
        positions, velocities = [], []
        for follower, point, speed in zip(self._followers, points, speeds, strict=True):
            share = len(follower.axis.joints)
            positions += [follower.within_range(point) / share] * share
            velocities += [speed / share] * share
        return Waypoint(time_s, positions, velocities)
