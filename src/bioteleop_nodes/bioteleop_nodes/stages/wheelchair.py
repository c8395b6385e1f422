"""The arbiter of the wheelchair and its arm."""

import math
from pathlib import Path

from bioteleop_core.arbiters.panels import BUTTONS, flashes_between
from bioteleop_core.arbiters.stamps import is_ahead
from bioteleop_core.arbiters.steering import Steering
from bioteleop_core.arbiters.wheelchair import WheelchairArbiter, WheelchairSettings
from bioteleop_core.errors import InputError
from bioteleop_core.experiment import Run
from bioteleop_core.manipulation.drinking import DrinkingArm
from bioteleop_core.messages import (
    Gesture,
    GuardState,
    HaltRequest,
    ImageryScore,
    Marker,
    ModelSwap,
    Selection,
)
from bioteleop_core.model import Model, load_model
from bioteleop_core.pace import Pace
from bioteleop_core.settings import Settings
from bioteleop_nodes import topics
from bioteleop_nodes.stages.stage import HEARTBEAT_S, HEARTBEAT_TICK_S, Publish, Stage

_DARK_S = 1.5
_NO_PAGE = "no page shows the flashing panel; open the console, and start the flashing"


class WheelchairStage(Stage):
    outputs = (topics.WISH, topics.ARBITER, topics.PANEL, topics.STIMULI, topics.HALT)

    def __init__(self, run: Run, settings: WheelchairSettings, publish: Publish) -> None:
        super().__init__(run, settings, publish)
        self._arm = arm = DrinkingArm(run.robot_model, settings)
        self._arbiter = arbiter = WheelchairArbiter(settings, _steering(run.model), arm)
        arbiter.awaits_stop = not run.armed
        by_clock = settings.flashes == "auto" and run.source == "virtual"
        self._page_flashes = not by_clock and settings.flashes != "clock"
        self._flashed_s = -math.inf
        self._is_dark = False
        self._arm_velocities: dict[str, float] = {}
        self._command_pace, self._state_pace, self._panel_pace = (
            Pace(HEARTBEAT_S),
            Pace(0.1),
            Pace(0.1),
        )
        self.period_s = HEARTBEAT_TICK_S
        self.inputs = {
            topics.IMAGERY: self._on_score,
            topics.FOREHEAD: self._on_gesture,
            topics.PRESELECTION: self._on_preselection,
            topics.SELECTION: self._on_selection,
            topics.GUARD: lambda s, now_s: arbiter.on_guard(s.state == GuardState.READY, now_s),
            topics.JOINTS: lambda joints, _: arm.on_joints(joints),
            topics.SIGHTINGS: arm.on_sightings,
            topics.SWAPPED: self._on_swapped,
        }
        if self._page_flashes:
            self.inputs[topics.STIMULI] = self._on_flash

    @classmethod
    def defaults(cls, run: Run) -> Settings:
        return WheelchairSettings()

    def start(self, now_s: float) -> None:
        self._flashed_s = -math.inf if self._page_flashes else now_s

    def _on_score(self, score: ImageryScore, now_s: float) -> None:
        self._arbiter.on_score(score)
        self._command(now_s)

    def _on_gesture(self, gesture: Gesture, now_s: float) -> None:
        self._arbiter.on_gesture(gesture, now_s)
        self._command(now_s)

    def _on_preselection(self, preselection: Selection, now_s: float) -> None:
        if not is_ahead(preselection.stamp_s, now_s):
            self._arbiter.on_preselection(preselection)

    def _on_selection(self, selection: Selection, now_s: float) -> None:
        self._arbiter.on_selection(selection, now_s)
        self._command(now_s)

    def _on_flash(self, flash: Marker, now_s: float) -> None:
        self._flashed_s = now_s

    def _on_swapped(self, answer: ModelSwap, now_s: float) -> None:
        if not answer.refusal:
            self._arbiter.steering = _steering(load_model(Path(answer.path)))

    def _command(self, now_s: float) -> None:
        command = self._arbiter.command(self._arm_velocities, now_s)
        if self._command_pace.allows(now_s, (command.acquired_s, command.velocities)):
            self.publish(topics.WISH, command)

    def tick(self, now_s: float) -> None:
        arbiter = self._arbiter
        if not self._page_flashes:
            since_s, self._flashed_s = max(self._flashed_s, now_s - _DARK_S), now_s
            buttons = BUTTONS[arbiter.panel]
            for flash in flashes_between(buttons, arbiter.flash_interval_s, since_s, now_s):
                self.publish(topics.STIMULI, flash)
        self._arm_velocities = self._arm.step(now_s)
        self._is_dark = now_s - self._flashed_s > _DARK_S
        if fault := self._arm.take_fault() or (arbiter.is_moving and self.concern()):
            arbiter.stop(now_s)
            self.publish(topics.HALT, HaltRequest(now_s, fault))
        self._command(now_s)
        state, panel = arbiter.state(now_s), arbiter.panel_state(now_s, self._page_flashes)
        if self._state_pace.allows(now_s, (state.mode, state.gesture)):
            self.publish(topics.ARBITER, state)
        if self._panel_pace.allows(now_s, (panel.panel, panel.preselected, panel.motion)):
            self.publish(topics.PANEL, panel)

    def stop(self, now_s: float) -> None:
        self._arbiter.stop(now_s)
        self._command(now_s)

    def concern(self) -> str:
        return _NO_PAGE if self._is_dark else ""


def _steering(model: Model) -> Steering:
    try:
        return Steering(*(float(model.settings[f"{side}_threshold"]) for side in ("left", "right")))
    except KeyError:
        raise InputError(f"the wheelchair is steered by imagery, not by {model.decoder}") from None
