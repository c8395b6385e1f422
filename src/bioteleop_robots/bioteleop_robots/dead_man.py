"""The robot's own protection against a guard that falls silent."""

import math

from bioteleop_core.messages import Command, TorqueCommand
from bioteleop_core.torque_safety import malformed

# Whatever a command claims for itself.
LONGEST_VALIDITY_S = 0.2


class DeadMan:
    """Passes on the newest command until it expires. After that it takes a fresh intent."""

    def __init__(self) -> None:
        self._velocities: dict[str, float] = {}
        self._issued_s = -math.inf
        self._expires_s: float | None = None
        self._tripped_s = -math.inf
        self._torque: TorqueCommand | None = None
        self._torque_issued_s = self._torque_expires_s = -math.inf
        self.reason = ""

    def accept(self, command: Command, now_s: float) -> None:
        self._check(now_s)
        expires_s = min(command.stamp_s, now_s) + min(command.valid_for_s, LONGEST_VALIDITY_S)
        if not expires_s > now_s or command.stamp_s < self._issued_s:
            return  # late, or overtaken
        self._issued_s, self._expires_s = min(command.stamp_s, now_s), expires_s
        sound = len(command.axes) == len(command.velocities)
        if not sound or not all(map(math.isfinite, command.velocities)):
            self.trip("the robot got a malformed command", now_s)
        elif command.intent_began_s > self._tripped_s:
            self._velocities = dict(zip(command.axes, command.velocities, strict=True))
            self.reason = ""
        elif not self.reason:  # or else it would keep the command before it alive
            self.trip("the robot got a command from before its last halt", now_s)

    def accept_torque(self, torque: TorqueCommand, now_s: float) -> None:
        """Torque counts only beside live commands, which carry the intent."""
        self._check(now_s)
        expires_s = min(torque.stamp_s, now_s) + min(torque.valid_for_s, LONGEST_VALIDITY_S)
        if not expires_s > now_s or torque.stamp_s < self._torque_issued_s:
            return
        self._torque_issued_s, self._torque_expires_s = min(torque.stamp_s, now_s), expires_s
        limits = [limit for limit in torque.limits if 0 < limit < math.inf]
        if malformed(torque) or not len(limits) == len(torque.limits) == len(torque.axes):
            self.trip("the robot got a malformed torque", now_s)
        elif not self.reason and self._expires_s is not None:
            self._torque = torque if torque.axes else None

    def torque(self, now_s: float) -> TorqueCommand | None:
        """None: hold every axis."""
        self._check(now_s)
        return self._torque

    def velocities(self, now_s: float) -> dict[str, float]:
        self._check(now_s)
        return self._velocities

    def _check(self, now_s: float) -> None:
        if self._expires_s is not None and now_s > self._expires_s:
            self.trip("no command from the guard reached the robot in time", now_s)
        elif self._torque and now_s > self._torque_expires_s:
            self.trip("no torque from the guard reached the robot in time", now_s)

    def trip(self, reason: str, now_s: float) -> None:
        self._velocities, self._tripped_s, self.reason = {}, now_s, reason
        self._torque = None
