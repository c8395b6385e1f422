"""What the guard needs beyond positions: efforts, a laser scan and odometry."""

from collections.abc import Iterator, Sequence
from typing import Any

import rclpy

from bioteleop_cli.doctor.findings import FAULT, NOTE, OK, Finding
from bioteleop_core.contact import ContactCheck
from bioteleop_core.guard import GuardSettings
from bioteleop_core.messages import JointState, LaserScan, Odometry
from bioteleop_core.obstacles import ObstacleCheck
from bioteleop_core.robot import RobotModel
from bioteleop_nodes import topics
from bioteleop_nodes.ros import qos
from bioteleop_nodes.ros.convert import from_message
from bioteleop_robots.backend import RobotReading
from bioteleop_robots.ros_link import message_class


class Senses:
    """The newest scan and odometry: from the back end, or from a driver on the run's own topics."""

    def __init__(self, node: Any = None) -> None:
        self._node = node
        self.scan: LaserScan | None = None
        self.odometry: Odometry | None = None
        for topic, hear in ((topics.SCAN, self._on_scan), (topics.ODOMETRY, self._on_odometry)):
            if node:
                kind = message_class(topic.ros_type)
                node.create_subscription(kind, topic.name, hear, qos.requested(topic))

    def _on_scan(self, message: Any) -> None:
        self.scan = from_message(topics.SCAN, message)

    def _on_odometry(self, message: Any) -> None:
        self.odometry = from_message(topics.ODOMETRY, message)

    def take(self, reading: RobotReading | None) -> None:
        if reading:
            self.scan, self.odometry = reading.scan or self.scan, reading.odometry or self.odometry
        if self._node:
            rclpy.spin_once(self._node, timeout_sec=0)

    def check(self, robot: RobotModel, guard: GuardSettings, now_s: float) -> Iterator[Finding]:
        if robot.scanner and guard.avoid_obstacles:
            limits = guard.obstacle_margin_m, guard.scan_timeout_s
            obstacles = ObstacleCheck(robot, *limits, is_expected=False)
            if self.scan:
                obstacles.on_scan(self.scan)
            advice = "Start the scanner's driver, and check robot.scan_topic and the scan's frame."
            yield _verdict("scan", obstacles.fault(now_s), obstacles.gap, advice, "fresh and whole")
        if guard.head_at_m and robot.is_mobile and not robot.rider and not self.odometry:
            text = "none came, and the guard needs it to keep away from the head"
            yield Finding("odometry", FAULT, text, "Start the base's driver; see odometry_topic.")


def check_efforts(robot: RobotModel, states: Sequence[JointState]) -> Finding:
    contact = ContactCheck(robot)
    faults = [contact.check(state, state.stamp_s, is_near_head=False) for state in states]
    fault = next(filter(None, faults), "")
    advice = "The robot will not stop when it touches someone; see docs/safety.md."
    if fault:
        advice = "If nothing touches it, put its true limits in a copy of the robot's file."
    return _verdict("efforts", fault, contact.gap, advice, "within the contact limits at rest")


def _verdict(check: str, fault: str, gap: str, advice: str, otherwise: str) -> Finding:
    if fault or gap:
        return Finding(check, FAULT if fault else NOTE, fault or gap, advice)
    return Finding(check, OK, otherwise)
