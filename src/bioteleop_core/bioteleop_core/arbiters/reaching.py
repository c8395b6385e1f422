"""Centre-out reaches: a decoded velocity moves the hand, and the arm comes back by itself."""

import math
from collections.abc import Generator, Mapping
from dataclasses import replace
from statistics import fmean

import numpy as np

from bioteleop_core.arbiters.trials import Script, StuckError, TrialArbiter
from bioteleop_core.decoders import Decision
from bioteleop_core.manipulation.postures import Posture
from bioteleop_core.messages import Command, Floats, HandVelocity, TrialState
from bioteleop_core.reaching.board import Board, approach, capped
from bioteleop_core.reaching.hand import ACCELERATION_M_S2, Hand
from bioteleop_core.reaching.settings import CENTRE, HOLD, OBSERVATION, REACH, ReachingSettings
from bioteleop_core.robot import RobotModel

SHOWN_AFTER_S = 0.25  # in an observation the arm waits for the watcher's reaction
_VALID_S = 0.15  # of a decoded velocity; the guard halts soon after
_CENTRED_M = 0.004
_LONGEST_RETURN_S = 30.0
_LONGEST_STEP_S = 0.05
_GENTLY = 0.25  # of the joints' top speeds, on the way to the board
_VERDICT_S = 0.3  # the hand stays where a reach ended


