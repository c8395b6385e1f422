"""A tracked hand that is held still, as numbers (Kim et al.; see docs/errp_learning.md).

It names no gesture, so it needs no training: what a pose means is for the robot to learn.
"""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from bioteleop_core.channels import find_columns
from bioteleop_core.decoders import DecoderKind
from bioteleop_core.errors import InputError
from bioteleop_core.messages import REST, Chunk, Floats, HandFeatures, Quality, StreamInfo
from bioteleop_core.model import Model
from bioteleop_core.recordings import Recording
from bioteleop_core.settings import Settings, param
from bioteleop_core.signal.blocks import Blocker
from bioteleop_core.signal.faults import StuckChannels

# The palm's unit normal (x right, y up, z toward the user), and 0 for a flat hand to 1 for a fist.
FEATURES = ("normal_x", "normal_y", "normal_z", "grab")
CHANNELS = (*FEATURES, "tracked")  # the last is 1 while a hand is in view, and else 0
UNIT = "1"
HELD = "gesture"

_LARGEST = 1.01
_LONGEST_NORMAL = 1.2
_STUCK_S = 0.15  # a source may repeat one frame for 0.1 s, but a real hand always trembles


@dataclass(frozen=True)
class HandSettings(Settings):
    window_s: float = param(0.1, "Features are the mean of this long", "s", (0.02, 1))
    hold_s: float = param(0.3, "A gesture is a hand that is still for", "s", (0.02, 3))
    still_within: float = param(
        0.15, "Most that a feature's mean may change meanwhile", "", (0.01, 2)
    )
    max_gap_s: float = param(0.05, "Longest gap in the signal that is bridged", "s", (0, 0.2))


class HandDecoder:
    """Decides once a window. Rest has confidence 1 if no hand is in view, and else 0."""

    def __init__(self, model: Model, info: StreamInfo, settings: HandSettings) -> None:
        self._columns = find_columns(info, CHANNELS, info.rate_hz, "the hand decoder")
        self._rate_hz = rate_hz = info.rate_hz
        self._still_within = settings.still_within
        self._blocker = Blocker(
            settings.window_s * rate_hz, round(settings.max_gap_s * rate_hz), round(rate_hz)
        )
        windows = max(round(settings.hold_s / settings.window_s), 1)
        self._means: deque[Floats] = deque(maxlen=windows)
        self._stuck = StuckChannels(len(CHANNELS), max(round(_STUCK_S * rate_hz), 2))
        self._is_in_view = False
        self._newest_s = 0.0
        self._problem = "waiting for the first window of signal"

    @property
    def quality(self) -> Quality:
        is_frozen = self._is_in_view and self._stuck.mask.all()
        problem = self._problem or ("the hand tracker's values are frozen" if is_frozen else "")
        return Quality(self._newest_s, not problem, problem)

    def push(self, chunk: Chunk) -> list[HandFeatures]:
        if not self._blocker.continues(chunk):
            self._means.clear()
            self._stuck.reset()
            self._problem = self._problem or "the hand tracker's signal has a gap"
        if len(chunk.samples):
            self._newest_s = self._acquired_s(chunk, chunk.end_index - 1)
            self._stuck.push(samples := chunk.samples[:, self._columns])
            self._is_in_view = bool(samples[-1, -1] > 0.5)
        decisions = []
        for block in self._blocker.push(chunk):
            label, confidence = self._judge(block.samples[:, self._columns])
            values = self._means[-1] if label == HELD else np.zeros(len(FEATURES))
            when = self._acquired_s(chunk, block.last_index), chunk.arrived_s, block.last_index
            decisions.append(
                HandFeatures(*when, label, confidence, FEATURES, tuple(values.tolist()))
            )
        return decisions

    def _judge(self, window: Floats) -> tuple[str, float]:
        is_valid = bool((np.abs(window) <= _LARGEST).all())  # NaN is not
        self._problem = "" if is_valid else "the hand tracker gave a value outside -1 to 1"
        if is_valid and np.linalg.norm(window[:, :3], axis=1).max() > _LONGEST_NORMAL:
            is_valid, self._problem = False, "the hand tracker gave a normal that is longer than 1"
        is_tracked = window[:, -1] > 0.5
        if not (is_valid and is_tracked.all()):
            self._means.clear()
            return REST, float(is_valid and not is_tracked.any())
        self._means.append(window[:, :-1].mean(axis=0, dtype=float))
        change = np.ptp(np.array(self._means), axis=0).max()
        is_held = len(self._means) == self._means.maxlen and change <= self._still_within
        return (HELD, 1.0) if is_held else (REST, 0.0)

    def _acquired_s(self, chunk: Chunk, index: int) -> float:
        return chunk.stamp_s + (index - chunk.first_index) / self._rate_hz


def _train(
    recordings: Sequence[Recording],
    method: str,
    settings: HandSettings,
    progress: Callable[[float], None],
) -> Model:
    raise InputError("the hand decoder needs no training; run it with no --model")


KIND = DecoderKind(
    "the pose of a tracked hand, untrained",
    {"default": HandSettings()},
    _train,
    HandDecoder,
    needs_training=False,
)
