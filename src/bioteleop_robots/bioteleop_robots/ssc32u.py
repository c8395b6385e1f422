"""A Lynxmotion AL5D over the serial protocol of its SSC-32U servo board."""

import math
from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import cycle

from bioteleop_core.channels import require_distinct
from bioteleop_core.errors import InputError
from bioteleop_core.experiment import Run
from bioteleop_core.messages import JointState
from bioteleop_core.parts import PartKind
from bioteleop_core.robot import RobotModel
from bioteleop_core.serial_line import SerialLine
from bioteleop_core.settings import Parameter, Settings, listed, param
from bioteleop_robots.backend import Backend, RobotReading
from bioteleop_robots.hobby_servo import HobbyServo

_MOVE_MS, _STOP_MS = 140, 20  # a move ends by itself, unless the next comes first
_FRAME_S = 0.015  # the servos take a pulse every 20 ms
_SILENT_S = 0.25
_MOST_UNANSWERED = 2  # so that a stalled line cannot store up moves
_CANCEL = b"\x1b"  # drops half a command that the board may hold
_BITS_PER_BYTE = 10
_US_PER_COUNT, _VOLTS_PER_COUNT = 10, 5 / 256
_PULSE_COUNTS = {0, *range(50, 251)}  # 0: the servo is off
_READY = "ready"
_SERVO = "Its channel, its pulse in us at zero, and the us for each {}, with commas"


@dataclass(frozen=True)
class Ssc32uSettings(Settings):
    serial_port: str = param("", "The board's, such as /dev/ttyUSB0")
    baud: int = param(9600, "As set on the board; 115200 stops the arm sooner", "", (9600, 115200))
    base_servo: str = param("", _SERVO.format("radian"))
    shoulder_servo: str = param("", _SERVO.format("radian"))
    elbow_servo: str = param("", _SERVO.format("radian"))
    wrist_servo: str = param("", _SERVO.format("radian"))
    wrist_rotation_servo: str = param("", _SERVO.format("radian"))
    gripper_servo: str = param("", _SERVO.format("metre of the gap"))
    limp_at: str = param(
        "", "Where the arm is while its servos are off: `ready`, or each axis's place with commas"
    )
    force_inputs: str = param("", "The board's inputs for the jaws' sensors, such as A,B")
    force_n_per_v: float = param(2.0, "Of those sensors", "N/V", (0.01, 100))
    jaw_yield_m_per_n: float = param(
        0.002, "How far the gripper's servo must go on for each newton", "m/N", (0, 0.005)
    )


