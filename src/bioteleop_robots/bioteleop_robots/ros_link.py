"""A back end's own connection to a driver's topics. It is polled, so it needs no executor."""

from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any

import rclpy
from builtin_interfaces.msg import Duration, Time
from geometry_msgs import msg as geometry
from rclpy.action import ActionClient
from rclpy.duration import Duration as Lifespan
from rclpy.exceptions import InvalidTopicNameException
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.validate_topic_name import validate_topic_name

from bioteleop_core.errors import InputError
from bioteleop_core.messages import Pose

_MOST_CALLBACKS = 3  # for one look at a goal, so that it takes little of a tick


@cache
def message_class(ros_type: str) -> Any:
    package, folder, name = ros_type.split("/")
    return getattr(import_module(f"{package}.{folder}"), name)


def require_package(package: str, origin: str) -> None:
    try:
        import_module(f"{package}.msg")
    except ImportError:
        raise InputError(
            f"the ROS package {package} is not installed; "
            f"build it from {origin} with colcon, and source that workspace"
        ) from None


def to_time(seconds: float, kind: Any = Time) -> Any:
    whole, fraction = divmod(seconds, 1)
    return kind(sec=int(whole), nanosec=min(round(fraction * 1e9), 999_999_999))


def from_time(time: Any) -> float:
    return float(time.sec + time.nanosec * 1e-9)


def to_duration(seconds: float) -> Any:
    return to_time(seconds, Duration)


def to_pose(pose: Pose) -> Any:
    (x, y, z), (qx, qy, qz, qw) = map(float, pose.position), map(float, pose.orientation)
    return geometry.Pose(
        position=geometry.Point(x=x, y=y, z=z),
        orientation=geometry.Quaternion(x=qx, y=qy, z=qz, w=qw),
    )


def from_pose(pose: Any) -> Pose:
    place, turn = pose.position, pose.orientation
    return Pose((place.x, place.y, place.z), (turn.x, turn.y, turn.z, turn.w))


class Sender:
    """Publishes a message with the fields that it is called with."""

    def __init__(self, publisher: Any) -> None:
        self._publisher = publisher
        self.topic: str = publisher.topic_name

    def __call__(self, **fields: Any) -> None:
        self._publisher.publish(self._publisher.msg_type(**fields))

    @property
    def is_heard(self) -> bool:
        return bool(self._publisher.get_subscription_count())


class Goals:
    """An action's client, for one goal at a time."""

    def __init__(self, node: Any, ros_type: str, topic: str) -> None:
        self._kind, self.topic = message_class(ros_type), topic
        self._client = ActionClient(node, self._kind, topic)
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)
        self._answer: Any = None
        self._awaits_result = False

    def __call__(self, **fields: Any) -> None:
        self._answer = self._client.send_goal_async(self._kind.Goal(**fields))
        self._awaits_result = False

    @property
    def is_heard(self) -> bool:
        return bool(self._client.server_is_ready())

    def is_busy(self) -> bool:
        """Whether the last goal has yet to end."""
        for _ in range(_MOST_CALLBACKS):
            if self._answer is None:
                break
            self._executor.spin_once(0)
            if self._answer.done():
                is_running = not self._awaits_result and self._answer.result().accepted
                self._answer = self._answer.result().get_result_async() if is_running else None
                self._awaits_result = True
        return self._answer is not None

    def close(self) -> None:
        self._executor.shutdown()
        self._client.destroy()


class RosLink:
    """A second node, `robot_link`, in the robot node's process and namespace."""

    def __init__(self, peer: str) -> None:
        if not rclpy.ok():
            raise InputError(f"--fast runs on simulated time, which {peer} cannot follow")
        self._node = rclpy.create_node(
            "robot_link",
            cli_args=["--ros-args", "-r", "__node:=robot_link"],
            start_parameter_services=False,
        )
        self.namespace: str = self._node.get_namespace()
        self._listeners: list[tuple[Any, int, Callable[[Any], None]]] = []
        self._goals: list[Goals] = []
        self._is_closed = False

    @property
    def is_open(self) -> bool:
        return not self._is_closed and bool(rclpy.ok())

    def resolve(self, topic: str) -> str:
        try:
            validate_topic_name(topic)
        except InvalidTopicNameException as error:
            raise InputError(" ".join(str(error).split()).rstrip(" ^")) from None
        return str(self._node.resolve_topic_name(topic))

    def is_own(self, topic: str, ours: str) -> bool:
        """Whether a driver's topic is the run's topic `ours`."""
        return self.resolve(topic) == self.resolve(ours)

    def strangers_on(self, topic: str) -> list[str]:
        """The nodes that publish there, other than the run's robot node."""
        found = self._node.get_publishers_info_by_topic(self.resolve(topic))
        return sorted({each.node_name for each in found} - {"robot", "_NODE_NAME_UNKNOWN_"})

    def sender(self, ros_type: str, topic: str, life_s: float = 0.0) -> Sender:
        """A message that has not arrived within `life_s`, if given, is not sent again."""
        profile = QoSProfile(depth=1, lifespan=Lifespan(seconds=life_s))
        kind = message_class(ros_type)
        return Sender(self._node.create_publisher(kind, self.resolve(topic), profile))

    def goals(self, ros_type: str, topic: str) -> Goals:
        self._goals.append(Goals(self._node, ros_type, self.resolve(topic)))
        return self._goals[-1]

    def listen(
        self, ros_type: str, topic: str, handler: Callable[[Any], None], depth: int = 1
    ) -> None:
        """`poll` gives `handler` the newest `depth` messages."""
        profile = QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)
        kind = message_class(ros_type)
        subscription = self._node.create_subscription(kind, self.resolve(topic), handler, profile)
        self._listeners.append((subscription, depth, handler))

    def poll(self) -> None:
        for subscription, depth, handler in self._listeners:
            for _ in range(depth):
                with subscription.handle:
                    taken = subscription.handle.take_message(subscription.msg_type, False)
                if taken is None:
                    break
                handler(taken[0])

    def close(self) -> None:
        self._is_closed = True
        while self._goals:
            self._goals.pop().close()
        self._node.destroy_node()
