"""Collision-free paths for a level hand.

A search is a generator that yields after each small piece of work, so that its caller can spread
it over many control steps. A path is an array of stances, close together.
"""

import math
from collections.abc import Generator
from itertools import pairwise
from typing import TypeVar

import numpy as np

from bioteleop_core.manipulation.clearance import Clearance
from bioteleop_core.manipulation.jaco import Jaco
from bioteleop_core.messages import Floats

T = TypeVar("T")
Search = Generator[None, None, T]

# How far the hand can travel for a unit of each part of a stance, and of a grip.
_STANCE_LEVERS_M, _GRIP_LEVERS_M = np.array([0.6, 1, 1, 0.3]), np.array([1, 1, 1, 0.3])
_SPACING_M = 0.015
_POSTURES_AT_ONCE = 24
# An arm that stopped inside the margin may use this much of its path to get out.
_ESCAPE_M = 0.1
# Where a detour may lead: azimuth, reach, height, and heading from the azimuth.
_DETOURS = (-1.2, 0.08, 0.05, -1.2), (1.6, 0.6, 0.42, 2.0)
_SAMPLES, _SHORTCUTS = 250, 12


def swing(start: Floats, goal: Floats) -> Floats:
    """The direct path between two stances."""
    return np.linspace(start, goal, 2 + math.ceil(_length_m(start, goal) / _SPACING_M))


def slide(arm: Jaco, start: Floats, goal: Floats) -> Floats:
    """The path between two grips along which the tool goes straight."""
    change = goal - start
    change[3] = math.remainder(change[3], math.tau)
    count = 2 + math.ceil(2 * np.abs(change) @ _GRIP_LEVERS_M / _SPACING_M)
    return arm.stances(np.linspace(start, start + change, count))


def keeps_clear(clearance: Clearance, postures: Floats, margins_m: Floats | float) -> Search[bool]:
    """Each piece samples the whole path, so that a collision shows early."""
    margins_m = np.broadcast_to(margins_m, len(postures))
    pieces = math.ceil(len(postures) / _POSTURES_AT_ONCE)
    for first in range(pieces):
        is_clear = (clearance.of(postures[first::pieces]) >= margins_m[first::pieces]).all()
        yield
        if not is_clear:
            return False
    return True


class Planner:
    """For an arm that is now at the stance `here`."""

    def __init__(self, arm: Jaco, clearance: Clearance, margin_m: float, here: Floats) -> None:
        self._arm, self._clearance, self._margin_m, self._here = arm, clearance, margin_m, here
        self._escape_margin_m = min(margin_m, clearance.of(arm.postures(here[None]))[0] - 0.002)

    def is_free(self, path: Floats) -> Search[bool]:
        if not self._arm.allows(path)[1:].all():
            return False
        is_escaping = np.abs(path - self._here) @ _STANCE_LEVERS_M < _ESCAPE_M
        margins_m = np.where(is_escaping, self._escape_margin_m, self._margin_m)
        return (yield from keeps_clear(self._clearance, self._arm.postures(path), margins_m))

    def route(self, goal: Floats) -> Search[list[Floats] | None]:
        """Swings that lead from here to `goal`."""
        corners = [self._here, goal]
        if not (yield from self.is_free(np.array([goal, goal]))):
            return None
        if not (yield from self.is_free(swing(*corners))):
            rng = np.random.default_rng(0)  # the same surroundings give the same path
            if not (corners := (yield from self._connect(goal, rng))):
                return None
            corners = yield from self._shorten(corners, rng)
        return [swing(start, end) for start, end in pairwise(corners)]

    def _connect(self, goal: Floats, rng: np.random.Generator) -> Search[list[Floats]]:
        """Grow a random tree from each end until they meet. A node is its way from the root."""
        trees = [[self._here]], [[goal]]
        for number in range(_SAMPLES):
            stance = rng.uniform(*_DETOURS)
            stance[3] += stance[0]
            if number % 2:  # in a tight place, only a short move is likely to be free
                end = trees[number // 2 % 2][0][0]
                stance = end + (stance - end) * rng.uniform(0.1, 0.5)
            ways = []
            for tree in trees:
                way = min(tree, key=lambda way: _length_m(way[-1], stance))
                if (yield from self.is_free(swing(way[-1], stance))):
                    tree.append([*way, stance])
                    ways.append(way)
            if len(ways) == 2:
                return [*ways[0], stance, *reversed(ways[1])]
            yield
        return []

    def _shorten(self, corners: list[Floats], rng: np.random.Generator) -> Search[list[Floats]]:
        """Drop each corner, or else pull it toward the line between its neighbours."""
        for _ in range(_SHORTCUTS):
            for n in reversed(range(1, len(corners) - 1)):
                before, corner, after = corners[n - 1 : n + 2]
                if (yield from self.is_free(swing(before, after))):
                    del corners[n]
                    continue
                line = before + (after - before) * rng.uniform(0.2, 0.8)
                pulled = corner + (line - corner) * rng.uniform(0, 0.7, 4)
                path = np.vstack([swing(before, pulled), swing(pulled, after)])
                if (yield from self.is_free(path)):
                    corners[n] = pulled
        return corners


def _length_m(start: Floats, goal: Floats) -> float:
    return float(np.abs(goal - start) @ _STANCE_LEVERS_M)
