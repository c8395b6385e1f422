"""The paper's practice task: bring a bottle from the counter to the side table."""

import math
from collections.abc import Iterator

from bioteleop_core.kinematics import heading_rad, seen_from, tilt_rad
from bioteleop_core.messages import SceneState
from bioteleop_core.robot import BASE_FORWARD, BASE_TURN
from bioteleop_core.scene import FLOOR, Scene
from bioteleop_sim.engines import Physics
from bioteleop_sim.tasks.judging import Dwell, is_finger, touching
from bioteleop_sim.tasks.skills import open_gripper, pick_up
from bioteleop_sim.tasks.task import Task
from bioteleop_sim.user.operator import Operator

BOTTLE, COUNTER, TABLE = "bottle", "counter", "side_table"

MAX_TILT_RAD = math.radians(10)

_CLEARANCE_M = 0.08
_GRIP_ABOVE_CENTRE_M = 0.02


class Fetch(Task):
    summary = "drive to the counter, grasp the bottle and stand it on the side table"
    time_limit_s = 420.0

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self.body(COUNTER)
        self._bottle, self._table = self.movable(BOTTLE), self.body(TABLE)
        self._standing = Dwell()

    def calls_for(self, contact: frozenset[str]) -> bool:
        others = contact - {BOTTLE}
        return BOTTLE in contact and all(
            other in (COUNTER, TABLE) or is_finger(other) for other in others
        )

    def judge(self, physics: Physics, now_s: float) -> tuple[str, str]:
        pose, touched = physics.poses[BOTTLE], touching(physics, {BOTTLE})
        if FLOOR in touched:
            return SceneState.FAILED, "the bottle fell on the floor"
        if tilt_rad(pose) > math.radians(80) and touched and touched <= {COUNTER, TABLE}:
            return SceneState.FAILED, "the bottle fell over"
        on_top = abs(pose.position[2] - self._bottle.depth_m - self._table.top[0][2]) < 0.01
        if touched != {TABLE} or not on_top or tilt_rad(pose) > MAX_TILT_RAD:
            self._standing.reset()
            held = any(map(is_finger, touched))
            return SceneState.RUNNING, "holding the bottle" if held else "the gripper is empty"
        if not self._standing.has_lasted(now_s, pose.position):
            return SceneState.RUNNING, "the bottle is let go"
        return SceneState.SUCCEEDED, "the bottle stands on the side table"

    def perform(self, operator: Operator) -> Iterator[str]:
        yield from pick_up(operator, BOTTLE, (0, 0, _GRIP_ABOVE_CENTRE_M))
        yield from operator.move_by("lift", _CLEARANCE_M, 0.03)
        yield from operator.move_to("arm", 0.02, 0.04)
        yield from self._put_down(operator)

    def _put_down(self, operator: Operator) -> Iterator[str]:
        spot = self._table.top[0]

        def to_spot(dimension: int) -> float:
            bottle = seen_from(operator.base, operator.position_of(BOTTLE))
            return operator.seen(spot)[dimension] - bottle[dimension]

        def to_face_table() -> float:
            # The arm points to the right, and the table stands at the -x end of the room.
            return -math.pi / 2 - heading_rad(operator.base)

        yield from operator.move(BASE_FORWARD, lambda: -operator.base.position[0], 0.06)
        yield from operator.move(BASE_TURN, to_face_table, 0.08)
        yield from operator.move(BASE_FORWARD, lambda: to_spot(0), 0.05)
        yield from operator.move("arm", lambda: -to_spot(1) - 0.05, 0.05)
        yield from operator.move("lift", lambda: to_spot(2) + self._bottle.depth_m + 0.03, 0.025)
        yield from operator.move("lift", lambda: to_spot(2) + self._bottle.depth_m, 0.003)
        yield from open_gripper(operator)
