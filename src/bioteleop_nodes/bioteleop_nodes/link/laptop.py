"""The laptop's side: it finds the robot's computer, takes its clock, and keeps in touch."""

import threading
import time
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from std_msgs.msg import String

from bioteleop_core.errors import InputError, NodeError
from bioteleop_core.experiment import Run
from bioteleop_nodes import topics
from bioteleop_nodes.link import wire
from bioteleop_nodes.link.network import opened_to
from bioteleop_nodes.link.offset import Offset
from bioteleop_nodes.link.terms import (
    ENDED,
    RUNNING,
    WAITING,
    Offer,
    Terms,
    from_json,
    terms_of,
    to_json,
    with_offer,
)
from bioteleop_nodes.plan import Plan, Request, checked_namespace, make_plan
from bioteleop_nodes.ros.endpoints import advertise, subscribe
from bioteleop_nodes.ros.environment import (
    clock_epoch_s,
    quiet_arguments,
    ros_context,
    set_clock,
    slew_clock,
    take_precedence,
)
from bioteleop_nodes.ros.manager import START_TIMEOUT_S, Manager
from bioteleop_robots.ros_link import from_time

_MEETING_S = 30.0
_FIRST_TRIPS = 20
# Beyond this the guard would find every command stale.
_LONGEST_TRIP_S = 0.12
# More than slewing could mend in a minute or two.
_JUMP_S = 0.05
_FAREWELL_S = 2.0


class _Caller:
    """Hears the offer, and times round trips to whoever made it.

    It has its own node and thread, so that a manager that falls behind is not taken for dead.
    """

    def __init__(self, namespace: str, name: str, offer_name: str = "") -> None:
        self.node = node = rclpy.create_node(
            "caller",
            namespace=namespace,
            use_global_arguments=False,
            start_parameter_services=False,
        )
        self.offer: Offer | None = None
        self.offset = Offset()
        self.on_trip: Callable[[], None] = lambda: None
        self.damage = ""
        self._name, self._offer_name = name, offer_name
        pings = advertise(node, topics.LINK_PING)
        subscribe(node, topics.LINK_OFFER, self._on_offer)
        subscribe(node, topics.LINK_PONG, self._on_pong)
        wire.every(
            node, wire.PING_S, lambda: pings.publish(wire.reference(time.monotonic(), source=name))
        )
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._spin, daemon=True)
        self._thread.start()

    def _spin(self) -> None:
        take_precedence()
        executor = SingleThreadedExecutor()
        executor.add_node(self.node)
        while not self._closing.is_set():
            executor.spin_once(wire.PING_S)
        executor.shutdown()

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        self.node.destroy_node()

    def _on_offer(self, message: Any) -> None:
        try:
            offer = from_json(Offer, message.data)
        except InputError as error:
            self.damage = str(error)
            return
        if offer.name == (self._offer_name or offer.name):
            self.offer, self._offer_name = offer, offer.name

    def _on_pong(self, pong: Any) -> None:
        if pong.source == f"{self._offer_name} {self._name}":
            asked_s = from_time(pong.header.stamp)
            self.offset.on_trip(asked_s, from_time(pong.time_ref), time.monotonic())
            self.on_trip()


@contextmanager
def joined(request: Request, robot_at: str, tell: Callable[[str], None]) -> Iterator[Plan]:
    """The laptop's plan. Inside, the graph is open to the robot's computer and on its clock."""
    with opened_to(robot_at):
        tell(f"Looking for the robot's computer at {robot_at}")
        offer, offset = _meet(robot_at, checked_namespace(request.namespace))
        request = with_offer(request, offer)
        if offset.doubt_s > _LONGEST_TRIP_S:
            raise InputError(
                f"a round trip to {robot_at} takes {1000 * offset.doubt_s:.0f} ms, and driving "
                f"needs less than {1000 * _LONGEST_TRIP_S:.0f} ms; use a cable"
            )
        tell(
            f"Its clock is {offset.value_s - clock_epoch_s():+.3f} s from this one, and the run "
            f"goes by it. A round trip takes {1000 * offset.doubt_s:.1f} ms."
        )
        set_clock(offset.value_s)
        plan = make_plan(request, tell)
        yield replace(plan, terms=to_json(terms_of(plan, offer)))


