"""Watches a graph from a process of its own, since a process has one view of the network."""

import os
import pickle
import select
import subprocess
import sys
import threading
import time
from collections import defaultdict
from contextlib import nullcontext, suppress
from functools import partial

import rclpy
from rclpy.experimental import EventsExecutor
from std_srvs.srv import Trigger

from bioteleop_nodes import topics
from bioteleop_nodes.link.network import opened_to
from bioteleop_nodes.ros.convert import from_message
from bioteleop_nodes.ros.endpoints import subscribe
from bioteleop_nodes.ros.environment import quiet_arguments, ros_context, take_precedence

_WATCHED = topics.JOINTS, topics.GUARD, topics.COMMAND, topics.WISH, topics.GESTURE, topics.TORQUE


class Probe:
    def __init__(self, command):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        environment = {n: v for n, v in os.environ.items() if not n.startswith(("FAST", "ROS_A"))}
        self._process = subprocess.Popen(command, env=environment, **pipes)
        self._heard = defaultdict(list)
        self.joints, self.guard, self.commands, self.wishes, self.gestures, self.torques = (
            self._heard[topic.name] for topic in _WATCHED
        )
        self.wish_ages_s = []  # as they arrive here
        self._reader = threading.Thread(target=self._read)
        self._reader.start()

    def _read(self):
        with suppress(EOFError, pickle.UnpicklingError):
            while True:
                name, twin, arrived_s = pickle.load(self._process.stdout)
                self._heard[name].append(twin)
                if name == topics.WISH.name:
                    self.wish_ages_s.append(arrived_s - twin.stamp_s)

    def until(self, condition, timeout_s=90):
        deadline_s = time.monotonic() + timeout_s
        while not (result := condition()):
            assert time.monotonic() < deadline_s, f"timed out; the guard said {self.guard[-1:]}"
            time.sleep(0.01)
        return result

    def through(self, time_s):
        """Until the robot has reported on that time."""
        self.until(lambda: self.joints and self.joints[-1].stamp_s > time_s)

    @property
    def state(self):
        return self.guard[-1].state if self.guard else ""

    @property
    def wheel_rad_s(self):
        return self.joints[-1].velocities["joint_right_wheel"] if self.joints else 0.0

    def call(self, service):
        """Returns a list, which gets the answer: whether it succeeded, and its message."""
        self._heard[service] = answers = []
        self._process.stdin.write(service.encode() + b"\n")
        self._process.stdin.flush()
        return answers

    def trigger(self, service):
        answers = self.call(service)
        return self.until(lambda: answers)[0]

    def nodes(self):
        return self.trigger("nodes")

    def close(self):
        self._process.kill()
        self._reader.join()
        self._process.communicate()


def _tell(name, twin):
    pickle.dump((name, twin, time.time()), sys.stdout.buffer)
    sys.stdout.buffer.flush()


def _watch(node):
    for topic in _WATCHED:
        subscribe(node, topic, partial(lambda t, m: _tell(t.name, from_message(t, m)), topic))
    clients = {name: node.create_client(Trigger, name) for name in topics.SERVICES}
    executor, asked, calls = EventsExecutor(), [], {}
    executor.add_node(node)
    while True:
        executor.spin_once(0.01)
        if select.select([0], [], [], 0)[0]:
            if not (words := os.read(0, 1024).decode().split()):
                return
            asked += words
        if asked and asked[0] == "nodes":
            _tell(asked.pop(0), node.get_node_names_and_namespaces())
        elif asked and clients[asked[0]].service_is_ready():
            calls[clients[asked[0]].call_async(Trigger.Request())] = asked[0]
            del asked[0]
        for call in [call for call in calls if call.done()]:
            _tell(calls.pop(call), (call.result().success, call.result().message))


if __name__ == "__main__":
    _, peer, namespace = sys.argv
    take_precedence()
    with opened_to(peer) if peer else nullcontext(), ros_context(quiet_arguments(namespace)):
        _watch(rclpy.create_node("probe"))