class ReachingArbiter(TrialArbiter):
    """In closed loop the cue only scores a reach: nothing draws the hand toward the target.

    A reach that a halt cuts short is made again, from the centre.
    """

    def __init__(
        self,
        robot: RobotModel,
        board: Board,
        ready: Posture,
        settings: ReachingSettings,
        *,
        starts_itself: bool,
        seed: int = 0,
    ) -> None:
        names, reaches = tuple(board.targets), settings.reaches(len(board.targets))
        display = TrialState(0.0, settings.block, 0, reaches, CENTRE, names)
        super().__init__(robot, display, starts_itself)
        self._board, self._settings = board, settings
        self._hand = Hand(robot, board, ready, board.radius_m + settings.margin_m)
        rng = np.random.default_rng((seed, 31))
        rounds = math.ceil(reaches / len(names))
        self._order = [names[n] for _ in range(rounds) for n in rng.permutation(len(names))]
        self._decoded: HandVelocity | None = None
        self._velocity: Floats = np.zeros(2)
        self._joint_velocities: dict[str, float] = {}  # of this step alone
        self._driven_s = 0.0
        self._cued_s = math.inf
        self._finished = 0
        self._times_s: list[float] = []  # of the successes, like the next
        self._efficiencies: list[float] = []

    def figures(self) -> Mapping[str, float]:
        settings, is_cued = self._settings, self._cued_s < math.inf
        hand_m = np.nan_to_num(self._hand.place_m)
        target_m = self._board.targets[self.display.cue] if is_cued else (0.0, 0.0)
        figures = {
            "finished": self._finished,
            "right": len(self._times_s),
            **dict(zip(("hand_x_m", "hand_y_m"), hand_m, strict=True)),
            **dict(zip(("target_x_m", "target_y_m"), target_m, strict=True)),
            "radius_m": self._board.radius_m,
            "tolerance_m": settings.tolerance_m,
            "elapsed_s": self.now_s - self._cued_s if is_cued else 0,
            "limit_s": settings.limit_s,
        }
        if self._times_s:
            figures["reach_s"], figures["mean_reach_s"] = self._times_s[-1], fmean(self._times_s)
            figures["path_efficiency"] = fmean(self._efficiencies)
        return {name: float(value) for name, value in figures.items()}

    def on_decision(self, decision: Decision, now_s: float) -> None:
        if not (isinstance(decision, HandVelocity) and self.is_running):
            return
        speed_m_s = math.hypot(decision.vx, decision.vy)
        if not math.isfinite(speed_m_s + decision.confidence + decision.stamp_s):
            self.fail("the decoder gave a velocity that is not finite")
        elif speed_m_s > self._settings.runaway_m_s:
            self.fail(f"the decoder asked for {speed_m_s:.3g} m/s, so it is diverging; calibrate")
        elif decision.stamp_s > self._cued_s and self._settings.block != OBSERVATION:
            self._decoded = decision
            self.act_on(decision)

    def step(self, now_s: float) -> None:
        self._hand.sense(self.arm.posture)
        self._joint_velocities = {}
        super().step(now_s)

    def pause(self, reason: str) -> None:
        self._let_go()
        super().pause(reason)

    def command(self) -> Command:
        command, driven = super().command(), self._joint_velocities
        if not driven:
            return command
        return replace(command, axes=tuple(driven), velocities=tuple(driven.values()))

    def script(self) -> Script:
        reaches = self.display.trials
        self.show(phase=CENTRE, cue="", choice="", message="Going to the centre.")
        if self._hand.has_strayed:
            yield from self.move(self._hand.home, _GENTLY)
            self.arm.hold()
        while self._finished < reaches:
            yield from self._return()
            target = self._order[self._finished]
            self.show(trial=self._finished + 1, cue=target, choice="")
            is_held = yield from self._reach(self._board.targets[target])
            self._finished += 1
            self._let_go()
            words = f"Reached in {self._times_s[-1]:.1f} s." if is_held else "Out of time."
            self.show(phase=CENTRE, cue="", choice=target * is_held, message=words)
            yield from self.wait(_VERDICT_S)
        self.show(message=f"The hand reached {len(self._times_s)} of {reaches} targets")

    def _return(self) -> Script:
        until_s = self.now_s + _LONGEST_RETURN_S
        while not math.hypot(*self._hand.place_m) < _CENTRED_M:
            if self.now_s > until_s:
                raise StuckError("the arm did not get back to the centre")
            self._drive(approach(-self._hand.place_m))
            yield
        self._let_go()
        yield from self.wait(self._settings.rest_s)

    def _reach(self, target_m: Floats) -> Generator[None, None, bool]:
        """Whether the target was held in time."""
        settings, self._cued_s, entered_s = self._settings, self.now_s, math.inf
        start_m = before_m = self._hand.place_m
        path_m = 0.0
        verb = "Imagine moving" if settings.block == OBSERVATION else "Move"
        while (elapsed_s := self.now_s - self._cued_s) <= settings.limit_s:
            place_m = self._hand.place_m
            path_m, before_m = path_m + math.dist(before_m, place_m), place_m
            is_on = math.dist(place_m, target_m) < settings.tolerance_m
            entered_s = min(entered_s, self.now_s) if is_on else math.inf
            if self.now_s - entered_s >= settings.hold_s:
                self._times_s.append(elapsed_s)
                self._efficiencies.append(math.dist(start_m, place_m) / path_m if path_m else 1.0)
                return True
            self.show(
                phase=HOLD if is_on else REACH,
                message="Hold it there." if is_on else f"{verb} the hand to the target.",
            )
            if settings.block == OBSERVATION:
                self._drive(approach(target_m - place_m) * (elapsed_s > SHOWN_AFTER_S))
            else:
                self._drive(self._wish())
            yield
        return False

    def _wish(self) -> Floats:
        decoded = self._decoded
        if not decoded or decoded.confidence <= 0 or abs(self.now_s - decoded.stamp_s) > _VALID_S:
            self._velocity = np.zeros(2)  # a stop is not ramped
            return self._velocity
        return np.multiply(self._settings.gain, (decoded.vx, decoded.vy), dtype=float)

    def _drive(self, wish: Floats) -> None:
        if self._hand.has_strayed:
            raise StuckError("the hand left its workspace")
        elapsed_s = min(self.now_s - self._driven_s, _LONGEST_STEP_S)
        change = capped(wish, self._settings.hand_speed_m_s) - self._velocity
        self._velocity = self._hand.within_rim(
            self._velocity + capped(change, ACCELERATION_M_S2 * elapsed_s)
        )
        self._driven_s = self.now_s
        self._joint_velocities = self._hand.joint_velocities(self._velocity)

    def _let_go(self) -> None:
        self._decoded, self._cued_s = None, math.inf
        self._velocity, self._joint_velocities = np.zeros(2), {}
