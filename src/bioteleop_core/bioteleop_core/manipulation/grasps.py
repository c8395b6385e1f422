"""Where the hand can take a bottle and offer it, and how to repark if it cannot."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bioteleop_core.manipulation.jaco import Jaco
from bioteleop_core.manipulation.planning import slide
from bioteleop_core.messages import Floats
from bioteleop_core.vision.sightings import Thing, bottle_name

# The hand comes straight in from this far, and lifts by this much.
_STANDOFF_M, _LIFT_M = 0.1, 0.07
# Above its middle, so that it hangs upright and the hand clears the table.
_ABOVE_MIDDLE_M = 0.015
# From straight out of the shoulder, in the order of preference.
_GRASP_TURNS_DEG = 0, 15, -15, 30, -30, 45, -45, 60, -60, 75
_OFFER_HEADINGS_DEG = 165, 150, 180, 135, 120
# The last stretch to the mouth turns only the first joint. The guard adds up the joints' speeds
# near a head, so this is the quickest slow approach.
_OFFER_TURN_RAD = 0.4
_BEST_REACH_SHARE = 0.67
_LANE_M = 0.35  # a bottle this far to either side of the best place needs no turn


@dataclass(frozen=True, eq=False)
class Grasp:
    item: int
    bottle: Thing  # where it stood
    heading_rad: float

    @property
    def name(self) -> str:
        return bottle_name(self.item)

    @property
    def grip(self) -> Floats:
        return np.append(self.bottle.centre - self.held.centre, self.heading_rad)

    @property
    def before(self) -> Floats:
        ahead = np.array([math.cos(self.heading_rad), math.sin(self.heading_rad), 0, 0])
        grip: Floats = self.grip - _STANDOFF_M * ahead
        return grip

    @property
    def above(self) -> Floats:
        return self.raised(_LIFT_M)

    def raised(self, height_m: float) -> Floats:
        grip: Floats = self.grip + np.array([0, 0, height_m, 0])
        return grip

    @property
    def held(self) -> Thing:
        """The bottle in the tool's frame."""
        return self.bottle._replace(centre=np.array([0, 0, -_ABOVE_MIDDLE_M]))


def reachable_grasps(arm: Jaco, item: int, bottle: Thing) -> Iterator[tuple[Grasp, Floats]]:
    """Each with its path in and up."""
    x, y, _ = bottle.centre - arm.shoulder
    for turn_deg in _GRASP_TURNS_DEG:
        grasp = Grasp(item, bottle, math.atan2(y, x) + math.radians(turn_deg))
        if arm.allows(arm.stances(np.array([grasp.before, grasp.grip, grasp.above]))).all():
            path = slide(arm, grasp.before, grasp.grip), slide(arm, grasp.grip, grasp.above)
            yield grasp, np.vstack(path)


def offers(arm: Jaco, held: Thing, tip: Floats, straw_m: float) -> Iterator[tuple[Floats, Floats]]:
    """Stances that put the straw's tip at `tip`, each after the one where its approach begins."""
    tool = tip - held.centre - (0, 0, held.height_m / 2 + straw_m)
    side = 1 if arm.shoulder[1] < tip[1] else -1
    for heading_deg in _OFFER_HEADINGS_DEG:
        stance = arm.stances(np.append(tool, side * math.radians(heading_deg)))
        if arm.allows(stance):
            yield stance - side * _OFFER_TURN_RAD * np.array([1, 0, 0, 1]), stance


def best_place(arm: Jaco) -> tuple[float, float]:
    """For a bottle: ahead of the chair's origin, and to its left."""
    return float(arm.shoulder[0] + _BEST_REACH_SHARE * arm.reach_m), float(arm.shoulder[1] / 2)


def repark_hint(arm: Jaco, bottle: Thing) -> str:
    (x, y, z), (best_x, best_y) = bottle.centre, best_place(arm)
    if not any(reachable_grasps(arm, 0, bottle._replace(centre=np.array([best_x, best_y, z])))):
        return f"it stands too {'high' if z > arm.shoulder[2] + 0.15 else 'low'} for the arm"
    steps = []
    if abs(y - best_y) > _LANE_M:
        distance_m = math.hypot(x, y)
        turn_deg = math.degrees(math.atan2(y, x) - math.asin(best_y / max(distance_m, best_x)))
        steps.append(f"turn {abs(turn_deg):.0f} degrees {'left' if turn_deg > 0 else 'right'}")
        x = distance_m
    if abs(x - best_x) >= 0.05 or not steps:
        steps.append(
            f"drive {max(abs(x - best_x), 0.1):.1f} m {'forward' if x > best_x else 'back'}"
        )
    return ", then ".join(steps)
