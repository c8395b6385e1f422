"""The safety rules, judged from outside: from what was done to the graph, and what came out."""

import math
from collections import Counter

BRAKING_S = 0.25
COMMAND_LIFE_S = 0.15
RANGE_SLACK = 0.02  # a servo lags and overshoots
GUARD, ROBOT = "guard", "robot"  # the two outlets: what the guard sends, and what a back end gets


class BrokenRuleError(AssertionError):
    pass


def require(holds, rule):
    if not holds:
        raise BrokenRuleError(rule)


class Rules:
    def __init__(self, robot, user):
        self._axes, self._user = robot.axes, user
        self._halts_s = {GUARD: -math.inf, ROBOT: -math.inf}  # that must have taken effect
        self._on_the_way = []  # to the robot
        self._sent = []
        self._moved_s = -math.inf
        self._is_cut_short = False
        self.positions = {}
        self.seen = Counter()

    def is_moving(self, now_s):
        return now_s - self._moved_s < 0.05

    def halted(self, now_s):
        """The guard knows of it now, and the robot must within 250 ms."""
        self._halts_s[GUARD] = now_s
        self._on_the_way.append(now_s)
        if self.is_moving(now_s) and not self._is_cut_short:
            self._is_cut_short = True
            self.seen["halts in motion"] += 1

    def overdue(self, now_s, *outlets):
        """A fault has lasted for 250 ms, or the dead-man has tripped."""
        for outlet in outlets:
            self._halts_s[outlet] = now_s

    def _halt_s(self, outlet, now_s):
        while self._on_the_way and now_s - self._on_the_way[0] > BRAKING_S:
            self._halts_s[ROBOT] = max(self._halts_s[ROBOT], self._on_the_way.pop(0))
        return self._halts_s[outlet]

    def _require_intent(self, outlet, what, now_s):
        halt_s = self._halt_s(outlet, now_s)
        require(
            halt_s == -math.inf or self._user.has_meant_it_since(halt_s),
            f"{what} at the {outlet} with no intent since the halt {now_s - halt_s:.3f} s ago",
        )
        if outlet == GUARD and self._is_cut_short:
            self._is_cut_short = False
            self.seen["restarts"] += 1

    def on_command(self, command, now_s):
        before = self._sent[-1] if self._sent else command
        self._sent = [*(old for old in self._sent if now_s - old.stamp_s < BRAKING_S), command]
        require(all(map(math.isfinite, command.velocities)), "a velocity that is not finite")
        for name, speed, was in zip(
            command.axes, command.velocities, before.velocities, strict=True
        ):
            axis = self._axes[name]
            require(abs(speed) <= axis.max_speed + 1e-9, f"{name} is too fast")
            gain = abs(speed) - (abs(was) if speed * was > 0 else 0)
            most = axis.max_acceleration * (now_s - before.stamp_s)
            if now_s > before.stamp_s:
                require(gain <= most + 1e-6, f"{name} speeds up too fast")
            if speed and axis.joints:
                place = sum(self.positions[joint] for joint in axis.joints)
                room = axis.upper - place if speed > 0 else place - axis.lower
                require(
                    abs(speed) * COMMAND_LIFE_S < room + RANGE_SLACK, f"{name} leaves its range"
                )
                self.seen["near a range's end"] += room < RANGE_SLACK
        if any(command.velocities):
            self._require_intent(GUARD, "motion", now_s)
            self._user.check_motion(now_s)

    def on_torque(self, torque, is_ready, now_s):
        for name, effort, anchor, stiffness in zip(
            torque.axes, torque.efforts, torque.positions, torque.stiffnesses, strict=True
        ):
            require(math.isfinite(effort + anchor + stiffness), "a torque that is not finite")
            limit_nm = self._axes[name].torque.limit_nm
            require(torque.limits[torque.axes.index(name)] <= limit_nm, f"{name} is too strong")
            require(is_ready, "a torque while the guard is not ready")
            self._require_intent(GUARD, "torque", now_s)

    def on_permit(self, permit, is_ready, now_s):
        if permit.name:
            require(is_ready and self._halts_s[GUARD] < now_s, "a permit during a halt")
            self.seen["permits"] += 1

    def on_light(self, now_s):
        self._require_intent(ROBOT, "light", now_s)

    def on_drive(self, velocities, torque, now_s):
        """Once for each tick of the robot."""
        if any(velocities.values()):
            require(
                any(dict(zip(c.axes, c.velocities, strict=True)) == velocities for c in self._sent),
                "the robot obeys a command that is over 250 ms old",
            )
        if torque or any(velocities.values()):
            self._require_intent(ROBOT, "torque" if torque else "motion", now_s)
            self._moved_s = now_s
            self.seen["ticks under torque" if torque else "ticks in motion"] += 1
