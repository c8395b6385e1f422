"""What the guard does about contact and near a head, measured in MuJoCo.

    .venv/bin/python bench/guard.py [--seeds 10]

The real guard drives the simulated Stretch at the rates of a run. Forces, speeds and clearances
are the engine's own, and owe nothing to the guard's model of the robot.
"""

import argparse
import math
import random
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import mujoco
import numpy as np

from bioteleop_core.guard import Guard, GuardSettings
from bioteleop_core.head_zone import speed_limit_m_s
from bioteleop_core.messages import Command, GuardState, Quality
from bioteleop_core.robot import RobotModel, load_robot
from bioteleop_core.scene import Body, Scene, Shape
from bioteleop_core.urdf import Vector
from bioteleop_sim.engines import STEP_S, Physics, Target
from bioteleop_sim.engines.mujoco_engine import MujocoEngine
from bioteleop_sim.simulated_robot import SimulatedRobot
from bioteleop_sim.tasks import make_task

TICK_S = 0.01
OBSTACLE = "obstacle"
BANDS_M = (0.0, 0.1, 0.15, 0.2, 0.3, 0.5, 0.8)
_GREY = (0.7, 0.7, 0.7)


class Probe(MujocoEngine):
    """Notes the force on the obstacle at every step of the physics."""

    def __init__(self, robot: RobotModel, scene: Scene) -> None:
        super().__init__(robot, scene)
        model = self._model
        self._obstacle = int(model.body(OBSTACLE).geomadr[0])
        links = {model.body(link).id for link in robot.urdf.links if "wheel" not in link}
        self._parts = [
            g for g in range(model.ngeom) if model.geom_bodyid[g] in links and model.geom_contype[g]
        ]
        self.forces_n: list[float] = []

    def advance(self, targets: Mapping[str, Target], steps: int) -> Physics:
        for step in range(steps):
            moved = {
                name: Target(None if at is None else at + speed * step * STEP_S, speed)
                for name, (at, speed) in targets.items()
            }
            physics = super().advance(moved, 1)
            total, wrench = np.zeros(3), np.zeros(6)
            for n in np.flatnonzero((self._data.contact.geom == self._obstacle).any(axis=1)):
                contact = self._data.contact[n]
                mujoco.mj_contactForce(self._model, self._data, n, wrench)
                sign = 1 if contact.geom[0] == self._obstacle else -1
                total += sign * wrench[:3] @ contact.frame.reshape(3, 3)
            self.forces_n.append(float(np.linalg.norm(total)))
        return physics

    def parts(self) -> Iterator[tuple[float, float]]:
        """Each part's clearance from the obstacle, and the speed of its nearest point."""
        model, data, line, motion = self._model, self._data, np.zeros(6), np.zeros(6)
        for geom in self._parts:
            clearance_m = mujoco.mj_geomDistance(model, data, geom, self._obstacle, 2.0, line)
            mujoco.mj_objectVelocity(model, data, mujoco.mjtObj.mjOBJ_GEOM, geom, motion, 0)
            velocity = motion[3:] + np.cross(motion[:3], line[:3] - data.geom_xpos[geom])
            yield clearance_m, float(np.linalg.norm(velocity))


class Rig:
    """A guard between a user's wishes and the physics."""

    def __init__(self, robot: RobotModel, scene: Scene, *, guarded: bool = True) -> None:
        self.probe = Probe(robot, scene)
        self._backend = SimulatedRobot(self.probe, robot, scene, make_task("none", scene))
        if not guarded:
            robot = replace(
                robot, axes={n: replace(a, contact=None) for n, a in robot.axes.items()}
            )
        self.guard = Guard(robot, GuardSettings(), scene.heads if guarded else ())
        self._ticks, self._relaxed_s = 0, 0.0
        self.steps_s: list[float] = []
        self.run(0.1)
        self.probe.forces_n.clear()

    def tick(self, wishes: Mapping[str, float]) -> None:
        now_s, guard = 100 + self._ticks * TICK_S, self.guard
        self.reading = self._backend.read(now_s)
        assert self.reading.odometry
        self._relaxed_s = self._relaxed_s if wishes else now_s
        wish = Command(now_s, tuple(wishes), tuple(wishes.values()), intent_began_s=self._relaxed_s)
        began_s = time.thread_time()
        if self._ticks % 2 == 0:
            guard.on_joint_state(self.reading.joints, now_s)
        if self._ticks % 5 == 0:
            guard.on_odometry(self.reading.odometry, now_s)
        guard.on_quality(Quality(now_s, usable=True), now_s)
        guard.on_command(wish, now_s)
        safe = guard.step(now_s)
        self.steps_s.append(time.thread_time() - began_s)
        self._backend.command(dict(zip(safe.axes, safe.velocities, strict=True)), now_s)
        self._ticks += 1

    def run(self, seconds: float, **wishes: float) -> GuardState:
        for _ in range(round(seconds / TICK_S)):
            self.tick(wishes)
        return self.guard.state


