"""What all our lifecycle nodes share: settings as parameters, and saying why something failed."""

import gc
import inspect
import traceback
from collections.abc import Callable
from functools import partial
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rcl_interfaces.msg import SetParametersResult
from rcl_interfaces.srv import SetParameters, SetParametersAtomically
from rclpy.clock import Clock, ClockType
from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn
from rclpy.parameter import Parameter

from bioteleop_core.errors import InputError, look_up
from bioteleop_core.experiment import Run
from bioteleop_core.messages import NodeStatus
from bioteleop_core.settings import Settings
from bioteleop_nodes import topics
from bioteleop_nodes.ros import parameters
from bioteleop_nodes.ros.convert import to_message
from bioteleop_nodes.ros.endpoints import advertise
from bioteleop_nodes.ros.environment import now_s
from bioteleop_robots.ros_link import to_time

DIAGNOSTIC_PREFIX = "bioteleop: "


class NotYetError(Exception):
    """Activation may succeed later. The text says what is awaited."""


class ManagedNode(LifecycleNode):  # type: ignore[misc]
    """A subclass fills in `defaults`, `configure`, `activate`, `deactivate` and `clean_up`."""

    def __init__(self, role: str) -> None:
        super().__init__(role)
        self.role = role
        self.is_active = False
        self.is_finalized = False
        self._is_configured = False
        self._status = NodeStatus(0.0, role, NodeStatus.OK)
        self._status_publisher = advertise(self, topics.STATUS)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 1)
        self.every(1.0, self._diagnose)
        self._survive_invalid_transitions()
        self._survive_malformed_parameters()
        self._run: Run | None = None
        self._defaults = Settings()
        self.attempt(self._declare_parameters)
        self.add_on_set_parameters_callback(self._check_parameters)

    def defaults(self, run: Run) -> Settings:
        return Settings()

    def configure(self, run: Run, settings: Settings) -> None:
        raise NotImplementedError

    def activate(self) -> None:
        raise NotImplementedError

    def deactivate(self) -> None:
        raise NotImplementedError

    def clean_up(self) -> None:
        raise NotImplementedError

    def concern(self) -> str:
        return ""

    def every(self, period_s: float, action: Callable[[], None]) -> Any:
        """A timer that setting the system's clock does not disturb."""

        def callback() -> None:
            action()

        # The executor asks for the signature at every tick, which would cost more than most ticks.
        callback.__signature__ = inspect.Signature()  # type: ignore[attr-defined]
        return self.create_timer(period_s, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def report(self, level: str, text: str = "") -> None:
        if (level, text) != (self._status.level, self._status.text):
            self._status = NodeStatus(now_s(), self.role, level, text)
            self._status_publisher.publish(to_message(topics.STATUS, self._status))
            if self.has_failed:
                self.get_logger().error(text)

    @property
    def has_failed(self) -> bool:
        return self._status.level in (NodeStatus.BAD_INPUT, NodeStatus.FAULT)

    def attempt(self, action: Callable[..., object], *arguments: object) -> bool:
        """Run `action`, and publish why if it fails."""
        try:
            action(*arguments)
        except NotYetError as error:
            self.report(NodeStatus.WAITING, f"waiting for {error}")
        except InputError as error:
            self.report(NodeStatus.BAD_INPUT, str(error))
        except Exception as error:  # noqa: BLE001 - rclpy would swallow it, or end the process
            traceback.print_exc()
            self.report(NodeStatus.FAULT, repr(error))
        else:
            return True
        return False

    def _declare_parameters(self) -> None:
        run = parameters.declare_run(self)
        self._defaults = self.defaults(run)
        parameters.declare(self, self._defaults)
        # ROS ignores a value for a parameter that does not exist, which would hide a typing error.
        known = dict.fromkeys(self.get_parameters_by_prefix(""))
        for name in self._parameter_overrides:
            look_up(f"parameter of the {self.role}", name, known)
        self._run = run

    def _check_parameters(self, changed: list[Any]) -> Any:
        try:
            if self._is_configured:
                raise InputError("parameters are read at configure; clean the node up first")
            for parameter in changed:
                declared = look_up("parameter", parameter.name, self._defaults.parameters())
                declared.check(parameter.name, parameter.value)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _survive_invalid_transitions(self) -> None:
        """rclpy raises on a transition that the state lacks, which would end the process."""
        change_state = self._service_change_state.callback

        def checked(request: Any, response: Any) -> Any:
            available = [entry[0] for entry in self._state_machine.available_transitions]
            if request.transition.label or request.transition.id in available:
                return change_state(request, response)
            return response

        self._service_change_state.callback = checked

    def _survive_malformed_parameters(self) -> None:
        """rclpy raises on a value of an unknown type, which would end the process."""

        def checked(serve: Callable[[Any, Any], Any], request: Any, response: Any) -> Any:
            try:
                for message in request.parameters:
                    Parameter.from_parameter_msg(message)
            except (TypeError, ValueError) as error:
                refusal = SetParametersResult(successful=False, reason=str(error))
                if isinstance(response, SetParameters.Response):
                    return SetParameters.Response(results=[refusal] * len(request.parameters))
                return SetParametersAtomically.Response(result=refusal)
            return serve(request, response)

        for service in self.services:
            if service.srv_type in (SetParameters, SetParametersAtomically):
                service.callback = partial(checked, service.callback)

    def on_configure(self, state: Any) -> Any:
        if run := self._run:
            self.report(NodeStatus.OK)
            self._is_configured = self.attempt(
                lambda: self.configure(run, parameters.read(self, self._defaults))
            )
            if not self._is_configured:
                self.attempt(self.clean_up)
        # A full collection over all that start-up made would stall a control loop.
        gc.collect()
        gc.freeze()
        return _outcome(self._is_configured)

    def on_activate(self, state: Any) -> Any:
        self.is_active = not self.has_failed and self.attempt(self.activate)
        if self.is_active and self._status.level == NodeStatus.WAITING:
            self.report(NodeStatus.OK)
        return _outcome(self.is_active)

    def on_deactivate(self, state: Any) -> Any:
        if self.is_active:
            self.is_active = False
            self.attempt(self.deactivate)
        return _outcome(True)

    def on_cleanup(self, state: Any) -> Any:
        if self._is_configured:
            self._is_configured = False
            self.attempt(self.clean_up)
        return _outcome(True)

    def on_shutdown(self, state: Any) -> Any:
        self.on_deactivate(state)
        self.is_finalized = True
        return self.on_cleanup(state)

    def _diagnose(self) -> None:
        concern = self.concern() if self.is_active else "not active"
        status = DiagnosticStatus(
            name=DIAGNOSTIC_PREFIX + self.get_fully_qualified_name(),
            level=DiagnosticStatus.WARN if concern else DiagnosticStatus.OK,
            message=concern or "running",
        )
        if self.has_failed:
            status.level, status.message = DiagnosticStatus.ERROR, self._status.text
        array = DiagnosticArray(status=[status])
        array.header.stamp = to_time(now_s())
        self._diagnostics.publish(array)


def _outcome(succeeded: bool) -> Any:
    return TransitionCallbackReturn.SUCCESS if succeeded else TransitionCallbackReturn.FAILURE
