"""Boiling a run's recording down to what its page shows, in one pass."""

import math
from array import array
from collections import Counter, defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from bioteleop_cli.reports.levels import Levels
from bioteleop_cli.reports.panel_log import PanelLog
from bioteleop_cli.reports.tracks import Span, Track
from bioteleop_core.channels import name_key
from bioteleop_core.errors import InputError
from bioteleop_core.messages import GuardState, SceneState, StreamInfo
from bioteleop_core.recordings.limits import check_signal
from bioteleop_core.recordings.mcap_file import read_messages
from bioteleop_nodes import topics

FAULTS = ("flat", "saturated", "noisy")

# They have the same types as the cues and the decoder's answers.
_REQUESTS = (f"/{topics.INTENT.name}", f"/{topics.SWAP.name}")


class RunLog:
    """Times are the messages' stamps. A namespace changes nothing."""

    def __init__(self, lowest_hz: float) -> None:
        self._lowest_hz = lowest_hz
        self.info = StreamInfo((), 0.0, "")
        self.levels: Levels | None = None
        self.damage = ""
        self.first_sample_s = math.inf
        self.last_s = -math.inf
        self.samples = self.gaps = self.lost_samples = self.decisions = 0
        self._next_index: int | None = None
        self.intents, self.modes, self.guard, self.unusable = Track(), Track(), Track(), Track()
        self.dead_man = Track(patience_s=1.0)
        self.mode_names: tuple[str, ...] = ()
        self.mode_switches: int | None = None
        self.cues: list[Span] = []  # one that lasts until the next ends at infinity
        self.halts: list[tuple[float, str]] = []
        self.collisions_s: list[float] = []
        self.stages: list[tuple[float, str]] = []  # of the task
        self.scene: Any = None
        self.latencies_ms, self.latency_times_s = array("d"), array("d")
        self.verdicts = 0
        self.flagged: dict[str, Counter[str]] = defaultdict(Counter)  # verdicts, by fault and name
        self.bad_counts = Track()
        self.swaps_s: list[float] = []
        self.panels = PanelLog()
        self._halt_count = 0
        self._is_ready = self._is_held = False

    def read(self, path: Path) -> None:
        handlers: dict[str, Callable[[Any, float], None]] = {
            "StreamInfo": self._on_info,
            "SignalChunk": self._on_chunk,
            "SignalQuality": self._on_quality,
            "Marker": self._on_cue,
            "Gesture": self._on_gesture,
            "ImageryScore": self._on_score,
            "ArbiterState": self._on_arbiter,
            "GuardState": self._on_guard,
            "RobotStatus": self._on_robot,
            "SceneState": self._on_scene,
            "ModelSwap": self._on_swap,
        }
        by_type = {f"bioteleop_msgs/msg/{name}": handler for name, handler in handlers.items()}
        panel_types = [topics.PANEL.ros_type, topics.SELECTION.ros_type]
        try:
            for topic, name, message in read_messages(path, {*by_type, *panel_types}):
                if topic.endswith(_REQUESTS):
                    continue
                stamp = message.header.stamp if hasattr(message, "header") else None
                time_s = stamp.sec + stamp.nanosec * 1e-9 if stamp else 0.0
                self.last_s = max(self.last_s, time_s)
                own = (on for end, on in self.panels.handlers.items() if topic.endswith(end))
                if handler := next(own, by_type.get(name)):
                    handler(message, time_s)
        except InputError as error:
            if not self.samples:
                raise
            self.damage = str(error).removeprefix(f"{path}: ")
        if not self.samples:
            raise InputError(f"{path} is damaged, or holds no signal from a bioteleop source")

    def _on_info(self, info: Any, time_s: float) -> None:
        if self.levels or not info.channels:
            return
        check_signal(len(info.channels), info.rate_hz)
        self.info = StreamInfo(
            tuple(info.channels),
            info.rate_hz,
            info.origin,
            info.unit,
            info.full_scale,
            tuple(map(int, info.grid)),
            info.grid_columns,
        )
        self.levels = Levels(len(info.channels), info.rate_hz, self._lowest_hz)

    def _on_chunk(self, chunk: Any, time_s: float) -> None:
        self.first_sample_s = min(self.first_sample_s, time_s)
        width = len(self.info.channels)
        if not self.levels or chunk.channel_count != width or len(chunk.samples) % width:
            return
        samples = np.reshape(chunk.samples, (-1, width))
        expected, self._next_index = self._next_index, chunk.first_index + len(samples)
        is_gap = expected is not None and (chunk.restart or chunk.first_index != expected)
        if is_gap:
            self.gaps += 1
            self.lost_samples += max(chunk.first_index - expected, 0)
        self.samples += len(samples)
        self.last_s = max(self.last_s, time_s + len(samples) / self.info.rate_hz)
        self.levels.push(samples, time_s, restart=is_gap)

    def _on_quality(self, quality: Any, time_s: float) -> None:
        if not time_s:  # a heartbeat from before the first sample
            return
        self.verdicts += 1
        self.unusable.add(time_s, "" if quality.usable else quality.reason or "no reason given")
        self.bad_counts.add(time_s, str(sum(len(getattr(quality, fault)) for fault in FAULTS)))
        for fault in FAULTS:
            if names := getattr(quality, fault):
                self.flagged[fault].update(map(name_key, names))

    def _on_cue(self, cue: Any, time_s: float) -> None:
        if self.cues and self.cues[-1].end_s == math.inf:
            self.cues[-1] = self.cues[-1]._replace(end_s=time_s)
        length_s = cue.duration_s if cue.duration_s > 0 else math.inf
        self.cues.append(Span(time_s, time_s + length_s, cue.label))

    def _on_gesture(self, gesture: Any, time_s: float) -> None:
        self.decisions += 1
        self.intents.add(time_s, gesture.label)

    def _on_score(self, score: Any, time_s: float) -> None:
        self._on_gesture(score, time_s)
        self.panels.scores.extend([time_s, score.score])

    def _on_arbiter(self, state: Any, time_s: float) -> None:
        self.modes.add(time_s, state.mode)
        self.mode_names, self.mode_switches = tuple(state.modes), state.mode_switches

    def _on_guard(self, state: Any, time_s: float) -> None:
        self.guard.add(time_s, state.state)
        if state.halts > self._halt_count:
            self.halts.append((time_s, state.reason))
        self._halt_count, self._is_ready = state.halts, state.state == GuardState.READY

    def _on_robot(self, status: Any, time_s: float) -> None:
        self.dead_man.add(time_s, status.reason)
        if status.reason and not self._is_held and self._is_ready:
            self.halts.append((time_s, status.reason))
            # A guard that comes back will report the same halt.
            self._halt_count, self._is_ready = self._halt_count + 1, False
        self._is_held = bool(status.reason)
        latencies_ms = [value for value in status.latencies_ms if math.isfinite(value)]
        self.latencies_ms.extend(latencies_ms)
        self.latency_times_s.extend([time_s] * len(latencies_ms))

    def _on_swap(self, swap: Any, time_s: float) -> None:
        if not swap.refusal:
            self.swaps_s.append(time_s)

    def _on_scene(self, scene: Any, time_s: float) -> None:
        before = self.scene
        if before and before.outcome != SceneState.RUNNING:
            return
        self.scene = scene
        if scene.collisions > (before.collisions if before else 0):
            self.collisions_s.append(time_s)
        if scene.detail and (not before or scene.detail != before.detail):
            self.stages.append((time_s, scene.detail))
