"""What the arbiters share whose robot acts by itself, trial after trial."""

import math
from abc import ABC, abstractmethod
from collections.abc import Generator, Iterator, Mapping
from dataclasses import replace

from bioteleop_core.decoders import Decision
from bioteleop_core.manipulation.postures import Mover, Posture
from bioteleop_core.messages import (
    ONSET,
    Command,
    EventScore,
    GuardState,
    Marker,
    OperatorRequest,
    TrialState,
)
from bioteleop_core.robot import RobotModel

Script = Iterator[None]  # it yields whenever it waits

_LONGEST_START_S = 2.0
_LONGEST_MOVE_S = 60.0
_SAME_EVENT_S = 0.04  # a little over a sample at the lowest rate


class StuckError(Exception):
    """The trials cannot go on. It halts the robot, with this as the reason."""


class TrialArbiter(ABC):
    """A subclass writes its trials as a script, and keeps `display` up to date.

    A halt ends the script. A new one begins only on a fresh intent, and takes up the same block.
    """

    GO_ON = "Press Continue"  # how to give that intent

    def __init__(self, robot: RobotModel, display: TrialState, starts_itself: bool) -> None:
        """`starts_itself` is for simulators: there the first trial needs no intent."""
        self.arm = Mover(robot)
        self.display = display
        self.now_s = 0.0
        self.stimuli: list[Marker] = []  # to publish, for the decoders
        self.truths: list[Marker] = []  # to publish, as labels for later training
        self.fault = ""  # to pass on to the guard
        self._script: Script | None = None
        self._starts_itself = starts_itself
        self._halts = 0
        self._ready_s = math.inf  # since when the guard is
        self._granted_s = 0.0
        self._why_paused = ""
        self._cause: Decision | None = None

    @abstractmethod
    def script(self) -> Script:
        """The remaining trials, from wherever the arm is. No earlier decision may count in it."""

    @abstractmethod
    def on_decision(self, decision: Decision, now_s: float) -> None: ...

    def figures(self) -> Mapping[str, float]:
        return {}

    @property
    def is_paused(self) -> bool:
        return self._script is None and self.display.phase != TrialState.DONE

    @property
    def is_running(self) -> bool:
        return self._script is not None

    def show(self, **changes: object) -> None:
        self.display = replace(self.display, **changes)  # type: ignore[arg-type]

    def act_on(self, decision: Decision) -> None:
        """The commands from now on follow from it, which is how a run measures its latency."""
        self._cause = decision

    def go_on(self, began_s: float) -> bool:
        """End a pause, if the intent began after the halt was over."""
        if not (self.is_paused and began_s >= self._ready_s):
            return False
        # The guard judges the intent too, since the news of a halt may not have got here.
        self._script, self._granted_s, self._starts_itself = self.script(), began_s, False
        self._why_paused = ""
        self.show(message="")
        return True

    def pause(self, reason: str) -> None:
        self.arm.hold()
        self._script, self._why_paused, self._starts_itself = None, reason, False

    def fail(self, reason: str) -> None:
        """Pause, and have the guard halt the robot."""
        self.fault, self._ready_s = reason, math.inf
        self.pause(reason)

    def on_request(self, request: OperatorRequest, now_s: float) -> None:
        if request.label == OperatorRequest.CONTINUE:
            self.go_on(min(request.stamp_s or now_s, now_s))

    def on_guard(self, state: GuardState, now_s: float) -> None:
        is_ready, has_halted = state.state == GuardState.READY, state.halts != self._halts
        if has_halted or not is_ready:
            self._halts, self._ready_s = state.halts, math.inf
            if has_halted or self._script or state.state == GuardState.STOPPED:
                # What follows a semicolon, or comes later in the same halt, is not the cause.
                cause = state.reason.partition(";")[0] or "the robot was halted"
                is_news = has_halted and state.reason != self._why_paused  # and no echo of `fail`
                self.pause(cause if is_news else self._why_paused or cause)
        if is_ready:
            self._ready_s = min(self._ready_s, now_s)

    def step(self, now_s: float) -> None:
        self.now_s = now_s
        if self._starts_itself:
            self.go_on(now_s)
        try:
            if self._script:
                next(self._script)
        except StopIteration:
            self.pause("")
            self.show(phase=TrialState.DONE, cue="", choice="")
        except StuckError as error:
            self.fail(str(error))

    def command(self) -> Command:
        velocities, cause = self.arm.velocities(), self._cause
        return Command(
            self.now_s,
            tuple(velocities),
            tuple(velocities.values()),
            *((cause.stamp_s, cause.arrived_s) if cause else (0.0, 0.0)),
            intent_began_s=self._granted_s if self._script else self.now_s,
            confidence=cause.confidence if cause else 0.0,
        )

    def state(self) -> TrialState:
        figures, state = self.figures(), replace(self.display, stamp_s=self.now_s)
        if self.is_paused:
            why = f"Paused: {self._why_paused}. " if self._why_paused else ""
            words = "Getting ready." if self._starts_itself else f"{why}{self.GO_ON} to go on."
            state = replace(state, phase=TrialState.PAUSED, cue="", choice="", message=words)
        return replace(state, figure_names=tuple(figures), figures=tuple(figures.values()))

    def wait(self, duration_s: float) -> Script:
        until_s = self.now_s + duration_s
        while self.now_s < until_s:
            yield

    def move(self, goal: Posture, speed_share: float = 1.0) -> Script:
        self.arm.go_to(goal, speed_share)
        yield from self.arrive()

    def arrive(self) -> Script:
        until_s = self.now_s + _LONGEST_MOVE_S
        while not (self.arm.has_arrived and self.arm.is_still):
            if self.now_s > until_s:
                raise StuckError("the arm did not get where it was sent")
            yield

    def set_off(
        self, goal: Posture, option: str, truth: str = "", speed_share: float = 1.0
    ) -> Generator[None, None, float]:
        """Start from rest toward `option`. Returns the measured onset, with the arm on its way."""
        self.arm.go_to(goal, speed_share)
        until_s = self.now_s + _LONGEST_START_S
        while (onset_s := self.arm.take_onset_s()) is None:
            if self.now_s > until_s:
                raise StuckError("the arm did not start to move")
            yield
        self.mark(onset_s, option, truth)
        return onset_s

    def mark(self, onset_s: float, option: str, truth: str = "") -> None:
        marker = Marker(onset_s, ONSET, trial=self.display.trial, stimulus=option)
        self.stimuli.append(marker)
        if truth:
            self.truths.append(replace(marker, label=truth, duration_s=1.0))


def is_about(score: EventScore, onset_s: float) -> bool:
    return abs(score.onset_s - onset_s) < _SAME_EVENT_S
