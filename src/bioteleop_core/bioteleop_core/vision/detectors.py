"""Bottles by their colour and shape, and the mouth by a marker."""

from typing import Protocol

import numpy as np

from bioteleop_core.messages import Floats
from bioteleop_core.vision.sightings import Thing
from bioteleop_core.vision.view import View

_RADII_M, _HEIGHTS_M = (0.015, 0.05), (0.1, 0.35)
# Points further than this from the middle of a patch lie on something behind it.
_STRAY_M = 0.07
_LID_M = 0.012
_LEAST_SIDE_POINTS = 20
_MOST_MISFIT_M = 0.008
_MARKER_RADIUS_M = 0.012


def find_bottle(view: View, hue_deg: float) -> Thing | None:
    """The largest patch of the hue that is an upright cylinder of a bottle's size."""
    for points in view.patches(hue_deg):
        middle = np.median(points[:, :2], axis=0)
        near = points[np.linalg.norm(points[:, :2] - middle, axis=1) < _STRAY_M]
        if len(near) > len(points) * 0.8 and (bottle := _fit_cylinder(near)):
            return bottle
    return None


def _fit_cylinder(points: Floats) -> Thing | None:
    low_m, high_m = np.percentile(points[:, 2], (0.5, 95))
    side = points[points[:, 2] < high_m - _LID_M, :2]
    if len(side) < _LEAST_SIDE_POINTS or not _HEIGHTS_M[0] < high_m - low_m < _HEIGHTS_M[1]:
        return None
    ones = np.ones(len(side))
    centre = np.linalg.lstsq(np.column_stack([2 * side, ones]), (side**2).sum(axis=1))[0][:2]
    for _ in range(3):  # noise shrinks that algebraic circle, and a geometric fit does not
        spokes = side - centre
        lengths_m = np.linalg.norm(spokes, axis=1) + 1e-9
        fit = np.linalg.lstsq(np.column_stack([spokes / lengths_m[:, None], ones]), lengths_m)[0]
        centre, radius_m = centre + fit[:2], float(fit[2])
    if not _RADII_M[0] < radius_m < _RADII_M[1] or lengths_m.std() > _MOST_MISFIT_M:
        return None
    return Thing(np.append(centre, (low_m + high_m) / 2), radius_m, float(high_m - low_m))


class FaceDetector(Protocol):
    def find_mouth(self, view: View) -> Floats | None:
        """Its place in the robot's root link: `view.points` at the pixel between the lips."""


class MarkerFace:
    """Stands in for a face detector: a small coloured ball on the nose of an upright head."""

    def __init__(self, hue_deg: float, to_mouth_m: Floats) -> None:
        self._hue_deg, self._to_mouth_m = hue_deg, to_mouth_m

    def find_mouth(self, view: View) -> Floats | None:
        for points in view.patches(self._hue_deg):
            surface = np.median(points, axis=0)
            if np.median(np.linalg.norm(points - surface, axis=1)) < 2 * _MARKER_RADIUS_M:
                ray = (surface - view.origin) / np.linalg.norm(surface - view.origin)
                # Half of a ball's visible surface is this much nearer than its centre.
                mouth: Floats = surface + 0.7 * _MARKER_RADIUS_M * ray + self._to_mouth_m
                return mouth
        return None
