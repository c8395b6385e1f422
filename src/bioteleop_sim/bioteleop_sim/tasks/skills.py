"""Steps that several tasks share. The arm points to the robot's right."""

from collections.abc import Callable, Iterator

from bioteleop_core.robot import BASE_FORWARD
from bioteleop_core.urdf import Vector
from bioteleop_sim.user.operator import Operator

_OPEN_RAD = 0.55
# The dimension of the base's frame along which each axis carries the tool, and which way.
_CARRIES = {BASE_FORWARD: (0, 1), "arm": (1, -1), "lift": (2, 1)}


def line_up(
    operator: Operator,
    axis: str,
    goal: Callable[[], Vector],
    tolerance_m: float,
    carried: Callable[[], Vector] | None = None,
) -> Iterator[str]:
    """Bring the tool, or a point that it carries, level with `goal` along one axis."""
    dimension, sign = _CARRIES[axis]

    def remaining_m() -> float:
        here = operator.seen(carried()) if carried else operator.tool_position()
        return sign * (operator.seen(goal())[dimension] - here[dimension])

    return operator.move(axis, remaining_m, tolerance_m)


def open_gripper(operator: Operator) -> Iterator[str]:
    return operator.move_to("gripper", _OPEN_RAD, 0.15)


def pick_up(operator: Operator, body: str, grip_at: Vector) -> Iterator[str]:
    """Reach in from the side, and close the fingers on a point in `body`."""

    def grip() -> Vector:
        return operator.position_of(body, grip_at)

    yield from line_up(operator, "lift", grip, 0.015)
    yield from open_gripper(operator)
    yield from operator.move_to("wrist_yaw", 0.0, 0.04)
    yield from line_up(operator, BASE_FORWARD, grip, 0.01)
    yield from line_up(operator, "arm", grip, 0.01)
    yield from operator.push("gripper", -1)
