"""The efforts that hold a robot and its load up, on a level floor."""

from collections.abc import Mapping
from xml.etree import ElementTree

import numpy as np

from bioteleop_core.errors import InputError
from bioteleop_core.kinematics import placement
from bioteleop_core.linkage import Linkage
from bioteleop_core.robot import RobotModel
from bioteleop_core.settings import Parameter

_GRAVITY_M_S2 = 9.81
_MASS = Parameter(0.0, "", "kg", (0, 1e5))


class Gravity:
    def __init__(self, robot: RobotModel) -> None:
        self._axes = list(robot.axes)
        self._linkage = linkage = Linkage(robot)
        # For the robot and for its load, each frame's mass times its centre (x, y, z, 1).
        self._moments = np.zeros((2, len(linkage.slides), 4))
        for link in ElementTree.fromstring(robot.urdf.text).findall("link"):
            frame, offset = linkage.mounts[name := link.get("name", "")]
            for inertial in link.findall("inertial"):
                for mass in inertial.findall("mass"):
                    mass_kg = float(_MASS.check(f"the mass of {name}", mass.get("value")))
                    self._moments[0, frame] += mass_kg * (offset @ placement(inertial))[:, 3]
        if not self._moments[0, 1:].any():
            raise InputError(f"`holding: gravity` needs masses in the URDF of {robot.name}")
        frame, offset = linkage.mounts[robot.tool]
        self._moments[1, frame] = robot.load_kg * offset[:, 3]
        self._borne_kg = self._moments[:, :, 3] @ linkage.carries.T

    def holding(self, positions: Mapping[str, float]) -> dict[str, tuple[float, float]]:
        """Each axis's least and most effort, with any load from none to the heaviest."""
        linkage = self._linkage
        frames, directions = linkage.place(positions)
        borne = linkage.carries @ np.einsum("fij,kfj->kfi", frames, self._moments)
        about = borne - self._borne_kg[:, :, None] * frames[:, :, 3]
        turning = directions[:, 0] * about[:, :, 1] - directions[:, 1] * about[:, :, 0]
        efforts = np.where(linkage.slides, directions[:, 2] * self._borne_kg, turning)
        own, load = (_GRAVITY_M_S2 * efforts @ linkage.shares.T).tolist()
        return {
            name: (empty + min(more, 0), empty + max(more, 0))
            for name, empty, more in zip(self._axes, own, load, strict=True)
        }
