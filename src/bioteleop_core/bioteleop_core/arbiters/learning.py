"""An arm that answers each gesture with an action, and learns from the brain's verdict on it."""

from collections import Counter
from collections.abc import Callable, Generator, Mapping

import numpy as np

from bioteleop_core.arbiters.stamps import is_ahead
from bioteleop_core.arbiters.trials import Script, StuckError, TrialArbiter, is_about
from bioteleop_core.decoders import Decision
from bioteleop_core.errors import InputError, abridge
from bioteleop_core.files import naming
from bioteleop_core.kinematics import link_transform
from bioteleop_core.learning.gestures import GestureWatch, MadeGesture
from bioteleop_core.learning.linucb import LinUcb
from bioteleop_core.learning.protocol import (
    ACTING,
    ACTIONS,
    DIRECTIONS,
    FIRST_ACTIONS,
    GESTURE,
    JUDGING,
    RETURNING,
    cues,
    lesson_from,
    observed_pairs,
)
from bioteleop_core.learning.settings import OBSERVATION, LearningSettings
from bioteleop_core.manipulation.postures import Posture, posture_for
from bioteleop_core.messages import ErrpFlag, Floats, Gesture, HandFeatures, TrialState
from bioteleop_core.robot import RobotModel

# A decoder may go on saying rest for this long after a gesture has begun.
_DECODER_LAG_S = 0.3
_EPOCH_S = 1.0  # after an onset, nothing else starts to move for this long


def action_postures(robot: RobotModel, distance_m: float) -> dict[str, Posture]:
    axes, ready = robot.axes, robot.ready
    if not ready:
        raise InputError(f"the robot {robot.name} needs a `ready` posture to act from")
    joints = {j: x / len(axes[name].joints) for name, x in ready.items() for j in axes[name].joints}
    tool = link_transform(robot.urdf, joints, robot.tool)[:3, 3]
    postures: dict[str, Posture] = {}
    for action, direction in DIRECTIONS.items():
        x, y, z = (tool + distance_m * np.array(direction)).tolist()
        with naming(f"the action {action}, with distance_m={distance_m:g}"):
            postures[action] = posture_for(robot, (x, y, z), ready)
    return postures


