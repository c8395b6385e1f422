"""A stand-in for hello-robot-stretch-body 0.7.31 on an RE2. A test checks its signatures."""
# ruff: noqa: N803

import math
import signal
import sys
import threading
from types import SimpleNamespace
from typing import ClassVar

from rigs.motors import Motor, as_modules, steps
from rigs.rig import Rig

TRACK_M, M_PER_MOTOR_RAD = 0.3153, 0.0508 / 3.8
RAD_PER_PERCENT, OPEN_PERCENT = 0.08, 54.0
WRIST = "wrist_yaw", "wrist_pitch", "wrist_roll"


class Stepper:
    """Its command waits for a push. Only a wheel's velocity ever expires."""

    def __init__(self, at=0.0, watchdog_s=math.inf):
        self.status = {"timestamp": 0, "pos": 0, "vel": 0, "guarded_event": 0}
        self._motor, self._watchdog_s = Motor(at), watchdog_s
        self._queued, self._pushed_s = None, 0.0


class PrismaticJoint:
    def __init__(self, world, at, top_speed, top_acceleration):
        self.motor = Stepper(at)
        self.status = {"timestamp_pc": 0, "pos": 0.0, "vel": 0.0}
        self._world, self._top, self._most = world, top_speed, top_acceleration

    def set_velocity(
        self, v_m, a_m=None, stiffness=None, contact_thresh_pos_N=None, contact_thresh_neg_N=None,
        req_calibration=True, contact_thresh_pos=None, contact_thresh_neg=None,
    ):  # fmt: skip
        if self._world.is_homed:
            self.motor._queued = lambda m: m.run(v_m, min(a_m or 0.15, self._most))

    def move_by(
        self, x_m, v_m=None, a_m=None, stiffness=None, contact_thresh_pos_N=None,
        contact_thresh_neg_N=None, req_calibration=True, contact_thresh_pos=None,
        contact_thresh_neg=None,
    ):  # fmt: skip
        if self._world.is_homed:
            speed = min(abs(v_m or 0.11), self._top)
            self.motor._queued = lambda m: m.go(m.at + x_m, speed, min(a_m or 0.15, self._most))


class Base:
    def __init__(self):
        self.left_wheel, self.right_wheel = Stepper(watchdog_s=1.0), Stepper(watchdog_s=1.0)
        self.meters_per_motor_rad = M_PER_MOTOR_RAD
        self.params = {"sentry_max_velocity": {"limit_vel_m": 0.1}}
        self.fast_motion_allowed = False  # the arm is not stowed
        self.status = dict.fromkeys(("timestamp_pc", "x", "y", "theta", "x_vel", "theta_vel"), 0)

    def set_velocity(
        self, v_m, w_r, a=None, stiffness=None, contact_thresh_N=None, contact_thresh=None
    ):
        for wheel, sign in ((self.left_wheel, -1), (self.right_wheel, 1)):
            speed = min(max(v_m + sign * w_r * TRACK_M / 2, -0.3), 0.3)
            wheel._queued = lambda m, speed=speed: m.run(speed, min(a or 0.12, 0.3))


class DynamixelHelloXL430:
    def __init__(self):
        self.status = {"timestamp_pc": 0, "pos": 0, "vel": 0}
        self.status |= {"overload_error": False, "overheating_error": False}
        self._motor = Motor()


class StretchGripper(DynamixelHelloXL430):
    def __init__(self):
        super().__init__()
        self.status["pos_pct"], self.pct_max_open = 0.0, OPEN_PERCENT

    def pct_to_world_rad(self, pct):
        return pct * RAD_PER_PERCENT


class EndOfArm:
    def __init__(self, world, wrist):
        self._world = world
        self.motors = {name: DynamixelHelloXL430() for name in wrist}
        self.motors["stretch_gripper"] = StretchGripper()
        self.joints = self.motors.keys()
        self.comm_errors = SimpleNamespace(status={"n_rx": 0})

    def get_joint(self, joint_name):
        return self.motors.get(joint_name)

    def move_by(self, joint, x_r, v_r=None, a_r=None):
        """At once. The gripper's step is in percent, though its speed is in rad/s."""
        world, motor = self._world, self.motors[joint]._motor
        way = x_r * (RAD_PER_PERCENT if joint == "stretch_gripper" else 1)
        if world.takes_orders and world.is_homed and abs(way) > 2e-5:
            speed = 2.0 if v_r is None else abs(v_r)
            motor.go(motor.at + way, speed if speed > 0.024 else 8.0, min(a_r or 10, 19))


class Robot:
    def __init__(self):
        self._world = world = Stretch.current
        self.base, self.lift, self.arm = world.base, world.lift, world.arm
        self.end_of_arm, self.pimu = world.end_of_arm, world.pimu
        threading.excepthook = print

    def startup(self, start_non_dxl_thread=True, start_dxl_thread=True, start_sys_mon_thread=True):
        if self._world.is_taken:
            return False
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, print)
        self._world.is_taken = True
        return True

    def is_homed(self):
        return self._world.is_homed

    def push_command(self):
        for stepper in self._world.steppers:
            order, stepper._queued = stepper._queued, None
            if order and self._world.takes_orders:
                order(stepper._motor)
                stepper._pushed_s = self._world.now_s

    def stop(self):
        self._world.is_taken = False


