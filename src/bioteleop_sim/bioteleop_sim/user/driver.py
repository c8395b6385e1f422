"""The virtual user's skill in a wheelchair: pressing buttons, and steering by imagery or by them.

Each skill is a generator that yields what to do until the next look.
"""

import math
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from itertools import pairwise

from bioteleop_core.kinematics import heading_rad, seen_from
from bioteleop_core.messages import (
    REST,
    STOP,
    ArbiterState,
    GuardState,
    JointState,
    PanelState,
    Pose,
    SceneState,
)
from bioteleop_core.robot import RobotModel
from bioteleop_sim.user.operator import View
from bioteleop_sim.user.rider import BLINK, RAISE

Point = tuple[float, float]

_LOOK_AHEAD_M = 0.9
_TURN_LAG_S = 1.2  # a turn goes on for about this long after the imagery has ended
_START_RAD, _END_RAD = math.radians(12), math.radians(4)
_BUTTON_ERROR_RAD = math.radians(7)
_LARGE_TURN_RAD = math.radians(35)
_STUCK_S, _STUCK_M, _STUCK_RAD = 8.0, 0.05, 0.3
_RETREAT_M = 0.35
# A threshold is lowered, though not under this, once imagery has failed to pass it for this long.
_LOWEST_THRESHOLD, _IN_VAIN_S = 0.25, 6.0
STOPPING_M = 0.13  # covered from deciding to stop until the chair stands


