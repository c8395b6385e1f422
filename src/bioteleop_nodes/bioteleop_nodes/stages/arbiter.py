"""Turns decisions into the commands that the user wishes."""

from bioteleop_core.arbiters.mapping import load_mapping
from bioteleop_core.arbiters.modes import ModeArbiter, ModeSettings
from bioteleop_core.arbiters.stamps import is_ahead
from bioteleop_core.experiment import Run
from bioteleop_core.messages import Command, Gesture, GuardState
from bioteleop_core.pace import Pace
from bioteleop_core.settings import Settings
from bioteleop_nodes import topics
from bioteleop_nodes.stages.stage import HEARTBEAT_S, HEARTBEAT_TICK_S, Publish, Stage


class ArbiterStage(Stage):
    outputs = (topics.WISH, topics.ARBITER)

    def __init__(self, run: Run, settings: ModeSettings, publish: Publish) -> None:
        super().__init__(run, settings, publish)
        mapping = load_mapping(settings.mapping or run.mapping, run.robot_model)
        self._arbiter = ModeArbiter(mapping, settings)
        self._command_pace = Pace(HEARTBEAT_S)
        self._state_pace = Pace(0.1)
        self.period_s = HEARTBEAT_TICK_S
        self.inputs = {topics.GESTURE: self._on_gesture, topics.GUARD: self._on_guard}

    @classmethod
    def defaults(cls, run: Run) -> Settings:
        return ModeSettings()

    def _on_guard(self, state: GuardState, now_s: float) -> None:
        self._arbiter.is_halted = state.state != GuardState.READY

    def _on_gesture(self, gesture: Gesture, now_s: float) -> None:
        if not is_ahead(gesture.stamp_s, now_s):
            self._arbiter.on_gesture(gesture)
        self._command(now_s)

    def _command(self, now_s: float) -> None:
        command = self._arbiter.command(now_s)
        if self._command_pace.allows(now_s, (command.acquired_s, command.velocities)):
            self.publish(topics.WISH, command)

    def tick(self, now_s: float) -> None:
        self._command(now_s)
        state = self._arbiter.state(now_s)
        if self._state_pace.allows(now_s, (state.mode, state.gesture)):
            self.publish(topics.ARBITER, state)

    def stop(self, now_s: float) -> None:
        self.publish(topics.WISH, Command(now_s))
