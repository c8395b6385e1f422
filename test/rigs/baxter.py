"""A stand-in for a Baxter behind baxter_bridge."""

import json
import math
from typing import ClassVar

from sensor_msgs.msg import JointState
from std_msgs.msg import Float64

import vendor_interfaces
from bioteleop_robots.ros_link import message_class
from rigs.driver import DriverRig

COMMAND = "/robot/limb/left/joint_command"
GRIPPER = "/robot/end_effector/left_gripper"
GRIPPER_ID = 65538
LEFT = [f"left_{joint}" for joint in ("s0", "s1", "e0", "e1", "w0", "w1", "w2")]


def baxters(name):
    return message_class(f"baxter_core_msgs/msg/{name}")


class Baxter(DriverRig):
    robot = "baxter"
    description = "baxter"
    stranger = "stretch"
    faults: ClassVar[dict] = {
        "stopped": "e-stop.*set_super_reset",
        "error": "reports an error",
        "disabled": "disabled.*set_super_enable",
        "no timeout": "does not listen on .*joint_command_timeout",
    }
    frozen_s = 0.1

    def open_topics(self):
        self.environment = vendor_interfaces.install()
        self.state = baxters("AssemblyState")(ready=True, enabled=True)
        self.timeout_s = 60.0  # as another program left it
        self._velocities, self._commanded_s = {}, -math.inf
        self.listen(Float64, f"{COMMAND}_timeout", lambda s: setattr(self, "timeout_s", s.data))
        self.listen(baxters("JointCommand"), COMMAND, self._hear)
        self.gripper = baxters("EndEffectorState")(id=GRIPPER_ID, enabled=1, calibrated=1)
        self._jaws, self._gap_m = self.model.axes.get("left_gripper"), self.at.get("left_gripper")
        self.listen(baxters("EndEffectorCommand"), f"{GRIPPER}/command", self._grip)

    def _hear(self, command):
        assert command.mode == 2
        self._velocities = dict(zip(command.names, command.command, strict=True))
        self._commanded_s = self.now_s

    def _grip(self, command):
        if (command.id, command.command, self.gripper.calibrated) == (GRIPPER_ID, "go", 1):
            self._gap_m = json.loads(command.args)["position"] / 100 * self._jaws.upper

    def move(self, seconds):
        is_live = self.state.enabled and self.now_s - self._commanded_s <= self.timeout_s
        for joint in LEFT:
            self.follow(joint, self._velocities.get(joint, 0.0) * is_live, seconds)
        if self._jaws:
            self.approach("left_gripper", self._gap_m, self._jaws.max_speed, seconds)

    def report(self):
        self.publish("/robot/joint_states", self.joint_state({j: j for j in LEFT}, weighs=True))
        finger = JointState(header=self.header(), name=["r_gripper_l_finger_joint"], position=[0.0])
        self.publish("/robot/joint_states", finger)
        self.publish("/robot/state", self.state)
        if self._jaws:
            self.gripper.position = 100 * self.at["left_gripper"] / self._jaws.upper
            self.publish(f"{GRIPPER}/state", self.gripper)

    def provoke(self, fault):
        if fault == "no timeout":
            self.deafen(f"{COMMAND}_timeout")
        else:
            self.state.ready = self.state.enabled = False
            self.state.stopped, self.state.error = fault == "stopped", fault == "error"
