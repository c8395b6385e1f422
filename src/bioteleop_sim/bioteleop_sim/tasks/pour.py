"""Pour cereal from a carafe onto a plate."""

import math
from collections.abc import Iterator

from bioteleop_core.kinematics import tilt_rad
from bioteleop_core.messages import SceneState
from bioteleop_core.robot import BASE_FORWARD
from bioteleop_core.scene import FLOOR, Scene
from bioteleop_core.urdf import Vector
from bioteleop_sim.engines import Physics
from bioteleop_sim.tasks.judging import Dwell, is_finger, touching
from bioteleop_sim.tasks.skills import line_up, pick_up
from bioteleop_sim.tasks.task import Task
from bioteleop_sim.user.operator import Operator

CARAFE, BEAD, PLATE, TABLE = "carafe", "bead", "plate", "table"

SERVED_SHARE = 0.75

_GRIP_AT = 0.0, 0.0, 0.0
# Where the carafe is tipped, from the plate's centre. Its mouth swings toward -x.
_TIP_AHEAD_M, _TIP_ABOVE_M = 0.09, 0.135
_TIPPED_RAD = math.radians(120)


class Pour(Task):
    summary = "lift the carafe and pour its cereal onto the plate"
    time_limit_s = 420.0

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self.movable(CARAFE)
        self.body(TABLE)
        self._plate, self._beads = self.body(PLATE), self.pieces(BEAD)
        self._needed = math.ceil(SERVED_SHARE * len(self._beads))
        self._served = Dwell()

    def calls_for(self, contact: frozenset[str]) -> bool:
        if contact & self._beads:
            return contact - self._beads <= {CARAFE, PLATE}
        return CARAFE in contact and all(
            other == TABLE or is_finger(other) for other in contact - {CARAFE}
        )

    def judge(self, physics: Physics, now_s: float) -> tuple[str, str]:
        touched = touching(physics, {CARAFE}) - self._beads
        held = any(map(is_finger, touched))
        is_over = tilt_rad(physics.poses[CARAFE]) > math.radians(80)
        if FLOOR in touched or (touched and is_over and not held):
            return SceneState.FAILED, "the carafe fell"
        spilt = touching(physics, {TABLE, FLOOR}) & self._beads
        if len(self._beads - spilt) < self._needed:
            return SceneState.FAILED, "too much cereal was spilt"
        served = sum(self._is_on_plate(physics.poses[bead].position) for bead in self._beads)
        if served < self._needed or PLATE in touched:
            self._served.reset()
            return SceneState.RUNNING, "holding the carafe" if held else "the gripper is empty"
        if not self._served.has_lasted(now_s):
            return SceneState.RUNNING, "the cereal is poured"
        return SceneState.SUCCEEDED, f"{served} of {len(self._beads)} beads lie on the plate"

    def _is_on_plate(self, point: Vector) -> bool:
        """Over its first shape, and below its rim."""
        plate = self._plate
        (x, y, z), (length, width, _) = plate.place_of(plate.shapes[0]), plate.shapes[0].extent
        is_over = abs(point[0] - x) < length / 2 and abs(point[1] - y) < width / 2
        return is_over and z < point[2] < plate.top[0][2]

    def perform(self, operator: Operator) -> Iterator[str]:
        x, y, z = self._plate.at

        def carry(axis: str) -> Iterator[str]:
            spot = x + _TIP_AHEAD_M, y, z + _TIP_ABOVE_M
            return line_up(operator, axis, lambda: spot, 0.015)

        yield from pick_up(operator, CARAFE, _GRIP_AT)
        for axis in ("lift", "arm", BASE_FORWARD):
            yield from carry(axis)
        # In two goes, since a long hold would turn fast enough to throw the cereal.
        yield from operator.move_to("wrist_roll", math.radians(70), 0.25)
        yield from operator.move_to("wrist_roll", _TIPPED_RAD, 0.15)
