"""A lost robot node, with the robot outside it: the `ros` back end, and a stand-in in this process.

Only the robot's own controller can stop it then, so the figures are that controller's.
"""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path

from bioteleop_core.experiment import Run
from bioteleop_core.messages import REST, JointState, UserIntent
from bioteleop_core.robot import BASE_FORWARD
from bioteleop_nodes import topics
from bioteleop_nodes.ros.environment import now_s
from faults import live
from faults.catalogue import FREEZE, KILL, Fault
from faults.witness import Outcome
from rigs.ros_control import Ros

EXPERIMENT = "hdemg_stretch"
# The axis that moves, the timeout of the base's controller, and any more settings.
CASES = {
    "a stand-in's lift": ("lift", 0.5),
    "a stand-in's base, with a timeout of 0.2 s": (BASE_FORWARD, 0.2),
    "a stand-in's base, with a timeout of 0.5 s": (BASE_FORWARD, 0.5),
    "a stand-in's base, with that timeout given": (BASE_FORWARD, 0.5, "twist_timeout_s=0.5"),
}

_GESTURE = "fist"


class _StandInRun(live.LiveRun):
    def __init__(self, case: str, faults: Sequence[Fault], models: Path) -> None:
        axis, timeout_s, *changes = CASES[case]
        self._own = ExitStack()
        folder = Path(self._own.enter_context(tempfile.TemporaryDirectory()))
        self._robot = robot = self._own.enter_context(closing(Ros(folder, None)))
        robot.now_s, robot.clock_ahead_s, robot.base._timeout_s = now_s(), 0.0, timeout_s
        mapping = folder / "mapping.yaml"
        action = f"{{axis: {axis}, velocity: 0.1, ramp: false}}"
        mapping.write_text(f"{{version: 1, modes: {{only: {{{_GESTURE}: {action}}}}}}}")
        changes += [f"robot.{name}={value}" for name, value in robot.settings().items()]
        super().__init__(faults, models, "--robot", "ros", "--set", f"mapping={mapping}", *changes)
        self.witness.joints, self.witness.is_simulated = [], False
        self._tell, self._told_s = self.observer.sender(topics.INTENT), 0.0
        self.observer.node.create_timer(0.01, self._move)

    def close(self) -> None:
        with self._own:
            super().close()

    def _move(self) -> None:
        robot = self._robot
        robot.advance(now_s() - robot.now_s)
        self.witness.joints.append(
            JointState(robot.now_s, *map(self._joints, (robot.at, robot.speed)))
        )

    def _joints(self, by_axis: dict[str, float]) -> dict[str, float]:
        model = self._robot.model
        wheels = model.wheels.left, model.wheels.right
        joints = {j: by_axis[n] / len(a.joints) for n, a in model.axes.items() for j in a.joints}
        return joints | dict.fromkeys(wheels, by_axis[BASE_FORWARD] / model.wheels.radius_m)

    def has_begun(self) -> bool:
        return "Running" in self.process.output

    def begin(self) -> None:
        super().begin()
        for service in (topics.STOP_SERVICE, topics.RESUME_SERVICE):
            self.observer.trigger(service)

    def keep_going(self) -> None:
        if now_s() - self._told_s > 0.1:
            self._told_s = now_s()
            # It outlasts every fault, so the user's own relaxing cannot be what stops the robot.
            self._tell(UserIntent(now_s(), _GESTURE if self.witness.is_ready else REST, 5.0))


def faults(run: Run, seed: int) -> list[Fault]:
    is_meant = run.experiment.name == EXPERIMENT
    return [Fault(EXPERIMENT, kind, "robot", seed) for kind in (FREEZE, KILL) if is_meant]


def outcomes(case: str, faults: Sequence[Fault], models: Path) -> Iterator[Outcome]:
    return live.outcomes(faults, models, partial(_StandInRun, case))
