"""A scene: the bodies around the robot, and where the robot starts."""

import random
from dataclasses import dataclass
from typing import Any

from bioteleop_core.errors import InputError
from bioteleop_core.files import find_yaml, naming, record, table, versioned_yaml
from bioteleop_core.settings import Parameter
from bioteleop_core.urdf import Vector

FLOOR = "floor"

# box: x, y, z. cylinder (upright): radius, height. sphere: radius.
_SIZE_COUNTS = {"box": 3, "cylinder": 2, "sphere": 1}
_NUMBER = Parameter(0.0, "", bounds=(-1e4, 1e4))


@dataclass(frozen=True)
class Shape:
    kind: str
    size: tuple[float, ...]
    at: Vector
    colour: Vector
    is_head: bool = False  # a person's; the guard slows the robot near it

    @property
    def extent(self) -> Vector:
        """The size of the box around it."""
        if self.kind == "box":
            return self.size[0], self.size[1], self.size[2]
        diameter = 2 * self.size[0]
        return diameter, diameter, self.size[1] if self.kind == "cylinder" else diameter


@dataclass(frozen=True)
class Body:
    name: str
    at: Vector
    shapes: tuple[Shape, ...]
    mass_kg: float  # 0: fixed to the world

    @property
    def top(self) -> tuple[Vector, Vector]:
        """The centre of the highest face where the body starts, and its shape's extent."""
        shape = max(self.shapes, key=lambda shape: shape.at[2] + shape.extent[2] / 2)
        x, y, z = self.place_of(shape)
        return (x, y, z + shape.extent[2] / 2), shape.extent

    def place_of(self, shape: Shape) -> Vector:
        """The centre of one of its shapes, where the body starts."""
        x, y, z = (body + offset for body, offset in zip(self.at, shape.at, strict=True))
        return x, y, z

    @property
    def depth_m(self) -> float:
        """From the body's origin down to its lowest point."""
        return max(shape.extent[2] / 2 - shape.at[2] for shape in self.shapes)


@dataclass(frozen=True)
class Scene:
    name: str
    robot_at: Vector
    robot_axes: dict[str, float]
    bodies: dict[str, Body]

    @property
    def movable(self) -> list[str]:
        return [name for name, body in self.bodies.items() if body.mass_kg]

    @property
    def heads(self) -> list[tuple[Vector, float]]:
        """The centre and the radius of each person's head."""
        return [
            (body.place_of(shape), max(shape.extent) / 2)
            for body in self.bodies.values()
            for shape in body.shapes
            if shape.is_head
        ]


def load_scene(name: str, seed: int = 0) -> Scene:
    """`name` is a scene in bioteleop_description, or the path of a YAML file like theirs."""
    path = find_yaml("scene", name, "bioteleop_description", "scenes")
    rng = random.Random(seed)
    with versioned_yaml("scene", path) as document:
        record("the scene", document, ["robot", "bodies"])
        robot = record("robot", document["robot"], ["at"], ["jitter", "axes"])
        axes = table("axes", robot.get("axes", {}))
        bodies = table("bodies", document["bodies"])
        return Scene(
            path.stem,
            _place(robot, rng),
            {axis: float(_NUMBER.check(axis, position)) for axis, position in axes.items()},
            {body: _body(body, entry, rng) for body, entry in bodies.items()},
        )


def _body(name: str, entry: Any, rng: random.Random) -> Body:
    entry = record(name, entry, ["at", "shapes"], ["jitter", "mass_kg"])
    with naming(name):
        if not isinstance(entry["shapes"], list) or not entry["shapes"]:
            raise InputError("shapes must be a list of one or more")
        mass_kg = Parameter(0.0, "", "kg", (0, 1e4)).check("mass_kg", entry.get("mass_kg", 0))
        return Body(name, _place(entry, rng), tuple(map(_shape, entry["shapes"])), float(mass_kg))


def _shape(entry: Any) -> Shape:
    entry = record("a shape", entry, [], [*_SIZE_COUNTS, "at", "colour", "head"])
    kinds = [kind for kind in _SIZE_COUNTS if kind in entry]
    if len(kinds) != 1:
        raise InputError(f"a shape is exactly one of {', '.join(_SIZE_COUNTS)}")
    size = _numbers(kinds[0], entry[kinds[0]], _SIZE_COUNTS[kinds[0]])
    if min(size) <= 0:
        raise InputError(f"the size of a {kinds[0]} must be positive, not {list(size)}")
    at = _vector("at", entry.get("at", [0, 0, 0]))
    colour = _vector("colour", entry.get("colour", [0.7, 0.7, 0.7]))
    is_head = bool(Parameter(False, "").check("head", entry.get("head", False)))
    return Shape(kinds[0], size, at, colour, is_head)


def _place(entry: dict[str, Any], rng: random.Random) -> Vector:
    x, y, z = _vector("at", entry["at"])
    jitter_x, jitter_y = _numbers("jitter", entry.get("jitter", [0, 0]), 2)
    return x + jitter_x * rng.uniform(-1, 1), y + jitter_y * rng.uniform(-1, 1), z


def _vector(what: str, value: Any) -> Vector:
    x, y, z = _numbers(what, value, 3)
    return x, y, z


def _numbers(what: str, value: Any, count: int) -> tuple[float, ...]:
    if not isinstance(value, list) or len(value) != count:
        raise InputError(f"{what} must be a list of {count} numbers, not {value!r}")
    return tuple(float(_NUMBER.check(what, item)) for item in value)
