"""From imagery scores to a direction of turn (Huang et al., equations 3 and 4)."""

import math
import statistics

from bioteleop_core.messages import ImageryScore

_STALE_S = 0.5
_SETTLING_S = 2.0  # until the window no longer holds the gestures that chose Renew


class Steering:
    def __init__(self, left_threshold: float, right_threshold: float) -> None:
        self.thresholds = {"left": left_threshold, "right": right_threshold}
        self.score = 0.0
        self._idle_score = 0.0
        self._stamp_s = -math.inf
        self._renewal: tuple[float, float] | None = None
        self._idle_scores: list[float] = []

    @property
    def is_renewing(self) -> bool:
        return self._renewal is not None

    def on_score(self, score: ImageryScore) -> None:
        is_sound = score.confidence > 0 and math.isfinite(score.score)
        if self._renewal and is_sound and score.stamp_s >= self._renewal[0]:
            self._idle_scores.append(score.score)
            if score.stamp_s >= self._renewal[1]:
                self._idle_score, self._renewal = statistics.fmean(self._idle_scores), None
        self.score = score.score - self._idle_score if is_sound else 0.0
        self._stamp_s = score.stamp_s

    def direction(self, now_s: float) -> int:
        """1 for left, which is the positive way to turn, and -1 for right."""
        if self.is_renewing or abs(now_s - self._stamp_s) > _STALE_S:
            return 0
        return (self.score < -self.thresholds["left"]) - (self.score > self.thresholds["right"])

    def step_threshold(self, side: str, step: float) -> None:
        """Never to zero, where the chair could not go straight."""
        before = self.thresholds[side]
        self.thresholds[side] = max(before + step, min(before, abs(step) / 2))

    def renew(self, now_s: float, duration_s: float) -> None:
        self._renewal = now_s + _SETTLING_S, now_s + _SETTLING_S + duration_s
        self._idle_scores = []

    def cancel_renewal(self) -> None:
        self._renewal = None
