"""Aims at the object that the arbiter names, and pulses the laser while the guard permits it."""

import math
from collections.abc import Sequence

from bioteleop_core.head_zone import Head
from bioteleop_core.highlighting.aiming import AimError, find_aim
from bioteleop_core.highlighting.highlighter_settings import HighlighterSettings
from bioteleop_core.highlighting.objects import Thing
from bioteleop_core.highlighting.pulses import EARLY_S, Switch, Train
from bioteleop_core.highlighting.tracking import Tracker
from bioteleop_core.manipulation.planning import Search
from bioteleop_core.manipulation.postures import Posture
from bioteleop_core.messages import (
    FLASH,
    HighlighterState,
    HighlightRequest,
    JointState,
    LaserPermit,
    Marker,
)
from bioteleop_core.robot import RobotModel

_FRESH_S = 0.2  # of a request, and of the joints
_LONGEST_PERMIT_S = 0.25
_ARRIVED_RAD = 0.02
# If the arbiter means to move the arm the last bit, it has said so by then, which ends a permit.
_HEEDED_S = 0.1
# An object that has moved by this share of its radius is aimed at anew.
_MOVED_SHARE = 0.5
_SWITCHED_OFF = "the guard switched the laser off"


def blames_object(state: HighlighterState) -> bool:
    """Whether a sequence failed for its object alone, so that another object may do."""
    return state.problem.startswith(_subject(state.name))


def _subject(name: str) -> str:
    return f"the {name.replace('_', ' ')} is "


