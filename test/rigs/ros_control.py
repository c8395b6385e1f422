"""Stand-ins for robots under ros2_control, and for a stack that takes a joystick."""

import math
from typing import ClassVar

import numpy as np
from scipy.interpolate import CubicHermiteSpline
from sensor_msgs.msg import Joy as JoyMessage
from trajectory_msgs.msg import JointTrajectory

from bioteleop_core.robot import BASE_FORWARD, BASE_TURN
from bioteleop_robots.ros_link import from_time
from rigs.driver import Base, Chair, DriverRig

JACO_AXES = (*(f"joint_{n}" for n in range(1, 7)), "gripper")


class TrajectoryController:
    """Splines from where it is through each new trajectory, and rejects what the real one does."""

    def __init__(self, rig, topic, axes, rename=str):
        self._rig, self._axes = rig, [rig.model.axes[name] for name in axes]
        self.names = {joint: rename(joint) for axis in self._axes for joint in axis.joints}
        self._spline, self._began_s = None, 0.0
        rig.listen(JointTrajectory, topic, self._hear)

    def _hear(self, trajectory):
        rig, points = self._rig, trajectory.points
        times = [0.0, *(from_time(point.time_from_start) for point in points)]
        if (
            sorted(trajectory.joint_names) != sorted(self.names.values())
            or min(np.diff(times), default=0) <= 0
            or any(points[-1].velocities)
        ):
            return

        def by_axis(values):
            named = dict(zip(trajectory.joint_names, values, strict=True))
            return [sum(named[self.names[joint]] for joint in a.joints) for a in self._axes]

        self._spline = CubicHermiteSpline(
            times,
            [[rig.at[a.name] for a in self._axes], *(by_axis(p.positions) for p in points)],
            [[rig.speed[a.name] for a in self._axes], *(by_axis(p.velocities) for p in points)],
        )
        stamp_s = from_time(trajectory.header.stamp)
        self._began_s = stamp_s - rig.clock_ahead_s if stamp_s else rig.now_s

    def move(self):
        if self._spline:
            time_s = min(max(self._rig.now_s - self._began_s, 0), self._spline.x[-1])
            states = zip(self._axes, self._spline(time_s), self._spline(time_s, 1), strict=True)
            for axis, at, speed in states:
                self._rig.at[axis.name], self._rig.speed[axis.name] = float(at), float(speed)


class Controlled(DriverRig):
    controllers = ()
    states_topic = ""
    weighs = False

    def move(self, seconds):
        for controller in self.controllers:
            controller.move()

    def report(self):
        for controller in self.controllers:
            self.publish(self.states_topic, self.joint_state(controller.names, self.weighs))


class Ros(Controlled):
    """A base, an arm, and a gripper with a controller and a joint of its own."""

    robot = "ros"
    description = "stretch"
    states_topic = "/robot/joint_states"
    frozen_s = 0.5

    def settings(self):
        return {
            "joint_states_topic": self.states_topic,
            "odometry_topic": "/diff_drive_controller/odom",
            "gripper_topic": "/hand/joint_trajectory",
            "joint_names": "joint_gripper_finger_left:thumb",
        }

    def open_topics(self):
        self.base = Base(self, "/diff_drive_controller/cmd_vel", "/diff_drive_controller/odom", 0.5)
        arm = ["lift", "arm", "wrist_yaw", "wrist_pitch", "wrist_roll"]
        self.controllers = [
            TrajectoryController(self, "/joint_trajectory_controller/joint_trajectory", arm),
            TrajectoryController(
                self,
                "/hand/joint_trajectory",
                ["gripper"],
                lambda joint: joint.replace("joint_gripper_finger_left", "thumb"),
            ),
        ]


class Iiwa(Controlled):
    robot = "iiwa"
    description = "iiwa"
    undriven = ("gripper",)
    faults: ClassVar[dict] = {"controller": "does not listen on .*joint_trajectory"}
    frozen_s = 0.1
    weighs = True
    states_topic = "/lbr/joint_states"
    trajectory_topic = "/lbr/joint_trajectory_controller/joint_trajectory"
    prefix = "lbr_A"

    def open_topics(self):
        axes = [f"lbr_A{n}" for n in range(1, 8)]
        self.controllers = [
            TrajectoryController(self, self.trajectory_topic, axes, lambda j: self.prefix + j[-1])
        ]

    def provoke(self, fault):
        self.deafen(self.trajectory_topic)


class IiwaRos2(Iiwa):
    robot = "iiwa_ros2"
    states_topic = "/iiwa/joint_states"  # really /joint_states, which needs a run with a namespace
    trajectory_topic = "/iiwa_arm_controller/joint_trajectory"
    prefix = "joint_a"
    weighs = False

    def settings(self):
        return {"joint_states_topic": self.states_topic}


class Wheelchair(Controlled):
    robot = "wheelchair"
    description = "wheelchair_jaco"
    undriven = JACO_AXES
    frozen_s = 0.2
    clock_ahead_s = -7.0

    def open_topics(self):
        self.base = Chair(self)


class Joy(DriverRig):
    """A stack that scales each axis while the button is down, and keeps its last input."""

    robot = "joy"
    description = "stretch"
    frozen_s = math.inf

    def open_topics(self):
        self._order = list(dict.fromkeys([BASE_TURN, BASE_FORWARD, *self.model.axes]))
        self._joy = JoyMessage(axes=[0.0] * len(self._order), buttons=[0])
        self.listen(JoyMessage, "/joy", lambda joy: setattr(self, "_joy", joy))

    def move(self, seconds):
        for name, share in zip(self._order, self._joy.axes, strict=True):
            top_speed = self.model.axes[name].max_speed
            self.follow(name, share * top_speed * self._joy.buttons[0], seconds)

    def report(self):
        pass
