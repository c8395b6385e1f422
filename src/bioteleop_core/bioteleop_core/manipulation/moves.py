"""The single moves that an errand is made of.

A move is a generator. It yields the velocities for one control step, or None after a piece of
planning, and raises Trouble if it cannot go on.
"""

import math
from collections.abc import Callable, Generator, Iterator, Mapping

import numpy as np

from bioteleop_core.errors import look_up
from bioteleop_core.kinematics import link_transform
from bioteleop_core.manipulation.clearance import NO_SPHERES, Clearance
from bioteleop_core.manipulation.following import Follower
from bioteleop_core.manipulation.jaco import JOINTS, Jaco
from bioteleop_core.manipulation.planning import Planner, Search, keeps_clear, slide
from bioteleop_core.manipulation.settings import DrinkingSettings
from bioteleop_core.manipulation.solids import Solids, column
from bioteleop_core.manipulation.surroundings import Surroundings
from bioteleop_core.messages import Floats, JointState
from bioteleop_core.robot import RobotModel
from bioteleop_core.vision.sightings import TABLE_CAMERA, Thing

Move = Generator[dict[str, float] | None, None, None]
# Says what is wrong, if anything, before each step of a move.
Watch = Callable[[], str]

GRIPPER, MOUTH_LINK = "gripper", "rider_mouth"
EXACT_RAD, ROUGH_RAD = 0.002, 0.015

_HEAD_ROOM_M = 0.05  # more than the usual margin, except on the way to the lips
_MOST_STRAY_RAD = 0.2
_LEVEL_RAD = 0.05
_STALL_S = 4.0
_GRIP_SPEED_M_S = 0.05
# The jaws have closed if they go less than this far in this time.
_STILL_M, _SQUEEZE_S = 0.001, 0.5
_OPEN_M = 0.006  # from the end of the range


class Trouble(Exception):  # noqa: N818
    """The arm cannot go on; the text tells the rider why."""


