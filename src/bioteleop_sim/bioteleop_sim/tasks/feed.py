"""Bring a cereal bar to a seated person's mouth."""

import math
from collections.abc import Iterator

from bioteleop_core.errors import InputError
from bioteleop_core.kinematics import point_of
from bioteleop_core.messages import SceneState
from bioteleop_core.robot import BASE_FORWARD
from bioteleop_core.scene import Scene
from bioteleop_core.urdf import Vector
from bioteleop_sim.engines import Physics
from bioteleop_sim.tasks.judging import Dwell, is_finger, touching
from bioteleop_sim.tasks.skills import line_up
from bioteleop_sim.tasks.task import Task
from bioteleop_sim.user.operator import Operator

BAR, MOUTH = "bar", "mouth"

ZONE_RADIUS_M = 0.025
ZONE_AHEAD_M = 0.04  # from the lips to the zone's centre


class Feed(Task):
    summary = "bring the cereal bar in the gripper to the person's mouth"
    time_limit_s = 300.0

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        bar = self.movable(BAR).shapes[0]
        self._tip: Vector = bar.at[0] + bar.extent[0] / 2, bar.at[1], bar.at[2]
        self.zone = _zone_before(self.body(MOUTH).at, scene)
        self._offered = Dwell()

    def calls_for(self, contact: frozenset[str]) -> bool:
        return BAR in contact and all(map(is_finger, contact - {BAR}))

    def judge(self, physics: Physics, now_s: float) -> tuple[str, str]:
        touched, tip = touching(physics, {BAR}), point_of(physics.poses[BAR], self._tip)
        if touched and not any(map(is_finger, touched)):
            return SceneState.FAILED, "the bar was dropped"
        is_only_held = bool(touched) and all(map(is_finger, touched))
        if not is_only_held or math.dist(tip, self.zone) > ZONE_RADIUS_M:
            self._offered.reset()
            return SceneState.RUNNING, "the bar is not at the mouth"
        if not self._offered.has_lasted(now_s, tip):
            return SceneState.RUNNING, "the bar is in reach"
        return SceneState.SUCCEEDED, "the bar is held still at the mouth"

    def perform(self, operator: Operator) -> Iterator[str]:
        def bring(axis: str, tolerance_m: float) -> Iterator[str]:
            def tip() -> Vector:
                return operator.position_of(BAR, self._tip)

            return line_up(operator, axis, lambda: self.zone, tolerance_m, tip)

        yield from bring("lift", 0.01)
        yield from operator.move_to("wrist_yaw", 0.0, 0.06)
        yield from bring(BASE_FORWARD, 0.01)
        yield from bring("arm", 0.012)


def _zone_before(mouth: Vector, scene: Scene) -> Vector:
    """A person faces the way from the centre of the head to the mouth."""
    centres = [centre for centre, _ in scene.heads]
    head = min(centres, key=lambda centre: math.dist(centre, mouth), default=mouth)
    east, north = mouth[0] - head[0], mouth[1] - head[1]
    if not east and not north:
        raise InputError(
            f"in the scene {scene.name}, the {MOUTH} must be at the side of a shape with head: true"
        )
    scale = ZONE_AHEAD_M / math.hypot(east, north)
    return mouth[0] + scale * east, mouth[1] + scale * north, mouth[2]
