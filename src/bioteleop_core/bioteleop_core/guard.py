"""The last check before the robot. docs/safety.md gives the rules."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from bioteleop_core.contact import ContactCheck
from bioteleop_core.errors import InputError
from bioteleop_core.head_zone import NEAR_M, Head, HeadZone
from bioteleop_core.kinematics import link_transform
from bioteleop_core.laser_safety import WAITS_FOR_DARK, LaserCheck
from bioteleop_core.messages import (
    Command,
    GuardState,
    HighlighterState,
    Interlock,
    JointState,
    LaserScan,
    Odometry,
    Quality,
    TorqueCommand,
)
from bioteleop_core.motion import Motion
from bioteleop_core.obstacles import ObstacleCheck
from bioteleop_core.robot import BASE_FORWARD, BASE_TURN, REACTION_S, RobotModel
from bioteleop_core.settings import Parameter, Settings, listed, param
from bioteleop_core.slowing import Slowing
from bioteleop_core.stowing import StowCheck
from bioteleop_core.torque_safety import TorqueCheck

# After a late step, speed must not jump by all the acceleration that was missed.
_LONGEST_RAMP_S = 0.05
_INTERLOCK_TIMEOUT_S = 0.2
_MISSED_HEARTBEAT_S = 0.09
# Motion runs out this long after the oldest news behind it, which leaves the robot a tick to brake.
_LONGEST_TRUST_S = 0.235
_STANDING_S = 0.05
_OLD_INTENT = "an intent from before the last halt came again"
_COORDINATE = Parameter(0.0, "", "m", (-1e4, 1e4))

SLOWED = "slow near the head"
EASED = "slowed by the workload monitor"
BARRED = "back away from what the robot touched"


@dataclass(frozen=True)
class GuardSettings(Settings):
    """The upper bounds keep every halt within 250 ms."""

    signal_timeout_s: float = param(0.17, "Age at which the signal is stale", "s", (0.02, 0.2))
    node_timeout_s: float = param(0.15, "Silence after which a node is lost", "s", (0.06, 0.2))
    command_valid_s: float = param(0.15, "The robot obeys a command for", "s", (0.06, 0.2))
    speed_scale: float = param(1.0, "Share of the robot's top speeds allowed", "", (0.01, 1))
    torque_scale: float = param(1.0, "Share of the robot's torque limits allowed", "", (0.01, 1))
    head_at_m: str = param(
        "",
        "The head's centre as x,y,z in odom, or on the base for a rider; "
        "empty: the simulated scene's, or the robot's own",
    )
    head_radius_m: float = param(0.2, "Of that head, with room for it to move", "m", (0.05, 1))
    head_speed_m_s: float = param(0.05, "Top speed of any part near a head", "m/s", (0.01, 0.25))
    held_radius_m: float = param(0.1, "What is held reaches this far from the tool", "m", (0, 1))
    avoid_obstacles: bool = param(True, "Whether a laser scan slows and stops the base")
    obstacle_margin_m: float = param(0.15, "The base stops short of an obstacle by", "m", (0.03, 1))
    scan_timeout_s: float = param(0.2, "Age at which the laser scan is stale", "s", (0.06, 0.2))
    laser_margin_m: float = param(0.1, "A pointer's beam must miss a head by", "m", (0.02, 1))
    permit_valid_s: float = param(0.1, "A permit lets the pointer shine for", "s", (0.06, 0.15))
    objects_timeout_s: float = param(1.0, "Age at which no object may be lit", "s", (0.2, 5))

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
        *,
        expects_scan: bool = True,
        has_laser: bool = False,
    ) -> None:
        """`heads` is None where no one knows whether a person is there, as in a real room."""
        self._motion = motion = Motion(robot)
        self._zones = [
            HeadZone(
                robot,
                group,
                motion,
                settings.head_speed_m_s,
                settings.held_radius_m,
                is_riding=rides,
            )
            for group, rides in ((heads, False), (_riders(robot, settings), True))
            if group
        ]
        self._stow = StowCheck(robot, motion)
        self._obstacles = None
        if robot.scanner and settings.avoid_obstacles:
            limits = settings.obstacle_margin_m, settings.scan_timeout_s
            self._obstacles = ObstacleCheck(robot, *limits, is_expected=expects_scan)
        self._gaps = (
            "no head zone: the head's place is not known" * (heads is None and not robot.rider),
            "no obstacle check: it is switched off" * bool(robot.scanner and not self._obstacles),
            self._stow.gap,
        )
        self.laser: LaserCheck | None = None
        if has_laser:
            self.laser = LaserCheck(
                robot,
                None if heads is None else [*heads, *_riders(robot, settings)],
                margin_m=settings.laser_margin_m,
                valid_s=settings.permit_valid_s,
                objects_timeout_s=settings.objects_timeout_s,
                node_timeout_s=settings.node_timeout_s,
            )
        self._torques = TorqueCheck(
            robot,
            torque_scale=settings.torque_scale,
            speed_scale=settings.speed_scale,
            timeout_s=settings.node_timeout_s,
            valid_s=settings.command_valid_s,
        )
        self.torque: TorqueCommand | None = None  # what the last step has for the drives
        self.slowing = Slowing()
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
        self._request, self._requested_s, self._stands_until_s = "", -math.inf, -math.inf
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

    def on_torque(self, wish: TorqueCommand, now_s: float) -> None:
        self.halt(self._torques.on_wish(wish, now_s))

    def on_joint_state(self, joint_state: JointState, now_s: float) -> None:
        self._joint_state, self._heard_s["robot"] = joint_state, now_s
        self.halt(self._invalid_joint_state())
        self._motion.on_joint_state(joint_state, now_s)
        is_near = any(zone.clearance_m < NEAR_M for zone in self._zones)
        self._effort_fault = ""
        if not self._torques.is_braking(now_s):
            self._effort_fault = self._contact.check(joint_state, now_s, is_near_head=is_near)
        self.halt(self._effort_fault)
        if self.laser:
            self.laser.on_joint_state(joint_state)

    def on_highlighter(self, state: HighlighterState, now_s: float) -> None:
        if self.laser:
            self._heard_s["highlighter"] = now_s
            self.halt(self.laser.on_highlighter(state, now_s))

    def on_odometry(self, odometry: Odometry, now_s: float) -> None:
        self._motion.on_odometry(odometry, now_s)
        for zone in self._zones:
            zone.on_odometry(odometry)
            self.halt(zone.fault(now_s))

    def on_scan(self, scan: LaserScan, now_s: float) -> None:
        if self._obstacles:
            self._heard_s["scanner"] = now_s
            self._obstacles.on_scan(scan)
            self.halt(self._obstacles.fault(now_s))

    def on_interlock(self, interlock: Interlock, now_s: float) -> None:
        self.halt(self._lost_interlock(now_s))
        self._interlocks_s[interlock.name] = now_s
        if not interlock.engaged:
            del self._interlocks_s[interlock.name]

    def on_halt_request(self, reason: str, now_s: float) -> None:
        """One that keeps coming stands between its repeats, and explains what else is amiss."""
        stands = reason == self._request and now_s - self._requested_s < _STANDING_S
        self._request, self._requested_s = reason, now_s
        self._stands_until_s = now_s + _STANDING_S if stands else -math.inf
        self.halt(reason)

    @property
    def is_about_to_halt(self) -> bool:
        return bool(self._pending_fault)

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
            if self._stop_reason:  # its advice, to resume, is out of date
                self._last_fault = "it was stopped"
            self._stop_reason = ""
            self._faulty_until_s = now_s
            self._interlocks_s = {
                name: heard_s
                for name, heard_s in self._interlocks_s.items()
                if now_s - heard_s <= _INTERLOCK_TIMEOUT_S
            }

    def step(self, now_s: float) -> Command:
        """The command that is safe now. Updates `state`, `torque` and the laser's permit."""
        if self._stepped_s is None:
            self._stepped_s = self._faulty_until_s = now_s
        elapsed_s = now_s - self._stepped_s
        fault = self._stop_reason or self._own_fault(elapsed_s)
        fault = fault or self._request * (now_s < self._stands_until_s) or self._input_fault(now_s)
        fault = fault or self._lost_interlock(now_s) or self._pending_fault
        fault = fault or self._torque_fault(now_s)
        self._stepped_s, self._pending_fault = now_s, ""
        command = self._command or Command(now_s)
        if fault:
            if self.state.state == GuardState.READY or self._stop_reason:
                self._last_fault = fault
            self._faulty_until_s = now_s
            self._hold(fault, now_s)
        elif command.intent_began_s <= self._faulty_until_s:
            if self.state.state == GuardState.READY:  # a halt like any other
                self._faulty_until_s, self._last_fault = now_s, _OLD_INTENT
            after = f" (halted because {self._last_fault})" if self._last_fault else ""
            self._hold(f"waiting for the user to relax{after}", now_s)
        else:
            self._follow(command, min(elapsed_s, _LONGEST_RAMP_S), now_s)
        self._contact.on_motion(self._velocities, elapsed_s, now_s)
        self._motion.on_motion(self._velocities, now_s)
        if self.laser:
            self.laser.judge(self.state, now_s)
        return replace(
            command if not self._invalid_command() else Command(now_s),
            stamp_s=now_s,
            axes=tuple(self._velocities),
            velocities=tuple(self._velocities.values()),
            valid_for_s=self._validity_s(now_s),
        )

    def _validity_s(self, now_s: float) -> float:
        """Shorter as an input ages, in case the halt that may follow never reaches the robot."""
        if not (any(self._velocities.values()) or self._torques.is_driving):
            return self._settings.command_valid_s
        news = *self._qualities.values(), self._command, self._joint_state
        oldest_s = min(*self._heard_s.values(), *(each.stamp_s for each in news if each))
        return min(self._settings.command_valid_s, oldest_s + _LONGEST_TRUST_S - now_s)

    def _hold(self, reason: str, now_s: float) -> None:
        self._velocities = dict.fromkeys(self._axes, 0.0)
        self.torque = self._torques.halt(now_s)
        halts = self.state.halts + (self.state.state == GuardState.READY)
        never_ready = not halts and not self._last_fault
        state = GuardState.WAITING if never_ready else GuardState.HALTED
        self.state = GuardState(
            now_s, GuardState.STOPPED if self._stop_reason else state, reason, halts=halts
        )

    def _follow(self, command: Command, elapsed_s: float, now_s: float) -> None:
        assert self._joint_state
        self.torque = self._torques.follow(self._joint_state, now_s)
        wishes = dict(zip(command.axes, command.velocities, strict=True))
        wishes |= dict.fromkeys(self._torques.velocities(self._joint_state), 0.0)
        limited, is_barred, before = [], False, dict(self._velocities)
        for name, axis in self._axes.items():
            wish = wishes.get(name, 0.0)
            direction = math.copysign(1.0, wish)
            speed = min(abs(wish), axis.max_speed * self._settings.speed_scale)
            speed *= 1.0 if axis.squeezes else self.slowing.share
            if wish and self._contact.barred.get(name) == direction:
                speed, is_barred = 0.0, True
                limited.append(name)
            elif wish and axis.joints:
                position = axis.read(self._joint_state.positions)
                room = axis.upper - position if wish > 0 else position - axis.lower
                # The range must hold even if this is the guard's last command.
                age_s = max(now_s - self._joint_state.stamp_s, 0.0)
                stoppable = axis.stoppable_speed(room, age_s + self._settings.command_valid_s)
                speed = min(speed, stoppable)
                if not stoppable:
                    limited.append(name)
            self._velocities[name] = speed * direction if speed else 0.0
        held, why_held = self._stow.held(self._velocities, self._joint_state, now_s)
        self._velocities |= dict.fromkeys(held, 0.0)
        why_held = self._hold_while_lit(wishes, now_s) or why_held
        blocked, why_blocked = self._avoid_obstacles(now_s)
        notes = BARRED * is_barred, why_held, why_blocked, SLOWED * self._slow_near_heads(now_s)
        self._ramp(before, elapsed_s)
        gaps = *self._gaps, self._contact.gap, self._obstacles.gap if self._obstacles else ""
        reason = "; ".join(filter(None, (*notes, EASED * (self.slowing.share < 1), *gaps)))
        limited += held + blocked + self._torques.limited
        self.state = GuardState(now_s, GuardState.READY, reason, tuple(limited), self.state.halts)

    def _ramp(self, before: Mapping[str, float], elapsed_s: float) -> None:
        """Only speeding up is ramped. Slowing down is left to the robot's own brakes.

        It comes last, so that slowing all axes alike keeps the direction of their motion.
        """
        for name, velocity in self._velocities.items():
            direction = math.copysign(1.0, velocity)
            most = (
                max(before[name] * direction, 0.0) + self._axes[name].max_acceleration * elapsed_s
            )
            if abs(velocity) > most:
                self._velocities[name] = most * direction if most else 0.0

    def _hold_while_lit(self, wishes: Mapping[str, float], now_s: float) -> str:
        """A wish to move withdraws the permit, but the light goes out a moment later."""
        if not (laser := self.laser):
            return ""
        laser.on_wishes(wishes, now_s)
        held = [name for name in laser.axes if laser.is_lit and self._velocities[name]]
        self._velocities |= dict.fromkeys(held, 0.0)
        return WAITS_FOR_DARK * bool(held)

    def _avoid_obstacles(self, now_s: float) -> tuple[list[str], str]:
        if not self._obstacles:
            return [], ""
        wishes = self._velocities[BASE_FORWARD], self._velocities[BASE_TURN]
        allowance = self._obstacles.allow(*wishes, now_s, self._settings.command_valid_s)
        self._velocities |= allowance.velocities
        return allowance.blocked, allowance.note

    def _slow_near_heads(self, now_s: float) -> bool:
        assert self._joint_state
        delay_s, is_slowed = self._settings.command_valid_s + REACTION_S, False
        for zone in self._zones:
            if (scale := zone.scale(self._velocities, self._joint_state, now_s, delay_s)) < 1:
                is_slowed = True
                for name in filter(zone.counts, self._axes):
                    self._velocities[name] *= scale
        return is_slowed

    def _torque_fault(self, now_s: float) -> str:
        """A torque cannot be scaled to a speed, so what would slow an axis halts it instead."""
        assert self._joint_state
        joints = self._joint_state
        if (fault := self._torques.fault(joints, now_s)) or not self._torques.is_driving:
            return fault
        velocities = self._velocities | self._torques.velocities(joints)
        delay_s = self._settings.command_valid_s + REACTION_S
        if any(zone.scale(velocities, joints, now_s, delay_s) < 1 for zone in self._zones):
            return "the arm moved too fast near the head under torque"
        return ""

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
        # Of two signals, one that is stamped ahead must not hide behind the other.
        decoder, oldest = max(self._qualities.items(), key=lambda it: abs(now_s - it[1].stamp_s))
        is_stale = now_s - oldest.stamp_s > self._settings.signal_timeout_s
        if is_stale and now_s - self._heard_s[decoder] > _MISSED_HEARTBEAT_S:
            return f"the {decoder} went silent"  # which is why its news is old
        ages = (
            ("the signal from the source", oldest, self._settings.signal_timeout_s),
            ("the arbiter's command", self._command, self._settings.node_timeout_s),
            ("the robot's state", self._joint_state, self._settings.node_timeout_s),
        )
        for what, message, limit_s in ages:
            if not abs(now_s - message.stamp_s) <= limit_s:
                return f"{what} is stale"
        checks = *self._zones, self._obstacles, self.laser
        faults = (check.fault(now_s) for check in checks if check)
        return self._effort_fault or next(filter(None, faults), "")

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


def _riders(robot: RobotModel, settings: GuardSettings) -> list[Head]:
    if not robot.rider:
        return []
    x, y, z = link_transform(robot.urdf, {}, robot.rider.head)[:3, 3].tolist()
    return settings.given_heads() or [((x, y, z), robot.rider.head_radius_m)]
