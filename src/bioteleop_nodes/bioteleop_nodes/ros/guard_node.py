"""The guard's node, with the stop that latches."""

from typing import Any

from std_srvs.srv import Trigger

from bioteleop_core.experiment import Run
from bioteleop_core.messages import DISARMED
from bioteleop_core.settings import Settings
from bioteleop_nodes import topics
from bioteleop_nodes.ros.environment import now_s
from bioteleop_nodes.ros.stage_node import StageNode
from bioteleop_nodes.stages.guard import GuardStage

_TEST_THE_STOP = f"test the stop once (the console's STOP, or {topics.STOP_SERVICE}), then resume"


class GuardNode(StageNode):
    """A stop is accepted in every lifecycle state and outlasts them all.

    Hardware arms only after a stop has come, so no one moves a robot that they cannot stop.
    """

    def __init__(self, role: str) -> None:
        super().__init__(role)
        self._stop_reason = ""
        self._has_seen_stop = False
        self._awaits_stop = False
        self.create_service(Trigger, topics.STOP_SERVICE, self._on_stop)
        self.create_service(Trigger, topics.RESUME_SERVICE, self._on_resume)

    def configure(self, run: Run, settings: Settings) -> None:
        super().configure(run, settings)
        self._awaits_stop = not run.armed and not self._has_seen_stop
        if self._awaits_stop:
            self._stop_reason = f"{DISARMED}; {_TEST_THE_STOP}"
        elif not run.armed and not self._stop_reason:
            self._stop_reason = f"the guard was set up anew; call {topics.RESUME_SERVICE} to go on"
        self._apply_stop()

    def _apply_stop(self) -> None:
        if self._stop_reason and isinstance(self.stage, GuardStage):
            self.stage.guard.stop(self._stop_reason)
            self._tick()

    def _on_stop(self, request: Any, response: Any) -> Any:
        if self._awaits_stop:
            self._stop_reason = f"the stop works; call {topics.RESUME_SERVICE} to arm the robot"
        elif not self._stop_reason:  # one press of a button may come twice
            self._stop_reason = f"stop was requested; call {topics.RESUME_SERVICE} to go on"
        self._has_seen_stop, self._awaits_stop = True, False
        self._apply_stop()
        response.success, response.message = True, "stopped"
        return response

    def _on_resume(self, request: Any, response: Any) -> Any:
        if self._awaits_stop:
            response.success, response.message = False, f"the robot is disarmed: {_TEST_THE_STOP}"
        elif self.is_active and isinstance(self.stage, GuardStage):
            self._stop_reason = ""
            self.stage.guard.resume(now_s())
            response.success, response.message = True, "the user must relax before anything moves"
        else:
            response.success, response.message = False, "the guard is not active"
        return response
