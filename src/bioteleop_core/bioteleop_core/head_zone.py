"""The guard's speed limit near a person's head."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from bioteleop_core.hull import Hull
from bioteleop_core.kinematics import heading_rad, seen_from
from bioteleop_core.messages import Floats, JointState, Odometry, Pose
from bioteleop_core.motion import Motion
from bioteleop_core.robot import BASE_AXES, BASE_TURN, RobotModel
from bioteleop_core.urdf import Vector

Head = tuple[Vector, float]  # the centre and the radius

# Within this clearance the limit is at its lowest. Beyond, it rises by this much for each metre.
NEAR_M = 0.1
RISE_PER_S = 1.0
# Servos overshoot and the mast sways, so commands stay this far under the limit.
_HEADROOM = 0.85
_ODOMETRY_TIMEOUT_S = 0.2
_ORIGIN = Pose((0.0, 0.0, 0.0))


class HeadZone:
    """Heads are in the frame of the odometry, or in the root link's on a fixed base or a rider."""

    def __init__(
        self,
        robot: RobotModel,
        heads: Sequence[Head],
        motion: Motion,
        slow_m_s: float,
        held_radius_m: float,
        *,
        is_riding: bool = False,
    ) -> None:
        self._axes = list(robot.axes.values())
        self._heads = heads
        self._slow_m_s = slow_m_s
        self._hull = Hull(robot, held_radius_m, as_ridden=is_riding)
        self._motion = motion
        self._ignored = BASE_AXES if is_riding else ()
        self._longest_levers: list[float] = self._hull.longest_levers.tolist()
        self._is_mobile = robot.is_mobile and not is_riding
        self._odometry: Odometry | None = None
        # As last worked out: from what, then each sphere's clearance and each axis's levers.
        self._surveyed: tuple[JointState, Pose] | None = None
        self._clearances_m: Floats = np.zeros(0)
        self._levers: Floats = np.zeros(0)
        self.clearance_m = math.inf  # up to date only while it limits the speed

    def on_odometry(self, odometry: Odometry) -> None:
        self._odometry = odometry

    def fault(self, now_s: float) -> str:
        odometry = self._odometry
        if not self._is_mobile:
            return ""
        if not odometry:
            return "waiting for the odometry, to find the head"
        position, orientation = odometry.pose
        if not math.isfinite(sum((*position, odometry.forward_m_s, odometry.turn_rad_s))):
            return "the odometry held a value that is not finite"
        if not abs(math.hypot(*orientation) - 1) < 0.01:
            return "the odometry's orientation is not a rotation"
        if not abs(now_s - odometry.stamp_s) <= _ODOMETRY_TIMEOUT_S:
            return "the odometry is stale"
        return ""

    def counts(self, axis: str) -> bool:
        """Whether it moves anything, as seen from the head."""
        return axis not in self._ignored

    def scale(
        self, velocities: Mapping[str, float], joints: JointState, now_s: float, delay_s: float
    ) -> float:
        """The share of `velocities` that keeps the limit, if braking begins `delay_s` from now."""
        driven = [abs(velocities[axis.name]) * self.counts(axis.name) for axis in self._axes]
        if not any(driven):
            return 1.0
        odometry = self._odometry if self._is_mobile else None
        base = odometry.pose if odometry else _ORIGIN
        delay_s += max(now_s - min(joints.stamp_s, odometry.stamp_s if odometry else now_s), 0.0)
        measured = [self._motion.speed(a.name, now_s) * self.counts(a.name) for a in self._axes]
        coasting = [0.0 if wish else speed for wish, speed in zip(driven, measured, strict=True)]
        speeds = [wish or speed for wish, speed in zip(driven, measured, strict=True)]
        braking_s = max(s / axis.braking for s, axis in zip(speeds, self._axes, strict=True))
        if self._is_surely_clear(joints, base, speeds, delay_s + braking_s / 2):
            return 1.0
        self._survey(joints, base)

        # Speeds add whatever their directions, since axes do not brake in step.
        wanted, drift = np.array([driven, coasting]) @ self._levers / _HEADROOM
        wanted += 1e-9
        # A part's speed must be allowed where it would come to rest. For the share s, that is
        # s * wanted * (lag + RISE * s * braking_s / 2) <= room.
        lag = 1 + RISE_PER_S * delay_s
        room = self._slow_m_s + RISE_PER_S * (self._clearances_m - NEAR_M)
        room = np.maximum(room - drift * (lag + RISE_PER_S * braking_s), 0.0)
        allowed = 2 * room / (lag + np.sqrt(lag * lag + 2 * RISE_PER_S * braking_s * room / wanted))
        return min(float((np.maximum(allowed, self._slow_m_s - drift) / wanted).min()), 1.0)

    def _is_surely_clear(
        self, joints: JointState, base: Pose, speeds: list[float], ahead_s: float
    ) -> bool:
        """Whether the last survey left so much room that nothing since can have used it up."""
        if not self._surveyed:
            return False
        old_joints, old_base = self._surveyed
        turned_rad = math.remainder(heading_rad(base) - heading_rad(old_base), math.tau)
        moved_m, speed_m_s = math.dist(base.position, old_base.position), 0.0
        for axis, lever, speed in zip(self._axes, self._longest_levers, speeds, strict=True):
            moved = abs(turned_rad) if axis.name == BASE_TURN else 0.0
            for joint in axis.joints:
                moved += abs(joints.positions[joint] - old_joints.positions[joint])
            moved_m += lever * moved
            speed_m_s += lever * speed / _HEADROOM
        spare_m = self.clearance_m - moved_m - speed_m_s * ahead_s - NEAR_M
        return spare_m > 0 and speed_m_s <= self._slow_m_s + RISE_PER_S * spare_m

    def _survey(self, joints: JointState, base: Pose) -> None:
        if self._surveyed and self._surveyed[0] is joints and self._surveyed[1] is base:
            return
        centres, self._levers = self._hull.place(joints.positions)
        gaps_m = [
            np.linalg.norm(centres - seen_from(base, centre), axis=1) - radius_m
            for centre, radius_m in self._heads
        ]
        self._clearances_m = np.minimum.reduce(gaps_m) - self._hull.radii_m
        self.clearance_m, self._surveyed = float(self._clearances_m.min()), (joints, base)


def speed_limit_m_s(clearance_m: float, slow_m_s: float) -> float:
    return slow_m_s + RISE_PER_S * max(clearance_m - NEAR_M, 0.0)
