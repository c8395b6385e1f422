"""A robot's body as spheres that cover it: where they are, and how fast each axis moves them."""

import itertools
import math
from collections.abc import Iterator, Mapping
from xml.etree import ElementTree

import numpy as np

from bioteleop_core.kinematics import placement
from bioteleop_core.linkage import Linkage
from bioteleop_core.messages import Floats
from bioteleop_core.robot import BASE_FORWARD, RobotModel
from bioteleop_core.urdf import SHAPE_SIZES, Urdf, vector

_SMALLEST_CELL_M = 0.04
# Of a link whose shape is a mesh, or is not given.
_LIMB_RADIUS_M = 0.08

Sphere = tuple[Floats, float]  # x, y, z, 1 in its link's frame, and the radius


class Hull:
    """Arrays over axes are in the order of `RobotModel.axes`."""

    def __init__(self, robot: RobotModel, held_radius_m: float, *, as_ridden: bool = False) -> None:
        """`as_ridden` leaves out the base's motion, and all that keeps still beside a rider."""
        self._linkage = linkage = Linkage(robot)
        self._shares = linkage.shares.copy()
        self._drives = np.array([[name == BASE_FORWARD and not as_ridden] for name in robot.axes])
        mounts, spheres = linkage.mounts, list(_cover(robot.urdf))
        if as_ridden:
            self._shares[:, 0] = 0
            is_moved = self._shares.sum(axis=0) @ linkage.carries > 0
            spheres = [(link, sphere) for link, sphere in spheres if is_moved[mounts[link][0]]]
        spheres.append((robot.tool, (np.array([0, 0, 0, 1.0]), held_radius_m)))
        self._owners = np.array([mounts[link][0] for link, _ in spheres])
        self._centres = np.array([mounts[link][1] @ centre for link, (centre, _) in spheres])
        self.radii_m: Floats = np.array([radius_m for _, (_, radius_m) in spheres])
        self._carries = linkage.carries[:, self._owners]  # [frames, spheres]
        self.longest_levers: Floats = self._longest_levers()

    def _longest_levers(self) -> Floats:
        """For each axis, a bound on what `place` can give in any posture."""
        linkage = self._linkage
        reaches_m = np.zeros(len(linkage.slides))
        own_m = np.linalg.norm(self._centres[:, :3], axis=1) + self.radii_m
        np.maximum.at(reaches_m, self._owners, own_m)
        for n, joint in reversed(list(enumerate(linkage.joints))):
            travel_m = max(-joint.lower, joint.upper) if joint.kind == "prismatic" else 0.0
            reach_m = reaches_m[n + 1] + travel_m + linkage.spans_m[n]
            reaches_m[linkage.parents[n]] = max(reaches_m[linkage.parents[n]], reach_m)
        levers: Floats = self._shares @ np.where(linkage.slides, 1, reaches_m) + self._drives[:, 0]
        return levers

    def place(self, positions: Mapping[str, float]) -> tuple[Floats, Floats]:
        """The centres in the root's frame [spheres, 3], and the levers [axes, spheres].

        A lever is the speed of a sphere's fastest point, for a unit of the axis's speed.
        """
        frames, directions = self._linkage.place(positions)
        centres = np.einsum("sij,sj->si", frames[self._owners], self._centres)
        arms = centres.T - frames[:, :, 3:]
        along = np.einsum("fis,fi->fs", arms, directions)
        across = np.sqrt(np.abs(np.einsum("fis,fis->fs", arms, arms) - along * along))
        levers = np.where(self._linkage.slides[:, None], 1.0, across + self.radii_m) * self._carries
        return centres, self._shares @ levers + self._drives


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
