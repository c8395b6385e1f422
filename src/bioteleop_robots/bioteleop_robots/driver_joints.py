"""The joints that a robot's drivers report, merged, under our names and on our clock."""

import math
from collections.abc import Collection, Mapping
from typing import Any

from bioteleop_core.errors import look_up
from bioteleop_core.messages import JointState
from bioteleop_core.robot import RobotModel

# The longest that the guard can be set to wait.
SILENCE_S = 0.2


class DriverJoints:
    def __init__(
        self,
        robot: RobotModel,
        names: Mapping[str, str],
        absent_axes: Collection[str],
        keeps_efforts: bool,
    ) -> None:
        """`names` has the driver's name for each of our joints that it calls otherwise."""
        jointed = {name: axis for name, axis in robot.axes.items() if axis.joints}
        self._theirs, self._ours = names, {theirs: ours for ours, theirs in names.items()}
        self._keeps_efforts = keeps_efforts
        self._of_axes = [joint for axis in jointed.values() for joint in axis.joints]
        self._velocities: dict[str, float] = {}
        self._efforts: dict[str, float] = {}
        self._heard_s: dict[str, float] = {}
        self.positions: dict[str, float] = {}
        for name in absent_axes:
            axis = look_up("axis with joints", name, jointed)
            place = (robot.ready | robot.stowed).get(name, min(max(0.0, axis.lower), axis.upper))
            self.positions |= dict.fromkeys(axis.joints, place / len(axis.joints))

    def their_name(self, joint: str) -> str:
        return self._theirs.get(joint, joint)

    def hear(self, message: Any, now_s: float) -> None:
        names = [self._ours.get(name, name) for name in message.name]
        self.positions.update(zip(names, message.position, strict=False))
        self._velocities.update(zip(names, message.velocity, strict=False))
        if self._keeps_efforts:
            # An effort that is no longer reported must not live on.
            self._efforts.update(dict.fromkeys(self._efforts.keys() & names, math.nan))
            self._efforts.update(zip(names, message.effort, strict=False))
        self._heard_s.update(dict.fromkeys(names, now_s))

    def put(self, joints: Collection[str], position: float, now_s: float) -> None:
        """The position of an axis that is reported in another way."""
        self.positions |= dict.fromkeys(joints, position / len(joints))
        self._heard_s |= dict.fromkeys(joints, now_s)

    def was_heard(self, joint: str) -> bool:
        return joint in self._heard_s

    def missing(self) -> list[str]:
        return [self.their_name(joint) for joint in self._of_axes if joint not in self.positions]

    def stamp_s(self) -> float | None:
        """As old as its oldest part: several drivers may each report some of the joints."""
        parts_s = [self._heard_s[joint] for joint in self._of_axes if joint in self._heard_s]
        return min(parts_s, default=max(self._heard_s.values(), default=None))

    def state(self, stamp_s: float) -> JointState:
        parts = self.positions, self._velocities, self._efforts
        return JointState(stamp_s, *map(dict, parts))

    def predicted(self, now_s: float) -> JointState:
        """Where they are by now. A stop at the last report would send them backward."""
        positions = dict(self.positions)
        for joint, velocity in self._velocities.items():
            if joint in positions and math.isfinite(velocity):
                positions[joint] += velocity * min(max(now_s - self._heard_s[joint], 0), SILENCE_S)
        return JointState(now_s, positions, self._velocities)
