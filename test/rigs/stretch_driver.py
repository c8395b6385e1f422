"""A stand-in for stretch_driver, on a robot whose rates were raised to the description's."""

from typing import ClassVar

from sensor_msgs.msg import JointState
from std_msgs.msg import Bool, Float64MultiArray, String

from rigs.driver import Base, DriverRig

TOP_SPEEDS = {"arm": 0.14, "lift": 0.11}
HEAD_OFFSET_RAD = 0.03  # added to what it reports, and not taken from what it is told


class StretchDriver(DriverRig):
    robot = "stretch_driver"
    description = "stretch"
    stranger = "baxter"
    faults: ClassVar[dict] = {
        "runstop": "runstop is pressed",
        "unhomed": "not homed.*/home_the_robot",
        "position mode": "in position mode.*/switch_to_navigation_mode",
        "not streaming": "/activate_streaming_position",
    }
    lag_s = 0.15
    frozen_s = 0.5
    report_s = 1 / 30
    layout = "arm", "lift", "wrist_yaw", "wrist_pitch", "wrist_roll", "pan", "tilt", "gripper"

    def settings(self):
        return {"base_m_s2": 0.4, "lift_m_s2": 0.3, "arm_m_s2": 0.4}

    def as_shipped(self):
        """With an RE2's own rates, and our defaults."""
        self.braking |= {"base_forward": 0.12, "base_turn": 0.76, "lift": 0.2, "arm": 0.14}
        self.settings = dict
        return self

    def open_topics(self):
        self.base = Base(self, "/stretch/cmd_vel", "/odom", 0.5, stamped=False)
        self.listen(Float64MultiArray, "/joint_pose_cmd", self._hear)
        self.mode, self.is_homed, self.is_streaming = "navigation", True, True
        self.head = {"pan": 0.4, "tilt": -0.2}
        self.targets = {name: self.at[name] for name in self.layout if name in self.at}
        self._shut = self.model.axes["gripper"].lower

    def _hear(self, pose):
        is_ready = self.is_streaming and self.is_homed and self.mode in ("navigation", "position")
        if is_ready and len(pose.data) == len(self.layout) + 2:
            assert not any(pose.data[-2:])
            targets = dict(zip(self.layout, pose.data, strict=False))
            self.head = {name: targets.pop(name) for name in self.head}
            self.targets = targets | {"gripper": self._shut + 2 * targets["gripper"]}

    def move(self, seconds):
        self.base.is_enabled = self.mode == "navigation"
        for name, target in self.targets.items():
            if self.mode == "runstopped":
                self.follow(name, 0.0, seconds)
            else:
                self.approach(name, target, TOP_SPEEDS.get(name, 2.0), seconds)

    def report(self):
        at, speed = self.at, self.speed
        joints = {"wrist_extension": (at["arm"], speed["arm"])}
        joints |= {f"joint_arm_l{n}": (at["arm"] / 4, speed["arm"] / 4) for n in range(4)}
        joints |= {f"joint_head_{n}": (rad + HEAD_OFFSET_RAD, 0.0) for n, rad in self.head.items()}
        for name in self.targets.keys() - {"arm", "gripper"}:
            joints[f"joint_{name}"] = at[name], speed[name]
        for side in ("left", "right"):  # zero is shut, and the speed has no real unit
            finger = (at["gripper"] - self._shut) / 2, 0.004 * speed["gripper"]
            joints[f"joint_gripper_finger_{side}"] = finger
        positions, velocities = zip(*joints.values(), strict=True)
        state = JointState(header=self.header(), name=list(joints), position=positions)
        state.velocity, state.effort = velocities, [35.0] * len(joints)  # in percent
        self.publish("/stretch/joint_states", state)
        self.publish("/mode", String(data=self.mode))
        self.publish("/is_homed", Bool(data=self.is_homed))
        self.publish("/is_runstopped", Bool(data=self.mode == "runstopped"))
        self.publish("/is_streaming_position", Bool(data=self.is_streaming))

    def provoke(self, fault):
        self.mode = {"runstop": "runstopped", "position mode": "position"}.get(fault, self.mode)
        self.is_homed, self.is_streaming = fault != "unhomed", fault != "not streaming"

    def clear(self):
        self.mode, self.is_homed, self.is_streaming = "navigation", True, True
