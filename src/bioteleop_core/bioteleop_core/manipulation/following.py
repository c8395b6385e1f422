"""Following a path by where the joints are, since the guard may slow the arm at any time."""

import numpy as np

from bioteleop_core.messages import Floats

# Progress is counted in seconds at full pace.
_LOOK_AHEAD_S = 0.25
_STEP_S = 0.01
_LAST_STEPS = 8  # within these it makes straight for the end
_SPEED_SHARE = 0.85  # the rest is for corrections
_CORRECTION_PER_S = 4.0
_STRAYS_RAD = 0.008, 0.03  # between these, going on gives way to getting back on the path
# The guard ramps each joint by itself, which would bend the path. So the pace rises more gently
# than that ramp, and is never far above what the arm is achieving.
_PACE_RISE_PER_S = 2.5
_PACE_LEAD, _LEAST_PACE = 1.3, 0.15
_SMOOTHING_S = 0.1


class Follower:
    def __init__(
        self, postures: Floats, least_s: Floats, max_speeds: Floats, tolerance_rad: float
    ) -> None:
        """`least_s` is the shortest time from each posture to the next."""
        turning_s = (np.abs(np.diff(postures, axis=0)) / max_speeds).max(axis=1) / _SPEED_SHARE
        times_s = np.append(0, np.cumsum(np.maximum(np.maximum(turning_s, least_s), 1e-6)))
        even_s = np.arange(0, times_s[-1] + 2 * _STEP_S, _STEP_S)
        self._path = np.column_stack([np.interp(even_s, times_s, joint) for joint in postures.T])
        self._max_speeds, self._tolerance_rad = max_speeds, tolerance_rad
        self._index, self._pace, self._achieved = 0, 0.0, 0.0
        self.stray_rad = 0.0  # from the path
        self.stalled_s = 0.0

    @property
    def remaining(self) -> Floats:
        """Postures along the rest of the path."""
        return self._path[self._index :][::-8]

    def velocities(self, posture: Floats, elapsed_s: float) -> Floats | None:
        """None once the arm has arrived."""
        if np.abs(self._path[-1] - posture).max() < self._tolerance_rad:
            return None
        ahead = round(_LOOK_AHEAD_S / _STEP_S)
        window = self._path[self._index : self._index + 2 * ahead]
        gained = int(np.linalg.norm(window - posture, axis=1).argmin())
        self._index += gained
        self.stalled_s = 0.0 if gained else self.stalled_s + elapsed_s
        self._achieved += (gained * _STEP_S - self._achieved * elapsed_s) / max(
            _SMOOTHING_S, elapsed_s
        )
        left = min(len(self._path) - 1 - self._index, ahead)
        # Toward the end the arm slows by itself, which is no reason to lower the pace.
        allowed = _PACE_LEAD * self._achieved * ahead / max(left, 1) + _LEAST_PACE
        nearest = self._path[self._index]
        self.stray_rad = float(np.abs(nearest - posture).max())
        allowed = min(allowed, 1.0) * float(np.interp(self.stray_rad, _STRAYS_RAD, (1, 0.2)))
        self._pace = min(self._pace + _PACE_RISE_PER_S * elapsed_s, allowed)
        along = (self._path[self._index + left] - nearest) / _LOOK_AHEAD_S
        wish: Floats = self._pace * along + _CORRECTION_PER_S * (nearest - posture)
        if left <= _LAST_STEPS:
            wish = (self._path[-1] - posture) / _LOOK_AHEAD_S
        return wish / max(float((np.abs(wish) / self._max_speeds).max()), 1.0)
