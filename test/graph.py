"""Starts `bioteleop run` as a user would, and watches its graph from outside."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import rclpy
from lifecycle_msgs.srv import ChangeState
from rclpy.executors import SingleThreadedExecutor
from std_srvs.srv import Trigger

from bioteleop_core.messages import OperatorRequest, TrialState
from bioteleop_nodes import topics
from bioteleop_nodes.ros import qos
from bioteleop_nodes.ros.convert import from_message, to_message
from bioteleop_robots.ros_link import message_class

BESIDE_PYTHON = Path(sys.executable).with_name("bioteleop")
BIOTELEOP = BESIDE_PYTHON if BESIDE_PYTHON.exists() else "bioteleop"
# Without ROS settings, so that the product's defaults are what is tested.
USER_ENVIRONMENT = {
    name: value
    for name, value in os.environ.items()
    if not name.startswith(("ROS_", "FAST", "DISPLAY", "WAYLAND"))
}
WHEEL = "joint_right_wheel"


class Process:
    """A command in a process group of its own, as a shell would start it."""

    def __init__(self, command, out, **environment):
        self.out = out
        self._log = out.with_suffix(".log")
        self._errors = out.with_suffix(".errors")
        environment = (
            USER_ENVIRONMENT | {"ROS_DOMAIN_ID": os.environ["ROS_DOMAIN_ID"]} | environment
        )
        with self._log.open("w") as log, self._errors.open("w") as errors:
            self.process = subprocess.Popen(
                list(map(str, command)), stdout=log, stderr=errors, env=environment, process_group=0
            )

    @property
    def output(self):
        return self._log.read_text()

    @property
    def errors(self):
        return self._errors.read_text()

    @property
    def summary(self):
        return json.loads((self.out / "summary.json").read_text())

    def members(self):
        found = []
        for process in psutil.process_iter():
            with suppress(ProcessLookupError, psutil.NoSuchProcess):
                if os.getpgid(process.pid) == self.process.pid and process.status() != "zombie":
                    found.append(process)
        return found

    def node(self, role):
        (process,) = [process for process in self.members() if role in process.cmdline()]
        return process

    def press_ctrl_c(self):
        os.killpg(self.process.pid, signal.SIGINT)

    def wait(self, timeout_s=60):
        return self.process.wait(timeout_s)

    def close(self):
        for process in self.members():
            with suppress(psutil.NoSuchProcess):
                process.kill()
        self.process.wait()
        print(self.output, self.errors)


class Observer:
    def __init__(self, namespace=""):
        self.node = rclpy.create_node("observer", namespace=namespace)
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self.node)
        self.joints = self.collect(topics.JOINTS)
        self.guard = self.collect(topics.GUARD)
        self.gestures = self.collect(topics.GESTURE)

    def collect(self, topic):
        seen = []
        self.node.create_subscription(
            message_class(topic.ros_type),
            topic.name,
            lambda message: seen.append(from_message(topic, message)),
            qos.recorded(topic),
        )
        return seen

    def sender(self, topic):
        kind = message_class(topic.ros_type)
        publisher = self.node.create_publisher(kind, topic.name, qos.recorded(topic))
        return lambda message: publisher.publish(to_message(topic, message))

    def continuing(self):
        """A function that presses Continue in a pause, since a busy machine can cause a halt."""
        states, request = self.collect(topics.TRIAL), self.sender(topics.REQUEST)

        def go_on():
            if states and states.pop().phase == TrialState.PAUSED:
                request(OperatorRequest(0.0, OperatorRequest.CONTINUE))

        return go_on

    def until(self, condition, timeout_s=60):
        deadline_s = time.monotonic() + timeout_s
        while not (result := condition()):
            assert time.monotonic() < deadline_s, f"timed out; the guard said {self.guard[-1:]}"
            self._executor.spin_once(0.02)
        return result

    @property
    def wheel_rad_s(self):
        return self.joints[-1].velocities[WHEEL] if self.joints else 0.0

    def call(self, kind, name, request):
        client = self.node.create_client(kind, name)
        self.until(client.service_is_ready)
        future = client.call_async(request)
        self.until(future.done)
        return future.result()

    def trigger(self, name):
        return self.call(Trigger, name, Trigger.Request())

    def transition(self, role, label="", number=0):
        request = ChangeState.Request()
        request.transition.label, request.transition.id = label, number
        return self.call(ChangeState, f"{role}/change_state", request).success

    def close(self):
        self._executor.shutdown()
        self.node.destroy_node()
