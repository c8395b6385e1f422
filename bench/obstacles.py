"""What the guard does for the wheelchair among obstacles, measured in MuJoCo.

    .venv/bin/python bench/obstacles.py [--seeds 10]

Scripted drivers send wishes straight to the real guard; no signal is decoded. Clearances and
collisions come from the engine, and owe nothing to the scan.
"""

import argparse
import math
import random
from collections import deque
from collections.abc import Callable, Mapping, Sequence

from bioteleop_core.guard import Guard, GuardSettings
from bioteleop_core.kinematics import heading_rad
from bioteleop_core.messages import Command, GuardState, Quality
from bioteleop_core.robot import RobotModel, load_robot
from bioteleop_core.scene import Body, Scene, Shape
from bioteleop_sim.engines import Engine
from bioteleop_sim.engines.mujoco_engine import MujocoEngine
from bioteleop_sim.simulated_robot import SimulatedRobot
from bioteleop_sim.tasks import make_task

TICK_S = 0.02
CRUISE_M_S, TURN_RAD_S = 0.2, math.radians(18)
WAYS_OUT = [{"base_forward": s * CRUISE_M_S} for s in (1, -1)]
WAYS_OUT += [{"base_turn": s * TURN_RAD_S} for s in (1, -1)]

Block = tuple[float, float, float, float]  # x, y, length, width


def room(robot: RobotModel, *blocks: Block) -> Scene:
    bodies = [
        Body(f"block_{n}", (x, y, 0.5), (Shape("box", (*size, 1), (0, 0, 0), (1, 1, 1)),), 0)
        for n, (x, y, *size) in enumerate(blocks)
    ]
    return Scene("bench", (0, 0, 0), dict(robot.stowed), {body.name: body for body in bodies})


class Rig:
    """A guard between a driver's wishes and the physics."""

    def __init__(
        self,
        robot: RobotModel,
        scene: Scene,
        seed: int = 0,
        engine: Callable[[RobotModel, Scene], Engine] = MujocoEngine,
        **settings: object,
    ) -> None:
        task = make_task("none", scene)
        self.backend = SimulatedRobot(engine(robot, scene), robot, scene, task, seed)
        self.guard = Guard(robot, GuardSettings().updated(settings))
        self.now_s = self._relaxed_s = 100.0
        self.has_signal = True
        self.run(0.1)

    def tick(self, wishes: Mapping[str, float]) -> None:
        now_s = self.now_s = self.now_s + TICK_S
        self.reading = reading = self.backend.read(now_s)
        assert reading.odometry
        assert reading.scene
        self.x, self.y, _ = reading.odometry.pose.position
        self.heading_rad = heading_rad(reading.odometry.pose)
        self.collisions = reading.scene.collisions
        self._relaxed_s = self._relaxed_s if wishes else now_s
        self.guard.on_joint_state(reading.joints, now_s)
        self.guard.on_odometry(reading.odometry, now_s)
        if reading.scan:
            self.guard.on_scan(reading.scan, now_s)
        if self.has_signal:
            self.guard.on_quality(Quality(now_s, usable=True), now_s)
        wish = Command(now_s, tuple(wishes), tuple(wishes.values()), intent_began_s=self._relaxed_s)
        self.guard.on_command(wish, now_s)
        safe = self.guard.step(now_s)
        self.backend.command(dict(zip(safe.axes, safe.velocities, strict=True)), now_s)

    def run(self, seconds: float, **wishes: float) -> GuardState:
        for _ in range(round(seconds / TICK_S)):
            self.tick(wishes)
        return self.guard.state

    def close(self) -> None:
        self.backend.close()