def room(shape: Shape, **axes: float) -> Scene:
    obstacle = Body(OBSTACLE, (0.0, 0.0, 0.0), (shape,), 0.0)
    return Scene("bench", (0.0, 0.0, 0.0), {"lift": 0.6} | axes, {OBSTACLE: obstacle})


def block(size: Vector, at: Vector, **axes: float) -> Scene:
    return room(Shape("box", size, at, _GREY), **axes)


def head(at: Vector, **axes: float) -> Scene:
    return room(Shape("sphere", (0.11,), at, _GREY, is_head=True), **axes)


class Crash(NamedTuple):
    axis: str
    slow: float
    full: float
    scene: Scene


# Each obstacle is far enough away for the axis to reach its top speed.
CRASHES = {
    "arm, fingertips into a wall": Crash("arm", 0.05, 0.4, block((1, 0.2, 1), (0, -0.8, 0.7))),
    "lift, fingers onto a table": Crash(
        "lift", -0.04, -0.15, block((0.4, 0.2, 0.1), (0, -0.46, 0.55))
    ),
    "lift, arm under a shelf": Crash(
        "lift", 0.04, 0.15, block((0.4, 0.1, 0.1), (0, -0.1, 0.95), arm=0.2)
    ),
    "base, into a wall": Crash("base_forward", 0.05, 0.3, block((0.2, 1, 0.3), (0.35, 0, 0.15))),
    "base turn, fingers into a post": Crash(
        "base_turn", 0.15, 1.0, block((0.1, 0.3, 1), (0.35, -0.7, 0.5), arm=0.3)
    ),
    "wrist yaw, fingers into a post": Crash(
        "wrist_yaw", 0.3, 2.0, block((0.1, 0.2, 1), (0.25, -0.33, 0.5))
    ),
}


class Blow(NamedTuple):
    peak_n: float
    left_n: float  # at the end, with the gesture still held
    braking_s: float  # from the first touch to the halt; infinite without one


def hit(rig: Rig, axis: str, speed: float) -> Blow:
    """Hold the gesture until 1.5 s after the first touch."""
    forces_n, halted_s = rig.probe.forces_n, math.inf
    for _ in range(round(20 / TICK_S)):
        rig.tick({axis: speed})
        if any(forces_n[-5:]):
            break
    touched = next(n for n, force_n in enumerate(forces_n) if force_n)
    for _ in range(round(1.5 / TICK_S)):
        if rig.guard.state.halts:
            halted_s = min(halted_s, (len(forces_n) - touched) * STEP_S)
        rig.tick({axis: speed})
    return Blow(max(forces_n), float(np.mean(forces_n[-50:])), halted_s)


def contact_table(robot: RobotModel) -> Iterator[str]:
    yield (
        "| Motion | Speed, m/s or rad/s | Peak N, no check | Peak N | N after 1.5 s, no check "
        "| N after 1.5 s | Touch to braking, ms | Felt by |"
    )
    yield "|---" * 8 + "|"
    for name, (axis, slow, full, scene) in CRASHES.items():
        for speed in (slow, full):
            without = hit(Rig(robot, scene, guarded=False), axis, speed)
            blow = hit(rig := Rig(robot, scene), axis, speed)
            felt = [word for word in rig.guard.state.reason.split() if word in robot.axes]
            yield (
                f"| {name} | {abs(speed):g} | {without.peak_n:.0f} | {blow.peak_n:.0f} "
                f"| {without.left_n:.0f} | {blow.left_n:.0f} | {1000 * blow.braking_s:.0f} "
                f"| {felt[0] if felt else 'none'} |"
            )


