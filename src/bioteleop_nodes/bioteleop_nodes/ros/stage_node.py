"""The lifecycle node around a stage."""

import threading
import time
from functools import partial
from typing import Any

from bioteleop_core.experiment import SECOND_DECODER, SECOND_SOURCE, Run
from bioteleop_core.messages import NodeStatus
from bioteleop_core.settings import Settings
from bioteleop_nodes import topics
from bioteleop_nodes.ros.convert import from_message, to_message
from bioteleop_nodes.ros.endpoints import advertise, subscribe
from bioteleop_nodes.ros.environment import now_s
from bioteleop_nodes.ros.managed_node import ManagedNode, NotYetError
from bioteleop_nodes.stages import Stage, stage_class
from bioteleop_nodes.stages.stage import Handler

_LONGEST_STOP_S = 2.0
_WAKE_S = 0.05


def _signal_listeners(role: str, run: Run) -> set[str]:
    listeners = {SECOND_DECODER if role == SECOND_SOURCE else "decoder"}
    if run.has_second_decoder and not run.has_second_source:
        listeners.add(SECOND_DECODER)
    return listeners | {"recorder"} if run.record else listeners


class StageNode(ManagedNode):
    """After a failure it falls silent, which makes the guard or the dead-man halt the robot."""

    def __init__(self, role: str) -> None:
        super().__init__(role)
        self.stage: Stage | None = None
        self._outputs: dict[topics.Topic, Any] = {}
        self._inputs: list[Any] = []
        self._signal_listeners: set[str] = set()
        self._timer: Any = None
        self._reader: threading.Thread | None = None
        self._stop_reading = threading.Event()

    def defaults(self, run: Run) -> Settings:
        return stage_class(self.role, run).defaults(run)

    def configure(self, run: Run, settings: Settings) -> None:
        kind = stage_class(self.role, run)
        self._outputs = {topic: advertise(self, topic) for topic in kind.outputs}
        self._signal_listeners = _signal_listeners(self.role, run)
        self.stage = kind(run, settings, self._publish)
        for topic, handler in self.stage.inputs.items():
            self._inputs.append(subscribe(self, topic, partial(self._deliver, topic, handler)))

    def activate(self) -> None:
        assert self.stage
        if awaited := self.stage.waiting_for():
            raise NotYetError(awaited)
        signal = self._outputs.get(topics.SIGNAL) or self._outputs.get(topics.SECOND_SIGNAL)
        if signal and not self._is_heard(signal):
            # Both must have the very first chunk, or a replay would decide differently.
            raise NotYetError("the decoder and the recorder to subscribe to the signal")
        self._signal_listeners = set()
        self.stage.start(now_s())
        if self.stage.period_s:
            self._timer = self.every(self.stage.period_s, self._tick)
        else:
            self._stop_reading.clear()
            self._reader = threading.Thread(target=self._read, args=(self.stage,), daemon=True)
            self._reader.start()

    def _is_heard(self, signal: Any) -> bool:
        known = self.get_subscriptions_info_by_topic(signal.topic_name)
        are_there = self._signal_listeners <= {listener.node_name for listener in known}
        return are_there and bool(signal.get_subscription_count() >= len(known))

    def deactivate(self) -> None:
        assert self.stage
        if self._timer:
            self.destroy_timer(self._timer)
        if self._reader:
            self._stop_reading.set()
            self._reader.join()
        self._timer = self._reader = None
        self.stage.stop(now_s())
        deadline_s = now_s() + _LONGEST_STOP_S
        while self.stage.is_stopping() and now_s() < deadline_s:
            time.sleep(self.stage.period_s or _WAKE_S)
            self.stage.tick(now_s())

    def clean_up(self) -> None:
        while self._inputs:
            self.destroy_subscription(self._inputs.pop())
        while self._outputs:
            self.destroy_publisher(self._outputs.popitem()[1])
        stage, self.stage = self.stage, None
        if stage:
            stage.close()

    def concern(self) -> str:
        return self.stage.concern() if self.stage else ""

    def _publish(self, topic: topics.Topic, twin: Any) -> None:
        self._outputs[topic].publish(to_message(topic, twin))

    def _deliver(self, topic: topics.Topic, handler: Handler, message: Any) -> None:
        if self.stage and (self.is_active or topic.latched) and not self.has_failed:
            arrived_s = now_s()
            self.attempt(lambda: handler(from_message(topic, message), arrived_s))

    def _tick(self) -> None:
        if self.stage and (self._timer or self._reader) and not self.has_failed:
            self.attempt(self.stage.tick, now_s())
            if self.stage.finished:
                self.report(NodeStatus.FINISHED, "the signal ended")

    def _read(self, stage: Stage) -> None:
        """A device is read the moment that it has data; a timer would add to the latency."""
        while not self._stop_reading.is_set() and not self.has_failed:
            self.attempt(stage.wait, _WAKE_S)
            self._tick()
