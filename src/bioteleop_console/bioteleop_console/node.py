"""The console's node: its stage, the guard's services, and the other nodes' health."""

from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from std_srvs.srv import Trigger

from bioteleop_console.stage import ConsoleStage
from bioteleop_core.errors import InputError
from bioteleop_core.experiment import LAPTOP, Run
from bioteleop_core.messages import NodeStatus, OperatorRequest
from bioteleop_core.settings import Settings
from bioteleop_nodes import topics
from bioteleop_nodes.link.wire import side_of
from bioteleop_nodes.ros.convert import to_message
from bioteleop_nodes.ros.endpoints import advertise
from bioteleop_nodes.ros.environment import now_s
from bioteleop_nodes.ros.managed_node import DIAGNOSTIC_PREFIX
from bioteleop_nodes.ros.stage_node import StageNode

_LEVELS = {DiagnosticStatus.OK: "ok", DiagnosticStatus.WARN: "warning"}


class ConsoleNode(StageNode):
    def __init__(self, role: str) -> None:
        super().__init__(role)
        services = topics.STOP_SERVICE, topics.RESUME_SERVICE
        self._guard = {name: self.create_client(Trigger, name) for name in services}
        self._requests = advertise(self, topics.GUARD_REQUEST) if side_of(self) == LAPTOP else None
        self.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 32)

    def configure(self, run: Run, settings: Settings) -> None:
        super().configure(run, settings)
        assert isinstance(self.stage, ConsoleStage)
        self.stage.desk.call_guard = self._call_guard
        self.report(NodeStatus.OK, self.stage.server.invitation)

    def _call_guard(self, service: str) -> None:
        """The page learns the outcome from the guard's state."""
        if self._requests:  # a link can delay a call by seconds, and swap two
            is_stop = service == topics.STOP_SERVICE
            label = OperatorRequest.STOP if is_stop else OperatorRequest.RESUME
            self._requests.publish(
                to_message(topics.GUARD_REQUEST, OperatorRequest(now_s(), label))
            )
        if not self._guard[service].service_is_ready():
            raise InputError("the guard does not answer")
        if not self._requests:
            self._guard[service].call_async(Trigger.Request())

    def _on_diagnostics(self, array: Any) -> None:
        ours = f"{DIAGNOSTIC_PREFIX}{self.get_namespace().rstrip('/')}"
        for status in array.status:
            namespace, _, node = status.name.rpartition("/")
            if namespace == ours and isinstance(self.stage, ConsoleStage):
                self.stage.desk.on_health(node, _LEVELS.get(status.level, "error"), status.message)