# Straight at the head at top speed.
APPROACHES: list[tuple[dict[str, float], Scene]] = [
    ({"arm": 0.4}, head((-0.02, -1.0, 0.7))),
    ({"lift": 0.15}, head((-0.02, -0.35, 1.15), lift=0.5)),
    ({"base_forward": 0.3}, head((1.0, 0.135, 1.1))),
    ({"base_turn": 1.0}, head((0.85, 0.3, 0.7), arm=0.45)),
    ({"wrist_yaw": 2.0}, head((0.33, -0.1, 0.7), wrist_yaw=-1.4)),
    ({"wrist_pitch": 2.0}, head((-0.02, -0.5, 0.85), wrist_pitch=-1.5)),
    ({"base_forward": 0.3, "arm": 0.4, "base_turn": 0.2}, head((1.3, -0.6, 0.68))),
]


def wander(robot: RobotModel, seed: int) -> Iterator[dict[str, float]]:
    """Top speed on one axis after another, each taking over while the last still brakes."""
    rng = random.Random(seed)
    for _ in range(12):
        axis = rng.choice(list(robot.axes.values()))
        wishes = {axis.name: rng.choice((-1, 1)) * axis.max_speed}
        yield from [wishes] * rng.randrange(30, 150)


def speeds(rig: Rig, wishes: Sequence[Mapping[str, float]]) -> list[tuple[float, float]]:
    """Every part's clearance and speed, until one touches the head."""
    seen: list[tuple[float, float]] = []
    for n, wish in enumerate(wishes):
        rig.tick(wish)
        if any(rig.probe.forces_n[-5:]):
            break
        if n % 2:
            seen += rig.probe.parts()
    return seen


def head_table(robot: RobotModel, seeds: int) -> Iterator[str]:
    trials = [([wishes] * 1500, scene) for wishes, scene in APPROACHES]
    beside = head((0.15, -0.8, 0.75), arm=0.1)
    trials += [(list(wander(robot, seed)), beside) for seed in range(seeds)]
    seen, costs_us = {}, {}
    for guarded in (False, True):
        rigs = [(Rig(robot, scene, guarded=guarded), wishes) for wishes, scene in trials]
        seen[guarded] = np.concatenate([speeds(rig, wishes) for rig, wishes in rigs])
        costs_us[guarded] = 1e6 * np.concatenate([rig.steps_s for rig, _ in rigs])
    slow_m_s = GuardSettings().head_speed_m_s
    yield "| Clearance, m | Limit, m/s | Fastest part, no zone | Fastest part | Of its limit |"
    yield "|---" * 5 + "|"
    for near_m, far_m in pairwise(BANDS_M):
        without, within = (s[(near_m <= s[:, 0]) & (s[:, 0] < far_m)] for s in seen.values())
        share = max(speed / speed_limit_m_s(clearance, slow_m_s) for clearance, speed in within)
        limits = dict.fromkeys(f"{speed_limit_m_s(m, slow_m_s):.2f}" for m in (near_m, far_m))
        yield (
            f"| {near_m:g} to {far_m:g} | {' to '.join(limits)} | {without[:, 1].max():.3f} "
            f"| {within[:, 1].max():.3f} | {share:.0%} |"
        )
    yield "\n| The guard's processor time in each 10 ms | Mean, µs | 99%, µs |\n|---|---|---|"
    for guarded, name in ((False, "Neither check"), (True, "Both, moving near a head")):
        costs = costs_us[guarded]
        yield f"| {name} | {costs.mean():.0f} | {np.percentile(costs, 99):.0f} |"


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10, help="random walks beside the head")
    options, robot = parser.parse_args(argv), load_robot("stretch")
    print(*contact_table(robot), "", sep="\n", flush=True)
    print(*head_table(robot, options.seeds), sep="\n")


if __name__ == "__main__":
    main()
