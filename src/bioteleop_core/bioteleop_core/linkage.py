"""All of a robot's moving frames at once, fast enough for every step of the guard."""

import math
from collections.abc import Mapping

import numpy as np

from bioteleop_core.kinematics import transform
from bioteleop_core.messages import Floats
from bioteleop_core.robot import BASE_TURN, RobotModel
from bioteleop_core.urdf import Joint


class Linkage:
    """Frame 0 is the root's, and frame n moves with the nth moving joint."""

    def __init__(self, robot: RobotModel) -> None:
        urdf = robot.urdf
        self._names = urdf.moving_joints
        self.joints = [urdf.joints[name] for name in self._names]
        self.mounts = {urdf.root: (0, np.eye(4))}  # each link's frame, and its place in that
        self.parents: list[int] = []
        terms = []
        for joint in urdf.joints.values():
            parent, offset = self.mounts[joint.parent]
            offset = offset @ transform(joint.xyz, joint.rpy)
            if joint.kind == "fixed":
                self.mounts[joint.child] = parent, offset
            else:
                self.parents.append(parent)
                self.mounts[joint.child] = len(self.parents), np.eye(4)
                twist = _twist(joint)
                terms.append([offset, offset @ twist, offset @ twist @ twist])
        self._terms = np.reshape(terms, (-1, 3, 4, 4))
        self.spans_m: Floats = np.linalg.norm(self._terms[:, 0, :3, 3], axis=1)  # from the parent
        self.slides = np.array([False, *(joint.kind == "prismatic" for joint in self.joints)])
        self._directions = np.array([(0, 0, 1), *map(_direction, self.joints)])

        self.carries = np.eye(len(self.joints) + 1)  # whether the row's frame moves the column's
        for frame, parent in enumerate(self.parents, 1):
            self.carries[:, frame] += self.carries[:, parent]
        self.shares = np.zeros((len(robot.axes), len(self.carries)))  # of each axis's motion
        for row, axis in enumerate(robot.axes.values()):
            self.shares[row, 0] = axis.name == BASE_TURN
            for name in axis.joints:
                self.shares[row, 1 + self._names.index(name)] = 1 / len(axis.joints)

    def place(self, positions: Mapping[str, float]) -> tuple[Floats, Floats]:
        """In the root's frame, the frames [frames, 3, 4] and their joints' axes [frames, 3]."""
        at = np.array([positions.get(name, 0.0) for name in self._names])
        at[~np.isfinite(at)] = 0.0  # a wheel's; the guard has checked those that matter
        first = np.where(self.slides[1:], at, np.sin(at))[:, None, None]
        second = (1 - np.cos(at))[:, None, None]
        steps = self._terms[:, 0] + first * self._terms[:, 1] + second * self._terms[:, 2]
        chain = [np.eye(4)]
        for parent, step in zip(self.parents, steps, strict=True):
            chain.append(chain[parent].dot(step))
        frames = np.array(chain)[:, :3]
        return frames, np.einsum("fij,fj->fi", frames[:, :, :3], self._directions)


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
