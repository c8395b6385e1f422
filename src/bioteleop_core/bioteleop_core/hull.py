"""A robot's body as spheres that cover it: where they are, and how fast each axis moves them."""

import itertools
import math
from collections.abc import Iterator, Mapping
from xml.etree import ElementTree

import numpy as np

from bioteleop_core.kinematics import placement, transform
from bioteleop_core.messages import Floats
from bioteleop_core.robot import BASE_FORWARD, BASE_TURN, RobotModel
from bioteleop_core.urdf import SHAPE_SIZES, Joint, Urdf, vector

_SMALLEST_CELL_M = 0.04
# Of a link whose shape is a mesh, or is not given.
_LIMB_RADIUS_M = 0.08

Sphere = tuple[Floats, float]  # x, y, z, 1 in its link's frame, and the radius


class Hull:
    """Arrays over axes are in the order of `RobotModel.axes`."""

    def __init__(self, robot: RobotModel, held_radius_m: float) -> None:
        urdf = robot.urdf
        moving = [urdf.joints[name] for name in urdf.moving_joints]
        # Frame 0 is the root's, and frame n moves with the nth moving joint.
        frames = {urdf.root: (0, np.eye(4))}
        self._joints, self._parents, terms = urdf.moving_joints, [], []
        for joint in urdf.joints.values():
            parent, offset = frames[joint.parent]
            offset = offset @ transform(joint.xyz, joint.rpy)
            if joint.kind == "fixed":
                frames[joint.child] = parent, offset
            else:
                self._parents.append(parent)
                frames[joint.child] = len(self._parents), np.eye(4)
                twist = _twist(joint)
                terms.append([offset, offset @ twist, offset @ twist @ twist])
        self._terms = np.reshape(terms, (-1, 3, 4, 4))
        self._slides = np.array([False, *(joint.kind == "prismatic" for joint in moving)])
        self._directions = np.array([(0, 0, 1), *map(_direction, moving)])

        spheres = [*_cover(urdf), (robot.tool, (np.array([0, 0, 0, 1.0]), held_radius_m))]
        self._owners = np.array([frames[link][0] for link, _ in spheres])
        self._centres = np.array([frames[link][1] @ centre for link, (centre, _) in spheres])
        self.radii_m: Floats = np.array([radius_m for _, (_, radius_m) in spheres])

        carries = np.eye(len(moving) + 1)
        for frame, parent in enumerate(self._parents, 1):
            carries[:, frame] += carries[:, parent]
        self._carries = carries[:, self._owners]  # [frames, spheres]
        self._shares = np.zeros((len(robot.axes), len(carries)))
        for row, axis in enumerate(robot.axes.values()):
            self._shares[row, 0] = axis.name == BASE_TURN
            for name in axis.joints:
                self._shares[row, 1 + self._joints.index(name)] = 1 / len(axis.joints)
        self._drives = np.array([[name == BASE_FORWARD] for name in robot.axes])
        self.longest_levers: Floats = self._longest_levers(moving)

    def _longest_levers(self, moving: list[Joint]) -> Floats:
        """For each axis, a bound on what `place` can give in any posture."""
        reaches_m = np.zeros(len(self._slides))
        own_m = np.linalg.norm(self._centres[:, :3], axis=1) + self.radii_m
        np.maximum.at(reaches_m, self._owners, own_m)
        for n, joint in reversed(list(enumerate(moving))):
            travel_m = max(-joint.lower, joint.upper) if joint.kind == "prismatic" else 0.0
            reach_m = reaches_m[n + 1] + travel_m + math.hypot(*self._terms[n, 0, :3, 3])
            reaches_m[self._parents[n]] = max(reaches_m[self._parents[n]], reach_m)
        levers: Floats = self._shares @ np.where(self._slides, 1, reaches_m) + self._drives[:, 0]
        return levers

    def place(self, positions: Mapping[str, float]) -> tuple[Floats, Floats]:
        """The centres in the root's frame [spheres, 3], and the levers [axes, spheres].

        A lever is the speed of a sphere's fastest point, for a unit of the axis's speed.
        """
        at = np.array([positions.get(name, 0.0) for name in self._joints])
        at[~np.isfinite(at)] = 0.0  # a wheel's; the guard has checked those that matter
        first = np.where(self._slides[1:], at, np.sin(at))[:, None, None]
        second = (1 - np.cos(at))[:, None, None]
        steps = self._terms[:, 0] + first * self._terms[:, 1] + second * self._terms[:, 2]
        chain = [np.eye(4)]
        for parent, step in zip(self._parents, steps, strict=True):
            chain.append(chain[parent].dot(step))
        frames = np.array(chain)[:, :3]
        centres = np.einsum("sij,sj->si", frames[self._owners], self._centres)
        directions = np.einsum("fij,fj->fi", frames[:, :, :3], self._directions)
        arms = centres.T - frames[:, :, 3:]
        along = np.einsum("fis,fi->fs", arms, directions)
        across = np.sqrt(np.abs(np.einsum("fis,fis->fs", arms, arms) - along * along))
        levers = np.where(self._slides[:, None], 1.0, across + self.radii_m) * self._carries
        return centres, self._shares @ levers + self._drives


def _direction(joint: Joint) -> Floats:
    direction: Floats = np.divide(joint.axis, math.hypot(*joint.axis))
    return direction


def _twist(joint: Joint) -> Floats:
    x, y, z = _direction(joint)
    twist = np.zeros((4, 4))
    if joint.kind == "prismatic":
        twist[:3, 3] = x, y, z
    else:
        twist[:3, :3] = [[0, -z, y], [z, 0, -x], [-y, x, 0]]
    return twist


def _cover(urdf: Urdf) -> Iterator[tuple[str, Sphere]]:
    for link in ElementTree.fromstring(urdf.text).findall("link"):
        name, shapes = link.get("name", ""), link.findall("collision/geometry/*")
        for collision in link.findall("collision"):
            for shape in collision.findall("geometry/*"):
                if shape.tag in SHAPE_SIZES:
                    for centre, radius_m in _cover_shape(shape):
                        yield name, (placement(collision) @ centre, radius_m)
        if not shapes or any(shape.tag not in SHAPE_SIZES for shape in shapes):
            ends = [joint.xyz for joint in urdf.joints.values() if joint.parent == name]
            for end in ends or [(0.0, 0.0, 0.0)] * bool(shapes):
                count = 1 + math.ceil(math.hypot(*end) / _SMALLEST_CELL_M)
                for centre in np.linspace((0, 0, 0, 1), (*end, 1), count):
                    yield name, (centre, _LIMB_RADIUS_M)


def _cover_shape(shape: ElementTree.Element) -> Iterator[Sphere]:
    radius_m = float(shape.get("radius", 0))
    if shape.tag == "sphere":
        yield np.array([0, 0, 0, 1.0]), radius_m
        return
    cylinder = 2 * radius_m, 2 * radius_m, float(shape.get("length", 0))
    size = np.array(vector(shape.attrib["size"]) if shape.tag == "box" else cylinder)
    counts = np.maximum(np.ceil(size / max(size.min(), _SMALLEST_CELL_M)), 1).astype(int)
    cell = size / counts
    for index in itertools.product(*map(range, counts)):
        yield np.append(np.add(index, 0.5) * cell - size / 2, 1), math.hypot(*cell) / 2
