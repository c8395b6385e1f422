"""The names that vision and the arm share, and the reading of a Sightings message."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bioteleop_core.messages import Floats, Sightings

# Each is also the link of its optical frame.
TABLE_CAMERA, FACE_CAMERA = CAMERAS = "table_camera", "face_camera"
MOUTH = "mouth"
# The mode of the panel in which the cameras are needed.
ARM_PANEL = "arm"
# A voxel this near the robot or a bottle is part of it.
SKIN_M = 0.025
_LONGEST_STRAW_M = 0.15


class Thing(NamedTuple):
    """An upright cylinder, in the frame of the robot's root link."""

    centre: Floats
    radius_m: float = 0.0
    height_m: float = 0.0

    def claims(self, voxels: Floats) -> NDArray[np.bool_]:
        """Which of them are this bottle or its straw."""
        x, y, z = (voxels - self.centre).T
        is_level = (z > -self.height_m / 2) & (z < self.height_m / 2 + _LONGEST_STRAW_M)
        claimed: NDArray[np.bool_] = is_level & (np.hypot(x, y) < self.radius_m + SKIN_M)
        return claimed


def bottle_name(item: int) -> str:
    return f"bottle_{item}"


def spoken(camera: str) -> str:
    return camera.replace("_", " ")


def things_in(sightings: Sightings) -> dict[str, Thing]:
    """Raises ValueError if the message's lists do not fit each other."""
    count = len(sightings.names)
    centres = np.reshape(sightings.positions, (count, 3))
    sizes = np.reshape(sightings.sizes, (count, 2))
    if not (np.isfinite(centres).all() and np.isfinite(sizes).all() and (sizes >= 0).all()):
        raise ValueError("a place or a size is not valid")
    return {name: Thing(centres[n], *sizes[n].tolist()) for n, name in enumerate(sightings.names)}
