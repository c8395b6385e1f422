"""A robot's shapes for planning: spheres on the links that move, exact solids for the rest."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np

from bioteleop_core.errors import InputError
from bioteleop_core.kinematics import link_transform, link_transforms, placement
from bioteleop_core.messages import Floats
from bioteleop_core.robot import RobotModel
from bioteleop_core.urdf import SHAPE_SIZES, vector


class Solid(NamedTuple):
    """A box, grown by `rounding_m` all round. A sphere is a grown point."""

    frame: Floats
    half_m: Floats
    rounding_m: float = 0.0

    def distances_m(self, points: Floats) -> Floats:
        """Negative inside."""
        beyond = np.abs((points - self.frame[:3, 3]) @ self.frame[:3, :3]) - self.half_m
        x, y, z = np.moveaxis(beyond, -1, 0)
        outside = np.maximum(x, 0) ** 2 + np.maximum(y, 0) ** 2 + np.maximum(z, 0) ** 2
        inside = np.minimum(np.maximum(np.maximum(x, y), z), 0)
        distances: Floats = np.sqrt(outside) + inside - self.rounding_m
        return distances


class Solids:
    def __init__(self, robot: RobotModel) -> None:
        urdf = self._urdf = robot.urdf
        self._tool = robot.tool
        # How many of the arm's joints lie between each link and the root.
        depths, driven = {urdf.root: 0}, robot.stiffnesses
        for joint in urdf.joints.values():
            depths[joint.child] = depths[joint.parent] + (joint.name in driven)
        self.fixed: list[tuple[str, Solid]] = []  # in the root's frame, with each one's link
        self._centres: dict[str, Floats] = {}
        radii_m: list[float] = []
        sphere_depths: list[int] = []
        for link in ElementTree.fromstring(urdf.text).findall("link"):
            name, shapes = link.attrib["name"], list(_shapes(link))
            if not depths[name]:
                frame = link_transform(urdf, {}, name)
                self.fixed += [(name, s._replace(frame=frame @ s.frame)) for s, _ in shapes]
            elif shapes:
                spheres = np.vstack([_cover(solid, girth_m) for solid, girth_m in shapes])
                self._centres[name] = np.vstack([spheres[:, :3].T, np.ones(len(spheres))])
                radii_m += spheres[:, 3].tolist()
                sphere_depths += [depths[name]] * len(spheres)
        self.radii_m: Floats = np.array(radii_m)
        self.depths = np.array(sphere_depths)

    def place(self, positions: Mapping[str, Floats]) -> tuple[Floats, Floats]:
        """The spheres' centres [postures, spheres, 3], and the tool's frames [postures, 4, 4]."""
        frames = link_transforms(self._urdf, positions, [*self._centres, self._tool])
        centres = [frames[link][:, :3] @ own for link, own in self._centres.items()]
        return np.concatenate(centres, axis=2).swapaxes(1, 2), frames[self._tool]


def column(radius_m: float, low_m: float, high_m: float) -> Floats:
    """Spheres [x, y, z, radius] that stand for an upright cylinder on the z axis."""
    count = 1 + math.ceil((high_m - low_m) / max(radius_m, 0.01))
    inset_m = min(radius_m, (high_m - low_m) / 2)
    radius_m = 1.12 * max(radius_m, 0.007)  # which closes the grooves between them
    return np.linspace((0, 0, low_m + inset_m, radius_m), (0, 0, high_m - inset_m, radius_m), count)


def _shapes(link: ElementTree.Element) -> Iterator[tuple[Solid, float]]:
    """Each with its radius about its longest axis. A cylinder is the box around it."""
    for collision in link.findall("collision"):
        for shape in collision.findall("geometry/*"):
            if shape.tag not in SHAPE_SIZES:
                raise InputError(f"planning needs primitive shapes for the link {link.get('name')}")
            frame, radius_m = placement(collision), float(shape.get("radius", 0))
            if shape.tag == "sphere":
                yield Solid(frame, np.zeros(3), radius_m), radius_m
                continue
            cylinder = 2 * radius_m, 2 * radius_m, float(shape.get("length", 0))
            half_m = np.divide(vector(shape.attrib["size"]) if shape.tag == "box" else cylinder, 2)
            is_tube = shape.tag == "cylinder" and half_m[2] > radius_m
            yield Solid(frame, half_m), radius_m if is_tube else math.hypot(*np.sort(half_m)[:2])


def _cover(solid: Solid, girth_m: float) -> Floats:
    """Spheres [x, y, z, radius] in a row along its longest axis."""
    longest = int(solid.half_m.argmax())
    half_m = float(solid.half_m[longest])
    count = max(math.ceil(2 * half_m / girth_m), 1)
    along_m = (2 * np.arange(count) + 1 - count) * half_m / count
    centres = solid.frame[:3, 3] + np.outer(along_m, solid.frame[:3, longest])
    return np.column_stack([centres, np.full(count, math.hypot(girth_m, half_m / count))])