class Highlighter:
    """Feed it what arrives, and call `step` every 10 ms."""

    def __init__(
        self,
        robot: RobotModel,
        settings: HighlighterSettings,
        heads: Sequence[Head],
        switch: Switch,
        tracker: Tracker,
    ) -> None:
        self.markers: list[Marker] = []  # for the caller to take
        self._robot, self._settings, self._heads = robot, settings, heads
        self._switch, self._tracker = switch, tracker
        self._request = HighlightRequest(-math.inf)
        self._permit = LaserPermit(-math.inf)
        self._joints: JointState | None = None
        self._phase, self._problem = HighlighterState.IDLE, ""
        self._target: Thing | None = None  # as it was when aimed at
        self._search: Search[Posture] | None = None
        self._goal: Posture = {}
        self._asked_s, self._arrived_s = 0.0, math.inf
        self._train = Train(0, settings.interval_s)
        self._is_lit, self._switched_s = False, 0.0

    def on_joints(self, joints: JointState, now_s: float) -> None:
        self._joints = joints

    def on_permit(self, permit: LaserPermit, now_s: float) -> None:
        self._notice_pulse_end(now_s)
        self._permit = permit
        if self._phase == HighlighterState.PULSING and permit.name != self._request.name:
            self.fail(f"{_SWITCHED_OFF}: {self._refusal(now_s)}", now_s)

    def on_request(self, request: HighlightRequest, now_s: float) -> None:
        self._notice_pulse_end(now_s)
        old, self._request = self._request, request
        if not request.name:
            self._end(HighlighterState.IDLE, now_s)
        elif request.sequence != old.sequence:
            self._end(HighlighterState.AIMING, now_s)
            self._train = Train(request.pulses or self._settings.pulses, self._settings.interval_s)
            self._target, self._goal = None, {}
            self._asked_s, self._arrived_s = now_s, math.inf
            if request.pulses < 0:
                self.fail(f"the arbiter asked for {request.pulses} pulses", now_s)
        elif request.name != old.name and self._is_busy:
            self.fail("the arbiter changed the object within a sequence", now_s)

    def step(self, now_s: float) -> None:
        self._notice_pulse_end(now_s)
        self._switch.check(now_s)
        if self._is_busy and (problem := self._advance(now_s)):
            self.fail(problem, now_s)

    def fail(self, problem: str, now_s: float) -> None:
        """End the sequence, if there is one. Only a new number starts another."""
        if self._is_busy:
            self._end(HighlighterState.FAILED, now_s)
            self._problem = problem

    def state(self, now_s: float) -> HighlighterState:
        goal = self._goal if self._is_busy else {}
        return HighlighterState(
            *(now_s, self._request.sequence, self._request.name, self._phase),
            *(tuple(goal), tuple(goal.values())),
            pulses=self._train.given,
            lit=self._is_lit,
            switched_s=self._switched_s,
            pulse_s=self._settings.pulse_s,
            interval_s=self._settings.interval_s,
            problem=self._problem or self._switch.problem,
        )

    @property
    def _is_busy(self) -> bool:
        return self._phase in (HighlighterState.AIMING, HighlighterState.PULSING)

    def _notice_pulse_end(self, now_s: float) -> None:
        """The switch ends it, also while this node is held up."""
        ends_s = self._switched_s + self._settings.pulse_s
        if self._is_lit and now_s >= ends_s - EARLY_S:
            self._is_lit, self._switched_s = False, ends_s

    def _end(self, phase: str, now_s: float) -> None:
        if self._phase == HighlighterState.PULSING:
            self._switch.off()
        if self._is_lit:
            self._is_lit, self._switched_s = False, now_s
        self._phase, self._problem = phase, ""

    def _advance(self, now_s: float) -> str:
        """Returns what ends the sequence, if anything does."""
        name = self._request.name
        if self._switch.problem:
            return self._switch.problem
        if not abs(now_s - self._request.stamp_s) <= _FRESH_S:
            return "the arbiter's request is stale"
        things = {thing.name: thing for thing in self._tracker.things(now_s)}
        if name not in things:
            why = self._tracker.problem(now_s)
            return f"{_subject(name)}gone or hidden from view" + (f" ({why})" if why else "")
        if self._phase == HighlighterState.AIMING:
            return self._aim(things.pop(name), list(things.values()), now_s)
        return self._pulse(now_s)

    def _aim(self, thing: Thing, others: list[Thing], now_s: float) -> str:
        joints, old = self._joints, self._target
        if not joints or not abs(now_s - joints.stamp_s) <= _FRESH_S:
            return "the robot's joints are stale" if now_s - self._asked_s > _FRESH_S else ""
        needed = (joint for axis in self._robot.axes.values() for joint in axis.joints)
        if not math.isfinite(sum(joints.positions.get(joint, math.nan) for joint in needed)):
            return "a joint of the robot is not reported"
        if now_s - self._asked_s > self._settings.aiming_s:
            return f"the arm was not aimed at the {thing.spoken} in {self._settings.aiming_s:g} s"
        if not old or math.dist(old.centre_m, thing.centre_m) > _MOVED_SHARE * thing.radius_m:
            self._search = find_aim(self._robot, joints.positions, thing, others, self._heads)
            self._target, self._arrived_s = thing, math.inf
        if self._search:
            return self._seek(self._search)
        if any(abs(joints.positions[n] - rad) > _ARRIVED_RAD for n, rad in self._goal.items()):
            self._arrived_s = math.inf
            return ""
        self._arrived_s = min(self._arrived_s, now_s)
        if refusal := self._refusal(now_s):
            is_late = now_s - self._arrived_s > self._settings.permit_s
            return f"the guard did not permit the laser: {refusal}" if is_late else ""
        if self._permit.stamp_s > self._arrived_s + _HEEDED_S:
            self._phase = HighlighterState.PULSING
        return ""

    def _seek(self, search: Search[Posture]) -> str:
        """One piece a step, since the guard halts if this node falls silent."""
        try:
            next(search)
        except StopIteration as found:
            self._search, self._goal = None, found.value
        except AimError as error:
            return str(error)
        return ""

    def _pulse(self, now_s: float) -> str:
        if self._train.is_over(now_s):
            self._end(HighlighterState.DONE, now_s)
        elif refusal := self._refusal(now_s):
            return f"{_SWITCHED_OFF}: {refusal}"
        elif self._train.is_due(now_s):
            length_s, request = self._settings.pulse_s, self._request
            onset_s = self._switch.pulse(length_s, now_s)
            if self._switch.problem:
                return self._switch.problem
            self._train.count(now_s)
            self._is_lit, self._switched_s = True, onset_s
            self.markers.append(
                Marker(onset_s, FLASH, length_s, trial=request.trial, stimulus=request.name)
            )
        return ""

    def _refusal(self, now_s: float) -> str:
        permit = self._permit
        if permit.name != self._request.name:
            other = f"the beam is on {permit.name}" if permit.name else "it is silent"
            return permit.reason or other
        is_valid = abs(now_s - permit.stamp_s) <= min(permit.valid_for_s, _LONGEST_PERMIT_S)
        return "" if is_valid else "its permit ran out"
