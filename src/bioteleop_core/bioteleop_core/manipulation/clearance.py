"""How far the arm, and what it holds, is from everything else."""

from collections.abc import Mapping

import numpy as np
from scipy.spatial import KDTree

from bioteleop_core.manipulation.jaco import JOINTS
from bioteleop_core.manipulation.solids import Solid, Solids
from bioteleop_core.messages import Floats

HEAD = "rider_head"
NO_SPHERES: Floats = np.zeros((0, 4))

# More room than this makes no difference, and not looking further saves time.
_AMPLE_M = 0.05
# Links up to this many joints from the root are the column and the upper arm; from the second
# number on they are the hand.
_UPPER_ARM, _HAND = 2, 6


class Clearance:
    """Of one moment's surroundings. Spheres are rows of x, y, z and radius."""

    def __init__(
        self,
        solids: Solids,
        jaws: Mapping[str, float],
        voxels: Floats,
        voxel_m: float,
        things: Floats,
        held: Floats,
        head_shift_m: Floats,
        head_room_m: float,
    ) -> None:
        """`things` are spheres in the root's frame, and `held` are spheres in the tool's."""
        self._solids, self._things, self._held = solids, things, held
        self._jaws = {joint: np.array([position]) for joint, position in jaws.items()}
        self._voxels = KDTree(voxels, balanced_tree=False, compact_nodes=False)
        self._voxel_radius_m = voxel_m * 3**0.5 / 2
        self._radii_m = np.append(solids.radii_m, held[:, 3])
        depths = np.append(solids.depths, [_HAND] * len(held))
        # The column only turns on the spot, so it meets nothing but the hand.
        self._roams, self._inner, self._outer = depths > 1, depths <= _UPPER_ARM, depths >= _HAND
        self._fixed = [
            _moved(solid, head_shift_m, head_room_m) if link == HEAD else solid
            for link, solid in solids.fixed
        ]

    def of(self, postures: Floats) -> Floats:
        """For each posture [postures, joints], in metres; negative in a collision."""
        centres, tool = self._solids.place(dict(zip(JOINTS, postures.T, strict=True)) | self._jaws)
        held = self._held[:, :3] @ tool[:, :3, :3].swapaxes(1, 2) + tool[:, None, :3, 3]
        centres, radii_m = np.concatenate([centres, held], axis=1), self._radii_m
        own_m = _gaps_m(
            centres[:, self._outer],
            radii_m[self._outer],
            centres[:, self._inner],
            radii_m[self._inner],
        )
        centres, radii_m = centres[:, self._roams], radii_m[self._roams]
        sight_m = radii_m.max() + _AMPLE_M
        gaps_m, _ = self._voxels.query(centres, distance_upper_bound=sight_m + self._voxel_radius_m)
        gaps_m -= self._voxel_radius_m
        low, high = centres.min(axis=(0, 1)), centres.max(axis=(0, 1))
        for solid in self._fixed:
            extent_m = np.abs(solid.frame[:3, :3]) @ solid.half_m + solid.rounding_m + sight_m
            if (np.abs(solid.frame[:3, 3] - (low + high) / 2) < extent_m + (high - low) / 2).all():
                gaps_m = np.minimum(gaps_m, solid.distances_m(centres))
        things_m = _gaps_m(centres, radii_m, self._things[None, :, :3], self._things[:, 3])
        least_m: Floats = np.minimum.reduce([(gaps_m - radii_m).min(axis=1), own_m, things_m])
        return least_m


def _moved(solid: Solid, shift_m: Floats, growth_m: float) -> Solid:
    frame = solid.frame.copy()
    frame[:3, 3] += shift_m
    return Solid(frame, solid.half_m, solid.rounding_m + growth_m)


def _gaps_m(these: Floats, radii_m: Floats, those: Floats, other_radii_m: Floats) -> Floats:
    """The least gap between two sets of spheres [postures, spheres, 3], for each posture."""
    squares = (these**2).sum(axis=2)[:, :, None] + (those**2).sum(axis=2)[:, None]
    between_m = np.sqrt(np.abs(squares - 2 * these @ those.swapaxes(1, 2)))
    gaps_m: Floats = (between_m - radii_m[:, None] - other_radii_m).min((1, 2), initial=_AMPLE_M)
    return gaps_m
