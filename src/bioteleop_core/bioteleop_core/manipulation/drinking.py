"""Fetching a bottle to the mouth, and putting it back. docs/drinking.md gives the rules."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from bioteleop_core.errors import InputError
from bioteleop_core.manipulation import grasps
from bioteleop_core.manipulation.clearance import Clearance
from bioteleop_core.manipulation.grasps import Grasp
from bioteleop_core.manipulation.jaco import JOINTS
from bioteleop_core.manipulation.moves import EXACT_RAD, ROUGH_RAD, Move, Mover, Trouble, Watch
from bioteleop_core.manipulation.planning import Search, swing
from bioteleop_core.manipulation.settings import DrinkingSettings
from bioteleop_core.manipulation.surroundings import Surroundings
from bioteleop_core.messages import Floats, JointState, Sightings
from bioteleop_core.robot import RobotModel
from bioteleop_core.vision.sightings import TABLE_CAMERA, bottle_name

__all__ = ["DrinkingArm", "DrinkingSettings"]

_PIECES_PER_STEP = 2  # of planning
_LONGEST_STEP_S = 0.1
_NEAR_BOTTLE_M_S = 0.1
_CLOSE_MARGIN_M = 0.003  # for the short, slow moves at a bottle and at the lips
_RELEASE_HEIGHT_M = 0.002
_WIDTH_ERROR_M, _SLIP_M, _ITEM_MOVED_M = 0.015, 0.008, 0.03
# The guard slows the arm around the head's usual place, so the mouth must be near that.
_MOST_LEAN_M = 0.1
_ROUTES_TRIED = 2


class Refusal(Trouble):
    """Found at rest, so nothing needs to halt."""


class DrinkingArm:
    def __init__(self, robot: RobotModel, settings: DrinkingSettings) -> None:
        if not set(JOINTS) <= set(robot.stowed):
            raise InputError(
                f"the robot {robot.name} needs a stowed position for joint_1 to joint_6"
            )
        self._robot, self._settings = robot, settings
        self._around = Surroundings(settings.camera_timeout_s)
        self._mover = Mover(robot, settings, self._around)
        self._arm = self._mover.arm
        self._home = self._arm.stance_at(np.array([robot.stowed[joint] for joint in JOINTS]))
        self._errand: Move | None = None
        self._now_s = 0.0
        self._fault = ""
        self._is_blind = False  # going home from memory
        # What outlasts an interruption: the grasp, and the way out of a tight place.
        self._grasp: Grasp | None = None
        self._held_gap_m = 0.0
        self._is_at_place = False
        self._way_from_mouth: Floats | None = None
        self.is_holding = self.is_at_mouth = False
        self.activity, self.message = "idle", ""

    @property
    def is_busy(self) -> bool:
        return self._errand is not None

    @property
    def is_stowed(self) -> bool:
        joints = self._mover.joints
        return bool(joints and not self.is_holding and self._robot.is_stowed(joints.positions))

    def on_joints(self, joints: JointState) -> None:
        needed = self._robot.stiffnesses
        if not all(math.isfinite(joints.positions.get(joint, math.nan)) for joint in needed):
            return  # the guard halts on it
        self._mover.joints = joints
        if self.is_holding and self._mover.gap_m < self._held_gap_m - _SLIP_M:
            assert self._grasp
            self.is_holding = False
            self._around.bottles.pop(self._grasp.name, None)
            self._halt(f"item {self._grasp.item} has slipped out of the hand")

    def on_sightings(self, sightings: Sightings, now_s: float) -> None:
        self._around.update(sightings, now_s, is_stowed=self.is_stowed)

    def fetch(self, item: int, now_s: float) -> None:
        if not self._robot.stiffnesses:
            self.message = "This robot reports no joints, so its arm cannot be guided"
        elif self.is_holding and self._grasp and self._grasp.item != item:
            self.message = f"Put item {self._grasp.item} back first"
        else:
            self._begin(self._fetch(item), now_s)

    def put_back(self, now_s: float) -> None:
        """The bottle goes back to where it stood, and the arm stows."""
        self._begin(self._go_home(), now_s)

    def go_home(self, now_s: float) -> None:
        """The same as `put_back`, since the arm cannot stow with a bottle."""
        self.put_back(now_s)

    def pause(self) -> None:
        if self._errand:
            self._errand, self.activity = None, "paused"

    def take_fault(self) -> str:
        fault, self._fault = self._fault, ""
        return fault

    def step(self, now_s: float) -> dict[str, float]:
        self._mover.elapsed_s = min(max(now_s - self._now_s, 0.0), _LONGEST_STEP_S)
        self._now_s = now_s
        try:
            for _ in range(_PIECES_PER_STEP):
                if self._errand and (velocities := next(self._errand)) is not None:
                    return velocities
        except StopIteration:
            self._errand = None
        except Refusal as refusal:
            self._errand, self.message = None, _sentence(str(refusal))
            self.activity = "idle" if self.is_stowed else "paused"
        except Trouble as trouble:
            self._halt(str(trouble))
        return {}

    def _begin(self, errand: Move, now_s: float) -> None:
        self._errand, self._now_s, self._is_blind = errand, now_s, False
        self.activity, self.message = "looking", ""

    def _halt(self, fault: str) -> None:
        self._errand, self._fault, self.is_at_mouth = None, fault, False
        self.activity, self.message = "paused", _sentence(fault)

    def _look(self) -> Move:
        """Wait for images that were taken since the order, and for the arm to come to rest."""
        began_s = self._now_s
        while self._now_s - began_s <= self._settings.camera_timeout_s:
            if min(self._around.seen_s.values()) > began_s:
                break
            yield {}
        if not self._mover.joints:
            raise Trouble("the arm reports no joints")

    def _fetch(self, item: int) -> Move:
        yield from self._look()
        if trouble := self._lost_table() or self._around.lost_mouth(self._now_s):
            raise Trouble(trouble)
        self._mouth()
        if not self.is_holding:
            yield from self._back_away()
            yield from self._take(item)
        if self.is_holding:
            yield from self._offer()
        else:
            yield from self._stow()
            self.message = f"The grasp of item {item} failed: check that it stands, and try again"

    def _go_home(self) -> Move:
        if self._mover.joints and self.is_stowed:
            self.activity = "idle"
            return
        yield from self._look()
        if lost := self._lost_table():
            if math.isinf(self._around.seen_s[TABLE_CAMERA]):
                raise Trouble(lost)
            # The rider has been told, and must not be stranded with the arm out.
            self._is_blind, self.message = True, _sentence(f"{lost}; going back from memory")
        if self.is_holding:
            yield from self._set_down()
        yield from self._stow()

    def _take(self, item: int) -> Move:
        mover, self.activity = self._mover, "planning"
        grasp, route = yield from self._choose_grasp(item)
        self._grasp, self.activity = grasp, "reaching"

        def watch() -> str:
            seen = self._around.bottles.get(grasp.name, grasp.bottle)
            has_moved = math.dist(seen.centre, grasp.bottle.centre) > _ITEM_MOVED_M
            return self._lost_table() or (f"item {item} has moved" if has_moved else "")

        yield from mover.opening(self._travel(route, mover.clearance, watch))
        self._is_at_place, self.activity = True, "grasping"
        yield from self._slide(grasp.grip)
        yield from mover.close(self._lost_table)
        self._held_gap_m = mover.gap_m
        self.is_holding = abs(mover.gap_m - 2 * grasp.bottle.radius_m) < _WIDTH_ERROR_M

    def _choose_grasp(self, item: int) -> Search[tuple[Grasp, list[Floats]]]:
        mover, name = self._mover, bottle_name(item)
        if not (bottle := self._around.bottles.get(name)):
            ahead_m, _ = grasps.best_place(self._arm)
            raise Refusal(
                f"item {item} is not in view: park with it {ahead_m:.1f} m straight ahead"
            )
        if 2 * bottle.radius_m > mover.widest_m - _WIDTH_ERROR_M:
            raise Refusal(f"item {item} is too wide for the hand")
        if not (candidates := list(grasps.reachable_grasps(self._arm, item, bottle))):
            raise Refusal(f"item {item} is out of reach: {grasps.repark_hint(self._arm, bottle)}")
        yield
        at_bottle, tried = mover.planner(mover.clearance(but=name)), 0
        yield
        on_the_way = mover.planner(mover.clearance())
        for grasp, path in candidates:
            if tried < _ROUTES_TRIED and (yield from at_bottle.is_free(path)):
                tried += 1
                if route := (yield from on_the_way.route(path[0])):
                    return grasp, route
        raise Refusal(f"there is no clear way to item {item}: clear the table around it, or repark")

    def _mouth(self) -> Floats:
        mouth = self._around.mouth
        assert mouth is not None
        if (lean_m := math.dist(mouth, self._mover.usual_mouth)) > _MOST_LEAN_M:
            raise Refusal(
                f"the mouth is {lean_m:.2f} m from its usual place: sit back, and try again"
            )
        return mouth

    def _offer(self) -> Move:
        mover, grasp = self._mover, self._grasp
        assert grasp
        self.is_at_mouth = False
        if self._is_at_place:
            self.activity = "lifting"
            yield from self._slide(grasp.above, ROUGH_RAD)
            self._is_at_place = False
        mouth, self.activity = self._mouth(), "bringing"

        def watch() -> str:
            assert self._around.mouth is not None
            moved_m = math.dist(self._around.mouth, mouth)
            if moved_m > self._settings.mouth_moved_m:
                return f"the mouth has moved by {moved_m:.2f} m: choose item {grasp.item} to go on"
            return self._lost_table() or self._around.lost_mouth(self._now_s)

        tip = mouth + np.array([self._settings.mouth_gap_m, 0, 0])
        at_lips = mover.planner(self._at_lips(), _CLOSE_MARGIN_M)
        for start, stance in grasps.offers(self._arm, grasp.held, tip, self._settings.straw_m):
            if self._way_from_mouth is not None:
                if (yield from at_lips.is_free(swing(mover.stance, stance))):
                    break
                yield from self._leave_mouth()
            if not (yield from at_lips.is_free(swing(start, stance))):
                continue
            if route := (yield from mover.planner(self._carrying()).route(start)):
                yield from self._travel(route, self._carrying, watch)
                break
        else:
            raise Refusal("there is no clear way to the mouth: sit upright, or put the item back")
        self._way_from_mouth, speed_m_s = start, self._settings.mouth_speed_m_s
        yield from mover.follow(swing(mover.stance, stance), speed_m_s, watch, self._at_lips)
        self.is_at_mouth, self.activity = True, "at the mouth"

    def _leave_mouth(self) -> Move:
        if self._way_from_mouth is not None:
            self.is_at_mouth, speed_m_s = False, self._settings.mouth_speed_m_s
            path = swing(self._mover.stance, self._way_from_mouth)
            yield from self._mover.follow(
                path, speed_m_s, self._lost_table, self._at_lips, ROUGH_RAD
            )
            self._way_from_mouth = None

    def _set_down(self) -> Move:
        grasp, self.activity = self._grasp, "putting back"
        assert grasp
        yield from self._leave_mouth()
        if not self._is_at_place:
            planner = self._mover.planner(self._carrying())
            if not (route := (yield from planner.route(self._arm.stances(grasp.above)))):
                raise Refusal(f"the place of item {grasp.item} is blocked: have it cleared")
            yield from self._travel(route, self._carrying, self._lost_table, EXACT_RAD)
        self._is_at_place = True
        yield from self._slide(grasp.raised(_RELEASE_HEIGHT_M))
        self.is_holding, self._around.bottles[grasp.name] = False, grasp.bottle

    def _back_away(self) -> Move:
        """With an empty hand, from wherever it was interrupted."""
        yield from self._leave_mouth()
        if self._is_at_place and self._grasp:
            self.activity = "letting go"
            yield from self._mover.open()
            yield from self._slide(self._grasp.before, ROUGH_RAD)
            self._is_at_place = False
        yield from self._mover.level()

    def _stow(self) -> Move:
        yield from self._back_away()
        self.activity = "stowing"
        if not (
            route := (yield from self._mover.planner(self._mover.clearance()).route(self._home))
        ):
            raise Refusal("there is no clear way to stow the arm: have the space around it cleared")
        yield from self._travel(route, self._mover.clearance, self._lost_table, EXACT_RAD)
        self.activity = "idle"

    def _travel(
        self,
        route: list[Floats],
        survey: Callable[[], Clearance],
        watch: Watch,
        tolerance_rad: float = ROUGH_RAD,
    ) -> Move:
        """The arm all but stops at each corner, so as not to cut it."""
        for path in route:
            within_rad = tolerance_rad if path is route[-1] else ROUGH_RAD
            yield from self._mover.follow(
                path, self._settings.hand_speed_m_s, watch, survey, within_rad
            )

    def _slide(self, grip: Floats, tolerance_rad: float = EXACT_RAD) -> Move:
        """At the bottle's place, where the bottle is meant to touch the hand and the table."""
        assert self._grasp
        path, survey = (
            self._mover.slide_to(grip),
            partial(self._mover.clearance, but=self._grasp.name),
        )
        speed_m_s = min(_NEAR_BOTTLE_M_S, self._settings.hand_speed_m_s)
        yield from self._mover.follow(path, speed_m_s, self._lost_table, survey, tolerance_rad)

    def _carrying(self, *, to_lips: bool = False) -> Clearance:
        assert self._grasp
        held = self._grasp.held if self.is_holding else None
        return self._mover.clearance(held, self._grasp.name, to_lips=to_lips)

    def _at_lips(self) -> Clearance:
        return self._carrying(to_lips=True)

    def _lost_table(self) -> str:
        return "" if self._is_blind else self._around.lost_table(self._now_s)


def _sentence(text: str) -> str:
    return text[:1].upper() + text[1:]
