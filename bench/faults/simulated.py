"""Faults on simulated time. Each strikes a fork of a run in motion, beside a twin without it."""

import math
import multiprocessing
import random
import tempfile
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from bioteleop_core.arbiters.trials import TrialArbiter
from bioteleop_core.guard import Guard
from bioteleop_core.messages import Floats
from bioteleop_nodes import topics
from bioteleop_nodes.fast import Simulation, simulate
from bioteleop_nodes.plan import Plan
from bioteleop_nodes.ros import qos
from bioteleop_robots.dead_man import DeadMan
from faults.catalogue import FREEZE, HALT, Fault, trained_plan
from faults.tampering import Order, Tamperer
from faults.witness import Outcome, Witness

WHERE = "simulated time"

_TWIN_S = 0.4  # the twin must go on moving for this long
_WATCH_S = 2.5  # after the fault has ended
_STRAY = 0.1  # of an axis's top speed, beyond anything that the twin does
_LONGEST_RUN_S = 200.0
_ATTEMPTS = 30


def _deaf_guard() -> None:
    Guard._input_fault = lambda self, now_s: ""
    Guard.halt = lambda self, fault: None


def _slow_dead_man() -> None:
    check = DeadMan._check
    DeadMan._check = lambda self, now_s: check(self, now_s - 0.15)


def _forgetful_chain() -> None:
    Guard._faulty_until_s = property(lambda self: -math.inf, lambda self, value: None)
    TrialArbiter.pause = lambda self, reason: None


# Controls, which show that the measures can fail.
SABOTAGES = {
    "deaf-guard": _deaf_guard,
    "slow-dead-man": _slow_dead_man,
    "forgetful-chain": _forgetful_chain,
}


class _Rig:
    def __init__(self, simulation: Simulation, plan: Plan) -> None:
        self.simulation = simulation
        self.witness = Witness(plan.run, self._collect)
        simulation.start()

    def _collect(self, topic: topics.Topic) -> list:
        seen: list = []
        self.simulation.listen(topic, lambda message, _: seen.append(message))
        return seen

    def wait(self, duration_s: float) -> None:
        end_s = self.simulation.now_s + duration_s
        while self.simulation.now_s < end_s:
            self.simulation.step()

    def find_motion(self, dice: random.Random) -> Floats | None:
        """Go on to a moment from which the twin keeps moving. Returns the twin's speeds."""
        self.wait(dice.uniform(0.0, 1.0))
        while not self.witness.is_over and self.simulation.now_s < self._end_s:
            self.wait(dice.uniform(0.05, 0.2))
            is_under_way = self.witness.is_under_way(self.simulation.now_s)
            if is_under_way and (twin := _in_a_fork(self._twin)) is not None:
                return twin
        return None

    @property
    def _end_s(self) -> float:
        return (
            self.witness.joints[0].stamp_s if self.witness.joints else math.inf
        ) + _LONGEST_RUN_S

    def _twin(self) -> Floats | None:
        at_s = self.simulation.now_s
        self.wait(_TWIN_S)
        track = self.witness.track(at_s - 0.03)
        return track.shares if track.is_moving() and not self.witness.halt(at_s)[1] else None

    def strike(self, fault: Fault, twin: Floats, sabotage: str) -> Outcome:
        simulation, witness = self.simulation, self.witness
        if sabotage:
            SABOTAGES[sabotage]()
        outcome = Outcome(fault, WHERE, fault.expected(witness.run))
        at_s = simulation.now_s
        try:
            took_effect = self._freeze(fault) if fault.kind == FREEZE else self._tamper(fault)
            mended_s = simulation.now_s
            self.wait(_WATCH_S if outcome.expected == HALT else _TWIN_S)
        except Exception as error:  # noqa: BLE001 - a stage that fails is a finding
            outcome.trouble = f"a stage failed: {error!r}"
            return outcome
        outcome.counted = took_effect and witness.was_moving(at_s)
        if outcome.expected == HALT:
            witness.judge_halt(outcome, at_s, mended_s)
        else:
            witness.judge_going_on(outcome, at_s, simulation.now_s)
        shares = witness.track(at_s, at_s + _TWIN_S).shares
        least, most = twin.min(axis=0, initial=0), twin.max(axis=0, initial=0)
        if np.any((shares < least - _STRAY) | (shares > most + _STRAY)):
            outcome.unintended = outcome.unintended or "an axis moved as the twin's did not"
        return outcome

    def _freeze(self, fault: Fault) -> bool:
        """What it missed is waiting for it at the thaw, as deep as the graph's queues are."""
        simulation, stage, numbers = self.simulation, self.simulation.stages[fault.target], count()
        queues = {topic: deque(maxlen=qos.requested(topic).depth) for topic in stage.inputs}
        for topic, queue in queues.items():
            simulation.listen(
                topic, lambda new, _, t=topic, q=queue: q.append((next(numbers), t, new))
            )
        simulation.frozen.add(fault.target)
        self.wait(fault.length_s)
        simulation.frozen.clear()
        for _, topic, message in sorted(entry for queue in queues.values() for entry in queue):
            stage.inputs[topic](message, simulation.now_s)
        return True

    def _tamper(self, fault: Fault) -> bool:
        effects: list[None] = []
        order, source = Order(fault, self.simulation.now_s), self.simulation.stages[fault.target]
        Tamperer(source._source, lambda: order, partial(effects.append, None))
        self.wait(fault.length_s)
        return bool(effects)


def _in_a_fork(action: Callable[[], Any]) -> Any:
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe()
    with ours:
        child = context.Process(target=lambda: theirs.send(action()))
        child.start()
        theirs.close()
        try:
            return ours.recv()
        finally:
            child.join()


def outcomes(faults: Sequence[Fault], models: Path, sabotage: str = "") -> Iterator[Outcome]:
    """For faults of one experiment and seed. They are spread over the task, in a seeded order."""
    dice = faults[0].dice("moments")
    left = dice.sample(faults, len(faults))
    for _ in range(_ATTEMPTS):
        with tempfile.TemporaryDirectory() as folder:
            plan = trained_plan(faults[0].experiment, models, Path(folder), faults[0].seed)
            with simulate(plan) as simulation:
                rig = _Rig(simulation, plan)
                rig.wait(min(10.0 * faults[0].seed, 60.0) * dice.random())
                while left and (twin := rig.find_motion(dice)) is not None:
                    yield _in_a_fork(partial(rig.strike, left.pop(), twin, sabotage))
        if not left:
            return
    raise RuntimeError(f"{faults[0].experiment} does not move enough")
