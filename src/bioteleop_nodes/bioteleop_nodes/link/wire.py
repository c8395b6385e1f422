"""Sending and hearing the link's own topics, which hold plain text and times."""

import time
from collections.abc import Callable
from typing import Any

from rclpy.clock import Clock, ClockType
from sensor_msgs.msg import TimeReference
from std_msgs.msg import Header

from bioteleop_core.experiment import LAPTOP
from bioteleop_nodes import topics
from bioteleop_nodes.plan import RUN_PREFIX
from bioteleop_nodes.ros.endpoints import subscribe
from bioteleop_nodes.ros.environment import slew_clock
from bioteleop_robots.ros_link import from_time, to_time

PING_S = 0.05
# Without a ping or its answer for this long, the link is called cut. The guard halts long before.
CUT_S = 0.5
_STARTING_S = 60.0


def every(node: Any, period_s: float, action: Callable[[], None]) -> None:
    node.create_timer(period_s, action, clock=Clock(clock_type=ClockType.STEADY_TIME))


def reference(monotonic_s: float, guards_s: float = 0.0, source: str = "") -> Any:
    """The laptop's monotonic time, and the guard's time that goes with it."""
    header = Header(stamp=to_time(monotonic_s))
    return TimeReference(header=header, time_ref=to_time(guards_s), source=source)


def side_of(node: Any) -> str:
    return str(node.get_parameter(f"{RUN_PREFIX}side").value)


def follow_the_guards_clock(node: Any) -> None:
    """For each of the laptop's processes. They have the same monotonic clock as its manager."""
    if side_of(node) == LAPTOP:
        subscribe(node, topics.LINK_CLOCK, _follow)


def _follow(message: Any) -> None:
    slew_clock(from_time(message.time_ref) - from_time(message.header.stamp))


class Silence:
    """Tells when the other machine falls silent, and when it is heard again."""

    def __init__(self, other: str, patience_s: float, tell: Callable[[str], None]) -> None:
        self._other, self._patience_s, self._tell = other, patience_s, tell
        self._heard_s = time.monotonic()
        self._is_cut = False
        self.is_running = False  # until then, both sides are too busy to keep in touch

    def hear(self) -> None:
        silent_s, self._heard_s = time.monotonic() - self._heard_s, time.monotonic()
        if self._is_cut:
            self._is_cut = False
            self._tell(f"The link is back after {silent_s:.1f} s. Motion needs a fresh intent.")

    def loss(self) -> str:
        """Why the run must end, if it must."""
        silent_s = time.monotonic() - self._heard_s
        patience_s = self._patience_s if self.is_running else _STARTING_S
        if silent_s > CUT_S and self.is_running and not self._is_cut:
            self._is_cut = True
            self._tell(f"The link is cut: {self._other} is not heard. Waiting for it.")
        if silent_s > patience_s:
            return f"{self._other} was not heard for {patience_s:g} s; start both sides again"
        return ""
