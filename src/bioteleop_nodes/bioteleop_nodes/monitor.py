"""Follows a run: tells how it goes, decides when it is over, and sums it up."""

import json
import math
from array import array
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bioteleop_core.experiment import NO_TASK, SECOND_SOURCE, Run
from bioteleop_core.files import atomic_output
from bioteleop_core.messages import (
    DISARMED,
    GuardState,
    RobotStatus,
    SceneState,
    StreamInfo,
    TrialState,
)
from bioteleop_nodes import topics
from bioteleop_nodes.commentary import commentaries
from bioteleop_nodes.plan import SUMMARY_FILE
from bioteleop_nodes.stages.stage import Handler

SUMMARY_VERSION = 1

# After the last trial, a task has this long to give its verdict.
_VERDICT_S = 0.5
_REMARK_S = 10.0  # a remark that flickers is told only this often
_ORIGINS = "live", "recorded", "synthetic"  # of two signals, the summary names the first of these


class Monitor:
    def __init__(self, run: Run, tell: Callable[[str], None]) -> None:
        self._run = run
        self._tell = tell
        self.recording_fault = ""
        self._origins: dict[str, str] = {}
        self._trial: TrialState | None = None
        self._began_s: float | None = None
        self._ended_s: float | None = None
        self._ending = ""
        self._done_s = self._paused_since_s = math.inf
        self._scene: SceneState | None = None
        self._guard = GuardState(0.0, GuardState.WAITING)
        self._robot_reason = ""
        self._remarked_s: dict[str, float] = {}
        self._halts: list[dict[str, Any]] = []
        self._latencies_ms = array("d")
        self._commentaries = commentaries(run, self._say)
        self._routine = {"", *(remark for each in self._commentaries for remark in each.routine)}
        self._own_inputs: dict[topics.Topic, Handler] = {
            topics.INFO: partial(self._on_info, "source"),
            topics.SECOND_INFO: partial(self._on_info, SECOND_SOURCE),
            topics.TRIAL: self._on_trial,
            topics.SCENE: self._on_scene,
            topics.GUARD: self._on_guard,
            topics.ROBOT: self._on_robot,
        }
        wanted = [self._own_inputs, *(each.inputs for each in self._commentaries)]
        self.inputs: dict[topics.Topic, Handler] = {
            topic: partial(self._hear, topic) for inputs in wanted for topic in inputs
        }

    def begin(self, now_s: float) -> None:
        self._began_s = now_s
        run = self._run
        mapping = f"mapping {Path(run.mapping).stem}, " if run.mapping else ""
        self._tell(
            f"Running {run.experiment.name}: {_words(self._origins)} signal, "
            f"{mapping}task {run.task}. Ctrl-C ends it."
        )
        for commentary in self._commentaries:
            for line in commentary.legend():
                self._tell(line)
        if not run.armed:
            self._tell(_how_to_arm(run.namespace))

    def end(self, why: str, now_s: float) -> None:
        """What happens after the first ending is shutdown, and is not counted."""
        if self._ended_s is None:
            self._ending, self._ended_s = why, now_s

    def is_over(self, now_s: float) -> bool:
        if 0 < self._run.duration_s <= self._elapsed_s(now_s):
            self.end("the duration was reached", now_s)
        return self._ended_s is not None

    def paused_s(self, now_s: float) -> float:
        return max(now_s - self._paused_since_s, 0.0)

    def _elapsed_s(self, now_s: float) -> float:
        return 0.0 if self._began_s is None else now_s - self._began_s

    @property
    def _is_under_way(self) -> bool:
        return self._began_s is not None and self._ended_s is None

    def _say(self, text: str, now_s: float) -> None:
        if self._is_under_way:
            self._tell(f"{self._elapsed_s(now_s):7.1f} s  {text}")

    def _hear(self, topic: topics.Topic, message: Any, now_s: float) -> None:
        listeners = [each.inputs for each in self._commentaries if self._is_under_way]
        for inputs in (*listeners, self._own_inputs):
            if topic in inputs:
                inputs[topic](message, now_s)

    def _on_info(self, role: str, info: StreamInfo, now_s: float) -> None:
        self._origins[role] = info.origin

    def _on_trial(self, trial: TrialState, now_s: float) -> None:
        if self._ended_s is not None:
            return
        before, self._trial = self._trial, trial
        is_paused = trial.phase == TrialState.PAUSED
        self._paused_since_s = min(self._paused_since_s, now_s) if is_paused else math.inf
        if is_paused and (not before or before.message != trial.message):
            self._say(trial.message, now_s)
        elif trial.phase == TrialState.DONE:
            self._done_s = min(self._done_s, now_s)
            if now_s - self._done_s > _VERDICT_S:
                self.end(trial.message or "the trials are over", now_s)

    def _on_scene(self, scene: SceneState, now_s: float) -> None:
        if self._ended_s is not None:
            return
        if self._scene and scene.detail != self._scene.detail:
            self._say(scene.detail, now_s)
        if self._scene and scene.collisions > self._scene.collisions:
            self._say("collision", now_s)
        self._scene = scene
        if scene.outcome != SceneState.RUNNING:
            self.end(scene.detail, now_s)

    def _on_guard(self, state: GuardState, now_s: float) -> None:
        before, self._guard = self._guard, state
        if state.halts > before.halts:
            is_over = state.state == GuardState.READY  # on a busy machine, whose messages get lost
            self._count_halt("its reason was missed" if is_over else state.reason, now_s)
        elif state.state not in (before.state, GuardState.WAITING):
            self._say(f"guard {state.state}" + (f": {state.reason}" if state.reason else ""), now_s)
        elif (before.reason.startswith(DISARMED) and state.reason != before.reason) or (
            state.state == GuardState.READY and self._is_news(state.reason, before.reason, now_s)
        ):
            self._remarked_s[state.reason] = now_s
            self._say(f"guard: {state.reason}", now_s)
        for axis in set(state.limited) - set(before.limited):
            self._say(f"{axis} can go no further", now_s)

    def _is_news(self, remark: str, before: str, now_s: float) -> bool:
        if now_s - self._remarked_s.get(remark, -math.inf) < _REMARK_S:
            return False
        return remark != before and not set(remark.split("; ")).issubset(self._routine)

    def _on_robot(self, status: RobotStatus, now_s: float) -> None:
        self._latencies_ms.extend(status.latencies_ms)
        if status.reason and not self._robot_reason and self._guard.state == GuardState.READY:
            self._count_halt(status.reason, now_s)
            # A guard that comes back will report the same halt.
            self._guard = GuardState(now_s, GuardState.HALTED, halts=self._guard.halts + 1)
        self._robot_reason = status.reason

    def _count_halt(self, reason: str, now_s: float) -> None:
        if self._ended_s is None:
            self._halts.append({"time_s": round(self._elapsed_s(now_s), 3), "reason": reason})
            self._say(f"HALT: {reason}", now_s)

    def conclude(self, *, with_latency: bool) -> dict[str, Any]:
        """Write the summary of a run that has ended, and tell its gist."""
        assert self._ended_s is not None
        run, scene = self._run, self._scene
        succeeded = bool(scene and scene.outcome == SceneState.SUCCEEDED)
        summary: dict[str, Any] = {
            "version": SUMMARY_VERSION,
            "experiment": run.experiment.name,
            "task": run.task,
            "success": None if run.task == NO_TASK else succeeded,
            "ended": self._ending,
            "duration_s": round(self._elapsed_s(self._ended_s), 3),
            "collisions": scene.collisions if scene else 0,
            "halts": len(self._halts),
            "halt_reasons": self._halts,
            "mode_switches": 0,
            "signals": next((o for o in _ORIGINS if o in self._origins.values()), ""),
            "mapping": Path(run.mapping).stem,
            "seed": run.seed,
        }
        if len(self._origins) > 1:
            summary["signals_by_source"] = self._origins
        if trial := self._trial:
            figures = zip(trial.figure_names, trial.figures, strict=True)
            summary["trials"] = {name: x if math.isfinite(x) else None for name, x in figures}
        for commentary in self._commentaries:
            summary |= commentary.summary(scene.detail if scene else "")
        if self.recording_fault:
            summary["recording_fault"] = self.recording_fault
        if with_latency:
            count = len(self._latencies_ms)
            p50, p99 = (
                np.percentile(self._latencies_ms, [50, 99]).round(3) if count else (None,) * 2
            )
            summary["latency_ms"] = {"p50": p50, "p99": p99, "count": count}
        with atomic_output(Path(run.out, SUMMARY_FILE)) as file:
            file.write(json.dumps(summary, indent=2).encode() + b"\n")
        more = [line for each in self._commentaries for line in each.gist(summary)]
        self._tell(_gist(summary, run.out, more))
        return summary


