"""What the contract of the back ends needs from a stand-in for a robot."""

import math
from abc import ABC, abstractmethod
from contextlib import ExitStack
from typing import ClassVar

from bioteleop_core.experiment import Run
from bioteleop_nodes.registry import robot_kind

TICK_S = 0.01


class Rig(ABC):
    """A vendor's robot, ready and at rest, with room for each axis to move a second either way."""

    known: ClassVar[list] = []

    robot = ""  # its back end in the registry; empty for a base class
    description = ""
    scene = "open_floor"
    marker = "robots"
    stranger = ""  # a description that the back end must refuse, if there is one
    undriven = ()  # axes of the description that this robot lacks
    stepping = ()  # axes that move in steps, whose speed shows only over a longer time
    faults: ClassVar[dict] = {}  # for `provoke`, each with a pattern for what `fault()` then says
    has_link = True  # whether `cut` and `mend` work
    lag_s = 0.1  # the longest from a command until the robot follows it
    # If our computer freezes, the robot begins to brake within this time; math.inf for never.
    # The row of docs/robots.md whose first cell has `row` must say so: "0.2 s", or "never".
    frozen_s = math.inf
    row = ""  # by default, the back end's name in backticks

    def __init_subclass__(cls):
        Rig.known.append(cls)

    def __init__(self, folder, monkeypatch):
        self.folder, self.monkeypatch = folder, monkeypatch
        self.now_s = 1000.0
        self.opened = ExitStack()  # closed after the back end
        self.backend = None
        self.run = self.run_with(self.description)
        self.model = self.run_with(self.description, open_loop=False).robot_model
        self.set_up()

    def set_up(self):  # noqa: B027
        """Start the stand-in."""

    def settings(self):
        """The back end's, where they are not its defaults."""
        return {}

    @abstractmethod
    def advance(self, seconds):
        """Let the robot take in what was sent, move and report. Adds the time to `now_s`."""

    @abstractmethod
    def positions(self):
        """The truth by axis, in metres and radians. For a base: the way gone, the angle turned."""

    def cut(self):
        """Drop the link, both ways and without notice."""
        raise NotImplementedError

    def mend(self):
        raise NotImplementedError

    def provoke(self, fault):
        """Put the robot into one of `faults`."""
        raise NotImplementedError

    def clear(self):
        """End the fault that was provoked, where that is possible during a run."""
        raise NotImplementedError

    def freeze(self):  # noqa: B027
        """Stop whatever of the vendor's runs on our computer. The back end gets no more calls."""

    def run_with(self, description, open_loop=None):
        path = self.folder / "rig.yaml"
        path.write_text(
            "{version: 1, decoder: none, arbiter: none, "
            f"description: {description}, scene: {self.scene}}}"
        )
        open_loop = robot_kind(self.robot).open_loop if open_loop is None else open_loop
        run = Run(experiment_file=str(path), robot=self.robot, open_loop=open_loop)
        assert run.experiment  # read before the file is used again
        return run

    def build(self, run=None, **changes):
        kind = robot_kind(self.robot)
        self.backend = kind.build(run or self.run, kind.defaults.updated(self.settings() | changes))
        return self.backend

    def drive(self, velocities, seconds):
        """Call the back end as the robot node does; None only reads. Returns the last reading."""
        reading, until_s = None, self.now_s + seconds - TICK_S / 2
        while self.now_s < until_s:
            if velocities is not None:
                self.backend.command(velocities, self.now_s)
            reading = self.backend.read(self.now_s) or reading
            self.advance(TICK_S)
        return reading

    def connect(self):
        """Build the back end, and call it until it has a state and no fault."""
        self.build()
        for _ in range(1000):
            if self.drive({}, TICK_S) and not self.backend.fault():
                return self
        raise AssertionError(f"never ready: {self.backend.fault() or 'no state'}")

    def close_backend(self):
        backend, self.backend = self.backend, None
        if backend:
            backend.close()

    def close(self):
        with self.opened:
            self.close_backend()
