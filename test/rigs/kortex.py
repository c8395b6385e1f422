"""A stand-in for Kinova's kortex_api 2 and a Gen3, written from Kinova's examples and reference."""
# ruff: noqa: N802, N803, N815

import math
import sys
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import ClassVar

from rigs.motors import Motor, as_modules, steps
from rigs.rig import Rig

ADDRESS, PASSWORD = "127.0.0.1", "only-for-this-stand-in"  # no socket is ever opened
IN_FAULT, LOW_LEVEL, READY, MANUAL = 4, 6, 7, 9
GRIPPER_POSITION = 3
READY_DEG = 0.0, 15.0, 180.0, -100.0, 0.0, -65.0, 90.0
STROKE_M = 0.085


class KServerException(Exception):  # noqa: N818
    pass


class Repeated(list):
    def __init__(self, kind):
        self._kind = kind

    def add(self):
        self.append(self._kind())
        return self[-1]


# Slots, since a message refuses a field that it lacks.
@dataclass(slots=True)
class JointSpeed:
    joint_identifier: int = 0
    value: float = 0.0
    duration: int = 0  # not implemented by the arm


@dataclass(slots=True)
class JointSpeeds:
    joint_speeds: list = field(default_factory=lambda: Repeated(JointSpeed))
    duration: int = 0


@dataclass(slots=True)
class Finger:
    finger_identifier: int = 0
    value: float = 0.0


@dataclass(slots=True)
class GripperCommand:
    mode: int = 0
    gripper: object = field(default_factory=lambda: SimpleNamespace(finger=Repeated(Finger)))
    duration: int = 0


@dataclass(slots=True)
class CreateSessionInfo:
    username: str = ""
    password: str = ""
    session_inactivity_timeout: int = 0
    connection_inactivity_timeout: int = 0


@dataclass(slots=True)
class RouterClientSendOptions:
    andForget: bool = False
    delay_ms: int = 0
    timeout_ms: int = 10000


class TCPTransport:
    def __init__(self):
        self.sock = SimpleNamespace(settimeout=lambda seconds: None)
        self.arm = Gen3.current

    def connect(self, ip, port):
        if (ip, port) != (ADDRESS, 10000) or not self.arm.is_linked:
            raise TimeoutError("timed out")

    def disconnect(self):
        pass


class RouterClient:
    def __init__(self, transport, errorCallback=None):
        self.transport = transport


class Client:
    def __init__(self, router):
        self._arm = router.transport.arm


class SessionClient(Client):
    def CreateSession(self, createsessioninfo, deviceId=0, options=None):
        if (createsessioninfo.username, createsessioninfo.password) != ("admin", PASSWORD):
            raise KServerException("ERROR_DEVICE, INVALID_PASSWORD")
        self._arm.session = createsessioninfo

    def CloseSession(self, deviceId=0, options=None):
        self._arm.call(lambda: setattr(self._arm, "session", None), options)


class BaseClient(Client):
    def SendJointSpeedsCommand(self, jointspeeds, deviceId=0, options=None):
        self._arm.call(lambda: self._arm.follow(jointspeeds.joint_speeds), options)

    def SendGripperCommand(self, grippercommand, deviceId=0, options=None):
        assert grippercommand.mode == GRIPPER_POSITION
        self._arm.call(lambda: self._arm.grip(grippercommand.gripper.finger[0].value), options)

    def Stop(self, deviceId=0, options=None):
        self._arm.call(self._arm.stop, options)


class BaseCyclicClient(Client):
    def RefreshFeedback(self, deviceId=0, options=None):
        return self._arm.call(self._arm.feedback, options)


