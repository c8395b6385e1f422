"""A level laser scanner, worked out from a scene's shapes so that it serves every engine.

It sees all round, and through the robot, as two scanners at opposite corners would.
"""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from bioteleop_core.kinematics import heading_rad, link_transform, point_of, roll_pitch_yaw
from bioteleop_core.messages import Floats, LaserScan, Pose
from bioteleop_core.robot import RobotModel
from bioteleop_core.scene import Scene
from bioteleop_core.urdf import Vector

PERIOD_S = 0.05
NOISE_M = 0.005

_BEAMS = 720
_LEAST_M, _MOST_M = 0.02, 12.0


class Laser:
    def __init__(self, robot: RobotModel, scene: Scene, seed: int) -> None:
        assert robot.scanner
        self._base, self._link = robot.urdf.root, robot.scanner.link
        mount = link_transform(robot.urdf, {}, self._link)
        self._offset: Vector = (mount[0, 3], mount[1, 3], mount[2, 3])
        self._step_rad = math.tau / _BEAMS
        beams_rad = self._step_rad * np.arange(_BEAMS) - math.pi
        self._angles_rad = roll_pitch_yaw(mount)[2] + np.sign(mount[2, 2]) * beams_rad
        self._rng = np.random.default_rng(seed)
        self._height_m = height_m = scene.robot_at[2] + self._offset[2]
        self._movable = [scene.bodies[name] for name in scene.movable]
        self._boxes: list[tuple[float, ...]] = []  # x, y and half of each side
        self._circles: list[tuple[float, ...]] = []  # x, y and the radius
        for body in scene.bodies.values():
            for shape in () if body.mass_kg else body.shapes:
                (x, y, z), (a, b, c) = body.place_of(shape), (side / 2 for side in shape.extent)
                if abs(z - height_m) >= c:
                    continue
                if shape.kind == "box":
                    self._boxes.append((x, y, a, b))
                else:
                    above_m = z - height_m if shape.kind == "sphere" else 0.0
                    self._circles.append((x, y, math.sqrt(a * a - above_m * above_m)))

    def scan(self, poses: Mapping[str, Pose], stamp_s: float) -> LaserScan:
        origin = np.array(point_of(poses[self._base], self._offset)[:2])
        angles_rad = self._angles_rad + heading_rad(poses[self._base])
        rays = np.array([np.cos(angles_rad), np.sin(angles_rad)])
        boxes = np.reshape(self._boxes + self._moved_boxes(poses), (-1, 4))
        circles = np.reshape(self._circles, (-1, 3))
        ranges_m = np.minimum(
            _to_boxes(rays, boxes[:, :2] - origin, boxes[:, 2:]),
            _to_circles(rays, circles[:, :2] - origin, circles[:, 2:]),
        )
        ranges_m += self._rng.normal(0, NOISE_M, _BEAMS)
        ranges_m[ranges_m > _MOST_M] = math.inf
        ranges_m[ranges_m < _LEAST_M] = -math.inf
        layout = -math.pi, self._step_rad, _LEAST_M, _MOST_M
        return LaserScan(stamp_s, self._link, *layout, ranges_m.astype(np.float32))

    def _moved_boxes(self, poses: Mapping[str, Pose]) -> list[tuple[float, ...]]:
        """A shape that can move is seen as the upright box around it."""
        boxes: list[tuple[float, ...]] = []
        for body in self._movable:
            pose = poses[body.name]
            for shape in body.shapes:
                (x, y, z), (a, b, c) = point_of(pose, shape.at), shape.extent
                if abs(z - self._height_m) < math.hypot(a, b, c) / 2:
                    turned = Pose((0, 0, 0), pose.orientation)
                    edges = [point_of(turned, edge) for edge in ((a, 0, 0), (0, b, 0), (0, 0, c))]
                    halves = np.abs(edges).sum(axis=0) / 2
                    if abs(z - self._height_m) < halves[2]:
                        boxes.append((x, y, halves[0], halves[1]))
        return boxes


def _to_boxes(rays: Floats, centres: Floats, halves: Floats) -> Floats:
    """Each ray's distance to the nearest, by the slab method."""
    slopes = 1 / np.where(rays == 0, 1e-12, rays)
    middles, depths = centres[:, :, None] * slopes, halves[:, :, None] * np.abs(slopes)
    enters, leaves = (middles - depths).max(axis=1), (middles + depths).min(axis=1)
    return _nearest(enters, (enters <= leaves) & (leaves > 0))


def _to_circles(rays: Floats, centres: Floats, radii: Floats) -> Floats:
    along = centres @ rays
    inside = radii**2 - (centres**2).sum(axis=1, keepdims=True) + along**2
    depths = np.sqrt(np.maximum(inside, 0))
    return _nearest(along - depths, (inside > 0) & (along + depths > 0))


def _nearest(distances_m: Floats, is_hit: NDArray[np.bool_]) -> Floats:
    nearest_m: Floats = np.where(is_hit, distances_m, math.inf).min(axis=0, initial=math.inf)
    return nearest_m