class Ssc32u(Backend):
    """Its readings are the pulses that it asked for, for as long as the board answers."""

    def __init__(self, robot: RobotModel, settings: Ssc32uSettings) -> None:
        values = settings.values()
        if strange := [name for name in robot.axes if f"{name}_servo" not in values]:
            raise InputError(
                f"ssc32u drives an AL5D, which has no {strange[0]} as {robot.name} has"
            )
        if not settings.serial_port:
            raise InputError("ssc32u needs the board's port: --set robot.serial_port=/dev/ttyUSB0")
        self._servos = [HobbyServo(a, str(values[f"{n}_servo"])) for n, a in robot.axes.items()]
        require_distinct("servo channel", [str(servo.channel) for servo in self._servos])
        self._limp_at = _limp_places(robot, self._servos, settings.limp_at)
        self._sensors = _sensors(robot, settings.force_inputs)
        self._n_per_count = settings.force_n_per_v * _VOLTS_PER_COUNT
        self._yield_m_per_n = settings.jaw_yield_m_per_n
        self._byte_s = _BITS_PER_BYTE / settings.baud
        self._asked: deque[tuple[float, list[bool]]] = deque()  # when, and which servos should hold
        self._answers = self._offered = b""
        self._heard_s: float | None = None  # None until the board has said where all servos are
        self._forces: dict[str, float] = {}
        self._free_s = self._sent_s = -math.inf
        self._turns = cycle(self._servos)
        self._link_fault = self._place_fault = ""
        self._line = SerialLine(settings.serial_port, settings.baud, "the SSC-32U")

    def fault(self) -> str:
        return self._link_fault or self._place_fault

    def command(self, velocities: Mapping[str, float], now_s: float) -> None:
        self._exchange(None if self.fault() else velocities, now_s)

    def read(self, now_s: float) -> RobotReading | None:
        self._listen(now_s)
        is_moving = any(servo.velocity for servo in self._servos)
        if not is_moving or now_s - self._sent_s > _MOVE_MS / 1000:  # else the line is `command`'s
            self._exchange(None, now_s)
        if self._heard_s is None or self._place_fault:
            return None
        positions: dict[str, float] = {}
        velocities: dict[str, float] = {}
        for servo in self._servos:
            joints, (at, speed) = servo.axis.joints, servo.state(now_s)
            for joint in joints:
                # Jaws that press on something are further apart than their pulse says.
                held_m = -self._forces.get(joint, 0.0) * self._yield_m_per_n
                positions[joint] = (at + held_m) / len(joints)
                velocities[joint] = speed / len(joints)
        return RobotReading(JointState(self._heard_s, positions, velocities, dict(self._forces)))

    def _exchange(self, wishes: Mapping[str, float] | None, now_s: float) -> None:
        """Nothing is written until the line is free, so that nothing waits in a buffer."""
        is_synced = self._heard_s is not None
        if self._sent_s <= now_s < self._free_s:
            return
        if len(self._asked) >= (_MOST_UNANSWERED if is_synced else 1):
            return
        # One servo at a time shows that the board is there, and has not restarted.
        asked = [next(self._turns)] if is_synced else self._servos
        self._asked.append((now_s, [not servo.is_limp for servo in asked]))
        data = b"" if is_synced else _CANCEL
        data += _line(*(f"QP{servo.channel}" for servo in asked))
        data += _line(*(f"V{pin}" for pin in self._sensors.values()))
        if is_synced and wishes is not None:
            data = self._with_moves(data, wishes, now_s)
        self._sent_s, self._free_s = now_s, now_s + max(len(data) * self._byte_s, _FRAME_S)
        try:
            self._line.send(data)
        except InputError as error:
            self._lose(str(error), now_s)

    def _with_moves(self, data: bytes, wishes: Mapping[str, float], now_s: float) -> bytes:
        speeds = {servo: wishes.get(servo.axis.name, 0.0) for servo in self._servos}
        moving = [servo for servo, speed in speeds.items() if speed or servo.velocity]
        if not moving:
            return data
        if limp := [servo for servo in self._servos if servo.is_limp]:
            # A servo's first move ignores its time, so it goes to where the servo is already.
            for servo in limp:
                servo.is_limp = False
            return data + _line(*(f"#{s.channel}P{s.pulse_us(s.state(now_s)[0])}" for s in limp))
        lasts_ms = _MOVE_MS if any(speeds.values()) else _STOP_MS
        size = len(data) + len(_line(*(f"#{s.channel}P1500" for s in moving), f"T{lasts_ms}"))
        from_s = now_s + size * self._byte_s
        moves = [f"#{s.channel}P{s.go(speeds[s], from_s, lasts_ms / 1000)}" for s in moving]
        return data + _line(*moves, f"T{lasts_ms}")

    def _listen(self, now_s: float) -> None:
        try:
            self._answers += self._line.receive()
        except InputError as error:
            self._lose(str(error), now_s)
        if not self._asked and self._heard_s is None:
            self._answers = b""
        while self._asked and len(self._answers) >= len(self._asked[0][1]) + len(self._sensors):
            asked_s, held = self._asked.popleft()
            size = len(held) + len(self._sensors)
            counts, volts = self._answers[: len(held)], self._answers[len(held) : size]
            self._answers = self._answers[size:]
            if (self._answers and not self._asked) or not set(counts) <= _PULSE_COUNTS:
                self._lose("the SSC-32U's answers make no sense; check robot.baud", now_s)
            elif any(holds and not count for holds, count in zip(held, counts, strict=True)):
                self._place_fault = "the SSC-32U restarted and the arm is limp; start the run again"
            elif self._heard_s is None:
                # A wrong place would make the arm jump, so the board must say the same twice.
                if counts == self._offered:
                    self._adopt(counts, asked_s)
                self._offered = counts
            else:
                self._heard_s = asked_s
                forces = (-count * self._n_per_count for count in volts)
                self._forces = dict(zip(self._sensors, forces, strict=True))
        if self._asked and not 0 <= now_s - self._asked[0][0] < _SILENT_S:
            self._lose("the SSC-32U does not answer; check its power, cable and robot.baud", now_s)

    def _lose(self, reason: str, now_s: float) -> None:
        """Answers have no frame, so late ones must be over before it asks again."""
        self._link_fault, self._heard_s = reason, None
        self._answers = self._offered = b""
        self._sent_s, self._free_s = now_s, now_s + _SILENT_S
        self._asked.clear()
        self._line.drop_unsent()

    def _adopt(self, counts: bytes, asked_s: float) -> None:
        for servo, count in zip(self._servos, counts, strict=True):
            servo.is_limp = not count
            limp_at = self._limp_at.get(servo.axis.name, math.nan)
            servo.rest_at(servo.place_of(count * _US_PER_COUNT) if count else limp_at)
        if not all(counts) and not self._limp_at:
            self._place_fault = (
                "the arm is limp, so its place is unknown and it would jump; "
                "say where it lies with robot.limp_at"
            )
        self._link_fault, self._heard_s, self._forces = "", asked_s, {}

    def close(self) -> None:
        """The servos go on holding, since a limp arm would fall."""
        if moving := [servo for servo in self._servos if servo.velocity]:
            with suppress(InputError):
                data = b"".join(_line(f"STOP{servo.channel}") for servo in moving)
                self._line.send(data)
        self._line.close()


def _line(*commands: str) -> bytes:
    return "".join(commands).encode() + b"\r" if commands else b""


def _limp_places(robot: RobotModel, servos: list[HobbyServo], given: str) -> dict[str, float]:
    words = listed(given)
    if words == [_READY]:
        words = [str(robot.ready.get(name, 0.0)) for name in robot.axes]
    if words and len(words) != len(servos):
        raise InputError(
            f"limp_at must be {_READY}, or the places of {', '.join(robot.axes)}; not {given!r}"
        )
    return {
        servo.axis.name: float(
            Parameter(0.0, "", bounds=(servo.least, servo.most)).check(
                f"{servo.axis.name} in limp_at", word
            )
        )
        for servo, word in zip(servos, words, strict=False)
    }


def _sensors(robot: RobotModel, given: str) -> dict[str, str]:
    """The board's input for each joint that has a sensor."""
    pins = listed(given.upper())
    if pins and (len(pins) != len(robot.force_sensors) or not set(pins) <= set("ABCDEFGH")):
        raise InputError(
            f"force_inputs must be a letter from A to H for each of the {len(robot.force_sensors)} "
            f"force sensors of {robot.name}, not {given!r}"
        )
    return dict(zip(robot.force_sensors, pins, strict=False))


def _build(run: Run, settings: Ssc32uSettings) -> Backend:
    return Ssc32u(run.robot_model, settings)


KIND = PartKind("an AL5D, through its SSC-32U board", Ssc32uSettings(), _build, is_hardware=True)