def through_the_door(robot: RobotModel, seed: int, *, guarded: bool) -> tuple[float, int]:
    """The time taken (infinite if over a minute) and the collisions.

    The door is 2 m ahead and up to 0.7 m aside. The driver lines up with its middle, acts 1.5 s
    late, and steers at random in a quarter of the seconds. Held up for 3 s, it backs off for 1.5 s.
    """
    rng = random.Random(seed)
    door_y = rng.uniform(-0.7, 0.7)
    walls = [(2.0, door_y + side * (1.15 + 4) / 2, 0.1, 4.0) for side in (1, -1)]
    rig = Rig(robot, room(robot, *walls), seed, avoid_obstacles=guarded)
    decisions, slip, held_s, backing_s = deque([0] * round(1.5 / TICK_S)), None, 0.0, 0.0
    for tick in range(round(60 / TICK_S)):
        if tick % round(1 / TICK_S) == 0:
            slip = rng.choice((-1, 0, 1)) if rng.random() < 0.25 else None
        # It allows for the turning that it has asked for already.
        heading = rig.heading_rad + sum(decisions) * TURN_RAD_S * TICK_S
        error = math.atan2(door_y - rig.y, max(1.6 - rig.x, 0.7)) - heading
        decisions.append((error > 0.1) - (error < -0.1))
        turn = decisions.popleft()
        held_s = held_s + TICK_S if "base_forward" in rig.guard.state.limited else 0.0
        backing_s = 1.5 if held_s > 3 else backing_s - TICK_S
        forward = -CRUISE_M_S if backing_s > 0 else CRUISE_M_S
        rig.tick(
            {"base_forward": forward, "base_turn": TURN_RAD_S * (turn if slip is None else slip)}
        )
        if rig.x > 2.6:
            return tick * TICK_S, rig.collisions
    return math.inf, rig.collisions


def blunder(robot: RobotModel, seed: int, *, guarded: bool) -> tuple[int, int, bool]:
    """Half a minute of random driving at top speed in a cluttered room of 2.4 m.

    Returns the collisions, the halts, and whether the chair can still move afterwards.
    """
    rng = random.Random(seed)
    walls = [(side * 1.25, 0, 0.1, 2.6) for side in (1, -1)]
    walls += [(0, side * 1.25, 2.6, 0.1) for side in (1, -1)]
    angles = [rng.uniform(0, math.tau) for _ in range(3)]
    legs = [(0.9 * math.cos(angle), 0.9 * math.sin(angle), 0.04, 0.04) for angle in angles]
    rig = Rig(robot, room(robot, *walls, *legs), seed, avoid_obstacles=guarded)
    for _ in range(10):
        rig.run(0.04)
        rig.run(
            3, base_forward=rng.choice((-1, 0, 1, 1)), base_turn=rng.choice((-1, -0.1, 0, 0.1, 1))
        )
    collisions, halts = rig.collisions, rig.run(0.5).halts
    return collisions, halts, any(_gets_away(rig, wishes) for wishes in WAYS_OUT)


def _gets_away(rig: Rig, wishes: Mapping[str, float]) -> bool:
    before = rig.x, rig.y, rig.heading_rad
    rig.run(2, **wishes)
    return math.dist(before, (rig.x, rig.y, rig.heading_rad)) > 0.1


def obstacles(seeds: int) -> None:
    from tables import heading, row

    robot = load_robot("wheelchair_jaco")
    heading("Driver", "Obstacle check", "Runs", "Runs with a collision", "Outcome")
    for guarded, state in ((True, "on"), (False, "off")):
        doors = [through_the_door(robot, seed, guarded=guarded) for seed in range(seeds)]
        times_s = [time_s for time_s, _ in doors if time_s < math.inf]
        outcome = f"{len(times_s)} through, in at most {max(times_s, default=0):.0f} s"
        crashes = sum(bool(hits) for _, hits in doors)
        row("Late and erring, at a 1.15 m door", state, seeds, crashes, outcome)
        runs = [blunder(robot, seed, guarded=guarded) for seed in range(seeds)]
        hits, halts, free = zip(*runs, strict=True)
        outcome = f"{sum(halts)} halts, {seeds - sum(free)} trapped"
        row("Random, at top speed", state, seeds, sum(map(bool, hits)), outcome)


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    obstacles(parser.parse_args(argv).seeds)


if __name__ == "__main__":
    main()
