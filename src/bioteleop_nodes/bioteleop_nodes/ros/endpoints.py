"""A node's publisher or subscription for one of our topics."""

from collections.abc import Callable
from typing import Any

from bioteleop_nodes.ros import qos
from bioteleop_nodes.topics import Topic
from bioteleop_robots.ros_link import message_class


def advertise(node: Any, topic: Topic) -> Any:
    return node.create_publisher(message_class(topic.ros_type), topic.name, qos.offered(topic))


def subscribe(node: Any, topic: Topic, handler: Callable[[Any], None]) -> Any:
    kind = message_class(topic.ros_type)
    return node.create_subscription(kind, topic.name, handler, qos.requested(topic))
