"""A session with a Kinova Gen3 through kortex_api, in Kinova's units. Every call blocks."""

import os
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from bioteleop_core.errors import InputError
from bioteleop_robots.courier import in_words

PASSWORD = "KORTEX_PASSWORD"  # a variable, since settings are recorded and published
_PORT = 10000
_CONNECTING_S = 3.0
_CALL_MS = 100
_SILENCE_MS = 200  # after which the arm stops by itself
_SESSION_MS = 600_000  # a node may wait this long between being configured and activated


class KortexLink:
    def __init__(self, address: str, user: str) -> None:
        if not address.strip():
            raise InputError("kortex needs the arm's address: --set robot.arm_address=ADDRESS")
        if not (password := os.environ.get(PASSWORD)):
            raise InputError(f"kortex needs the password of the arm's user {user} in ${PASSWORD}")
        try:
            from kortex_api.autogen.client_stubs.BaseClientRpc import BaseClient
            from kortex_api.autogen.client_stubs.BaseCyclicClientRpc import BaseCyclicClient
            from kortex_api.autogen.client_stubs.SessionClientRpc import SessionClient
            from kortex_api.autogen.messages import Base_pb2, Session_pb2
            from kortex_api.RouterClient import RouterClient, RouterClientSendOptions
            from kortex_api.TCPTransport import TCPTransport
        except (ImportError, AttributeError, TypeError) as error:  # the last two: its protobuf
            raise InputError(
                f"kortex_api is missing or broken ({in_words(error)}): get the wheel of version 2 "
                "from Kinova, and install it with --no-deps beside protobuf 3.20"
            ) from None
        self._messages = Base_pb2
        self._quick, self._patient = RouterClientSendOptions(), RouterClientSendOptions()
        self._quick.timeout_ms, self._patient.timeout_ms = _CALL_MS, round(1000 * _CONNECTING_S)
        self._transport = TCPTransport()
        router = RouterClient(self._transport, lambda _: None)  # the call itself raises too
        # Not its SessionManager, whose keep-alives would hide a hung node from the arm.
        self._session = SessionClient(router)
        self._base, self._cyclic = BaseClient(router), BaseCyclicClient(router)
        try:
            self._transport.sock.settimeout(_CONNECTING_S)
            self._transport.connect(address.strip(), _PORT)
        except (OSError, UnicodeError) as error:
            raise InputError(
                f"no Kinova arm answers at {address} ({in_words(error)}); check its power and cable"
            ) from None
        self._login = info = Session_pb2.CreateSessionInfo()
        info.username, info.password = user, password
        info.session_inactivity_timeout = _SESSION_MS
        info.connection_inactivity_timeout = _SILENCE_MS
        try:
            self._session.CreateSession(info, options=self._patient)
            self.first_feedback = self._cyclic.RefreshFeedback(options=self._patient)
        except Exception as error:  # noqa: BLE001 - its errors share no base with its timeouts
            self.close()
            raise InputError(
                f"the arm at {address} gave {user} no session ({in_words(error)}); "
                f"check robot.arm_user and ${PASSWORD}"
            ) from None

    def feedback(self) -> Any:
        try:
            return self._cyclic.RefreshFeedback(options=self._quick)
        except TimeoutError:
            raise
        except Exception:  # the arm may have ended a session that fell silent
            self._session.CreateSession(self._login, options=self._quick)
            raise

    def send_speeds(self, speeds_deg_s: Sequence[float]) -> None:
        """They last until the next, or `stop`: the message's `duration` does nothing."""
        message = self._messages.JointSpeeds()
        for number, speed in enumerate(speeds_deg_s):
            joint = message.joint_speeds.add()
            joint.joint_identifier, joint.value = number, speed
        self._base.SendJointSpeedsCommand(message, options=self._quick)

    def send_gripper(self, shut_share: float) -> None:
        message = self._messages.GripperCommand()
        message.mode = self._messages.GRIPPER_POSITION
        finger = message.gripper.finger.add()
        finger.finger_identifier, finger.value = 1, shut_share
        self._base.SendGripperCommand(message, options=self._quick)

    def stop(self) -> None:
        self._base.Stop(options=self._quick)

    def close(self) -> None:
        with suppress(Exception):
            self._session.CloseSession(options=self._quick)
        with suppress(Exception):
            self._transport.disconnect()