def _meet(robot_at: str, namespace: str) -> tuple[Offer, Offset]:
    name = uuid.uuid4().hex
    with ros_context(quiet_arguments(namespace)), closing(_Caller(namespace, name)) as caller:
        deadline_s = time.monotonic() + _MEETING_S
        while not caller.offer or caller.offset.trips < _FIRST_TRIPS:
            if caller.damage:
                raise InputError(caller.damage)
            if time.monotonic() > deadline_s:
                raise NodeError(
                    f"nothing answers at {robot_at}; start `bioteleop serve` there, with this "
                    "machine's address and the same namespace and ROS_DOMAIN_ID"
                )
            time.sleep(wire.PING_S)
    return caller.offer, caller.offset


class LaptopManager(Manager):
    def __init__(
        self,
        node: Any,
        run: Run,
        terms: str,
        tell: Callable[[str], None],
        is_interrupted: Callable[[], bool],
        exits: Callable[[], Mapping[str, str]] = dict,
    ) -> None:
        self._terms = from_json(Terms, terms)
        self._answers = advertise(node, topics.LINK_TERMS)
        self._clock = advertise(node, topics.LINK_CLOCK)
        self._silence: wire.Silence | None = None
        self._has_joined = False
        super().__init__(node, run, tell, is_interrupted, exits)
        self._caller = _Caller(node.get_namespace(), self._terms.name, self._terms.offer)
        self._caller.on_trip = self._on_trip

    def run(self) -> None:
        with closing(self._caller):
            super().run()

    def _on_trip(self) -> None:
        if self._silence:
            self._silence.hear()
        offset = self._caller.offset
        if offset.trips % _FIRST_TRIPS == 0:
            slew_clock(offset.value_s)
            now_s = time.monotonic()
            self._clock.publish(wire.reference(now_s, now_s + offset.value_s))

    def _bring_up(self) -> None:
        caller = self._caller
        if not self._wait_or_fail(lambda: bool(caller.offer and caller.offset.trips), _MEETING_S):
            raise NodeError("the robot's computer no longer answers; start both sides again")
        assert caller.offer
        super()._require_no_other_run()
        self._silence = wire.Silence("the robot's computer", caller.offer.patience_s, self._tell)
        self._answers.publish(String(data=to_json(self._terms)))
        self._has_joined = True
        super()._bring_up()
        self._silence.is_running = True

    def _require_no_other_run(self) -> None:
        """That was done before joining. By now the guard that can be seen is ours."""

    def _before_activating(self) -> None:
        if not self._wait_or_fail(lambda: self._phase == RUNNING, START_TIMEOUT_S):
            raise NodeError(f"the robot's computer was not ready in {START_TIMEOUT_S:.0f} s")

    @property
    def _phase(self) -> str:
        """Of the robot's side, as far as it concerns this laptop."""
        offer = self._caller.offer
        return offer.phase if offer and offer.laptop == self._terms.name else ""

    def _check(self) -> None:
        super()._check()
        if offer := self._caller.offer:
            if self._phase == WAITING:
                raise InputError(f"the robot's computer refuses: {offer.reason}")
            if offer.phase == ENDED:
                raise NodeError(f"the robot's computer ended the run: {offer.reason}")
            if offer.phase != WAITING and not self._phase:
                raise InputError("the robot's computer serves another run")
        if self._silence and (loss := self._silence.loss()):
            raise NodeError(loss)
        if (jump_s := self._caller.offset.distance_s(clock_epoch_s())) > _JUMP_S:
            raise NodeError(
                f"the two clocks moved apart by {jump_s:.2f} s, as when a machine has slept; "
                "start both sides again"
            )

    def _bring_down(self) -> None:
        if self._has_joined:
            farewell = replace(self._terms, farewell=self._ending or "the run is over")
            self._answers.publish(String(data=to_json(farewell)))
        super()._bring_down()
        self._wait_for(lambda: self._phase in ("", WAITING, ENDED), _FAREWELL_S)
