"""The guard's speed limits for a base, from a laser scan."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bioteleop_core.kinematics import link_transform
from bioteleop_core.messages import Floats, LaserScan
from bioteleop_core.robot import BASE_FORWARD, BASE_TURN, RobotModel

NEAR_OBSTACLE = "slow near an obstacle"
BLOCKED = {
    (BASE_FORWARD, 1): "an obstacle is ahead: turn or back away",
    (BASE_FORWARD, -1): "an obstacle is behind: turn or drive forward",
    (BASE_TURN, 1): "no room to turn left",
    (BASE_TURN, -1): "no room to turn right",
}

# A turn may come closer than a drive, so that whatever stops a drive can be turned away from.
_SIDE_M = 0.05
_CORNER_M = 0.03
_LEAST_SIDE_M = 0.025
_NOISE_M = 0.015
# Deeper inside the footprint than this, the scanner sees the robot itself.
_RIM_M = 0.02
# The room ahead must last this long, down to a crawl, so that a slow driver has time to steer.
_HEADWAY_S = 2.5
_CRAWL_M_S = 0.04
# Once blocked, an axis needs this much room (m or rad), so that noise does not inch it on.
_RESTART = 0.03
_TURN_STEP_RAD = 0.01
_MOST_VOID = 0.5
_ALL_ROUND_RAD = math.radians(350)


class Allowance(NamedTuple):
    velocities: dict[str, float]
    blocked: list[str]
    note: str


class ObstacleCheck:
    """Forward speed gives way first. The turn is limited only by the corners' own sweep."""

    def __init__(
        self, robot: RobotModel, margin_m: float, timeout_s: float, *, is_expected: bool
    ) -> None:
        """Unless a scan `is_expected`, the check begins with the first one."""
        assert robot.scanner
        self._scanner = scanner = robot.scanner
        self._drive, self._turn = robot.axes[BASE_FORWARD], robot.axes[BASE_TURN]
        self._mount = link_transform(robot.urdf, {}, scanner.link)
        self._margin_m, self._timeout_s, self._is_expected = margin_m, timeout_s, is_expected
        self._corner_m = math.hypot(max(scanner.front_m, scanner.back_m), scanner.side_m)
        top_m_s, top_rad_s, delay_s = self._drive.max_speed, self._turn.max_speed, 0.25 + timeout_s
        ahead_m = top_m_s * max(_HEADWAY_S, delay_s + top_m_s / self._drive.braking / 2)
        self._horizon_m = self._corner_m + margin_m + _SIDE_M + ahead_m
        widest_rad = top_rad_s * (delay_s + top_rad_s / self._turn.braking / 2)
        self._angles_rad = np.arange(0, widest_rad + 2 * _TURN_STEP_RAD, _TURN_STEP_RAD)
        self._scan: LaserScan | None = None
        self._flaw = ""
        self._points: Floats | None = None  # of that scan, worked out when first needed
        self._turn_rooms_rad: dict[int, float] = {}
        self._blocked: set[tuple[str, int]] = set()
        self._dead_ends: set[int] = set()  # the ways found blocked since it was last in the clear

    @property
    def gap(self) -> str:
        """What it cannot watch, for the user to read."""
        if not self._scan:
            return "no obstacle check: the robot reports no scan"
        span_rad = abs(self._scan.step_rad) * len(self._scan.ranges_m)
        if span_rad < _ALL_ROUND_RAD:
            return f"no obstacle check outside the scan's {math.degrees(span_rad):.0f} degrees"
        return ""

    def on_scan(self, scan: LaserScan) -> None:
        self._scan, self._flaw = scan, self._find_flaw(scan)
        self._points, self._turn_rooms_rad = None, {}

    def _find_flaw(self, scan: LaserScan) -> str:
        if not len(scan.ranges_m):
            return "the laser scanner has sent no ranges"
        if scan.frame.lstrip("/") != self._scanner.link:
            return f"the scan's frame is {scan.frame!r}, not the scanner's {self._scanner.link!r}"
        has_angles = math.isfinite(scan.first_rad) and 0 < abs(scan.step_rad) < math.inf
        if not has_angles or not 0 <= scan.least_m < scan.most_m:
            return "the scan's angles or limits make no sense"
        if np.mean(_measured(scan) | np.isinf(scan.ranges_m)) < 1 - _MOST_VOID:
            return "most of the scan is void"
        return ""

    def fault(self, now_s: float) -> str:
        if not self._scan:
            return "waiting for the laser scan" if self._is_expected else ""
        is_fresh = abs(now_s - self._scan.stamp_s) <= self._timeout_s
        return self._flaw or ("" if is_fresh else "the laser scan is stale")

    def allow(
        self, forward_m_s: float, turn_rad_s: float, now_s: float, valid_s: float
    ) -> Allowance:
        """What keeps the margins, even if the robot obeys it for `valid_s` before it brakes."""
        wishes = {BASE_FORWARD: forward_m_s, BASE_TURN: turn_rad_s}
        if not self._scan or not (forward_m_s or turn_rad_s):
            return Allowance(wishes, [], "")
        if self._points is None:
            self._points = self._locate(self._scan)
        delay_s = valid_s + max(now_s - self._scan.stamp_s, 0.0)
        ways = {name: 1 if wish > 0 else -1 for name, wish in wishes.items()}
        speeds = {name: abs(wish) for name, wish in wishes.items()}
        if turn_rad_s:
            way = ways[BASE_TURN]
            if way not in self._turn_rooms_rad:
                self._turn_rooms_rad[way] = self._turn_room_rad(self._points, way)
            most = self._turn.stoppable_speed(self._turn_rooms_rad[way], delay_s)
            most *= self._is_open((BASE_TURN, way), self._turn_rooms_rad[way], most)
            speeds[BASE_TURN] = min(speeds[BASE_TURN], most)
        if forward_m_s:
            way, turn = ways[BASE_FORWARD], speeds[BASE_TURN]
            swing_rad = ways[BASE_TURN] * turn * (delay_s + turn / self._turn.braking / 2)
            room_m = self._drive_room_m(self._points, way, swing_rad)
            most = self._drive.stoppable_speed(room_m, delay_s)
            most *= self._is_open((BASE_FORWARD, way), room_m, most)
            speeds[BASE_FORWARD] = min(abs(forward_m_s), most, max(room_m / _HEADWAY_S, _CRAWL_M_S))
            if not most:
                self._dead_ends.add(way)
        allowed = {name: speed * ways[name] if speed else 0.0 for name, speed in speeds.items()}
        blocked = [name for name, wish in wishes.items() if wish and not speeds[name]]
        note = "; ".join(BLOCKED[name, ways[name]] for name in blocked)
        return Allowance(allowed, blocked, note or NEAR_OBSTACLE * (allowed != wishes))

    def _is_open(self, way: tuple[str, int], room: float, speed: float) -> bool:
        if not speed:
            self._blocked.add(way)
        elif room >= _RESTART:
            self._blocked.discard(way)
        return way not in self._blocked

    def _locate(self, scan: LaserScan) -> Floats:
        """The returns that matter, in the root's frame [x and y, points]."""
        beams = np.flatnonzero(_measured(scan) | (scan.ranges_m == -math.inf))
        angles_rad = scan.first_rad + scan.step_rad * beams
        ranges_m = np.maximum(scan.ranges_m[beams], scan.least_m)
        seen = ranges_m * np.array([np.cos(angles_rad), np.sin(angles_rad)])
        points: Floats = self._mount[:2, :2] @ seen + self._mount[:2, 3:]
        points = points[:, np.hypot(*points) < self._horizon_m]
        clearances_m = self._clearances_m(*points)
        is_outside = clearances_m > -_RIM_M
        if not (is_outside & (clearances_m < _SIDE_M + _NOISE_M)).any():
            self._dead_ends.clear()
        return points[:, is_outside]

    def _clearances_m(self, x: Floats, y: Floats) -> Floats:
        """From the footprint; negative inside it."""
        along = np.maximum(x - self._scanner.front_m, -x - self._scanner.back_m)
        across = np.abs(y) - self._scanner.side_m
        outside = np.hypot(np.maximum(along, 0), np.maximum(across, 0))
        clearances_m: Floats = outside + np.minimum(np.maximum(along, across), 0)
        return clearances_m

    def _turn_room_rad(self, points: Floats, way: int) -> float:
        """Until the least clearance is both under the margin and shrinking."""
        near = points[:, np.hypot(*points) < self._corner_m + _CORNER_M]
        if not near.size:
            return math.tau
        least_m = self._clearances_m(*_after_turns(near, way * self._angles_rad)).min(axis=1)
        closing = np.flatnonzero((least_m[1:] < _CORNER_M) & (np.diff(least_m) < 0))
        return float(self._angles_rad[closing[0] if len(closing) else -1])

    def _drive_room_m(self, points: Floats, way: int, swing_rad: float) -> float:
        """Straight on, at any heading that the turn may reach before it ends."""
        scanner = self._scanner
        nose_m, tail_m = (scanner.front_m, scanner.back_m)[::way]
        x, y = _after_turns(points, np.array([0, swing_rad / 2, swing_rad] if swing_rad else [0.0]))
        x, aside_m = x * way, np.abs(y) - scanner.side_m
        # It may pass what is ahead as closely as what it has beside it, or a wall would hold it.
        is_beside, is_left = (-tail_m < x[0]) & (x[0] < 0), y[0] > 0
        least_m = -_NOISE_M if -way in self._dead_ends else _LEAST_SIDE_M
        left_m, right_m = (
            max(aside_m[0, is_beside & side].min(initial=_SIDE_M + _NOISE_M) - _NOISE_M, least_m)
            for side in (is_left, ~is_left)
        )
        is_in_the_way = (x > nose_m - _RIM_M) & (aside_m < np.where(y > 0, left_m, right_m))
        # What is already level with the nose, and clear of it, is being passed.
        is_in_the_way &= (x > nose_m) | (aside_m < 0)
        return float(x[is_in_the_way].min(initial=self._horizon_m)) - nose_m - self._margin_m


def _measured(scan: LaserScan) -> NDArray[np.bool_]:
    ranges_m = scan.ranges_m
    return (
        np.isfinite(ranges_m)
        & (ranges_m > 0)
        & (scan.least_m <= ranges_m)
        & (ranges_m <= scan.most_m)
    )


def _after_turns(points: Floats, angles_rad: Floats) -> tuple[Floats, Floats]:
    """Their x and y [angles, points], as the base would see them."""
    cos, sin = np.cos(angles_rad)[:, None], np.sin(angles_rad)[:, None]
    return cos * points[0] + sin * points[1], cos * points[1] - sin * points[0]
