"""The robot's side: it waits for a laptop, and runs the guard and the robot for one run."""

import tempfile
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import rclpy
from rclpy.duration import Duration
from rclpy.experimental import EventsExecutor
from std_msgs.msg import String

from bioteleop_core.errors import InputError, NodeError
from bioteleop_core.experiment import Run
from bioteleop_core.messages import GuardState
from bioteleop_nodes import topics
from bioteleop_nodes.link import wire
from bioteleop_nodes.link.network import opened_to
from bioteleop_nodes.link.terms import (
    ENDED,
    RUNNING,
    STARTING,
    WAITING,
    Host,
    Serving,
    Terms,
    from_json,
    to_json,
)
from bioteleop_nodes.plan import Plan, managed_roles, output_folder
from bioteleop_nodes.processes import spawned
from bioteleop_nodes.ros.endpoints import advertise, subscribe
from bioteleop_nodes.ros.environment import now_s, quiet_arguments, ros_context, take_precedence
from bioteleop_nodes.ros.manager import Manager
from bioteleop_nodes.stages.stage import Handler
from bioteleop_robots.ros_link import to_time

ROLE = "robot_manager"
_FAREWELL_S = 1


def serve(
    serving: Serving, tell: Callable[[str], None], is_interrupted: Callable[[], bool]
) -> None:
    """Raises InputError or NodeError, once every node is down."""
    host = Host(serving)
    with (
        opened_to(serving.laptop_at),
        ros_context(quiet_arguments(host.run.namespace)),
        tempfile.TemporaryDirectory(prefix="bioteleop-") as folder,
    ):
        node = rclpy.create_node(ROLE)
        door, reason = _Door(node, host, tell), "it was interrupted"
        tell(
            f"Serving {host.offer.experiment} with the robot {serving.robot}. Waiting for the "
            f"laptop at {serving.laptop_at}; anyone on that network can join. Ctrl-C ends it."
        )
        try:
            if plan := door.wait(Path(folder), is_interrupted):
                roles = managed_roles(plan.run)
                tell(f"The laptop has joined. Starting the nodes: {', '.join(roles)}")
                with output_folder(plan), spawned(plan, roles) as exits:
                    take_precedence()  # or a busy simulator could make this side seem dead
                    _RobotManager(node, plan.run, door, tell, is_interrupted, exits).run()
        except (InputError, NodeError) as error:
            reason = str(error)
            raise
        finally:
            door.close(reason)


class _Door:
    """Makes the offer, lets one laptop in, and tells it the time."""

    def __init__(self, node: Any, host: Host, tell: Callable[[str], None]) -> None:
        self._node, self._host, self._tell = node, host, tell
        self._offer = host.offer
        self._asked: Terms | None = None
        self.silence: wire.Silence | None = None
        self.farewell = ""
        self._offers = advertise(node, topics.LINK_OFFER)
        self._pongs = advertise(node, topics.LINK_PONG)
        subscribe(node, topics.LINK_TERMS, self._on_terms)
        subscribe(node, topics.LINK_PING, self._on_ping)
        self._executor = EventsExecutor()
        self._executor.add_node(node)
        self.announce()

    def announce(self, **news: Any) -> None:
        self._offer = replace(self._offer, **news)
        self._offers.publish(String(data=to_json(self._offer)))

    def _on_ping(self, ping: Any) -> None:
        if self.silence and ping.source == self._offer.laptop:
            self.silence.hear()
        ping.time_ref, ping.source = to_time(now_s()), f"{self._offer.name} {ping.source}"
        self._pongs.publish(ping)

    def _on_terms(self, message: Any) -> None:
        try:
            terms = from_json(Terms, message.data)
        except InputError as error:
            self._tell(f"Ignored: {error}")
            return
        if terms.offer != self._offer.name:
            return
        if self._offer.phase == WAITING:
            self._asked = None if terms.farewell else terms
        elif terms.name == self._offer.laptop:
            self.farewell = terms.farewell

    def wait(self, folder: Path, is_interrupted: Callable[[], bool]) -> Plan | None:
        while not is_interrupted():
            self._executor.spin_once(0.1)
            terms, self._asked = self._asked, None
            if not terms:
                continue
            try:
                plan = self._host.plan(terms, folder)
            except InputError as error:
                self._tell(f"A laptop was refused: {error}. Waiting for another.")
                self.announce(laptop=terms.name, reason=str(error))
            else:
                self.announce(phase=STARTING, laptop=terms.name, reason="")
                self.silence = wire.Silence("the laptop", self._offer.patience_s, self._tell)
                return plan
        return None

    def close(self, reason: str) -> None:
        if self._offer.phase != ENDED:
            self.announce(phase=ENDED, reason=reason)
        self._offers.wait_for_all_acked(Duration(seconds=_FAREWELL_S))
        self._executor.shutdown()


class _Halts:
    """In the place of the monitor, which is on the laptop: tells what the guard does."""

    def __init__(self, tell: Callable[[str], None]) -> None:
        self.inputs: dict[topics.Topic, Handler] = {topics.GUARD: self._on_guard}
        self.recording_fault = ""
        self._tell = tell
        self._state = GuardState.WAITING
        self._ending = ""

    def _on_guard(self, state: GuardState, now_s: float) -> None:
        if state.state != self._state and not self._ending:
            self._tell(f"guard {state.state}" + (f": {state.reason}" if state.reason else ""))
        self._state = state.state

    def begin(self, now_s: float) -> None:
        self._tell("Running. The results are kept on the laptop.")

    def end(self, why: str, now_s: float) -> None:
        self._ending = self._ending or why

    def is_over(self, now_s: float) -> bool:
        return bool(self._ending)

    def conclude(self, *, with_latency: bool) -> None:
        self._tell(f"Ended: {self._ending}.")


class _RobotManager(Manager):
    def __init__(
        self,
        node: Any,
        run: Run,
        door: _Door,
        tell: Callable[[str], None],
        is_interrupted: Callable[[], bool],
        exits: Callable[[], Mapping[str, str]],
    ) -> None:
        self._door = door
        super().__init__(node, run, tell, is_interrupted, exits, _Halts(tell))

    def _bring_up(self) -> None:
        super()._bring_up()
        self._door.announce(phase=RUNNING)
        assert self._door.silence
        self._door.silence.is_running = True

    def _check(self) -> None:
        super()._check()
        if farewell := self._door.farewell:
            self._break_off(f"the laptop ended the run ({farewell})")
        if self._door.silence and (loss := self._door.silence.loss()):
            raise NodeError(loss)

    def _bring_down(self) -> None:
        self._door.announce(phase=ENDED, reason=self._ending)
        super()._bring_down()
