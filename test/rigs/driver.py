"""What the stand-ins for ROS drivers share: real DDS, a clock of their own, and a mobile base."""

import math

import rclpy
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import JointState, LaserScan
from std_msgs.msg import Header

from bioteleop_core.gravity import Gravity
from bioteleop_core.pace import Pace
from bioteleop_core.robot import BASE_FORWARD, BASE_TURN
from bioteleop_robots.ros_link import from_time, to_time
from rigs.rig import Rig


def within(value, limit):
    return min(max(value, -limit), limit)


class DriverRig(Rig):
    """Subclasses open their topics in `open_topics`, and write `move` and `report`."""

    report_s = 0.02
    clock_ahead_s = 7.0  # of ours

    def set_up(self):
        self.node = self.add_node("driver")
        model, self.is_cut, self.base = self.model, False, None
        middles = {
            name: (axis.lower + axis.upper) / 2 if math.isfinite(axis.upper) else 0.0
            for name, axis in model.axes.items()
        }
        grippers = {name: at for name, at in middles.items() if model.axes[name].squeezes}
        self.at = middles | model.ready | model.stowed | grippers
        self.braking = {name: axis.braking for name, axis in model.axes.items()}
        self.speed = dict.fromkeys(self.at, 0.0)
        self._inboxes, self._outboxes, self._pace = [], {}, Pace(self.report_s - 0.005)
        self._gravity = Gravity(model)
        self.open_topics()

    def add_node(self, name):
        node = rclpy.create_node(name, start_parameter_services=False, enable_rosout=False)
        self.opened.callback(node.destroy_node)
        return node

    def listen(self, kind, topic, handler):
        self._inboxes.append((self.node.create_subscription(kind, topic, handler, 10), handler))

    def deafen(self, topic):
        for inbox in [each for each in self._inboxes if each[0].topic_name == topic]:
            self._inboxes.remove(inbox)
            self.node.destroy_subscription(inbox[0])

    def publish(self, topic, message):
        if topic not in self._outboxes:
            self._outboxes[topic] = self.node.create_publisher(type(message), topic, 10)
        self._outboxes[topic].publish(message)

    def header(self, frame=""):
        return Header(stamp=to_time(self.now_s + self.clock_ahead_s), frame_id=frame)

    def joint_state(self, names, weighs=False):
        """`names` has the driver's name for each of our joints that it reports."""
        axes = {joint: axis for axis in self.model.axes.values() for joint in axis.joints}
        at, speed = (
            {joint: values[axis.name] / len(axis.joints) for joint, axis in axes.items()}
            for values in (self.at, self.speed)
        )
        holding = self._gravity.holding(at) if weighs else {}
        return JointState(
            header=self.header(),
            name=list(names.values()),
            position=[at[joint] for joint in names],
            velocity=[speed[joint] for joint in names],
            effort=[sum(holding.get(joint, ())) / 2 for joint in names if weighs],
        )

    def follow(self, name, velocity, seconds):
        change = within(velocity - self.speed[name], self.braking[name] * seconds)
        self.at[name] += (self.speed[name] + change / 2) * seconds
        self.speed[name] += change

    def approach(self, name, target, top_speed, seconds):
        """A servo's trapezoid, which ends at the target."""
        way, braking = target - self.at[name], self.braking[name]
        room = abs(way) - self.speed[name] * math.copysign(seconds / 2, way)
        speed = math.sqrt((braking * seconds / 2) ** 2 + 2 * braking * max(room, 0))
        speed = min(speed - braking * seconds / 2, top_speed)
        self.follow(name, math.copysign(speed, way), seconds)

    def advance(self, seconds):
        for subscription, handler in self._inboxes:
            with subscription.handle:
                while taken := subscription.handle.take_message(subscription.msg_type, False):
                    if not self.is_cut:
                        handler(taken[0])
        self.now_s += seconds
        self.move(seconds)
        if self.base:
            self.base.move(seconds)
        if not self.is_cut and self._pace.allows(self.now_s):
            self.report()
            if self.base:
                self.base.report()

    def positions(self):
        return dict(self.at)

    def cut(self):
        self.is_cut = True

    def mend(self):
        self.is_cut = False


class Base:
    """Keeps a twist until it times out. A stamped one does so by its stamp, on the rig's clock."""

    def __init__(self, rig, twist_topic, odometry_topic, timeout_s, stamped=True):
        self._rig, self._odometry_topic, self._timeout_s = rig, odometry_topic, timeout_s
        self._twist, self._stamp_s, self._x, self._y = Twist(), -math.inf, 0.0, 0.0
        self.is_enabled = True
        rig.listen(TwistStamped if stamped else Twist, twist_topic, self._hear)

    def _hear(self, message):
        if isinstance(message, Twist):
            self._twist, self._stamp_s = message, self._rig.now_s
        else:
            self._twist = message.twist
            self._stamp_s = from_time(message.header.stamp) - self._rig.clock_ahead_s

    def move(self, seconds):
        rig = self._rig
        is_live = self.is_enabled and rig.now_s - self._stamp_s <= self._timeout_s
        rig.follow(BASE_FORWARD, self._twist.linear.x * is_live, seconds)
        rig.follow(BASE_TURN, self._twist.angular.z * is_live, seconds)
        self._x += rig.speed[BASE_FORWARD] * seconds * math.cos(rig.at[BASE_TURN])
        self._y += rig.speed[BASE_FORWARD] * seconds * math.sin(rig.at[BASE_TURN])

    def report(self):
        rig = self._rig
        odometry, half_rad = Odometry(header=rig.header("odom")), rig.at[BASE_TURN] / 2
        pose, twist = odometry.pose.pose, odometry.twist.twist
        pose.position.x, pose.position.y = self._x, self._y
        pose.orientation.z, pose.orientation.w = math.sin(half_rad), math.cos(half_rad)
        twist.linear.x, twist.angular.z = rig.speed[BASE_FORWARD], rig.speed[BASE_TURN]
        rig.publish(self._odometry_topic, odometry)


class Chair(Base):
    """A diff_drive_controller with its default timeout, and a scanner in a round room."""

    def __init__(self, rig):
        super().__init__(rig, "/diff_drive_controller/cmd_vel", "/diff_drive_controller/odom", 0.5)
        self._scan = LaserScan(
            angle_increment=math.tau / 90, range_min=0.05, range_max=9.0, ranges=[5.0] * 90
        )

    def report(self):
        super().report()
        self._scan.header = self._rig.header("laser")
        self._rig.publish("/scan", self._scan)