class Mover:
    def __init__(self, robot: RobotModel, settings: DrinkingSettings, around: Surroundings) -> None:
        self.arm, self._solids = Jaco(robot), Solids(robot)
        self._gripper = look_up(f"axis of {robot.name}:", GRIPPER, robot.axes)
        look_up(f"link of {robot.name}:", MOUTH_LINK, dict.fromkeys(robot.urdf.links))
        self.usual_mouth: Floats = link_transform(robot.urdf, {}, MOUTH_LINK)[:3, 3]
        self._settings, self._around = settings, around
        self.joints: JointState | None = None
        self.elapsed_s = 0.0  # since the last step

    @property
    def _positions(self) -> Mapping[str, float]:
        assert self.joints
        return self.joints.positions

    @property
    def posture(self) -> Floats:
        return self.arm.unwound(np.array([self._positions[joint] for joint in JOINTS]))

    @property
    def stance(self) -> Floats:
        return self.arm.stance_at(self.posture)

    @property
    def gap_m(self) -> float:
        return self._gripper.read(self._positions)

    @property
    def widest_m(self) -> float:
        return self._gripper.upper - _OPEN_M

    def clearance(
        self, held: Thing | None = None, but: str = "", *, to_lips: bool = False
    ) -> Clearance:
        """`held` is in the tool's frame. The bottle named by `but` is no obstacle."""
        around, jaws = self._around, self._gripper.joints
        gap_m = self.gap_m if held else self._gripper.upper
        others = [self._spheres(thing) for name, thing in around.bottles.items() if name != but]
        return Clearance(
            self._solids,
            dict.fromkeys(jaws, gap_m / len(jaws)),
            around.voxels,
            around.voxel_m,
            things=np.vstack([NO_SPHERES, *others]),
            held=self._spheres(held) if held else NO_SPHERES,
            head_shift_m=np.zeros(3) if around.mouth is None else around.mouth - self.usual_mouth,
            head_room_m=0.0 if to_lips else _HEAD_ROOM_M,
        )

    def _spheres(self, bottle: Thing) -> Floats:
        top_m = bottle.height_m / 2
        parts = (
            column(bottle.radius_m, -top_m, top_m),
            column(0, top_m, top_m + self._settings.straw_m),
        )
        spheres: Floats = np.vstack(parts) + np.append(bottle.centre, 0)
        return spheres

    def planner(self, clearance: Clearance, margin_m: float | None = None) -> Planner:
        margin_m = self._settings.path_margin_m if margin_m is None else margin_m
        return Planner(self.arm, clearance, margin_m, self.stance)

    def slide_to(self, grip: Floats) -> Floats:
        return slide(self.arm, self.arm.grips(self.stance), grip)

    def level(self) -> Move:
        """Bring an arm that someone left in another posture to where paths can start."""
        start, goal = self.posture, self.arm.postures(self.stance)
        if (turn_rad := np.abs(goal - start).max()) < _LEVEL_RAD:
            return
        postures = np.linspace(start, goal, 2 + math.ceil(turn_rad / 0.02))
        is_allowed = self.arm.allows(self.stance)
        if not is_allowed or not (yield from keeps_clear(self.clearance(), postures, 0)):
            raise Trouble("the hand cannot be levelled from here: ask a helper to move the arm")
        follower = Follower(postures, np.array(0.1), self.arm.max_speeds, ROUGH_RAD)
        while (velocities := self._velocities(follower)) is not None:
            yield velocities

    def follow(
        self,
        path: Floats,
        speed_m_s: float,
        watch: Watch,
        survey: Callable[[], Clearance],
        tolerance_rad: float = EXACT_RAD,
    ) -> Move:
        """At first and with each new image, the rest of the path is checked against `survey()`."""
        steps_m = np.linalg.norm(np.diff(self.arm.grips(path)[:, :3], axis=0), axis=1)
        postures = self.arm.postures(path)
        follower = Follower(postures, steps_m / speed_m_s, self.arm.max_speeds, tolerance_rad)
        checked_s = self._around.seen_s[TABLE_CAMERA]
        yield from self._recheck(survey(), postures)
        check: Iterator[None] = iter(())
        while (velocities := self._velocities(follower)) is not None:
            if trouble := watch():
                raise Trouble(trouble)
            if next(check, True) and checked_s < self._around.seen_s[TABLE_CAMERA]:
                checked_s = self._around.seen_s[TABLE_CAMERA]
                check = self._recheck(survey(), follower.remaining)
            yield velocities

    def _recheck(self, clearance: Clearance, postures: Floats) -> Search[None]:
        # An arm that is too near something already may still move away from it.
        least_m = min(clearance.of(self.posture[None])[0] - 0.005, 0.0)
        if not (yield from keeps_clear(clearance, postures, least_m)):
            raise Trouble("something has come into the arm's way")

    def _velocities(self, follower: Follower) -> dict[str, float] | None:
        velocities = follower.velocities(self.posture, self.elapsed_s)
        if follower.stray_rad > _MOST_STRAY_RAD:
            raise Trouble("the arm has left its path")
        if follower.stalled_s > _STALL_S:
            raise Trouble("the arm does not move; is something holding it?")
        return None if velocities is None else dict(zip(JOINTS, velocities.tolist(), strict=True))

    def opening(self, move: Move) -> Move:
        """Open the jaws during another move, and finish doing so after it."""
        for velocities in move:
            is_due = velocities and self.gap_m < self.widest_m
            yield (
                {**velocities, GRIPPER: self._gripper.max_speed}
                if velocities and is_due
                else velocities
            )
        yield from self.open()

    def open(self) -> Move:
        waited_s = 0.0
        while self.gap_m < self.widest_m:
            if (waited_s := waited_s + self.elapsed_s) > 3 * _STALL_S:
                raise Trouble("the gripper does not open")
            yield {GRIPPER: self._gripper.max_speed}

    def close(self, watch: Watch) -> Move:
        """Until the jaws stop, on a bottle or on each other."""
        last_m, still_s = self.gap_m, 0.0
        while still_s < _SQUEEZE_S:
            if trouble := watch():
                raise Trouble(trouble)
            yield {GRIPPER: -_GRIP_SPEED_M_S}
            still_s += self.elapsed_s
            if last_m - self.gap_m > _STILL_M:
                last_m, still_s = self.gap_m, 0.0
