"""What the cameras have shown, remembered for as long as the arm is out and may hide it."""

import math

import numpy as np

from bioteleop_core.messages import Floats, Sightings
from bioteleop_core.vision.sightings import (
    CAMERAS,
    FACE_CAMERA,
    MOUTH,
    TABLE_CAMERA,
    Thing,
    spoken,
    things_in,
)

# A bottle that seems shorter or taller than it did is partly hidden.
_SAME_HEIGHT_M = 0.015


class Surroundings:
    def __init__(self, timeout_s: float) -> None:
        self._timeout_s = timeout_s
        self._problems: dict[str, str] = {}
        self._mouth_seen_s = -math.inf
        self._before: Floats = np.zeros((0, 3))  # the voxels when the arm was last stowed
        self._now: Floats = np.zeros((0, 3))
        self.seen_s = dict.fromkeys(CAMERAS, -math.inf)  # when the last usable image was taken
        self.bottles: dict[str, Thing] = {}
        self.mouth: Floats | None = None
        self.voxel_m = 0.0

    def update(self, sightings: Sightings, now_s: float, *, is_stowed: bool) -> None:
        camera = sightings.camera
        if camera not in CAMERAS:
            return
        self._problems[camera] = sightings.problem
        try:
            things = things_in(sightings)
            voxels = np.asarray_chkfinite(sightings.obstacles, float).reshape(-1, 3)
        except ValueError:
            self._problems[camera] = "its sightings are malformed"
        if self._problems[camera]:
            return
        self.seen_s[camera] = min(sightings.stamp_s, now_s)
        if camera == FACE_CAMERA:
            if MOUTH in things:
                self.mouth, self._mouth_seen_s = things[MOUTH].centre, self.seen_s[camera]
            return
        self.voxel_m = sightings.voxel_m
        if is_stowed:  # the chair may have moved
            self.bottles, self._before, self._now = things, voxels, voxels[:0]
            return
        for name, thing in things.items():
            if abs(self.bottles.get(name, thing).height_m - thing.height_m) < _SAME_HEIGHT_M:
                self.bottles[name] = thing
        for bottle in self.bottles.values():  # one that is half hidden is not recognised
            voxels = voxels[~bottle.claims(voxels)]
        self._now = voxels

    @property
    def voxels(self) -> Floats:
        return np.vstack([self._before, self._now])

    def lost(self, camera: str, now_s: float) -> str:
        """Why the camera is of no use, if it is not."""
        if now_s - self.seen_s[camera] <= self._timeout_s:
            return ""
        return f"the {spoken(camera)} is lost: {self._problems.get(camera) or 'no images arrive'}"

    def lost_table(self, now_s: float) -> str:
        return self.lost(TABLE_CAMERA, now_s)

    def lost_mouth(self, now_s: float) -> str:
        is_hidden = now_s - self._mouth_seen_s > self._timeout_s
        return self.lost(FACE_CAMERA, now_s) or ("the mouth is not in view" if is_hidden else "")