def _how_to_arm(namespace: str) -> str:
    where = f" --namespace {namespace}" if namespace else ""
    return (
        "The robot is disarmed until the stop has been tested. Press STOP in the console, then "
        "Resume.\nWithout a console, type these in another terminal, and keep the first one ready:"
        f"\n  bioteleop guard stop{where}\n  bioteleop guard resume{where}"
    )


def _words(origins: Mapping[str, str]) -> str:
    return " and ".join(dict.fromkeys(origins[role] for role in sorted(origins, reverse=True)))


def _gist(summary: dict[str, Any], out: str, more: list[str]) -> str:
    verdict = {True: "Task succeeded", False: "Task not done", None: "Ended"}[summary["success"]]
    signals = _words(summary.get("signals_by_source", {})) or summary["signals"]
    count = summary["mode_switches"]
    switches = f"mode switches {count}, " if count and "sorting" not in summary else ""
    lines = [
        f"{verdict} after {summary['duration_s']:.1f} s: {summary['ended']}.",
        f"Collisions {summary['collisions']}, halts {summary['halts']}, "
        f"{switches}{signals} signal.",
        *more,
    ]
    if summary.get("latency_ms", {}).get("count"):
        latency = summary["latency_ms"]
        lines.append(f"Latency: median {latency['p50']:.1f} ms, 99% {latency['p99']:.1f} ms.")
    return "\n".join([*lines, f"Results are in {out}"])
