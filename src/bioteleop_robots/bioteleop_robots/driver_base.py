"""A mobile base behind a ROS driver: its twist, its odometry and its laser scan."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from geometry_msgs.msg import Twist
from std_msgs.msg import Header

from bioteleop_core.errors import InputError
from bioteleop_core.messages import LaserScan, Odometry
from bioteleop_core.pace import Pace
from bioteleop_core.robot import BASE_AXES, BASE_FORWARD, BASE_TURN, RobotModel
from bioteleop_core.settings import Settings, param
from bioteleop_robots.ros_link import RosLink, Sender, from_pose, from_time, to_time

SEND_S = 0.015
# Zeros go on this long after a stop, in case one is lost; then a twist_mux may take other inputs.
STOPPING_S = 0.5
DIFF_DRIVE_TIMEOUT_S = 0.5  # as that controller is shipped
_TWIST_LIFE_S = 0.2


@dataclass(frozen=True)
class BaseSettings(Settings):
    odometry_topic: str = param("", "The base's nav_msgs/Odometry, if it is not on `odom` already")
    scan_topic: str = param("", "The base's sensor_msgs/LaserScan, for the obstacle check")
    twist_topic: str = param("/diff_drive_controller/cmd_vel", "For the base; empty for none")
    stamped: bool = param(True, "TwistStamped, or else Twist")
    twist_timeout_s: float = param(
        _TWIST_LIFE_S,
        f"The base controller's own; stamps are dated back, to expire after {_TWIST_LIFE_S:g} s",
        "s",
        (0.05, 5),
    )


class DriverBase:
    def __init__(
        self, link: RosLink, robot: RobotModel, settings: BaseSettings, clock: Callable[[], float]
    ) -> None:
        if settings.scan_topic and not robot.scanner:
            raise InputError(
                f"scan_topic needs a `scanner` in the robot's file, and {robot.name} has none"
            )
        self._clock = clock
        self._frame = robot.urdf.root
        self._stamped = settings.stamped
        self._backdating_s = max(settings.twist_timeout_s - _TWIST_LIFE_S, 0.0)
        self._scan: LaserScan | None = None
        self._awaits_scan = bool(settings.scan_topic)
        self._drove_s = -math.inf
        self._ahead_s = 0.0
        self._pace = Pace(SEND_S)
        self._awaiting_pace = Pace(0.1)
        self.odometry: Odometry | None = None
        self.odometry_topic = settings.odometry_topic
        self.odometry_s: float | None = None
        if topic := settings.odometry_topic:
            self._repeats_odometry = not link.is_own(topic, "odom")
            link.listen("nav_msgs/msg/Odometry", topic, self._hear_odometry)
        if topic := settings.scan_topic:
            self._repeats_scan = not link.is_own(topic, "scan")
            link.listen("sensor_msgs/msg/LaserScan", topic, self._hear_scan)
        self.send: Sender | None = None
        if settings.twist_topic:
            kind = "geometry_msgs/msg/Twist" + ("Stamped" if settings.stamped else "")
            self.send = link.sender(kind, settings.twist_topic)

    def set_clock(self, header: Any) -> None:
        """A controller times a twist out by its stamp, so that must be on the driver's clock."""
        if stamp_s := from_time(header.stamp):
            self._ahead_s = stamp_s - self._clock()

    def _hear_odometry(self, message: Any) -> None:
        now_s = self.odometry_s = self._clock()
        self.set_clock(message.header)
        if self._repeats_odometry:
            pose, twist = from_pose(message.pose.pose), message.twist.twist
            self.odometry = Odometry(now_s, pose, twist.linear.x, twist.angular.z, self._frame)

    def _hear_scan(self, message: Any) -> None:
        # On the run's own topic it hears its own empty scans too.
        self._awaits_scan &= not message.ranges
        if self._repeats_scan:
            self._scan = LaserScan(
                self._clock(),
                message.header.frame_id,
                message.angle_min,
                message.angle_increment,
                message.range_min,
                message.range_max,
                np.array(message.ranges, np.float32),
            )

    def new_scan(self, now_s: float) -> LaserScan | None:
        scan, self._scan = self._scan, None
        if self._awaits_scan and self._awaiting_pace.allows(now_s):
            # An empty scan holds the robot, so that a mistyped topic cannot leave it unguarded.
            return LaserScan(now_s, "", 0.0, 0.0, 0.0, 0.0, np.zeros(0, np.float32))
        return scan

    def command(self, velocities: Mapping[str, float], now_s: float) -> None:
        moving = [axis for axis in BASE_AXES if velocities.get(axis)]
        if not self.send or not self._pace.allows(now_s, moving):
            return
        if moving:
            self._drove_s = now_s
        if now_s - self._drove_s < STOPPING_S:
            twist = Twist()
            twist.linear.x = float(velocities.get(BASE_FORWARD, 0))
            twist.angular.z = float(velocities.get(BASE_TURN, 0))
            if self._stamped:
                stamp = to_time(max(now_s + self._ahead_s - self._backdating_s, 0.0))
                self.send(header=Header(stamp=stamp, frame_id=self._frame), twist=twist)
            else:
                self.send(linear=twist.linear, angular=twist.angular)
