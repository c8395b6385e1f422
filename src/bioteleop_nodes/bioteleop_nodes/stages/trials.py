"""What the stages share whose arbiter runs trials."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

from bioteleop_core.arbiters.trials import TrialArbiter
from bioteleop_core.decoders import Decision
from bioteleop_core.experiment import Run
from bioteleop_core.messages import ArbiterState, HaltRequest, JointState, RobotStatus
from bioteleop_core.pace import Pace
from bioteleop_core.settings import Settings
from bioteleop_nodes import topics
from bioteleop_nodes.stages.stage import HEARTBEAT_S, HEARTBEAT_TICK_S, Publish, Stage


class TrialStage(Stage, ABC):
    outputs: ClassVar[tuple[topics.Topic, ...]] = (
        *(topics.WISH, topics.ARBITER, topics.TRIAL, topics.HALT),
        *(topics.STIMULI, topics.CUES, topics.SECOND_CUES),
    )
    decisions: tuple[topics.Topic, ...] = ()  # that the arbiter is given

    def __init__(self, run: Run, settings: Settings, publish: Publish) -> None:
        super().__init__(run, settings, publish)
        self.arbiter = arbiter = self.make_arbiter(run, settings)
        self.truths_topic: topics.Topic | None = topics.signal_topics(run.second)[2]
        self._command_pace, self._state_pace = Pace(HEARTBEAT_S), Pace(0.1)
        self.period_s = HEARTBEAT_TICK_S
        self.inputs = {
            **dict.fromkeys(self.decisions, self._on_decision),
            topics.JOINTS: self._on_joints,
            topics.GUARD: arbiter.on_guard,
            topics.ROBOT: self._on_robot,
            topics.REQUEST: arbiter.on_request,
        }

    @abstractmethod
    def make_arbiter(self, run: Run, settings: Any) -> TrialArbiter: ...

    def after_step(self) -> None:
        """Act on what the arbiter has just done, before any of it is published."""

    def _on_joints(self, joints: JointState, now_s: float) -> None:
        was_still = self.arbiter.arm.is_still
        self.arbiter.arm.on_joints(joints)
        if was_still and not self.arbiter.arm.is_still:  # so that the marker does not wait
            self.tick(now_s)

    def _on_robot(self, status: RobotStatus, now_s: float) -> None:
        """The robot's own dead-man can trip while the guard sees nothing wrong."""
        if status.reason and self.arbiter.is_running:
            self.arbiter.fail(status.reason)

    def _on_decision(self, decision: Decision, now_s: float) -> None:
        self.arbiter.now_s = now_s
        self.arbiter.on_decision(decision, now_s)
        self.tick(now_s)

    def tick(self, now_s: float) -> None:
        arbiter = self.arbiter
        arbiter.step(now_s)
        self.after_step()
        command = arbiter.command()
        news = command.acquired_s, command.velocities, arbiter.is_running
        if self._command_pace.allows(now_s, news):
            self.publish(topics.WISH, command)
        if arbiter.fault:
            self.publish(topics.HALT, HaltRequest(now_s, arbiter.fault))
            arbiter.fault = ""
        if self._state_pace.allows(now_s, (arbiter.display, arbiter.is_paused)):
            state = arbiter.state()
            self.publish(topics.TRIAL, state)
            summary = ArbiterState(now_s, state.block, (state.block,), 0, 0, state.phase, 0, (), ())
            self.publish(topics.ARBITER, summary)
        while arbiter.stimuli:
            self.publish(topics.STIMULI, arbiter.stimuli.pop(0))
        while arbiter.truths:
            truth = arbiter.truths.pop(0)
            if self.truths_topic:
                self.publish(self.truths_topic, truth)

    def stop(self, now_s: float) -> None:
        self.arbiter.pause("the arbiter was deactivated")
        self.tick(now_s)
