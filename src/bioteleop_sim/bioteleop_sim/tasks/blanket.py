"""Take a blanket off a seated person's legs."""

from collections.abc import Iterator

from bioteleop_core.kinematics import point_of
from bioteleop_core.messages import SceneState
from bioteleop_core.scene import FLOOR, Body, Scene
from bioteleop_core.urdf import Vector
from bioteleop_sim.engines import Physics
from bioteleop_sim.tasks.judging import Dwell, is_finger, touching
from bioteleop_sim.tasks.skills import pick_up
from bioteleop_sim.tasks.task import Task
from bioteleop_sim.user.operator import Operator

BLANKET, LEGS = "blanket", "legs"

CLEARANCE_M = 0.02

_LIFT_M = 0.4


class Blanket(Task):
    summary = "grasp the blanket by its fold and take it off the person's legs"
    time_limit_s = 420.0

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self._legs, self._strips = self.body(LEGS), self.pieces(BLANKET)
        strips = [scene.bodies[name] for name in sorted(self._strips)]
        self._corners = {strip.name: _corners(strip) for strip in strips}
        self._folded = max(strips, key=lambda strip: strip.top[0][2])
        self._uncovered = Dwell()

    def calls_for(self, contact: frozenset[str]) -> bool:
        """The blanket may lie on anything in the room, and of the robot only the fingers."""
        return bool(contact & self._strips) and all(
            name == FLOOR or name in self.scene.bodies or is_finger(name) for name in contact
        )

    def judge(self, physics: Physics, now_s: float) -> tuple[str, str]:
        touched = touching(physics, self._strips)
        if LEGS in touched or any(self._covers(physics, strip) for strip in self._strips):
            self._uncovered.reset()
            held = any(map(is_finger, touched))
            return SceneState.RUNNING, "holding the blanket" if held else "the legs are covered"
        if not self._uncovered.has_lasted(now_s):
            return SceneState.RUNNING, "the blanket is clear"
        return SceneState.SUCCEEDED, "the blanket is off the legs"

    def _covers(self, physics: Physics, strip: str) -> bool:
        """Whether the box around a strip comes within CLEARANCE_M of the space above the legs."""
        corners = [point_of(physics.poses[strip], corner) for corner in self._corners[strip]]
        xs, ys, zs = zip(*corners, strict=True)
        for shape in self._legs.shapes:
            x, y, z = self._legs.place_of(shape)
            half_x, half_y, half_z = (length / 2 + CLEARANCE_M for length in shape.extent)
            overlaps_x = min(xs) < x + half_x and max(xs) > x - half_x
            if (
                overlaps_x
                and min(ys) < y + half_y
                and max(ys) > y - half_y
                and max(zs) > z - half_z
            ):
                return True
        return False

    def perform(self, operator: Operator) -> Iterator[str]:
        fold = max(self._folded.shapes, key=lambda shape: shape.at[2])
        yield from pick_up(operator, self._folded.name, fold.at)
        # Up first, so that little of it drags over the legs.
        yield from operator.move_by("lift", _LIFT_M, 0.04)
        yield from operator.move_to("arm", 0.02, 0.02)


def _corners(strip: Body) -> list[Vector]:
    """Of its first shape, taken as flat."""
    (x, y, z), (length, width, _) = strip.shapes[0].at, strip.shapes[0].extent
    return [(x + i * length / 2, y + j * width / 2, z) for i in (-1, 1) for j in (-1, 1)]
