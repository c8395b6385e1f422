"""Faults while the laser pulses, and how long light comes after them. The bench shares these."""

import time
from contextlib import closing, contextmanager
from unittest.mock import patch

from bioteleop_core.decoders import untrained_model
from bioteleop_core.highlighting.pulses import Switch
from bioteleop_core.messages import HaltRequest, OperatorRequest
from bioteleop_core.model import save_model
from bioteleop_nodes import topics
from bioteleop_nodes.fast import simulate
from bioteleop_nodes.plan import Request, make_plan
from bioteleop_sim.laser_emulator import LaserEmulator
from graph import BIOTELEOP, Process

HALT = "halt request"
# In this block the arbiter reads no verdict, so the decoder needs no training.
CHANGES = {"arbiter.block": "calibration", "arbiter.trials": 1000, "arbiter.cue_s": 0.5}
CHANGES["highlighter.interval_s"] = 0.25  # the faster beat, at which more light can follow a fault


def _untrained(folder):
    save_model(untrained_model("p300"), path := folder / "p300.model")
    return str(path)


class Lamp(Switch):
    """Knows when light came, also while the highlighter is frozen."""

    def __init__(self):
        self.clock = None
        self.pulses = []  # the start and the end of each

    def pulse(self, length_s, now_s):
        self.pulses.append([now_s, now_s + length_s])
        return now_s

    def off(self):
        if self.pulses:
            self.pulses[-1][1] = min(self.pulses[-1][1], self.clock())


class Simulated:
    def __init__(self, simulation, lamp):
        self.simulation, self.pulses = simulation, lamp.pulses
        lamp.clock = lambda: simulation.now_s
        self.guard, self.trials, self.permits = map(
            self.collect, (topics.GUARD, topics.TRIAL, topics.PERMIT)
        )

    def collect(self, topic):
        seen = []
        self.simulation.listen(topic, lambda message, _: seen.append(message))
        return seen

    def tell(self, topic, message):
        self.simulation._publish(topic, message)
        self.simulation._deliver()

    def until(self, condition, most_s=30):
        deadline_s = self.simulation.now_s + most_s
        while not condition():
            assert self.simulation.now_s < deadline_s, (self.guard[-1], self.trials[-1].message)
            self.simulation.step()

    def wait(self, duration_s):
        end_s = self.simulation.now_s + duration_s
        self.until(lambda: self.simulation.now_s >= end_s, duration_s + 1)

    def until_a_pulse(self):
        if self.guard and self.guard[-1].halts:
            self.until(lambda: self.guard[-1].state == "ready")
            self.wait(0.02)
            self.tell(topics.REQUEST, OperatorRequest(self.simulation.now_s, "continue"))
        given = len(self.pulses)
        self.until(lambda: len(self.pulses) > given)

    def time_to_dark_s(self, fault, after_s):
        """`fault` is HALT or a role to freeze. It comes `after_s` after a pulse began."""
        self.until_a_pulse()
        self.wait(after_s)
        fault_s = self.simulation.now_s
        if fault == HALT:
            self.tell(topics.HALT, HaltRequest(fault_s, "a test"))
        self.simulation.frozen.add(fault)
        self.wait(0.6)
        self.simulation.frozen.clear()
        self.wait(1.0)
        return max(self.pulses[-1][1] - fault_s, 0.0)


@contextmanager
def simulated(folder):
    request = Request(
        "laser_select",
        model=_untrained(folder),
        changes=CHANGES,
        out=str(folder / "run"),
        observe=True,
    )
    lamp = Lamp()
    with (
        patch("bioteleop_nodes.stages.highlighter.Switch", lambda: lamp),
        simulate(make_plan(request)) as simulation,
    ):
        rig = Simulated(simulation, lamp)
        simulation.start()
        yield rig


class Live:
    """The real graph. The light is what the emulated switch says, beyond a pseudo-terminal."""

    def __init__(self, run, observer, switchings):
        self.run, self._observer, self.switchings = run, observer, switchings
        self._trials = observer.collect(topics.TRIAL)
        self._senders = {topic: observer.sender(topic) for topic in (topics.HALT, topics.REQUEST)}
        self._asked_s = 0.0

    def _tell(self, topic, twin):
        self._senders[topic](twin)

    def _is_newly_lit(self):
        now_s, guard, trials = time.time(), self._observer.guard, self._trials
        is_paused = guard and trials and (guard[-1].state, trials[-1].phase) == ("ready", "paused")
        if is_paused and now_s - self._asked_s > 0.3:
            self._asked_s = now_s
            self._tell(topics.REQUEST, OperatorRequest(now_s, "continue"))
        last = self.switchings[-1] if self.switchings else None
        return last and last.lit and now_s - last.stamp_s < 0.03

    def time_to_dark_s(self, fault):
        """`fault` is HALT or a role to freeze. It comes early in a pulse."""
        until = self._observer.until
        until(self._is_newly_lit, 120)
        process = None if fault == HALT else self.run.node(fault)
        until(self._is_newly_lit, 120)
        fault_s = time.time()
        if process:
            process.suspend()
        else:
            self._tell(topics.HALT, HaltRequest(fault_s, "a test"))
        until(lambda: time.time() > fault_s + 0.6)
        if process:
            process.resume()
        until(lambda: self._trials[-1].stamp_s > fault_s + 1.2)
        assert not self.switchings[-1].lit
        return max(self.switchings[-1].stamp_s - fault_s, 0.0)


@contextmanager
def live(folder, observer):
    switchings = []
    with closing(LaserEmulator(switchings.append)) as emulator:
        changes = CHANGES | {"highlighter.laser_port": emulator.port}
        command = [BIOTELEOP, "run", "laser_select", "--headless", "--out", folder / "run"]
        command += [
            "--model",
            _untrained(folder),
            "--set",
            *(f"{k}={v}" for k, v in changes.items()),
        ]
        with closing(Process(command, folder / "run")) as run:
            yield Live(run, observer, switchings)
