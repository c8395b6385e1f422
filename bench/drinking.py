"""Shared control of the JACO, measured in MuJoCo.

    .venv/bin/python bench/drinking.py [--seeds 10] [--interruptions 0] [--map]

Rendered images go through vision to the arm, whose wishes go through the real guard, at the rates
of a run. Errors, tilts, speeds and clearances are the engine's own. Each seed has its own table,
item and parking place.
"""

import argparse
import math
import random
import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace

import mujoco
import numpy as np

from bioteleop_core.guard import Guard, GuardSettings
from bioteleop_core.manipulation.drinking import DrinkingArm, DrinkingSettings
from bioteleop_core.manipulation.grasps import reachable_grasps
from bioteleop_core.manipulation.jaco import Jaco
from bioteleop_core.messages import Command, Floats, Quality
from bioteleop_core.robot import RobotModel, load_robot
from bioteleop_core.scene import FLOOR, Scene, load_scene
from bioteleop_core.vision.locator import Locator, VisionSettings
from bioteleop_core.vision.sightings import FACE_CAMERA, MOUTH, TABLE_CAMERA, Thing, things_in
from bioteleop_nodes.stages.camera import CameraSettings
from bioteleop_sim.cameras import Cameras
from bioteleop_sim.engines.mujoco_engine import MujocoEngine
from bioteleop_sim.simulated_robot import SimulatedRobot
from bioteleop_sim.tasks import make_task
from tables import heading, row

TICK_MS, ARM_MS, JOINTS_MS, ODOMETRY_MS, CAMERA_MS = 5, 25, 20, 50, 200
STRAW_TIP = np.array([0, 0, 0.18])
NEAR_MOUTH_M = 0.1
CAMERA = CameraSettings()


def parked(scene: Scene, item: int, ahead_m: float, left_m: float, heading_rad: float) -> Scene:
    """With the item at that place from the chair, once the chair is turned to the heading."""
    x, y, _ = scene.bodies[f"bottle_{item}"].at
    way = complex(ahead_m, left_m) * np.exp(1j * heading_rad)
    return replace(scene, robot_at=(x - way.real, y - way.imag, 0.0))


