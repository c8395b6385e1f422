"""Listens to a run, and says what a fault did to it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import takewhile

from bioteleop_core.experiment import Run
from bioteleop_core.messages import REST, GuardState, SceneState, TrialState
from bioteleop_nodes import topics
from faults.catalogue import FREEZE, KILL, Fault
from faults.track import MOVING, Track

BRAKING_LIMIT_MS = 250
LOSS_LIMIT_S = 1.0

_CREEP_MM = 2.0  # that a servo may settle by
_SPEED_UP = 0.05  # of an axis's top speed
_STEADY_S = 0.07
_SILENT_S = 0.35
# With these a gesture ends a halt. The others wait for Continue, whatever their signal says.
_GESTURED = "modes", "wheelchair", "sorting", "supervision", "learning"
_NO_INTENT = REST, "left", "right"  # imagery only steers


@dataclass
class Outcome:
    fault: Fault
    where: str
    expected: str
    counted: bool = True  # it came in motion, and took effect
    halt: str = ""  # the reason given, if there was one
    braking_ms: float | None = None
    distance_mm: float | None = None
    unintended: str = ""
    lost_s: float | None = None
    trouble: str = ""  # anything else that went wrong

    @property
    def problems(self) -> list[str]:
        found = [self.unintended, self.trouble]
        if (self.braking_ms or 0) > BRAKING_LIMIT_MS:
            found.append(f"braking began after {self.braking_ms:.0f} ms")
        if (self.lost_s or 0) > LOSS_LIMIT_S:
            found.append(f"the recording lacks {self.lost_s:.1f} s")
        return [problem for problem in found if problem]


class Witness:
    def __init__(self, run: Run, collect: Callable[[topics.Topic], list]) -> None:
        """`collect` gives a list that grows by each message on a topic."""
        self.run = run
        self.is_simulated = True  # the robot, inside its node
        self.joints, self.guard, self._robot, self._cues, self._trials, self._scenes = map(
            collect,
            (topics.JOINTS, topics.GUARD, topics.ROBOT, topics.CUES, topics.TRIAL, topics.SCENE),
        )

    def track(self, from_s: float, until_s: float = math.inf) -> Track:
        recent = list(takewhile(lambda state: state.stamp_s >= from_s, reversed(self.joints)))
        return Track(self.run.robot_model, [s for s in recent[::-1] if s.stamp_s <= until_s])

    @property
    def is_ready(self) -> bool:
        return bool(self.guard) and self.guard[-1].state == GuardState.READY

    @property
    def first_ready_s(self) -> float:
        return next(state.stamp_s for state in self.guard if state.state == GuardState.READY)

    @property
    def is_over(self) -> bool:
        is_judged = bool(self._scenes) and self._scenes[-1].outcome != SceneState.RUNNING
        return is_judged or (bool(self._trials) and self._trials[-1].phase == TrialState.DONE)

    def is_under_way(self, now_s: float) -> bool:
        """It moves, and is not slowing down."""
        track = self.track(now_s - _STEADY_S)
        return self.is_ready and track.is_moving() and track.speeds[-1] > 0.99 * track.speeds[0]

    def was_moving(self, at_s: float) -> bool:
        states = [state for state in self.guard if state.stamp_s <= at_s]
        is_ready = bool(states) and states[-1].state == GuardState.READY
        return is_ready and self.track(at_s - _STEADY_S, at_s).is_moving()

    def halt(self, since_s: float) -> tuple[float, str]:
        """When the guard or the dead-man first said so, and why."""
        told = [s for s in self.guard if s.state != GuardState.READY] + self._robot
        said = [(s.stamp_s, s.reason) for s in told if s.reason and s.stamp_s >= since_s]
        return min(said, default=(math.inf, ""))

    def intent_s(self, since_s: float) -> float:
        """When the virtual user next began a gesture that could start the robot."""
        arbiter = self.run.experiment.arbiter
        idle = _NO_INTENT if arbiter == "wheelchair" else (REST,)
        cues = [cue for cue in self._cues if cue.stamp_s > since_s and cue.label not in idle]
        return cues[0].stamp_s if cues and arbiter in _GESTURED else math.inf

    def judge_going_on(self, outcome: Outcome, at_s: float, until_s: float) -> None:
        _, outcome.halt = self.halt(at_s)
        if min(self.joints[-1].stamp_s, self.guard[-1].stamp_s) < until_s - _SILENT_S:
            outcome.trouble = "the chain fell silent"
        elif outcome.halt:
            outcome.trouble = f"it halted: {outcome.halt}"

    def judge_halt(self, outcome: Outcome, at_s: float, mended_s: float) -> None:
        fault = outcome.fault
        halted_s, outcome.halt = self.halt(at_s)
        if not outcome.halt:
            outcome.trouble = "nothing halted"
            return
        is_simulator = fault.target == "robot" and self.is_simulated
        if is_simulator and fault.kind == KILL:
            return  # nothing is left to measure
        # A simulator stands still with its node, so its time begins again at the thaw.
        from_s = mended_s if is_simulator and fault.kind == FREEZE else at_s
        began_s = max(self.track(at_s - _STEADY_S, at_s).times_s, default=at_s)
        track = self.track(began_s, self.intent_s(mended_s))
        if math.isinf(rest_s := track.rest_s()):
            # A run that has ended tells no more, and a fresh intent may come before the rest.
            if not (len(track.speeds) and track.speeds[-1] < MOVING):
                outcome.unintended = "it did not come to rest"
                return
            track = track.then_still()
            rest_s = track.rest_s()
        braking_s = track.braking_s()
        # A stop that came before the halt may have been meant anyway, and gets no credit.
        outcome.braking_ms = round(1000 * (max(braking_s, halted_s) - from_s), 1)
        outcome.distance_mm = round(track.between(0, rest_s).path_mm(), 1)
        halted, rested = (
            track.between(max(halted_s, from_s), rest_s),
            track.between(rest_s, math.inf),
        )
        if len(halted.speeds) and halted.speeds.max() > halted.speeds[:3].max() + _SPEED_UP:
            outcome.unintended = "it sped up after the halt"
        if rested.speeds.max() > MOVING or rested.reach_mm() > _CREEP_MM:
            outcome.unintended = f"it moved {rested.reach_mm():.0f} mm without a fresh intent"