class Gen3:
    """The arm itself, in degrees. A speed lasts until a stop, or until the session falls silent."""

    current = None

    def __init__(self):
        Gen3.current = self
        self.joints, self.shut = [Motor(at) for at in READY_DEG], Motor(0.2)
        self.most_shut = 1.0  # less with something between the jaws
        self.state, self.session, self.is_linked, self.has_gripper = READY, None, True, True
        self.longest_wait_ms = 0
        self._silent_s, self._in_transit = 0.0, []

    def modules(self):
        stubs, messages = "kortex_api.autogen.client_stubs", "kortex_api.autogen.messages"
        base = SimpleNamespace(
            JointSpeeds=JointSpeeds,
            GripperCommand=GripperCommand,
            GRIPPER_POSITION=GRIPPER_POSITION,
        )
        session = SimpleNamespace(CreateSessionInfo=CreateSessionInfo)
        routing = {kind.__name__: kind for kind in (RouterClient, RouterClientSendOptions)}
        clients = BaseClient, BaseCyclicClient, SessionClient
        return as_modules(
            {
                "kortex_api.TCPTransport": {"TCPTransport": TCPTransport},
                "kortex_api.RouterClient": routing,
                messages: {"Base_pb2": base, "Session_pb2": session},
                **{f"{stubs}.{kind.__name__}Rpc": {kind.__name__: kind} for kind in clients},
            }
        )

    def call(self, request, options):
        if not self.is_linked:
            self._in_transit.append(request)  # TCP loses nothing
            waited_ms = (options or RouterClientSendOptions()).timeout_ms
            self.longest_wait_ms = max(self.longest_wait_ms, waited_ms)
            raise TimeoutError
        if not self.session:
            raise KServerException("ERROR_PROTOCOL_SERVER, INVALID_SESSION")
        self._silent_s = 0.0
        return request()

    def mend(self):
        self.is_linked = True
        while self._in_transit:
            self.call(self._in_transit.pop(0), None)
            self.advance(0.001)

    def follow(self, speeds):
        if self.state not in (READY, MANUAL):
            raise KServerException("ERROR_DEVICE, ROBOT_IN_FAULT")
        if [speed.joint_identifier for speed in speeds] != list(range(len(self.joints))):
            raise KServerException("ERROR_DEVICE, INVALID_PARAM")
        self.state = MANUAL
        for joint, speed in zip(self.joints, speeds, strict=True):
            joint.run(min(max(speed.value, -50), 50), 350.0)

    def grip(self, shut):
        assert 0 <= shut <= 1
        self.grip_point = shut
        self.shut.go(min(shut, self.most_shut), 0.15 / STROKE_M, 100.0)

    def stop(self):
        self.state = READY if self.state == MANUAL else self.state
        for joint in self.joints:
            joint.run(0.0, 350.0)

    def feedback(self):
        actuators = [SimpleNamespace(position=j.at % 360, velocity=j.speed) for j in self.joints]
        motors = [SimpleNamespace(position=100 * self.shut.at)] * self.has_gripper
        return SimpleNamespace(
            base=SimpleNamespace(active_state=self.state),
            actuators=actuators,
            interconnect=SimpleNamespace(gripper_feedback=SimpleNamespace(motor=motors)),
        )

    def advance(self, seconds):
        for step_s in steps(seconds):
            self._silent_s += step_s
            if self.session and 1000 * self._silent_s > self.session.connection_inactivity_timeout:
                self.stop()
            for motor in (*self.joints, self.shut):
                motor.step(step_s)


class Kortex(Rig):
    robot = "kortex"
    description = "gen3"
    stranger = "iiwa"
    lag_s = 0.05
    frozen_s = 0.2
    faults: ClassVar = {"fault": "in fault.*web app", "low_level": "low-level servoing"}

    def set_up(self):
        self.arm = Gen3()
        self.monkeypatch.setenv("KORTEX_PASSWORD", PASSWORD)
        for name, module in self.arm.modules().items():
            self.monkeypatch.setitem(sys.modules, name, module)

    def settings(self):
        return {"arm_address": ADDRESS}

    def advance(self, seconds):
        assert not self.backend or self.backend.courier.wait(10)
        self.arm.advance(seconds)
        self.now_s += seconds

    def positions(self):
        joints = {f"joint_{n}": math.radians(j.at) for n, j in enumerate(self.arm.joints, 1)}
        return joints | {"gripper": STROKE_M * (1 - self.arm.shut.at)}

    def cut(self):
        self.arm.is_linked = False

    def mend(self):
        self.arm.mend()

    def provoke(self, fault):
        self.arm.stop()
        self.arm.state = IN_FAULT if fault == "fault" else LOW_LEVEL

    def clear(self):
        self.arm.state = READY
