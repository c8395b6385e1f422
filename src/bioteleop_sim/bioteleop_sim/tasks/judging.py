"""What the tasks' judges read from the physics."""

import math
from collections.abc import Set

from bioteleop_core.urdf import Vector
from bioteleop_sim.engines import Physics

DWELL_S = 1.0
MAX_CREEP_M = 0.005


def is_finger(name: str) -> bool:
    return "gripper_finger" in name


def touching(physics: Physics, bodies: Set[str]) -> set[str]:
    """All else that touches any of `bodies`."""
    return {name for pair in physics.contacts if pair & bodies for name in pair - bodies}


class Dwell:
    """Whether a goal has been kept for DWELL_S, and not just passed through."""

    def __init__(self) -> None:
        self._since: tuple[float, Vector] | None = None

    def reset(self) -> None:
        self._since = None

    def has_lasted(self, now_s: float, position: Vector = (0, 0, 0)) -> bool:
        """Call it while the goal is met. The time starts again if `position` creeps."""
        if self._since is None or math.dist(self._since[1], position) > MAX_CREEP_M:
            self._since = now_s, position
        return now_s - self._since[0] >= DWELL_S
