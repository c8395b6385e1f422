"""The simulators under the same contract. Their truth is the engine's own state."""

import math

import pytest

from bioteleop_core.robot import BASE_FORWARD, BASE_TURN
from bioteleop_sim.engines import gazebo11
from rigs.rig import Rig


class Mujoco(Rig):
    robot = "mujoco"
    description = "stretch"
    has_link = False
    frozen_s = None  # it freezes with us

    def advance(self, seconds):
        self.now_s += seconds

    def positions(self):
        physics = self.backend._physics
        (x, y, _), (_, _, z, w) = physics.poses[self.model.urdf.root]
        turned = 2 * math.atan2(z, w)
        way, last_x, last_y = getattr(self, "_way", (0.0, x, y))
        way += (x - last_x) * math.cos(turned) + (y - last_y) * math.sin(turned)
        self._way = way, x, y
        jointed = {n: axis.read(physics.positions) for n, axis in self.model.axes.items()}
        return jointed | {BASE_FORWARD: way, BASE_TURN: turned}


class Gazebo(Mujoco):
    robot = marker = "gazebo"

    def set_up(self):
        if missing := gazebo11.what_is_missing():
            pytest.skip(missing)

    def settings(self):
        return {"release": "11"}
