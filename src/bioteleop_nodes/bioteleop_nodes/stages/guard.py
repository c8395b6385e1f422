"""Publishes only safe commands."""

from functools import partial
from typing import Any

from bioteleop_core.errors import InputError
from bioteleop_core.experiment import Run
from bioteleop_core.guard import EASED, SLOWED, Guard, GuardSettings
from bioteleop_core.head_zone import Head
from bioteleop_core.laser_safety import WAITS_FOR_DARK
from bioteleop_core.messages import Command, TorqueCommand
from bioteleop_core.obstacles import NEAR_OBSTACLE
from bioteleop_core.pace import Pace
from bioteleop_core.settings import Settings
from bioteleop_nodes import topics
from bioteleop_nodes.stages.stage import HEARTBEAT_S, Handler, Publish, Stage


class GuardStage(Stage):
    outputs = (topics.COMMAND, topics.GUARD, topics.PERMIT, topics.TORQUE)

    def __init__(self, run: Run, settings: GuardSettings, publish: Publish) -> None:
        super().__init__(run, settings, publish)
        qualities = {"decoder": topics.QUALITY}
        if run.has_second_decoder:
            qualities["second decoder"] = topics.SECOND_QUALITY
        if "buttons" in run.experiment.nodes:
            qualities["button detector"] = topics.FOREHEAD_QUALITY
        robot, heads = run.robot_model, heads_of(run, settings)
        has_laser = run.has_highlighter
        self.guard = Guard(
            robot, settings, heads, [*qualities], expects_scan=run.armed, has_laser=has_laser
        )
        self._valid_s = settings.command_valid_s
        self._command_pace = Pace(min(HEARTBEAT_S, self._valid_s / 3))
        self._release_pace = Pace(HEARTBEAT_S) if robot.takes_torque else None
        self._state_pace = Pace(0.1)
        self._permit_pace = Pace(settings.permit_valid_s / 4)
        self.period_s = 0.01
        self.inputs = {
            topics.WISH: self._on_command,
            **{topic: partial(self.guard.on_quality, decoder=n) for n, topic in qualities.items()},
            topics.HALT: lambda request, now_s: self.guard.on_halt_request(
                request.reason or "a node asked for it", now_s
            ),
            topics.INTERLOCK: self.guard.on_interlock,
            topics.JOINTS: self.guard.on_joint_state,
        }
        if robot.takes_torque:
            self.inputs[topics.TORQUE_WISH] = self._on_torque
        if run.workload == "slow":
            self.inputs[topics.WORKLOAD] = self.guard.slowing.on_workload
        if (heads or robot.stowed) and robot.is_mobile:
            self.inputs[topics.ODOMETRY] = self.guard.on_odometry
        if robot.scanner and settings.avoid_obstacles:
            self.inputs[topics.SCAN] = self.guard.on_scan
        if laser := self.guard.laser:
            self.inputs[topics.OBJECTS] = laser.on_objects
            self.inputs[topics.HIGHLIGHTER] = self.guard.on_highlighter
            self.inputs = {t: partial(self._hear, handler) for t, handler in self.inputs.items()}

    @classmethod
    def defaults(cls, run: Run) -> Settings:
        return GuardSettings()

    def _hear(self, handler: Handler, message: Any, now_s: float) -> None:
        """Light has no braking distance, so a fault withdraws a permit before the next tick."""
        handler(message, now_s)
        if self.guard.is_about_to_halt and self.guard.laser and self.guard.laser.permit.name:
            self.tick(now_s)

    def _on_command(self, command: Command, now_s: float) -> None:
        self.guard.on_command(command, now_s)
        self._answer(now_s)

    def _on_torque(self, wish: TorqueCommand, now_s: float) -> None:
        self.guard.on_torque(wish, now_s)
        self._answer(now_s)

    def _answer(self, now_s: float) -> None:
        before = self.guard.state.state
        self._step(now_s)
        if self.guard.state.state != before:
            self._report(now_s)

    def _step(self, now_s: float) -> None:
        command = self.guard.step(now_s)
        if self.guard.laser:
            permit = self.guard.laser.permit
            if self._permit_pace.allows(now_s, (permit.name, permit.reason)):
                self.publish(topics.PERMIT, permit)
        news = command.acquired_s, command.velocities, command.valid_for_s
        if self._command_pace.allows(now_s, news):
            self.publish(topics.COMMAND, command)
        if self._release_pace and (torque := self.guard.torque):
            is_due = self._release_pace.allows(now_s, torque.axes)
            if is_due or torque.axes:
                self.publish(topics.TORQUE, torque)

    def tick(self, now_s: float) -> None:
        self._step(now_s)
        self._report(now_s)

    def _report(self, now_s: float) -> None:
        state = self.guard.state
        if self._state_pace.allows(now_s, (state.state, state.reason, state.limited)):
            self.publish(topics.GUARD, state)

    def stop(self, now_s: float) -> None:
        self.guard.halt("the guard was deactivated")
        self.tick(now_s)

    def concern(self) -> str:
        reason = self.guard.state.reason
        return "" if reason in (SLOWED, EASED, NEAR_OBSTACLE, WAITS_FOR_DARK) else reason


def heads_of(run: Run, settings: GuardSettings) -> list[Head] | None:
    """In odom, or in the root link's frame on a fixed base. None where they are not known."""
    if given := settings.given_heads():
        if run.open_loop:
            raise InputError(f"head_at_m needs a robot that reports its joints, unlike {run.robot}")
        if not run.robot_model.rider:
            return given
    if not run.armed:  # hardware, whose room is not the scene
        return None
    east, north, up = (0.0, 0.0, 0.0) if run.robot_model.is_mobile else run.scene.robot_at
    return [((x - east, y - north, z - up), radius_m) for (x, y, z), radius_m in run.scene.heads]