class LearningArbiter(TrialArbiter):
    """The policy is never told the cue, which serves only to score it and to label the EEG.

    A trial that a halt cuts short teaches nothing, and is made again.
    """

    GO_ON = "Relax and make any gesture, or press Continue,"

    def __init__(
        self,
        robot: RobotModel,
        policy: LinUcb,
        settings: LearningSettings,
        *,
        starts_itself: bool,
        seed: int = 0,
        has_eeg: bool = True,
        keep: Callable[[LinUcb], None] = lambda policy: None,
    ) -> None:
        """`keep` is given the policy whenever it has changed."""
        display = TrialState(0.0, settings.block, 0, settings.block_trials, GESTURE, ACTIONS)
        super().__init__(robot, display, starts_itself)
        self.policy = policy
        self._settings, self._has_eeg, self._keep = settings, has_eeg, keep
        self._ready = robot.ready
        self._postures = action_postures(robot, settings.distance_m)
        order, self._ties = (np.random.default_rng((seed, stream)) for stream in (11, 12))
        self._cues = cues(settings.fourth_after - policy.trials, order)
        self._pairs = observed_pairs(settings.wrong_share, order)
        self._cue = ""  # of a trial that is not finished
        is_warm = settings.start == "warm" and not settings.policy
        self._to_be_shown = list(FIRST_ACTIONS) * settings.demonstrations * is_warm
        self._watch = GestureWatch(settings.sleeve_hold_s)
        self._made: MadeGesture | None = None
        self._verdicts: list[ErrpFlag] = []
        self._counts: Counter[str] = Counter()
        self._reward = 0.0  # of the last trial

    def figures(self) -> Mapping[str, float]:
        figures = {name: float(self._counts[name]) for name in ("finished", "right")}
        if self._settings.block == OBSERVATION:
            return figures
        if not self._settings.cued:
            del figures["right"]
        verdicts = {name: float(self._counts[name]) for name in ("errps", "unknown_verdicts")}
        return figures | {"reward": self._reward} | verdicts

    def on_decision(self, decision: Decision, now_s: float) -> None:
        if is_ahead(decision.stamp_s, now_s):
            return
        if isinstance(decision, ErrpFlag):
            self._verdicts = [*self._verdicts[-3:], decision]
        elif isinstance(decision, Gesture | HandFeatures) and (made := self._watch.push(decision)):
            if self.is_paused:
                self.go_on(made.relaxed_s - _DECODER_LAG_S)
            else:
                self._made = made

    def script(self) -> Script:
        is_observing = self._settings.block == OBSERVATION
        yield from self._return()
        while self._to_be_shown and not is_observing:
            yield from self._demonstration()
            yield from self._return()
        while self._counts["finished"] < self.display.trials:
            self.show(trial=self._counts["finished"] + 1)
            yield from self._observation() if is_observing else self._trial()
            yield from self._return()
        self.show(message="")

    def _observation(self) -> Script:
        cue, action = next(self._pairs)
        self.show(phase=GESTURE, cue=cue, message="Keep still, and watch the arm.")
        yield from self.wait(self._settings.cue_s)
        yield from self._act(action, cue)
        self._counts.update(finished=1, right=int(action == cue))
        self.show(phase=JUDGING)
        yield  # so that the trial is shown once as finished

    def _demonstration(self) -> Script:
        action = self._to_be_shown[0]
        context = yield from self._gesture(action, f"Show the robot your gesture for {action}.")
        yield from self._act(action, action)
        self.policy.update(context, action, self._settings.correct_reward)
        del self._to_be_shown[0]
        self._save()

    def _trial(self) -> Script:
        settings, policy = self._settings, self.policy
        self._cue = cue = (self._cue or next(self._cues)) if settings.cued else ""
        words = f"Make your gesture for {cue}." if cue else "Make a gesture."
        if policy.trials == settings.fourth_after:
            words += f" From now on, {ACTIONS[-1]} has a gesture too."
        context = yield from self._gesture(cue, words)
        # Without verdicts, there is nothing to gain by exploring.
        scores = policy.scores(context, settings.alpha if self._has_eeg else 0.0)
        action = policy.best(scores, self._ties)
        self.show(beliefs=tuple(scores.tolist()))
        onset_s = yield from self._act(action, cue)
        self.show(phase=JUDGING)
        verdict = yield from self._verdict(onset_s)
        if verdict and (lesson := lesson_from(verdict.label, verdict.confidence, settings)):
            policy.update(context, action, *lesson)
            self._reward = lesson.reward * lesson.weight
            self._counts.update(errps=int(verdict.label == ErrpFlag.ERROR))
            self.show(message=f"Judged {verdict.label}, with confidence {verdict.confidence:.0%}.")
        else:
            self._reward = 0.0
            self._counts.update(unknown_verdicts=1)
            self.show(message="No verdict, so nothing was learnt.")
        self._counts.update(finished=1, right=int(action == cue))
        self._cue = ""
        policy.trials += 1
        self._save()
        yield  # so that the trial is shown once as finished

    def _gesture(self, cue: str, words: str) -> Generator[None, None, Floats]:
        """The features of the first gesture that begins from now on."""
        self.show(phase=GESTURE, cue=cue, beliefs=(), message=words)
        asked_s, self._made = self.now_s, None
        while not (made := self._made) or made.relaxed_s < asked_s:
            if made:
                self._made = None
                self.show(message=f"That was too early, so relax first. {words}")
            yield
        if lacking := [name for name in self.policy.features if name not in made.features]:
            raise StuckError(f"the decoder does not give the policy's features {abridge(lacking)}")
        self.act_on(made.decision)
        return np.array([made.features[name] for name in self.policy.features])

    def _act(self, action: str, cue: str) -> Generator[None, None, float]:
        self.show(phase=ACTING, choice=action, message="Watch the arm.")
        truth = ErrpFlag.CORRECT if action == cue else ErrpFlag.ERROR
        is_known = bool(cue) and self._has_eeg
        goal, share = self._postures[action], self._settings.speed_share
        onset_s = yield from self.set_off(goal, action, truth * is_known, share)
        yield from self.arrive()
        yield from self.wait(onset_s + _EPOCH_S - self.now_s)
        return onset_s

    def _verdict(self, onset_s: float) -> Generator[None, None, ErrpFlag | None]:
        until_s = onset_s + self._settings.verdict_timeout_s
        while not (found := [flag for flag in self._verdicts if is_about(flag, onset_s)]):
            if not self._has_eeg or self.now_s > until_s:
                return None
            yield
        return found[0]

    def _return(self) -> Script:
        self.show(phase=RETURNING, cue="", choice="")
        yield from self.move(self._ready, self._settings.speed_share)

    def _save(self) -> None:
        try:
            self._keep(self.policy)
        except InputError as error:
            raise StuckError(str(error)) from None
