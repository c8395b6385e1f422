"""The last check before the robot. docs/safety.md gives the rules."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from bioteleop_core.contact import ContactCheck
from bioteleop_core.errors import InputError
from bioteleop_core.head_zone import NEAR_M, Head, HeadZone
from bioteleop_core.messages import Command, GuardState, Interlock, JointState, Odometry, Quality
from bioteleop_core.robot import Axis, RobotModel
from bioteleop_core.settings import Parameter, Settings, listed, param

# From a command's expiry until the robot brakes.
_REACTION_S = 0.02
# After a late step, speed must not jump by all the acceleration that was missed.
_LONGEST_RAMP_S = 0.05
_INTERLOCK_TIMEOUT_S = 0.2
# A slower creep toward the end of a range is a stop.
_CREEP_FRACTION = 0.01
_COORDINATE = Parameter(0.0, "", "m", (-1e4, 1e4))

SLOWED = "slow near the head"
BARRED = "back away from what the robot touched"


@dataclass(frozen=True)
class GuardSettings(Settings):
    """The upper bounds keep every halt within 250 ms."""

    signal_timeout_s: float = param(0.17, "Age at which the signal is stale", "s", (0.02, 0.2))
    node_timeout_s: float = param(0.15, "Silence after which a node is lost", "s", (0.06, 0.2))
    command_valid_s: float = param(0.15, "The robot obeys a command for", "s", (0.06, 0.2))
    speed_scale: float = param(1.0, "Share of the robot's top speeds allowed", "", (0.01, 1))
    head_at_m: str = param("", "The head's centre in odom, as x,y,z; empty: the simulated scene's")
    head_radius_m: float = param(0.2, "Of that head, with room for it to move", "m", (0.05, 1))
    head_speed_m_s: float = param(0.05, "Top speed of any part near a head", "m/s", (0.01, 0.25))
    held_radius_m: float = param(0.1, "What is held reaches this far from the tool", "m", (0, 1))

    def __post_init__(self) -> None:
        super().__post_init__()
        self.given_heads()

    def given_heads(self) -> list[Head]:
        if not self.head_at_m.strip():
            return []
        if len(words := listed(self.head_at_m)) != 3:
            raise InputError(f"head_at_m must be x,y,z in metres, not {self.head_at_m!r}")
        x, y, z = (float(_COORDINATE.check("head_at_m", word)) for word in words)
        return [((x, y, z), self.head_radius_m)]


class Guard:
    """Feed it what arrives, and call `step` often and after each command."""

    def __init__(
        self,
        robot: RobotModel,
        settings: GuardSettings,
        heads: Sequence[Head] | None = (),
        decoders: Sequence[str] = ("decoder",),
    ) -> None:
        """`heads` is None where no one knows whether a person is there, as in a real room."""
        self._zone = None
        if heads:
            self._zone = HeadZone(robot, heads, settings.head_speed_m_s, settings.held_radius_m)
        self._zone_gap = "no head zone: the head's place is not known" if heads is None else ""
        self._contact = ContactCheck(robot)
        self._effort_fault = ""
        self._axes = robot.axes
        self._joints = [joint for axis in robot.axes.values() for joint in axis.joints]
        self._settings = settings
        self._decoders = decoders
        self._qualities: dict[str, Quality] = {}
        self._command: Command | None = None
        self._joint_state: JointState | None = None
        self._heard_s: dict[str, float] = {}
        self._interlocks_s: dict[str, float] = {}
        self._stepped_s: float | None = None
        self._stop_reason = ""
        self._pending_fault = ""
        self._last_fault = ""
        self._faulty_until_s = math.inf
        self._velocities = dict.fromkeys(robot.axes, 0.0)
        self.state = GuardState(0.0, GuardState.WAITING, "starting")

    def on_quality(self, quality: Quality, now_s: float, decoder: str = "decoder") -> None:
        self._qualities[decoder], self._heard_s[decoder] = quality, now_s
        self.halt(self._unusable())

    def on_command(self, command: Command, now_s: float) -> None:
        self._command, self._heard_s["arbiter"] = command, now_s
        self.halt(self._invalid_command())

    def on_joint_state(self, joint_state: JointState, now_s: float) -> None:
        self._joint_state, self._heard_s["robot"] = joint_state, now_s
        self.halt(self._invalid_joint_state())
        is_near = bool(self._zone and self._zone.clearance_m < NEAR_M)
        self._effort_fault = self._contact.check(joint_state.efforts, now_s, is_near_head=is_near)
        self.halt(self._effort_fault)

    def on_odometry(self, odometry: Odometry, now_s: float) -> None:
        if self._zone:
            self._zone.on_odometry(odometry)
            self.halt(self._zone.fault(now_s))

    def on_interlock(self, interlock: Interlock, now_s: float) -> None:
        self.halt(self._lost_interlock(now_s))
        self._interlocks_s[interlock.name] = now_s
        if not interlock.engaged:
            del self._interlocks_s[interlock.name]

    def halt(self, fault: str) -> None:
        """Halt at the next step, even if a good message replaces the bad one before then."""
        self._pending_fault = self._pending_fault or fault

    def stop(self, reason: str) -> None:
        """Hold the robot until `resume`."""
        self._stop_reason = reason
        self.halt(reason)

    def resume(self, now_s: float) -> None:
        """End a stop, and give up on the interlocks that are lost."""
        if self._stop_reason or self._lost_interlock(now_s):
            self._stop_reason = ""
            self._faulty_until_s = now_s
            self._interlocks_s = {
                name: heard_s
                for name, heard_s in self._interlocks_s.items()
                if now_s - heard_s <= _INTERLOCK_TIMEOUT_S
            }

    def step(self, now_s: float) -> Command:
        """The command that is safe now. Updates `state`."""
        if self._stepped_s is None:
            self._stepped_s = self._faulty_until_s = now_s
        elapsed_s = now_s - self._stepped_s
        fault = self._stop_reason or self._own_fault(elapsed_s) or self._input_fault(now_s)
        fault = fault or self._lost_interlock(now_s) or self._pending_fault
        self._stepped_s, self._pending_fault = now_s, ""
        command = self._command or Command(now_s)
        if fault:
            if self.state.state == GuardState.READY or self._stop_reason:
                self._last_fault = fault
            self._faulty_until_s = now_s
            self._hold(fault, now_s)
        elif command.intent_began_s <= self._faulty_until_s:
            after = f" (halted because {self._last_fault})" if self._last_fault else ""
            self._hold(f"waiting for the user to relax{after}", now_s)
        else:
            self._follow(command, min(elapsed_s, _LONGEST_RAMP_S), now_s)
        self._contact.on_motion(self._velocities, elapsed_s, now_s)
        return replace(
            command if not self._invalid_command() else Command(now_s),
            stamp_s=now_s,
            axes=tuple(self._velocities),
            velocities=tuple(self._velocities.values()),
            valid_for_s=self._settings.command_valid_s,
        )

    def _hold(self, reason: str, now_s: float) -> None:
        self._velocities = dict.fromkeys(self._axes, 0.0)
        halts = self.state.halts + (self.state.state == GuardState.READY)
        never_ready = not halts and not self._last_fault
        state = GuardState.WAITING if never_ready else GuardState.HALTED
        self.state = GuardState(
            now_s, GuardState.STOPPED if self._stop_reason else state, reason, halts=halts
        )

    def _follow(self, command: Command, elapsed_s: float, now_s: float) -> None:
        assert self._joint_state
        wishes = dict(zip(command.axes, command.velocities, strict=True))
        limited, is_barred, scale = [], False, 1.0
        for name, axis in self._axes.items():
            wish = wishes.get(name, 0.0)
            direction = math.copysign(1.0, wish)
            # Only speeding up is ramped. Slowing down is left to the robot's own brakes.
            previous = max(self._velocities[name] * direction, 0.0)
            speed = min(
                abs(wish),
                axis.max_speed * self._settings.speed_scale,
                previous + axis.max_acceleration * elapsed_s,
            )
            if wish and self._contact.barred.get(name) == direction:
                speed, is_barred = 0.0, True
                limited.append(name)
            elif wish and axis.joints:
                position = axis.read(self._joint_state.positions)
                room = axis.upper - position if wish > 0 else position - axis.lower
                # The range must hold even if this is the guard's last command.
                age_s = max(now_s - self._joint_state.stamp_s, 0.0)
                stoppable = _stoppable_speed(axis, room, age_s + self._settings.command_valid_s)
                speed = min(speed, stoppable)
                if not stoppable:
                    limited.append(name)
            self._velocities[name] = speed * direction if speed else 0.0
        if self._zone:
            delay_s = self._settings.command_valid_s + _REACTION_S
            scale = self._zone.scale(self._velocities, self._joint_state, now_s, delay_s)
            if scale < 1:
                self._velocities = {name: v * scale for name, v in self._velocities.items()}
        notes = BARRED if is_barred else "", SLOWED if scale < 1 else ""
        reason = "; ".join(filter(None, (*notes, self._zone_gap, self._contact.gap)))
        self.state = GuardState(now_s, GuardState.READY, reason, tuple(limited), self.state.halts)

    def _own_fault(self, elapsed_s: float) -> str:
        if elapsed_s < 0:
            return "the clock went backwards"
        if elapsed_s > self._settings.command_valid_s:
            return "the guard itself was held up"
        return ""

    def _input_fault(self, now_s: float) -> str:
        for node in ("robot", *self._decoders, "arbiter"):
            if node not in self._heard_s:
                return f"waiting for the {node}"
            if now_s - self._heard_s[node] > self._settings.node_timeout_s:
                return f"the {node} went silent"
        assert self._command and self._joint_state  # noqa: PT018
        if fault := self._unusable() or self._invalid_command() or self._invalid_joint_state():
            return fault
        oldest = min(self._qualities.values(), key=lambda quality: quality.stamp_s)
        ages = (
            ("the signal from the source", oldest, self._settings.signal_timeout_s),
            ("the arbiter's command", self._command, self._settings.node_timeout_s),
            ("the robot's state", self._joint_state, self._settings.node_timeout_s),
        )
        for what, message, limit_s in ages:
            if not abs(now_s - message.stamp_s) <= limit_s:
                return f"{what} is stale"
        return self._effort_fault or (self._zone.fault(now_s) if self._zone else "")

    def _lost_interlock(self, now_s: float) -> str:
        for name, heard_s in self._interlocks_s.items():
            if now_s - heard_s > _INTERLOCK_TIMEOUT_S:
                return f"{name} was lost"
        return ""

    def _unusable(self) -> str:
        for quality in self._qualities.values():
            if not quality.usable:
                return quality.reason or "the signal is unusable"
        return ""

    def _invalid_command(self) -> str:
        command = self._command
        if command is None:
            return ""
        times = command.intent_began_s, command.acquired_s, command.arrived_s
        if not all(map(math.isfinite, (*command.velocities, *times))):
            return "a command held a value that is not finite"
        if command.intent_began_s > command.stamp_s + self._settings.node_timeout_s:
            return "a command's intent lies in the future"
        if len(command.axes) != len(command.velocities):
            return "a command's axes and velocities differ in number"
        if unknown := [axis for axis in command.axes if axis not in self._axes]:
            return f"a command named the unknown axis {unknown[0]!r}"
        return ""

    def _invalid_joint_state(self) -> str:
        if self._joint_state:
            for joint in self._joints:
                if not math.isfinite(self._joint_state.positions.get(joint, math.nan)):
                    return f"the robot gave no finite position for {joint}"
        return ""


def _stoppable_speed(axis: Axis, room: float, delay_s: float) -> float:
    """The highest speed v with v * delay + v^2 / (2 * braking) <= room."""
    lag = axis.braking * (delay_s + _REACTION_S)
    speed = math.sqrt(lag * lag + 2 * axis.braking * max(room, 0.0)) - lag
    return speed if speed > _CREEP_FRACTION * axis.max_speed else 0.0
