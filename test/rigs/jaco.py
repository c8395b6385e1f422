"""A stand-in for kinova-ros2's driver, on a wheelchair."""

import math
from collections import deque

from rclpy.action import ActionServer, GoalResponse
from rclpy.executors import SingleThreadedExecutor

import vendor_interfaces
from bioteleop_robots.ros_link import message_class
from rigs.driver import Chair, DriverRig, within
from rigs.ros_control import JACO_AXES

DRIVER = "/j2s6s200_driver"
ARM = JACO_AXES[:6]
SHUT_TURNS, TOLERANCE_TURNS, TURNS_PER_S = 6800, 64, 5600  # with tolerance:=64.0
CYCLE_S, LOOK_S, STALL_S = 0.01, 0.1, 0.5


class Jaco(DriverRig):
    """Runs one queued velocity each cycle. A finger goal empties the queue, and then blocks it."""

    robot = "jaco"
    description = "wheelchair_jaco"
    stranger = "iiwa"
    stepping = ("gripper",)
    frozen_s = 0.2

    def open_topics(self):
        self.environment = vendor_interfaces.install()
        self.base = Chair(self)
        self.queue, self.most_queued, self.blocked_at_turns = deque(maxlen=2000), 0, math.inf
        self._cycles, self._open_m = 0.0, self.model.axes["gripper"].upper
        self._goal, self._target, self._look_s, self._progress_s = None, None, 0.0, 0.0
        velocity = message_class("kinova_msgs/msg/JointVelocity")
        self.listen(velocity, f"{DRIVER}/in/joint_velocity", lambda v: self.queue.append(v))
        self._fingers = message_class("kinova_msgs/msg/FingerPosition")
        self._action = message_class("kinova_msgs/action/SetFingersPosition")
        # A node of its own, as in the driver.
        node = self.add_node("fingers_action")
        server = ActionServer(
            *(node, self._action, f"{DRIVER}/finger_positions", self._end_goal),
            goal_callback=lambda _: GoalResponse.REJECT if self.is_cut else GoalResponse.ACCEPT,
            handle_accepted_callback=self._begin_goal,
        )
        self.opened.callback(server.destroy)
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)
        self.opened.callback(self._executor.shutdown)

    @property
    def turns(self):
        return SHUT_TURNS * (1 - self.at["gripper"] / self._open_m)

    def _begin_goal(self, goal):
        fingers = goal.request.fingers
        assert (fingers.finger2, fingers.finger3) == (fingers.finger1, 0)
        assert not self._goal, "the driver would run both, and the older would stall and stop it"
        self.queue.clear()
        self._goal, self._target = goal, fingers.finger1
        self._look_s = self._progress_s = self.now_s

    def _end_goal(self, goal):
        goal.succeed() if self._has_arrived() else goal.abort()
        return self._action.Result()

    def _has_arrived(self):
        return self._target is not None and abs(self._target - self.turns) < TOLERANCE_TURNS

    def _move_fingers(self, seconds):
        self._executor.spin_once(0)
        is_stalled = self.now_s - self._progress_s > STALL_S
        if self._goal and self.now_s >= self._look_s:
            self._look_s += LOOK_S
            if self._has_arrived() or is_stalled:
                self._goal.execute()
                self._goal = None
                self._executor.spin_once(0)
        if self._target is not None:
            way = min(self._target, self.blocked_at_turns) - self.turns
            self.at["gripper"] -= within(way, TURNS_PER_S * seconds) / SHUT_TURNS * self._open_m
            if abs(way) > 1:
                self._progress_s = self.now_s
            elif is_stalled and not self._goal:
                self._target = None

    def move(self, seconds):
        self._move_fingers(seconds)
        self.most_queued = max(self.most_queued, len(self.queue))
        is_blocked = self._target is not None and not self._has_arrived()
        self._cycles += seconds / CYCLE_S
        while self._cycles > 0.5:
            self._cycles -= 1
            point = self.queue.popleft() if self.queue and not is_blocked else None
            for number, name in enumerate(ARM, 1):
                self.follow(name, math.radians(getattr(point, f"joint{number}", 0)), CYCLE_S)

    def report(self):
        state = self.joint_state({joint: f"j2s6s200_{joint}" for joint in ARM}, weighs=True)
        state.velocity = [math.degrees(speed) % 360 for speed in state.velocity]  # unconverted
        for number in (1, 2):  # on the scale of the first JACO, as the launch file has it
            state.name.append(f"j2s6s200_joint_finger_{number}")
            state.position.append(math.radians(1.4 * self.turns))
            state.velocity.append(0.0)
            state.effort.append(0.0)
        self.publish(f"{DRIVER}/out/joint_state", state)
        fingers = self._fingers(finger1=self.turns, finger2=self.turns)
        self.publish(f"{DRIVER}/out/finger_position", fingers)
