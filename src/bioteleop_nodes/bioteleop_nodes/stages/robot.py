"""Drives a back end with the guard's commands, through the dead-man."""

from bioteleop_core.errors import InputError
from bioteleop_core.experiment import Run
from bioteleop_core.messages import (
    Command,
    HaltRequest,
    HighlighterState,
    RobotStatus,
    TorqueCommand,
)
from bioteleop_core.pace import Pace
from bioteleop_core.settings import Settings
from bioteleop_nodes import topics
from bioteleop_nodes.registry import robot_kind
from bioteleop_nodes.stages.stage import Publish, Stage
from bioteleop_robots.dead_man import DeadMan

_STILL = 0.01  # m/s or rad/s


class RobotStage(Stage):
    outputs = (
        topics.JOINTS,
        topics.ODOMETRY,
        topics.SCENE,
        topics.SCAN,
        topics.ROBOT,
        topics.SPOT,
        topics.HALT,
    )

    def __init__(self, run: Run, settings: Settings, publish: Publish) -> None:
        super().__init__(run, settings, publish)
        self._backend = robot_kind(run.robot).build(run, settings)
        self._dead_man = DeadMan()
        self._is_moving = False
        self._newest_acquired_s = 0.0
        self._latencies_ms: list[float] = []
        # Each half a tick short of the interval meant, so that jitter does not skip a turn.
        self._joints_pace, self._scene_pace, self._status_pace = Pace(0.015), Pace(0.045), Pace(0.5)
        self.period_s = 0.01
        self.inputs = {
            topics.COMMAND: self._on_command,
            topics.TRIAL: lambda trial, _: self._backend.see(trial),
            topics.SORTING: lambda state, _: self._backend.see_sorting(state),
            topics.HIGHLIGHTER: self._on_highlighter,
        }
        if run.robot_model.takes_torque:
            self.inputs[topics.TORQUE] = self._on_torque
            self._joints_pace = Pace(0.0)  # a control loop runs on them

    @classmethod
    def defaults(cls, run: Run) -> Settings:
        kind = robot_kind(run.robot)
        if kind.is_hardware and run.experiment_file and run.robot_model.takes_torque:
            raise InputError(
                f"{run.robot_model.name} is driven by torque, which the back end {run.robot} "
                "cannot send; use --robot mujoco or --robot gazebo"
            )
        return kind.defaults

    def _on_command(self, command: Command, now_s: float) -> None:
        if command.acquired_s > self._newest_acquired_s:  # later ones only repeat the decision
            self._newest_acquired_s = command.acquired_s
            self._latencies_ms.append(1000 * (now_s - command.arrived_s))
        self._dead_man.accept(command, now_s)
        self._drive(now_s)

    def _on_torque(self, torque: TorqueCommand, now_s: float) -> None:
        self._dead_man.accept_torque(torque, now_s)
        self._drive(now_s)

    def _drive(self, now_s: float) -> None:
        if fault := self._backend.fault():
            self._dead_man.trip(fault, now_s)
            self.publish(topics.HALT, HaltRequest(now_s, fault))
        self._backend.command(self._dead_man.velocities(now_s), now_s)
        self._backend.exert(self._dead_man.torque(now_s), now_s)

    def _on_highlighter(self, state: HighlighterState, now_s: float) -> None:
        if spot := self._backend.see_highlighter(state):
            self.publish(topics.SPOT, spot)

    def tick(self, now_s: float) -> None:
        self._drive(now_s)
        if reading := self._backend.read(now_s):
            self._is_moving = any(abs(v) > _STILL for v in reading.joints.velocities.values())
            if not self._backend.publishes_joints and self._joints_pace.allows(now_s):
                self.publish(topics.JOINTS, reading.joints)
            if reading.scan:
                self.publish(topics.SCAN, reading.scan)
            if self._scene_pace.allows(now_s):
                for topic, state in (
                    (topics.ODOMETRY, reading.odometry),
                    (topics.SCENE, reading.scene),
                ):
                    if state:
                        self.publish(topic, state)
        if self._status_pace.allows(now_s, self._dead_man.reason):
            self._report(now_s)

    def _report(self, now_s: float) -> None:
        status = RobotStatus(now_s, self._dead_man.reason, tuple(self._latencies_ms))
        self._latencies_ms.clear()
        self.publish(topics.ROBOT, status)

    def stop(self, now_s: float) -> None:
        self._dead_man.trip("the robot node was deactivated", now_s)
        self.tick(now_s)

    def is_stopping(self) -> bool:
        return self._is_moving

    def close(self) -> None:
        self._backend.close()

    def concern(self) -> str:
        return self._dead_man.reason