class Rig:
    def __init__(self, robot: RobotModel, scene: Scene, heading_rad: float = 0.0) -> None:
        self.scene, engine = scene, MujocoEngine(robot, scene)
        self.model, self.data = engine._model, engine._data
        self.data.qpos[3:7] = math.cos(heading_rad / 2), 0, 0, math.sin(heading_rad / 2)
        self._backend = SimulatedRobot(engine, robot, scene, make_task("none", scene))
        self.cameras = Cameras(robot, scene, CAMERA.gl, CAMERA.width, CAMERA.depth_noise_m, 0)
        self._locator = Locator(robot, VisionSettings())
        self.guard = Guard(robot, GuardSettings(avoid_obstacles=False))
        self.arm = DrinkingArm(robot, DrinkingSettings())
        self.unplugged: set[str] = set()
        self.faults: list[str] = []
        self.touches: set[frozenset[str]] = set()  # that drinking does not call for
        self.figures: dict[str, list[float]] = defaultdict(list)
        self._ms, self._ordered_s, self._wish = 0, 0.0, Command(0.0)
        self.run(1.0)

    @property
    def now_s(self) -> float:
        return 100 + self._ms / 1000

    def place(self, body: str, offset: Floats | None = None) -> Floats:
        found = self.data.body(body)
        return found.xpos + (0 if offset is None else found.xmat.reshape(3, 3) @ offset)

    def tip_gap_m(self, item: int) -> float:
        return math.dist(self.place(f"bottle_{item}", STRAW_TIP), self.place("rider_mouth"))

    def run(self, seconds: float, until: Callable[[], object] = lambda: False) -> float:
        began_s = self.now_s
        while self.now_s - began_s < seconds and not until():
            self._tick()
        return self.now_s - began_s

    def finish(self, limit_s: float = 90) -> float:
        return self.run(limit_s, lambda: not self.arm.is_busy)

    def _tick(self) -> None:
        self._ms += TICK_MS
        now_s, guard, arm = self.now_s, self.guard, self.arm
        if self._ms % 10 == TICK_MS:
            self.reading = self._backend.read(now_s)
        joints, odometry = self.reading.joints, self.reading.odometry
        if self._ms % JOINTS_MS == TICK_MS:
            guard.on_joint_state(joints, now_s)
            arm.on_joints(joints)
        if self._ms % ODOMETRY_MS == TICK_MS:
            guard.on_odometry(odometry, now_s)
            self._measure()
        if self._ms % CAMERA_MS == 0:
            self._look(TABLE_CAMERA if self._ms // CAMERA_MS % 3 == 1 else FACE_CAMERA)
        if self._ms % ARM_MS == 0:
            self._ordered_s = self._ordered_s if arm.is_busy else now_s
            began_s = time.thread_time()
            wish = arm.step(now_s)
            self.figures["step_s"].append(time.thread_time() - began_s)
            self.faults += filter(None, [arm.take_fault()])
            guard.on_quality(Quality(now_s, usable=True), now_s)
            command = Command(now_s, tuple(wish), tuple(wish.values()))
            guard.on_command(replace(command, intent_began_s=self._ordered_s), now_s)
            safe = guard.step(now_s)
            self._backend.command(dict(zip(safe.axes, safe.velocities, strict=True)), now_s)

    def _look(self, camera: str) -> None:
        if camera in self.unplugged:
            return
        joints, began_s = self.reading.joints, time.process_time()
        self.cameras.pose(joints.positions, self.reading.scene)
        self.shot = self.cameras.shoot(camera, joints.stamp_s)
        drawn_s = time.process_time()
        sightings = self._locator.look(camera, *self.shot, joints.positions)
        self.figures["draw_s"].append(drawn_s - began_s)
        self.figures["vision_s"].append(time.process_time() - drawn_s)
        self.arm.on_sightings(sightings, self.now_s)
        for name, thing in things_in(sightings).items():
            seen = self.place("base_link", thing.centre)
            if name == MOUTH:
                self.figures["mouth_m"].append(math.dist(seen, self.place("rider_mouth")))
            elif self.arm.is_stowed:
                self.figures["bottle_m"].append(math.dist(seen, self.place(name)))

    def _measure(self) -> None:
        model, data, motion = self.model, self.data, np.zeros(6)
        for pair in model.geom_bodyid[data.contact.geom].tolist():
            first, second = sorted(model.body(body).name for body in pair)
            is_held = first.startswith("bottle") and second.startswith(("table", "finger"))
            is_rolling = FLOOR in (first, second) and any(
                word in first + second for word in ("wheel", "caster")
            )
            if not is_held and not is_rolling:
                self.touches.add(frozenset((first, second)))
        for name in self.scene.movable:
            body = data.body(name)
            self.figures["tilt_deg"].append(math.degrees(math.acos(min(body.xmat[8], 1))))
            tip = self.place(name, STRAW_TIP)
            if math.dist(tip, self.place("rider_mouth")) < NEAR_MOUTH_M:
                mujoco.mj_objectVelocity(model, data, mujoco.mjtObj.mjOBJ_XBODY, body.id, motion, 0)
                velocity = motion[3:] + np.cross(motion[:3], tip - body.xpos)
                self.figures["near_m_s"].append(float(np.linalg.norm(velocity)))

    def close(self) -> None:
        self.cameras.close()


def persist(rig: Rig, order: Callable[[float], None], pauses_s: list[float]) -> float:
    """Give an order, interrupt it after each of the times, and see it through."""
    began_s = rig.now_s
    for pause_s in pauses_s:
        order(rig.now_s)
        rig.finish(pause_s)
        rig.arm.pause()
        rig.run(0.5)
    order(rig.now_s)
    rig.finish()
    return rig.now_s - began_s


def drink(rig: Rig, item: int, interruptions: int = 0, seed: int = 0) -> str:
    """Fetch an item and put it back. Returns what went wrong, if anything."""
    rng, arm, name = random.Random(seed), rig.arm, f"bottle_{item}"
    there, back = ([rng.uniform(1, 7) for _ in range(interruptions)] for _ in range(2))
    stood = rig.place(name)
    rig.figures["fetch_s"].append(persist(rig, lambda now_s: arm.fetch(item, now_s), there))
    if not arm.is_at_mouth:
        return arm.message or f"still {arm.activity}: {rig.guard.state.reason}"
    rig.figures["gap_m"].append(rig.tip_gap_m(item))
    rig.run(1.0)
    rig.figures["back_s"].append(persist(rig, arm.put_back, back))
    rig.figures["moved_m"].append(math.dist(stood, rig.place(name)))
    if not arm.is_stowed:
        return arm.message or f"still {arm.activity}: {rig.guard.state.reason}"
    if rig.touches or rig.faults or rig.guard.state.halts:
        return f"{[*map(sorted, rig.touches), *rig.faults]}, {rig.guard.state.halts} halts"
    is_good = rig.figures["gap_m"][-1] < 0.05 and rig.figures["moved_m"][-1] < 0.02
    return "" if is_good else "missed the mouth or the place"


FIGURES = (
    ("Fetch (s)", "fetch_s", 1),
    ("Put back and stow (s)", "back_s", 1),
    ("Error of a bottle's place (mm)", "bottle_m", 1000),
    ("Error of the mouth's place (mm)", "mouth_m", 1000),
    ("Straw from the mouth (mm; 25 is meant)", "gap_m", 1000),
    ("Bottle from where it stood (mm)", "moved_m", 1000),
    ("Tilt of any bottle (degrees)", "tilt_deg", 1),
    ("Straw's speed within 0.1 m of the mouth (mm/s)", "near_m_s", 1000),
    ("CPU time of a step (ms)", "step_s", 1000),
    ("CPU time to draw an image (ms)", "draw_s", 1000),
    ("CPU time of vision for an image (ms)", "vision_s", 1000),
)


def errands(robot: RobotModel, seeds: range, interruptions: int) -> None:
    figures, successes = defaultdict(list), 0
    heading("Seed", "Item", "Ahead (m)", "Left (m)", "Heading (degrees)", "Time (s)", "Outcome")
    for seed in seeds:
        rng, item = random.Random(f"parking {seed}"), 1 + seed % 3
        place = rng.uniform(0.7, 1.1), rng.uniform(-0.35, 0.1), math.radians(rng.uniform(-15, 15))
        scene = parked(load_scene("drinking_room", seed), item, *place)
        with closing(Rig(robot, scene, place[2])) as rig:
            failure = drink(rig, item, interruptions, seed)
        successes += not failure
        for name, values in rig.figures.items():
            figures[name] += values
        took_s = sum(rig.figures["fetch_s"] + rig.figures["back_s"])
        where = f"{place[0]:.2f}", f"{place[1]:+.2f}", f"{math.degrees(place[2]):+.0f}"
        row(seed, item, *where, f"{took_s:.0f}", failure or "drank")
    heading(f"{successes} of {len(seeds)} succeeded", "Median", "Most")
    for title, name, scale in FIGURES:
        values = scale * np.array(figures[name] or [math.nan])
        row(title, f"{np.median(values):.1f}", f"{values.max():.1f}")


def reach(robot: RobotModel) -> None:
    """By the kinematics alone, for a bottle on a table 0.72 m high."""
    arm = Jaco(robot)
    heading("Bottle to the left (m)", "Nearest ahead (m)", "Furthest ahead (m)")
    for left_m in (0.4, 0.2, 0.0, -0.2, -0.4, -0.6):
        places = (Thing(np.array([x, left_m, 0.81]), 0.03, 0.18) for x in np.arange(0.6, 1.4, 0.01))
        ahead_m = [thing.centre[0] for thing in places if any(reachable_grasps(arm, 1, thing))]
        row(f"{left_m:+.1f}", f"{min(ahead_m):.2f}", f"{max(ahead_m):.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--interruptions", type=int, default=0, help="on each of the two ways")
    parser.add_argument("--map", action="store_true", help="only print what is within reach")
    arguments, robot = parser.parse_args(), load_robot("wheelchair_jaco")
    if arguments.map:
        reach(robot)
    else:
        first = arguments.first_seed
        errands(robot, range(first, first + arguments.seeds), arguments.interruptions)


if __name__ == "__main__":
    main()
