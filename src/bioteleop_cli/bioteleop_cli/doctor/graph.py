"""Whether ROS loads, knows our messages, and carries one from process to process."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from multiprocessing import get_context
from typing import Any

from bioteleop_cli.doctor.findings import FAULT, OK, Finding
from bioteleop_cli.doctor.installation import REINSTALL
from bioteleop_core.errors import abridge
from bioteleop_core.messages import Marker
from bioteleop_core.processes import end_with_parent
from bioteleop_nodes import topics
from bioteleop_nodes.ros.environment import quiet_arguments, ros_context

_PATIENCE_S = 15.0
_TOPIC = topics.STIMULI


def check_graph() -> Iterator[Finding]:
    try:
        import rclpy

        import_module("rclpy.experimental").EventsExecutor  # noqa: B018
    except (ImportError, AttributeError) as error:
        yield Finding("ros", FAULT, f"rclpy 7.1.4 or later does not load: {error}", REINSTALL)
        return
    yield Finding("ros", OK, f"rclpy with {rclpy.get_rmw_implementation_identifier()}")
    kinds = sorted({topic.ros_type for topic in topics.ALL})
    if missing := [kind for kind in kinds if not _loads(kind)]:
        text = f"{len(missing)} of {len(kinds)} types do not load: {abridge(missing, 3)}"
        yield Finding("messages", FAULT, text, REINSTALL)
        return
    yield Finding("messages", OK, f"all {len(kinds)} types load")
    yield _check_delivery()


def _loads(ros_type: str) -> bool:
    from rclpy.type_support import check_for_type_support

    package, _, name = ros_type.split("/")
    try:
        check_for_type_support(getattr(import_module(f"{package}.msg"), name))
    except Exception:  # noqa: BLE001 - rosidl has errors of its own
        return False
    return True


@contextmanager
def own_node(name: str, namespace: str) -> Iterator[Any]:
    import rclpy

    with ros_context(quiet_arguments(namespace)):
        yield rclpy.create_node(name)


def _check_delivery() -> Finding:
    """In a namespace of its own, so that no run hears it."""
    import rclpy

    from bioteleop_robots.ros_link import message_class

    namespace, heard = f"/doctor_{os.getpid()}", list[Any]()
    speaker = get_context("fork").Process(target=_speak, args=(namespace,))
    speaker.start()  # before this process has any thread of DDS
    try:
        with own_node("listener", namespace) as node:
            node.create_subscription(message_class(_TOPIC.ros_type), _TOPIC.name, heard.append, 1)
            deadline_s = time.monotonic() + _PATIENCE_S
            while not heard and speaker.is_alive() and time.monotonic() < deadline_s:
                rclpy.spin_once(node, timeout_sec=0.1)
        text = "no message came from a second process"
    except RuntimeError as error:
        text = f"ROS does not start: {str(error).partition(', at ')[0]}"
    finally:
        speaker.terminate()
        speaker.join(_PATIENCE_S)
        speaker.kill()
    if heard:
        return Finding("dds", OK, "a message came from a second process")
    advice = (
        "Bring the loopback interface up, let UDP through the firewall on it, keep "
        "ROS_DOMAIN_ID from 0 to 232, and check any other ROS_ or FASTRTPS_ variable."
    )
    return Finding("dds", FAULT, text, advice)


def _speak(namespace: str) -> None:
    from bioteleop_nodes.ros.convert import to_message
    from bioteleop_robots.ros_link import message_class

    end_with_parent()
    with own_node("speaker", namespace) as node:
        publisher = node.create_publisher(message_class(_TOPIC.ros_type), _TOPIC.name, 1)
        while True:
            publisher.publish(to_message(_TOPIC, Marker(0.0, "doctor")))
            time.sleep(0.05)
