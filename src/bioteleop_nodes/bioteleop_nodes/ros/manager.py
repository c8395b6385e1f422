"""Brings the lifecycle nodes up in order, watches the run, and brings them down in reverse."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NoReturn, Protocol

from lifecycle_msgs.srv import ChangeState, GetState
from rclpy.experimental import EventsExecutor

from bioteleop_core.errors import InputError, NodeError
from bioteleop_core.experiment import Run
from bioteleop_core.messages import HaltRequest, NodeStatus
from bioteleop_nodes import topics
from bioteleop_nodes.monitor import Monitor
from bioteleop_nodes.plan import managed_roles
from bioteleop_nodes.ros.convert import from_message, to_message
from bioteleop_nodes.ros.endpoints import advertise, subscribe
from bioteleop_nodes.ros.environment import now_s
from bioteleop_nodes.stages import ONLOOKERS, SEEING, chain, is_here
from bioteleop_nodes.stages.stage import Handler

START_TIMEOUT_S = 120.0
_ACTIVATE_TIMEOUT_S = 20.0
_STOP_TIMEOUT_S = 4.0
_RETRY_S = 0.1
_DISCOVERY_S = 0.3
_PROBE_S = 1.0
# After a node is lost the others go on this long, so that the halt is seen and recorded.
AFTERMATH_S = 2.0


class _InterruptedError(Exception):
    pass


class Watcher(Protocol):
    """What the manager needs of the monitor."""

    inputs: dict[topics.Topic, Handler]
    recording_fault: str

    def begin(self, now_s: float) -> None: ...
    def end(self, why: str, now_s: float) -> None: ...
    def is_over(self, now_s: float) -> bool: ...
    def conclude(self, *, with_latency: bool) -> object: ...


class Manager:
    """It restarts nothing: beside a person, starting again is a deliberate act."""

    def __init__(
        self,
        node: Any,
        run: Run,
        tell: Callable[[str], None],
        is_interrupted: Callable[[], bool],
        exits: Callable[[], Mapping[str, str]] = dict,
        watcher: Watcher | None = None,
    ) -> None:
        """`exits` tells how the process of each role has ended, if it has."""
        self._node = node
        self._tell = tell
        self._is_interrupted = is_interrupted
        self._exits = exits
        self._roles = managed_roles(run)
        self._elsewhere = {
            role for role in (*chain(run), *ONLOOKERS, "recorder") if not is_here(role, run)
        }
        self._monitor: Watcher = watcher or Monitor(run, tell)
        self._ending = ""
        self._statuses: dict[str, NodeStatus] = {}
        self._ours: tuple[str, ...] = ()
        self._configured: list[str] = []
        self._active: list[str] = []
        self._dispensable: set[str] = set()
        self._clients = {
            role: node.create_client(ChangeState, f"{role}/change_state") for role in self._roles
        }
        self._recorder_state = node.create_client(GetState, "recorder/get_state")
        self._halt = advertise(node, topics.HALT)
        self._probe: tuple[float, Any] = 0.0, None
        for topic, handler in {**self._monitor.inputs, topics.STATUS: self._on_status}.items():
            subscribe(node, topic, partial(_deliver, topic, handler))
        self._executor = node.executor or EventsExecutor()
        self._executor.add_node(node)

    def run(self) -> None:
        """Raises InputError or NodeError, once every node is down."""
        began = has_failed = False
        try:
            self._bring_up()
            self._monitor.begin(now_s())
            began = True
            self._watch()
            self._end("the run is over")
        except _InterruptedError:
            self._end("interrupted")
        except (InputError, NodeError) as error:
            has_failed = True
            if began:
                self._wait_for(self._is_interrupted, AFTERMATH_S)
            self._end(str(error))
            raise
        finally:
            self._end("the manager failed")
            try:
                if began:
                    self._monitor.conclude(with_latency=True)
            except InputError as error:
                if not has_failed:
                    raise
                self._tell(f"There is no summary: {error}")  # it must not hide why the run ended
            finally:
                self._bring_down()
                self._executor.shutdown()

    def _end(self, why: str) -> None:
        self._ending = self._ending or why
        self._monitor.end(why, now_s())

    def _break_off(self, why: str) -> NoReturn:
        """End without an error, even in the middle of starting."""
        self._end(why)
        raise _InterruptedError

    def _on_status(self, status: NodeStatus, arrived_s: float) -> None:
        if status.node in self._elsewhere:  # the other machine's manager sees to it
            return
        self._statuses[status.node] = status
        if status.node not in self._roles and status.text:
            loss = f"The run goes on without the {status.node}: "
            self._tell(status.text if status.level == NodeStatus.OK else loss + status.text)

    def _bring_up(self) -> None:
        for role in self._roles:
            if not self._wait_or_fail(self._clients[role].service_is_ready, START_TIMEOUT_S):
                raise NodeError(f"the {role} node did not appear in {START_TIMEOUT_S:.0f} s")
        self._require_no_other_run()
        self._ours = self._roles
        for role in self._roles:
            if not self._transition(role, "configure", START_TIMEOUT_S, self._wait_or_fail):
                self._wait_or_fail(lambda: False, _STOP_TIMEOUT_S)  # its reason is on the way
                raise NodeError(f"the {role} node did not configure, and gave no reason")
            self._configured.append(role)
        self._before_activating()
        for role in self._roles:
            deadline_s = now_s() + _ACTIVATE_TIMEOUT_S
            while not self._transition(role, "activate", START_TIMEOUT_S, self._wait_or_fail):
                self._wait_or_fail(lambda: False, _RETRY_S)
                if now_s() > deadline_s:
                    reason = self._statuses[role].text if role in self._statuses else "no reason"
                    raise NodeError(f"the {role} node did not activate: {reason}")
            self._active.append(role)

    def _before_activating(self) -> None:
        """Wait for whatever must be active before these nodes."""

    def _require_no_other_run(self) -> None:
        """Its nodes have our names, so it would get our transitions and command our robot."""
        self._wait_or_fail(lambda: False, _DISCOVERY_S)
        own = self._node.get_name(), self._node.get_namespace()
        twins = self._node.get_node_names_and_namespaces().count(own) > 1
        if twins or self._node.count_publishers(topics.COMMAND.name):
            raise InputError(
                "another run is going on here; give this one its own namespace or ROS_DOMAIN_ID"
            )

    def _watch_recorder(self) -> None:
        """Driving goes on without it, but the user must know."""
        if "recorder" not in self._roles or "recorder" in self._dispensable:
            return
        asked_s, answer = self._probe
        if answer is None or (answer.done() and now_s() - asked_s > _PROBE_S):
            self._probe = asked_s, answer = (
                now_s(),
                self._recorder_state.call_async(GetState.Request()),
            )
        loss = self._failure("recorder")
        if not loss and not answer.done() and now_s() - asked_s > _STOP_TIMEOUT_S:
            loss = NodeError("the recorder node does not answer")
        if loss:
            self._tell(f"The run goes on without a recording: {loss}")
            self._monitor.recording_fault = str(loss)
            self._dispensable.add("recorder")

    def _watch(self) -> None:
        unheard = set(SEEING).intersection(self._roles)
        while not self._monitor.is_over(now_s()):
            self._wait_for(lambda: any(map(self._failure, unheard)), _RETRY_S)
            self._watch_recorder()
            self._check()
            for status in self._statuses.values():
                if status.level == NodeStatus.FINISHED:
                    self._end(status.text)

    def _bring_down(self) -> None:
        silent: set[str] = set()
        steps = (
            ("deactivate", self._active),
            ("cleanup", self._configured),
            ("shutdown", self._ours),
        )
        for transition, roles in steps:
            for role in reversed(roles):
                if self._is_alive(role) and role not in silent:
                    wait = partial(self._wait_while_alive, role)
                    if self._transition(role, transition, _STOP_TIMEOUT_S, wait) is None:
                        silent.add(role)

    def _transition(
        self, role: str, label: str, timeout_s: float, wait: Callable[[Any, float], bool]
    ) -> bool | None:
        """Whether it succeeded; None if the node did not answer."""
        request = ChangeState.Request()
        request.transition.label = label
        future = self._clients[role].call_async(request)
        wait(future.done, timeout_s)
        return bool(future.result().success) if future.done() else None

    def _failure(self, role: str) -> Exception | None:
        status = self._statuses.get(role)
        if status and status.level == NodeStatus.BAD_INPUT:
            return InputError(status.text)
        if status and status.level == NodeStatus.FAULT:
            return NodeError(f"the {role} node failed: {status.text}")
        if ending := self._exits().get(role):
            return NodeError(f"the {role} node {ending}")
        return None

    def _check(self) -> None:
        if self._is_interrupted():
            raise _InterruptedError
        for role in self._roles:
            if role not in self._dispensable and (failure := self._failure(role)):
                if role in SEEING:  # the guard would not notice
                    self._halt.publish(to_message(topics.HALT, HaltRequest(now_s(), str(failure))))
                raise failure

    def _wait_or_fail(self, condition: Callable[[], bool], timeout_s: float) -> bool:
        def checked() -> bool:
            self._check()
            return condition()

        return self._wait_for(checked, timeout_s)

    def _wait_while_alive(self, role: str, condition: Callable[[], bool], timeout_s: float) -> bool:
        return self._wait_for(lambda: condition() or not self._is_alive(role), timeout_s)

    def _is_alive(self, role: str) -> bool:
        return role not in self._exits() and self._clients[role].service_is_ready()

    def _wait_for(self, condition: Callable[[], bool], timeout_s: float) -> bool:
        deadline_s = now_s() + timeout_s
        while not condition():
            if now_s() >= deadline_s:
                return False
            self._executor.spin_once(0.05)
        return True


def _deliver(topic: topics.Topic, handler: Handler, message: Any) -> None:
    handler(from_message(topic, message), now_s())
