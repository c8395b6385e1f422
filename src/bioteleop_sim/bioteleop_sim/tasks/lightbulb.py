"""Screw a loose bulb into its lamp until it lights."""

import math
from collections.abc import Iterator

from bioteleop_core.errors import InputError
from bioteleop_core.kinematics import heading_rad
from bioteleop_core.messages import SceneState
from bioteleop_core.robot import BASE_FORWARD
from bioteleop_core.scene import Scene, Screw
from bioteleop_core.urdf import Vector
from bioteleop_sim.engines import Physics
from bioteleop_sim.tasks.judging import is_finger, touching
from bioteleop_sim.tasks.skills import line_up, open_gripper
from bioteleop_sim.tasks.task import Task
from bioteleop_sim.user.operator import Operator

BULB, LAMP = "bulb", "lamp"

LIGHTS_WITHIN_RAD = math.radians(10)  # of the seat

_DOWN_RAD = -1.55
_HOVER_M, _GRIPPER_LENGTH_M = 0.08, 0.24
_STROKE_RAD = 2.5  # the wrist rolls this far either side of its middle


class Lightbulb(Task):
    summary = "grasp the bulb from above and screw it in until it lights"
    time_limit_s = 600.0

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self._bulb = self.body(BULB)
        if not isinstance(self._bulb.joint, Screw):
            raise InputError(f"in the scene {scene.name}, the {BULB} needs a screw")
        self._turns = self._bulb.joint.turns
        self._turned_rad = 0.0  # clockwise

    def calls_for(self, contact: frozenset[str]) -> bool:
        return BULB in contact and all(
            other == LAMP or is_finger(other) for other in contact - {BULB}
        )

    def judge(self, physics: Physics, now_s: float) -> tuple[str, str]:
        # A pose does not count whole turns, but between two looks the bulb turns very little.
        clockwise_rad = -heading_rad(physics.poses[BULB])
        self._turned_rad += math.remainder(clockwise_rad - self._turned_rad, math.tau)
        if self._turned_rad >= math.tau * self._turns - LIGHTS_WITHIN_RAD:
            return SceneState.SUCCEEDED, "the bulb is screwed in, and lights"
        held = any(map(is_finger, touching(physics, {BULB})))
        return SceneState.RUNNING, "holding the bulb" if held else "the bulb is loose"

    def perform(self, operator: Operator) -> Iterator[str]:
        x, y, z = self._bulb.place_of(self._bulb.shapes[0])

        def above(height_m: float) -> Vector:
            return x, y, z + height_m

        # High enough that the gripper is still clear of the lamp once it points down.
        yield from line_up(operator, "lift", lambda: above(_HOVER_M + _GRIPPER_LENGTH_M), 0.02)
        yield from operator.move_to("wrist_pitch", _DOWN_RAD, 0.02)
        yield from open_gripper(operator)
        yield from line_up(operator, BASE_FORWARD, lambda: above(0), 0.004)
        yield from line_up(operator, "arm", lambda: above(0), 0.004)
        yield from line_up(operator, "lift", lambda: above(0), 0.006)
        while operator.view.scene.outcome == SceneState.RUNNING:
            yield from operator.move_to("wrist_roll", -_STROKE_RAD, 0.3)
            yield from operator.push("gripper", -1)
            yield from operator.move_to("wrist_roll", _STROKE_RAD, 0.3)
            yield from open_gripper(operator)
