"""Drive to the table, drink from a bottle, put it back, and leave by the door (Huang et al.)."""

import math
from collections.abc import Iterator

from bioteleop_core.arbiters.panels import ARM, CHAIR
from bioteleop_core.kinematics import point_of, tilt_rad
from bioteleop_core.messages import SceneState
from bioteleop_core.scene import FLOOR, Scene
from bioteleop_sim.engines import Physics
from bioteleop_sim.tasks.judging import Dwell, touching
from bioteleop_sim.tasks.task import Task
from bioteleop_sim.user.driver import STOPPING_M, Driver

TABLE, BASE, FINGERS = "table", "base_link", {"finger_left", "finger_right"}
MOUTH = (-0.065, 0.0, 1.13)  # in the chair

SIP_WITHIN_M = 0.05
MAX_TILT_RAD = math.radians(15)
PAST_THE_DOOR_M = 0.5  # for the chair's origin, so that its back is through

_WANTED = 2
_PARKED = (0.9, -0.1)  # where the bottle is best: ahead, and to the left
_AHEAD_M, _LEFT_M = (0.68, 1.1), (-0.5, 0.22)  # where it is worth a try
_SIP_S = 2.5

_TO_DRINK, _TO_PUT_BACK, _TO_LEAVE = "on the way to a drink", "has drunk", "the bottle is back"


class Drink(Task):
    summary = "drive to the table, drink from a bottle, put it back and leave by the door"
    time_limit_s = 900.0

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self._bottles = self.pieces("bottle")
        self._table = self.body(TABLE)
        left, right = self.body("door_left").at, self.body("door_right").at
        self._door = (left[0] + right[0]) / 2, (left[1] + right[1]) / 2
        self._stage = _TO_DRINK
        self._dwell = Dwell()

    def calls_for(self, contact: frozenset[str]) -> bool:
        others = contact - self._bottles
        return len(others) == 1 and others <= {TABLE, *FINGERS}

    def judge(self, physics: Physics, now_s: float) -> tuple[str, str]:
        if FLOOR in touching(physics, self._bottles):
            return SceneState.FAILED, "a bottle fell on the floor"
        if any(tilt_rad(physics.poses[bottle]) > math.radians(60) for bottle in self._bottles):
            return SceneState.FAILED, "a bottle was spilt"
        if self._stage == _TO_LEAVE:
            if physics.poses[BASE].position[0] > self._door[0] + PAST_THE_DOOR_M:
                return SceneState.SUCCEEDED, "drank, put the bottle back and left by the door"
        elif not (self._is_sipping if self._stage == _TO_DRINK else self._are_standing)(physics):
            self._dwell.reset()
        elif self._dwell.has_lasted(now_s):
            self._stage = _TO_PUT_BACK if self._stage == _TO_DRINK else _TO_LEAVE
            self._dwell.reset()
        return SceneState.RUNNING, self._stage

    def _is_sipping(self, physics: Physics) -> bool:
        mouth = point_of(physics.poses[BASE], MOUTH)
        for name in self._bottles:
            pose, body = physics.poses[name], self.body(name)
            tip = point_of(pose, (0.0, 0.0, body.top[0][2] - body.at[2]))
            if math.dist(tip, mouth) < SIP_WITHIN_M and tilt_rad(pose) < MAX_TILT_RAD:
                return True
        return False

    def _are_standing(self, physics: Physics) -> bool:
        return all(
            touching(physics, {name}) == {TABLE} and tilt_rad(physics.poses[name]) < MAX_TILT_RAD
            for name in self._bottles
        )

    def ride(self, driver: Driver) -> Iterator[str]:
        yield from driver.wait(0.5)
        bottle = self.body(f"bottle_{_WANTED}").at
        park = bottle[0] - _PARKED[0], bottle[1] - _PARKED[1]
        approach = [self.scene.robot_at[:2], (1.2, -0.75), (park[0] - 1.4, park[1]), park]

        def is_at_the_table() -> bool:
            is_near = math.dist(driver.base.position[:2], bottle[:2]) < _PARKED[0] + STOPPING_M
            return is_near or driver.base.position[0] > park[0]

        while driver.view.scene.detail == _TO_DRINK:
            yield from driver.follow(approach, is_at_the_table)
            ahead_m, left_m = driver.seen(bottle)
            if _AHEAD_M[0] < ahead_m < _AHEAD_M[1] and _LEFT_M[0] < left_m < _LEFT_M[1]:
                yield from self._drink(driver)
            if driver.view.scene.detail == _TO_DRINK:
                yield from driver.reverse(approach, 1.0)

        door_x, door_y = self._door
        way_out = [(park[0] - 1.2, park[1] - 0.3), (park[0] - 0.1, 0.6), (door_x - 2, door_y)]
        way_out.append((door_x + 2, door_y))
        yield from driver.reverse(way_out, 1.0)
        yield from driver.follow(way_out, lambda: False)

    def _drink(self, driver: Driver) -> Iterator[str]:
        """Gives up after three tries, to park again."""

        def work(button: str) -> Iterator[str]:
            yield from driver.press(button)
            yield from driver.wait(120, lambda: bool(driver.panel.enabled))

        yield from driver.show(ARM)
        for _ in range(3):
            yield from work(f"item_{_WANTED}")
            yield from driver.wait(_SIP_S)
            if driver.view.scene.detail != _TO_DRINK or "out of reach" in driver.panel.message:
                break
        while "switch" not in driver.panel.enabled:
            yield from work("back" if "back" in driver.panel.enabled else "init")
        yield from driver.show(CHAIR)