class Stretch:
    """The robot itself. The library's threads read its boards at 25 Hz and its servos at 15 Hz."""

    current = None

    def __init__(self, wrist=WRIST):
        Stretch.current = self
        self.base, self.end_of_arm = Base(), EndOfArm(self, wrist)
        self.lift, self.arm = (
            PrismaticJoint(self, 0.6, 0.15, 0.3),
            PrismaticJoint(self, 0.2, 0.4, 0.4),
        )
        self.pimu = SimpleNamespace(status={"timestamp": 0, "runstop_event": False})
        self.wheels = self.base.left_wheel, self.base.right_wheel
        self.steppers = *self.wheels, self.lift.motor, self.arm.motor
        self.is_homed = self.has_boards = self.has_servos = True
        self.is_taken = self.is_runstopped = False
        self.now_s = self._boards_s = self._servos_s = self.way_m = 0.0
        self.pose = [0.0, 0.0, 0.0]

    @property
    def takes_orders(self):
        return self.has_boards and not self.is_runstopped

    def modules(self):
        return as_modules({"stretch_body.robot": {"Robot": Robot}})

    def advance(self, seconds):
        motors = [each._motor for each in (*self.steppers, *self.end_of_arm.motors.values())]
        for step_s in steps(seconds):
            self.now_s += step_s
            for stepper in self.steppers:
                if self.now_s - stepper._pushed_s > stepper._watchdog_s:
                    stepper._motor.run(0.0, 0.3)
            for motor in motors:
                if self.is_runstopped:
                    motor.run(0.0, 100.0)
                motor.step(step_s)
            forward, turn = self._twist()
            self.way_m += forward * step_s
            self.pose[0] += forward * step_s * math.cos(self.pose[2])
            self.pose[1] += forward * step_s * math.sin(self.pose[2])
            self.pose[2] += turn * step_s
        if self.now_s - self._boards_s > 1 / 25 - 1e-6:
            self._boards_s = self.now_s
            self._read_boards()
        if self.now_s - self._servos_s > 1 / 15:
            self._servos_s = self.now_s
            self._read_servos()

    def _twist(self):
        left, right = (wheel._motor.speed for wheel in self.wheels)
        return (left + right) / 2, (right - left) / TRACK_M

    def _read_boards(self):
        for device in (self.base, self.lift, self.arm):
            device.status["timestamp_pc"] = self.now_s  # even if nothing was heard
        if not self.has_boards:
            return
        self.pimu.status.update(timestamp=self.now_s, runstop_event=self.is_runstopped)
        for stepper in self.steppers:
            at, speed = (x / M_PER_MOTOR_RAD for x in (stepper._motor.at, stepper._motor.speed))
            stepper.status.update(timestamp=self.now_s, pos=at, vel=speed)
        for joint in (self.lift, self.arm):
            joint.status.update(pos=joint.motor._motor.at, vel=joint.motor._motor.speed)
        (x, y, heading), (forward, turn) = self.pose, self._twist()
        self.base.status.update(x=x, y=y, theta=heading % math.tau, x_vel=forward, theta_vel=turn)

    def _read_servos(self):
        self.end_of_arm.comm_errors.status["n_rx"] += not self.has_servos
        for servo in self.end_of_arm.motors.values():
            servo.status["timestamp_pc"] = self.now_s  # even if nothing was heard
            if self.has_servos:
                servo.status.update(pos=servo._motor.at, vel=servo._motor.speed)
                if "pos_pct" in servo.status:
                    servo.status["pos_pct"] = servo._motor.at / RAD_PER_PERCENT


class StretchBody(Rig):
    robot = "stretch_body"
    description = "stretch"
    stranger = "baxter"
    wrist = WRIST
    frozen_s = 1.0
    faults: ClassVar = {
        "runstop": "runstop is pressed",
        "unhomed": "not homed.*stretch_robot_home",
        "overload": "wrist_yaw is overloaded",
        "servo_bus": "link to the Stretch's wrist_yaw dropped",
    }

    def set_up(self):
        self.stretch = Stretch(self.wrist)
        for name, module in self.stretch.modules().items():
            self.monkeypatch.setitem(sys.modules, name, module)

    def advance(self, seconds):
        assert not self.backend or self.backend.courier.wait(10)
        self.stretch.advance(seconds)
        self.now_s += seconds

    def positions(self):
        stretch = self.stretch
        servos = {name: servo._motor.at for name, servo in stretch.end_of_arm.motors.items()}
        percent = servos.pop("stretch_gripper") / RAD_PER_PERCENT
        return servos | {
            "base_forward": stretch.way_m,
            "base_turn": stretch.pose[2],
            "lift": stretch.lift.motor._motor.at,
            "arm": stretch.arm.motor._motor.at,
            "gripper": -0.35 + 1.55 * (percent + 100) / (OPEN_PERCENT + 100),
        }

    def cut(self):
        self.stretch.has_boards = self.stretch.has_servos = False

    def mend(self):
        self.stretch.has_boards = self.stretch.has_servos = True

    def provoke(self, fault):
        self.stretch.is_runstopped = fault == "runstop"
        self.stretch.is_homed = fault != "unhomed"
        self.stretch.has_servos = fault != "servo_bus"
        self.stretch.end_of_arm.motors["wrist_yaw"].status["overload_error"] = fault == "overload"

    def clear(self):
        self.provoke("")


class StretchBodyWithPlainWrist(StretchBody):
    wrist = WRIST[:1]
    undriven = WRIST[1:]
    faults: ClassVar = {}
