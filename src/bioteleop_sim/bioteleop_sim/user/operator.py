"""The virtual user's skill: watching the robot and choosing gestures, as a practised person would.

Each skill is a generator that yields the gesture to make until the next look.
"""

import math
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass

from bioteleop_core.arbiters.mapping import GestureMapping
from bioteleop_core.errors import InputError
from bioteleop_core.kinematics import link_transform, point_of, seen_from
from bioteleop_core.messages import (
    REST,
    ArbiterState,
    GuardState,
    JointState,
    PanelState,
    Pose,
    SceneState,
)
from bioteleop_core.robot import RobotModel
from bioteleop_core.urdf import Vector

_GLANCE_S = 0.25  # speed is judged over this long
_STILL_FRACTION = 0.004  # of an axis's top speed
_GIVE_UP_S = 4.0  # a gesture that does nothing for this long is made afresh
_FIRST_LAG_S = 0.75
_ASKED, _SHOWN_S = "hold each gesture", 2.0  # advice on the screen, and for how long


@dataclass(frozen=True)
class View:
    """All that the user can see: the room, and the feedback on a screen."""

    time_s: float
    joints: JointState
    scene: SceneState
    arbiter: ArbiterState
    guard: GuardState
    panel: PanelState | None = None


class _Tracker:
    """Judges by eye how fast a quantity changes."""

    def __init__(self) -> None:
        self._history: deque[tuple[float, float]] = deque()

    def look(self, time_s: float, value: float) -> tuple[float, float] | None:
        """Its rate and its acceleration, once it has been watched long enough."""
        history = self._history
        history.append((time_s, value))
        while len(history) > 3 and history[1][0] <= time_s - 2 * _GLANCE_S:
            history.popleft()
        (t0, v0), (t1, v1) = history[0], history[len(history) // 2]
        if time_s - t0 < 2 * _GLANCE_S or not t0 < t1 < time_s:
            return None
        earlier, later = (v1 - v0) / (t1 - t0), (value - v1) / (time_s - t1)
        acceleration = 2 * (later - earlier) / (time_s - t0)
        return later + acceleration * (time_s - t1) / 2, acceleration


class Operator:
    sights: Sequence[type] = (JointState, SceneState, ArbiterState, GuardState)
    view: View  # set before each step of a skill

    def __init__(self, robot: RobotModel, mapping: GestureMapping) -> None:
        self._robot = robot
        self._mapping = mapping
        self._lag_s = _FIRST_LAG_S  # from deciding to stop until the robot brakes; learnt

    @property
    def base(self) -> Pose:
        return self.view.scene.pose(self._robot.urdf.root)

    def position_of(self, body: str, offset: Vector | None = None) -> Vector:
        """Of a movable body, or of a point in it."""
        pose = self.view.scene.pose(body)
        return point_of(pose, offset) if offset else pose.position

    def seen(self, point: Vector) -> Vector:
        return seen_from(self.base, point)

    def tool_position(self) -> Vector:
        """In the base's frame."""
        robot = self._robot
        x, y, z = link_transform(robot.urdf, self.view.joints.positions, robot.tool)[:3, 3]
        return x, y, z

    def axis_position(self, axis: str) -> float:
        return self._robot.axes[axis].read(self.view.joints.positions)

    def move_to(self, axis: str, position: float, tolerance: float) -> Iterator[str]:
        return self.move(axis, lambda: position - self.axis_position(axis), tolerance)

    def move_by(self, axis: str, way: float, tolerance: float) -> Iterator[str]:
        return self.move_to(axis, self.axis_position(axis) + way, tolerance)

    def move(self, axis: str, remaining: Callable[[], float], tolerance: float) -> Iterator[str]:
        """Move `axis` until `remaining`, the way still to go along it, is within `tolerance`."""
        while abs(remaining()) > tolerance:
            direction = math.copysign(1, remaining())
            gesture = yield from self._prepare(axis, direction)
            speed = yield from self._approach(axis, gesture, direction, remaining, tolerance)
            blocked = axis in self.view.guard.limited
            yield from self._settle(axis, remaining)
            if blocked:
                return
            if speed > 0.1 * self._robot.axes[axis].max_speed:
                overshoot_s = -direction * remaining() / speed
                self._lag_s = min(max(self._lag_s + 0.5 * overshoot_s + 0.03, 0.3), 1.5)

    def push(self, axis: str, direction: float) -> Iterator[str]:
        """Move `axis` until something stops it, as when closing a gripper."""
        still = _STILL_FRACTION * self._robot.axes[axis].max_speed
        while True:
            gesture = yield from self._prepare(axis, direction)
            tracker, mode = _Tracker(), self.view.arbiter.mode
            began_s = obeyed_s = self.view.time_s
            while self._is_undisturbed(mode) and obeyed_s - began_s < 10 * _GIVE_UP_S:
                if self.view.arbiter.gesture != gesture:
                    obeyed_s = self.view.time_s
                motion = tracker.look(self.view.time_s, self.axis_position(axis))
                if motion and abs(motion[0]) < 5 * still and self.view.time_s - obeyed_s > 1.0:
                    yield from self._settle(axis, lambda: self.axis_position(axis))
                    return
                yield gesture

    def _approach(
        self,
        axis: str,
        gesture: str,
        direction: float,
        remaining: Callable[[], float],
        tolerance: float,
    ) -> Generator[str, None, float]:
        """Hold the gesture until it is time to let go. Returns the speed at that moment."""
        limits, mode, tracker = self._robot.axes[axis], self.view.arbiter.mode, _Tracker()
        moved_s = self.view.time_s
        while self._is_undisturbed(mode) and axis not in self.view.guard.limited:
            way = direction * remaining()
            speed, acceleration = tracker.look(self.view.time_s, -way) or (0.0, 0.0)
            speed, acceleration = max(speed, 0.0), max(acceleration, 0.0)
            final = min(speed + acceleration * self._lag_s, 2 * speed, limits.max_speed)
            coasting = (speed + final) / 2 * self._lag_s + final**2 / (2 * limits.braking)
            if way <= coasting + tolerance / 4:
                return speed
            if speed > _STILL_FRACTION * limits.max_speed:
                moved_s = self.view.time_s
            elif self.view.time_s - moved_s > _GIVE_UP_S:
                break
            yield gesture
        return 0.0

    def _is_undisturbed(self, mode: str) -> bool:
        return self.view.guard.state == GuardState.READY and self.view.arbiter.mode == mode

    def _settle(self, axis: str, watched: Callable[[], float]) -> Iterator[str]:
        """Relax until the screen shows rest and the axis is still, or clearly will not be."""
        tracker, began_s = _Tracker(), self.view.time_s
        still = _STILL_FRACTION * self._robot.axes[axis].max_speed
        while True:
            yield REST
            motion = tracker.look(self.view.time_s, watched())
            waited_s = self.view.time_s - began_s
            relaxed = self.view.arbiter.gesture == REST and waited_s > self._lag_s
            if relaxed and motion and (abs(motion[0]) < still or waited_s > _GIVE_UP_S):
                return

    def _prepare(self, axis: str, direction: float) -> Generator[str, None, str]:
        """Get to a mode that moves `axis` that way, with the guard ready. Returns the gesture."""
        choices = {
            mode: gesture
            for mode, bindings in self._mapping.modes.items()
            for gesture, binding in bindings.items()
            if binding.axis == axis and binding.velocity * direction > 0
        }
        if not choices:
            raise InputError(
                f"the task needs {axis} to move {'up' if direction > 0 else 'down'} its range, "
                f"and the mapping {self._mapping.name} has no gesture for that"
            )
        yield REST
        while not any(map(self._is_undisturbed, choices)):
            if self._is_asked_for_gestures():
                yield from self._show_gestures()
            elif self.view.guard.state != GuardState.READY:
                yield REST
            else:
                yield from self._switch_to(next(iter(choices)))
        return choices[self.view.arbiter.mode]

    def _is_asked_for_gestures(self) -> bool:
        # Once it has seen enough, the guard asks for rest, and repeats the old reason in brackets.
        guard = self.view.guard
        return guard.state == GuardState.HALTED and _ASKED in guard.reason.partition("(")[0]

    def _show_gestures(self) -> Iterator[str]:
        """For a decoder that has lost its bearings, and would wait for ever on a resting arm."""
        for gesture in sorted(self._mapping.gestures - {REST}):
            began_s = self.view.time_s
            while self._is_asked_for_gestures() and self.view.time_s - began_s < _SHOWN_S:
                yield gesture

    def _switch_to(self, mode: str) -> Iterator[str]:
        modes = list(self._mapping.modes)
        distance = modes.index(mode) - modes.index(self.view.arbiter.mode)
        switches = self._mapping.switches
        gesture = min(switches, key=lambda gesture: distance * switches[gesture] % len(modes))
        patience_s = len(modes) * (self._mapping.hold_s + self._mapping.cooldown_s) + _GIVE_UP_S
        began_s = self.view.time_s
        while self.view.arbiter.mode != mode and self.view.guard.state == GuardState.READY:
            if self.view.time_s - began_s > patience_s:
                break
            yield gesture
        began_s = self.view.time_s
        while self.view.time_s - began_s < 0.3 or self.view.arbiter.gesture != REST:
            yield REST
