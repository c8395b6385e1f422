"""One RGB-D image as coloured points around the robot."""

from collections.abc import Iterator
from functools import lru_cache

import cv2
import numpy as np
from numpy.typing import NDArray

from bioteleop_core.messages import CameraInfo, Floats

_LEAST_SATURATION, _LEAST_VALUE = 140, 35  # of 255
_HUE_TOLERANCE_DEG = 20
_LEAST_PIXELS = 8
_MOST_PATCHES = 8


class View:
    def __init__(
        self, colour: NDArray[np.uint8], depth_m: Floats, info: CameraInfo, frame: Floats
    ) -> None:
        """`frame` is the camera's optical frame in the robot's root link."""
        self.colour = colour  # [rows, columns, RGB]
        self.origin: Floats = frame[:3, 3]
        rays = _rays(info.width, info.height, info.focal_px, info.centre_px)
        self.has_depth = np.isfinite(depth_m) & (depth_m > 0)
        local = rays * np.where(self.has_depth, depth_m, 0)[..., None]
        # [rows, columns, xyz]; of no meaning where there is no depth
        self.points: Floats = cv2.transform(local, frame[:3])  # type: ignore[assignment]
        self._hsv = cv2.cvtColor(colour, cv2.COLOR_RGB2HSV)

    def patches(self, hue_deg: float) -> Iterator[Floats]:
        """The points of each vivid patch of a hue that is wholly in the image, largest first."""
        hues_deg = 2 * np.arange(256)
        is_near = np.abs((hues_deg - hue_deg + 180) % 360 - 180) <= _HUE_TOLERANCE_DEG
        hue, saturation, value = np.moveaxis(self._hsv, -1, 0)
        mask = is_near[hue] & (saturation >= _LEAST_SATURATION) & (value >= _LEAST_VALUE)
        _, labels, stats, _ = cv2.connectedComponentsWithStats(mask.astype(np.uint8))
        rows, columns = mask.shape
        for label in 1 + np.argsort(-stats[1:, cv2.CC_STAT_AREA])[:_MOST_PATCHES]:
            left, top, width, height, _ = stats[label]
            if left and top and left + width < columns and top + height < rows:
                box = np.s_[top : top + height, left : left + width]
                points = self.points[box][(labels[box] == label) & self.has_depth[box]]
                if len(points) >= _LEAST_PIXELS:
                    yield points.astype(float)


@lru_cache(4)
def _rays(
    width: int, height: int, focal_px: tuple[float, float], centre_px: tuple[float, float]
) -> Floats:
    across, down = np.meshgrid(np.arange(width), np.arange(height))
    x, y = (across - centre_px[0]) / focal_px[0], (down - centre_px[1]) / focal_px[1]
    return np.dstack([x, y, np.ones_like(x)]).astype(np.float32)
