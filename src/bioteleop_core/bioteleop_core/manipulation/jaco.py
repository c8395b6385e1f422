"""Closed-form inverse kinematics of a JACO with a spherical wrist, for a level hand.

A hand that stays level cannot spill, and leaves four freedoms. A *grip* gives them as the tool's x,
y, z and heading. A *stance* gives them as the wrist's azimuth, reach and height from the shoulder,
and the hand's heading: a straight line between two stances is a smooth motion with the elbow up.
"""

import math

import numpy as np
from numpy.typing import NDArray

from bioteleop_core.errors import InputError, look_up
from bioteleop_core.kinematics import link_transform
from bioteleop_core.messages import Floats
from bioteleop_core.robot import RobotModel

JOINTS = tuple(f"joint_{number}" for number in range(1, 7))

# The forearm slopes down by this much at least, which keeps the wrist from its singularity.
_LEAST_SLOPE_RAD = 0.1
_RANGE_MARGIN_RAD = 0.06
_MOST_TWIST_RAD = 2.6  # of the hand's heading from the arm's


class Jaco:
    """Lengths come from the URDF. The last axis of an array is one grip, stance or posture."""

    def __init__(self, robot: RobotModel) -> None:
        self._robot = robot
        axes = [look_up(f"axis of {robot.name}:", name, robot.axes) for name in JOINTS]
        self._lower = np.array([axis.lower for axis in axes])
        self._upper = np.array([axis.upper for axis in axes])
        self.max_speeds: Floats = np.array([axis.max_speed for axis in axes])
        upright = np.array([0, math.pi, math.pi, 0, math.pi, 0])
        links = [robot.urdf.joints[name].child for name in JOINTS]
        self._wrist_link = links[4]
        base, shoulder, elbow, wrist, tool = (
            self._frame(upright, link)[:3, 3] for link in (*links[:3], links[4], robot.tool)
        )
        self.shoulder: Floats = np.array([base[0], base[1], shoulder[2]])
        self._upper_arm_m, self._forearm_m = elbow[2] - shoulder[2], wrist[2] - elbow[2]
        self._hand_m, self._offset_m = tool[2] - wrist[2], wrist[1] - base[1]
        self.reach_m = float(self._upper_arm_m + self._forearm_m + self._hand_m)
        self._check_layout()

    def _check_layout(self) -> None:
        grip = np.array([*self.shoulder + self.reach_m * np.array([0.6, 0.2, 0.1]), 0.7])
        posture = self.postures(self.stances(grip))
        frame = self._frame(posture, self._robot.tool)
        if not np.allclose([*frame[:3, 3], frame[2, 2]], [*grip[:3], 1], atol=1e-3):
            raise InputError(f"the arm of {self._robot.name} is not an upright JACO j2s6")

    def _frame(self, posture: Floats, link: str) -> Floats:
        return link_transform(self._robot.urdf, dict(zip(JOINTS, posture, strict=True)), link)

    def unwound(self, posture: Floats) -> Floats:
        """With each endless joint within half a turn of zero."""
        return np.where(np.isinf(self._upper), _wrapped(posture), posture)

    def stance_at(self, posture: Floats) -> Floats:
        x, y, z = self._frame(posture, self._wrist_link)[:3, 3] - self.shoulder
        ahead, azimuth = self._frame(posture, self._robot.tool)[:, 0], -posture[0]
        heading = azimuth + _wrapped(np.arctan2(ahead[1], ahead[0]) - azimuth)
        return np.array([azimuth, x * math.cos(azimuth) + y * math.sin(azimuth), z, heading])

    def stances(self, grips: Floats) -> Floats:
        x, y, z, heading = np.moveaxis(grips - np.append(self.shoulder, 0), -1, 0)
        x, y = x - self._hand_m * np.cos(heading), y - self._hand_m * np.sin(heading)
        reach = np.sqrt(np.maximum(x * x + y * y - self._offset_m**2, 0))
        azimuth = np.arctan2(y, x) - np.arctan2(self._offset_m, reach)
        return np.stack([azimuth, reach, z, azimuth + _wrapped(heading - azimuth)], axis=-1)

    def grips(self, stances: Floats) -> Floats:
        azimuth, reach, z, heading = np.moveaxis(stances, -1, 0)
        flat = (reach + 1j * self._offset_m) * np.exp(1j * azimuth)
        flat = flat + self._hand_m * np.exp(1j * heading)
        from_shoulder = np.stack([flat.real, flat.imag, z, heading], axis=-1)
        grips: Floats = from_shoulder + np.append(self.shoulder, 0)
        return grips

    def postures(self, stances: Floats) -> Floats:
        """The six joints; meaningless where `allows` says no."""
        azimuth, reach, z, heading = np.moveaxis(stances, -1, 0)
        upper, fore = self._upper_arm_m, self._forearm_m
        cosine = (reach * reach + z * z - upper**2 - fore**2) / (2 * upper * fore)
        elbow = np.arccos(np.clip(cosine, -1, 1))
        # Both are angles forward from the vertical.
        lean = np.arctan2(reach, z) - np.arctan2(fore * np.sin(elbow), upper + fore * np.cos(elbow))
        pitch, twist = lean + elbow, heading - azimuth
        swivel = np.arctan2(np.sin(twist), -np.cos(twist) * np.cos(pitch))
        bend = np.arccos(np.cos(twist) * np.sin(pitch))
        roll = np.arctan2(-np.sin(twist) * np.sin(pitch), -np.cos(pitch))
        joints = -azimuth, math.pi - lean, math.pi + elbow, swivel, math.pi + bend, roll
        return np.stack(joints, axis=-1)

    def allows(self, stances: Floats) -> NDArray[np.bool_]:
        postures = self.postures(stances)
        room = np.minimum(postures - self._lower, self._upper - postures).min(axis=-1)
        allowed: NDArray[np.bool_] = (
            (room > _RANGE_MARGIN_RAD)
            & (postures[..., 2] > math.pi + _RANGE_MARGIN_RAD)
            & (postures[..., 2] - postures[..., 1] > math.pi / 2 + _LEAST_SLOPE_RAD)
            & (np.abs(stances[..., 3] - stances[..., 0]) < _MOST_TWIST_RAD)
            & (stances[..., 1] > 0)
        )
        return allowed


def _wrapped(angles_rad: Floats) -> Floats:
    return (angles_rad + math.pi) % math.tau - math.pi