class Driver:
    sights: Sequence[type] = (JointState, SceneState, ArbiterState, GuardState, PanelState)
    view: View  # set before each step of a skill

    def __init__(self, robot: RobotModel) -> None:
        self._root = robot.urdf.root

    @property
    def panel(self) -> PanelState:
        assert self.view.panel
        return self.view.panel

    @property
    def base(self) -> Pose:
        return self.view.scene.pose(self._root)

    @property
    def is_moving(self) -> bool:
        return self.view.guard.state == GuardState.READY and "switch" not in self.panel.enabled

    def seen(self, point: Sequence[float]) -> Point:
        """Ahead of the chair, and to its left."""
        return seen_from(self.base, (point[0], point[1], 0.0))[:2]

    def wait(self, seconds: float, until: Callable[[], bool] = lambda: False) -> Iterator[str]:
        yield REST
        end_s = self.view.time_s + seconds
        while self.view.time_s < end_s and not until():
            yield REST

    def press(self, button: str) -> Iterator[str]:
        """Blinks until the screen shows the button chosen, and confirms it once."""
        while True:
            yield from self.wait(math.inf, lambda: self.view.guard.state == GuardState.READY)
            yield from self.wait(0.6)
            end_s = self.view.time_s + 1.2 + len(self.panel.buttons) * self.panel.flash_interval_s
            while self.view.time_s < end_s and self.panel.preselected != button:
                yield BLINK + button
            if self.panel.preselected == button:
                yield RAISE
                yield from self.wait(1.5, lambda: self.panel.preselected != button)
                yield from self.wait(0.2)
                return

    def show(self, panel: str) -> Iterator[str]:
        while self.panel.panel != panel:
            yield from self.press("switch")

    def stop(self) -> Iterator[str]:
        while self.is_moving:
            yield STOP
            yield from self.wait(1.5, lambda: not self.is_moving)
        yield from self.wait(1.0)

    def follow(self, route: Sequence[Point], has_arrived: Callable[[], bool]) -> Iterator[str]:
        """Drives along the line through `route`, and backs off whenever it is stuck."""
        while not has_arrived():
            is_stuck = yield from self._drive("move", route, has_arrived)
            if is_stuck:
                yield from self.reverse(route, _RETREAT_M)
        yield from self.stop()

    def reverse(self, route: Sequence[Point], distance_m: float) -> Iterator[str]:
        """Backs away, turning to face along `route`."""
        yield from self.stop()
        start = self.base.position

        def is_far_enough() -> bool:
            return math.dist(start, self.base.position) > distance_m - STOPPING_M

        while not is_far_enough() and not (yield from self._drive("back", route, is_far_enough)):
            pass
        yield from self.stop()

    def _drive(
        self, button: str, route: Sequence[Point], is_done: Callable[[], bool]
    ) -> Generator[str, None, bool]:
        """Until it is done, something stops the chair, or it is stuck, which it returns."""
        by_buttons = self.panel.steering == "buttons"
        if by_buttons and button == "move" and not (yield from self._face(route)):
            return True
        if not self.is_moving:
            yield from self.press(button)
        imagined, headings = REST, deque([(self.view.time_s, heading_rad(self.base))])
        progress, obeyed_s = (self.view.time_s, self.base), self.view.time_s
        while self.is_moving and not is_done():
            now_s, base = self.view.time_s, self.base
            headings.append((now_s, heading_rad(base)))
            while headings[0][0] < now_s - 0.4:
                headings.popleft()
            turning_rad_s = math.remainder(headings[-1][1] - headings[0][1], math.tau) / 0.4
            error_rad = self._error_rad(route)
            if by_buttons and button == "move" and abs(error_rad) > 2.5 * _BUTTON_ERROR_RAD:
                yield from self.stop()
            elif not by_buttons:
                imagined = _imagery_for(error_rad - turning_rad_s * _TURN_LAG_S, imagined)
            if imagined == REST or imagined in self.panel.motion:
                obeyed_s = now_s
            elif now_s - obeyed_s > _IN_VAIN_S and self._threshold(imagined) > _LOWEST_THRESHOLD:
                yield from self.stop()
                yield from self.press(f"{imagined}_less")
                break
            turned_rad = math.remainder(heading_rad(base) - heading_rad(progress[1]), math.tau)
            is_helped = abs(turned_rad) > _STUCK_RAD and turned_rad * error_rad > 0
            if math.dist(base.position, progress[1].position) > _STUCK_M or is_helped:
                progress = now_s, base
            elif now_s - progress[0] > (_STUCK_S / 3 if by_buttons else _STUCK_S):
                return True
            yield imagined
        return False

    def _threshold(self, side: str) -> float:
        return self.panel.left_threshold if side == "left" else self.panel.right_threshold

    def _face(self, route: Sequence[Point]) -> Generator[str, None, bool]:
        """Turns by the buttons. Returns whether there was room to."""
        failures = 0
        while abs(error_rad := self._error_rad(route)) > _BUTTON_ERROR_RAD and failures < 2:
            size = "more" if abs(error_rad) > _LARGE_TURN_RAD else "less"
            yield from self.press(f"{'left' if error_rad > 0 else 'right'}_{size}")
            yield from self.wait(10, lambda: not self.is_moving)
            yield from self.wait(0.3)
            failures += abs(self._error_rad(route) - error_rad) < _BUTTON_ERROR_RAD / 2
        return failures < 2

    def _error_rad(self, route: Sequence[Point]) -> float:
        ahead, left = self.seen(_further_along(route, self.base.position[:2], _LOOK_AHEAD_M))
        return math.atan2(left, ahead)


def _imagery_for(error_rad: float, before: str) -> str:
    side = "left" if error_rad > 0 else "right"
    return side if abs(error_rad) > (_END_RAD if side == before else _START_RAD) else REST


def _further_along(route: Sequence[Point], here: Point, distance_m: float) -> Point:
    """The point that far beyond the nearest one of the route, which goes on past its end."""
    legs = []
    for start, end in pairwise(route):
        length_m = math.dist(start, end)
        east, north = (end[0] - start[0]) / length_m, (end[1] - start[1]) / length_m
        done_m = min(max((here[0] - start[0]) * east + (here[1] - start[1]) * north, 0), length_m)
        off_m = math.dist(here, (start[0] + done_m * east, start[1] + done_m * north))
        legs.append((off_m, done_m, length_m, start, east, north))
    number = min(range(len(legs)), key=lambda n: legs[n][0])
    along_m = legs[number][1] + distance_m
    while along_m > legs[number][2] and number + 1 < len(legs):
        along_m, number = along_m - legs[number][2], number + 1
    *_, start, east, north = legs[number]
    return start[0] + along_m * east, start[1] + along_m * north
