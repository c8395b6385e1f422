"""`bioteleop guard`: the stop and the resume, for a run without a console."""

import time
from argparse import Namespace
from contextlib import nullcontext

import rclpy
from std_srvs.srv import Trigger

from bioteleop_cli.text import tell
from bioteleop_core.errors import InputError, NodeError
from bioteleop_nodes import topics
from bioteleop_nodes.link.network import opened_to
from bioteleop_nodes.plan import checked_namespace
from bioteleop_nodes.ros.environment import ros_context

_PATIENCE_S = 8.0
_RETRY_S = 1.0


def call_guard(options: Namespace) -> None:
    is_stop, namespace = options.action == "stop", checked_namespace(options.namespace)
    service = topics.STOP_SERVICE if is_stop else topics.RESUME_SERVICE
    with (
        opened_to(options.robot_at) if options.robot_at else nullcontext(),
        ros_context(["--ros-args", "--disable-external-lib-logs"]),
    ):
        node = rclpy.create_node("guard_caller", namespace=namespace or None)
        client = node.create_client(Trigger, service)
        answer, deadline_s = None, time.monotonic() + _PATIENCE_S
        while not answer and client.wait_for_service(max(deadline_s - time.monotonic(), 0.0)):
            future = client.call_async(Trigger.Request())
            # A resume is sent once: a second one could undo someone's stop.
            rclpy.spin_until_future_complete(
                node, future, timeout_sec=_RETRY_S if is_stop else _PATIENCE_S
            )
            answer = future.result()
            if not is_stop or time.monotonic() > deadline_s:
                break
        node.destroy_node()
    if not answer:
        raise NodeError(
            f"no guard answers at {namespace}/{service}; "
            "give the run's --namespace and ROS_DOMAIN_ID, or use the hardware stop"
        )
    if not answer.success:
        raise InputError(answer.message)
    tell("Stopped." if is_stop else f"Resumed: {answer.message}.")
