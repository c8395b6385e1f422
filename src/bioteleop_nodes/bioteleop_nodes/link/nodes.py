"""What the guard and the arbiter add when a link lies between them."""

import math
from typing import Any

from std_srvs.srv import Trigger

from bioteleop_core.experiment import LAPTOP, ROBOT_SIDE
from bioteleop_core.messages import Command, OperatorRequest
from bioteleop_nodes import topics
from bioteleop_nodes.link import wire
from bioteleop_nodes.ros.convert import from_message
from bioteleop_nodes.ros.endpoints import subscribe
from bioteleop_nodes.ros.environment import now_s
from bioteleop_nodes.ros.guard_node import GuardNode
from bioteleop_nodes.ros.stage_node import StageNode
from bioteleop_robots.ros_link import from_time

_LATE_S = 0.25  # beyond any timeout of the guard's
_BLIND_S = 0.15
# Other programs' DDS sends a lost call again within 3 s.
_SETTLING_S = 4.0


class LinkedGuardNode(GuardNode):
    """A resume that a cut has held up must not undo a stop that was pressed after it.

    The console's come in order, with their times. A call of the service has no time, so it is
    refused for as long as it could be an old one.
    """

    def __init__(self, role: str) -> None:
        self._pinged_s: float | None = None
        self._mended_s = self._stopped_s = -math.inf
        super().__init__(role)
        if wire.side_of(self) == ROBOT_SIDE:
            subscribe(self, topics.GUARD_REQUEST, self._on_request)
            subscribe(self, topics.LINK_PING, self._on_ping)

    def _on_ping(self, ping: Any) -> None:
        self._note_a_cut()
        self._pinged_s = now_s()

    def _note_a_cut(self) -> None:
        if self._pinged_s is not None and now_s() - self._pinged_s > wire.CUT_S:
            self._mended_s = now_s()

    def _on_stop(self, request: Any, response: Any) -> Any:
        self._stopped_s = now_s()
        return super()._on_stop(request, response)

    def _on_resume(self, request: Any, response: Any) -> Any:
        self._note_a_cut()
        if now_s() - self._mended_s > _SETTLING_S:
            return super()._on_resume(request, response)
        response.success = False
        response.message = f"the link was cut; ask again once it has held for {_SETTLING_S:g} s"
        return response

    def _on_request(self, message: Any) -> None:
        request = from_message(topics.GUARD_REQUEST, message)
        if request.label != OperatorRequest.RESUME:
            self._on_stop(None, Trigger.Response())
        elif abs(now_s() - request.stamp_s) <= _LATE_S and request.stamp_s > self._stopped_s:
            super()._on_resume(None, Trigger.Response())


class LinkedArbiterNode(StageNode):
    """A link can fail one way. An arbiter that no longer sees the robot must not steer it."""

    def __init__(self, role: str) -> None:
        super().__init__(role)
        self._seen_s = math.inf
        if wire.side_of(self) == LAPTOP:
            self._seen_s = -math.inf
            subscribe(self, topics.JOINTS, self._on_joints)

    def _on_joints(self, joints: Any) -> None:
        self._seen_s = from_time(joints.header.stamp)

    @property
    def _is_blind(self) -> bool:
        return now_s() - self._seen_s > _BLIND_S

    def _tick(self) -> None:
        super()._tick()
        if self._is_blind and self.is_active and not self.has_failed:
            self._publish(topics.WISH, Command(now_s()))  # without waiting for its heartbeat

    def _publish(self, topic: topics.Topic, twin: Any) -> None:
        if topic is topics.WISH and self._is_blind:
            twin = Command(now_s() - _LATE_S)  # halts at once, where silence would take longer
        super()._publish(topic, twin)
