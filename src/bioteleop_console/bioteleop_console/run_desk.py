"""What the page can see and do during a run."""

import re
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from bioteleop_console.desk import CalibrationDesk, Request
from bioteleop_console.figures import describe_world
from bioteleop_core.arbiters.mapping import load_mapping
from bioteleop_core.calibration.protocol import CalibrationSettings
from bioteleop_core.calibration.session import DONE, Brief
from bioteleop_core.decoders import retraining_settings
from bioteleop_core.errors import InputError
from bioteleop_core.experiment import Run
from bioteleop_core.messages import REST, GuardState, Interlock, ModelSwap, RobotStatus, UserIntent
from bioteleop_nodes import topics
from bioteleop_nodes.stages import Publish

WATCHED = {
    "gesture": topics.GESTURE,
    "quality": topics.QUALITY,
    "arbiter": topics.ARBITER,
    "guard": topics.GUARD,
    "command": topics.COMMAND,
    "joints": topics.JOINTS,
    "scene": topics.SCENE,
}

# Older news is not shown: a dead guard must not look ready.
_FRESH_S = 1.0
_NODE_FRESH_S = 3.0
_INTENT_S = 0.5


class RunDesk(CalibrationDesk):
    def __init__(
        self, run: Run, settings: CalibrationSettings, publish: Publish, clock: Callable[[], float]
    ) -> None:
        model, mapping = run.model, load_mapping(run.mapping, run.robot_model)
        brief = Brief(
            Path(run.profile or Path(run.out, "profile")),
            model.decoder,
            model.method,
            retraining_settings(model).values(),
            sorted(mapping.gestures),
            settings,
            run.seed,
            model,
            to_keep={"arbiter.mapping": run.mapping},
            source=run.source,
        )
        super().__init__(run.experiment.name, brief, clock)
        self.call_guard: Callable[[str], None] = lambda service: None  # the node provides it
        # In the mapping's order, which keeps opposites side by side.
        moving = [gesture for mode in mapping.modes.values() for gesture in mode]
        self._gestures = list(dict.fromkeys([*moving, *mapping.switches]))
        self._run = run
        self._publish = publish
        self._heard: dict[str, tuple[float, Any]] = {}
        self._nodes: dict[str, tuple[float, str, str]] = {}
        self._latencies_ms: deque[float] = deque(maxlen=250)
        self._robot_reason = ""
        self._swap_asked: Path | None = None
        self._is_cueing_user = False
        self._is_stop_pending = False
        self._actions |= {"stop": self._stop, "resume": self._resume, "intend": self._intend}

    def hear(self, name: str, twin: Any, now_s: float) -> None:
        with self.lock:
            self._heard[name] = now_s, twin

    def on_robot(self, status: RobotStatus, now_s: float) -> None:
        with self.lock:
            self._latencies_ms.extend(status.latencies_ms)
            self._robot_reason = status.reason

    def on_health(self, node: str, level: str, text: str) -> None:
        with self.lock:
            self._nodes[node] = self._clock(), level, text

    def on_swapped(self, answer: ModelSwap, now_s: float) -> None:
        with self.lock:
            if self.session:
                outcome = (
                    f"kept its old model: {answer.refusal}" if answer.refusal else "uses it now"
                )
                self.session.note += f" The decoder {outcome}."

    def tick(self, now_s: float) -> None:
        with self.lock:
            cued, session = self.cued_gesture, self.session
            self._keep_stopped()
            if self._run.source == "virtual" and (cued or self._is_cueing_user):
                self._publish(topics.INTENT, UserIntent(now_s, cued, _INTENT_S))
            self._is_cueing_user = bool(cued)
            if (
                session
                and session.phase == DONE
                and session.model_path not in (None, self._swap_asked)
            ):
                self._swap_asked = session.model_path
                self._publish(topics.SWAP, ModelSwap(now_s, str(session.model_path)))

    def _keep_stopped(self) -> None:
        """Ask until the guard says so; and again if anyone resumes it during a sitting.

        That takes a tick, far less than the user must relax before anything can move.
        """
        is_stopped = "guard" in self._heard and self._heard["guard"][1].state == GuardState.STOPPED
        self._is_stop_pending &= not is_stopped
        is_sitting = self.session and self.session.phase != DONE
        if not is_stopped and (self._is_stop_pending or is_sitting):
            with suppress(InputError):
                self.call_guard(topics.STOP_SERVICE)

    def describe(self) -> dict[str, Any]:
        run, robot = self._run, self._run.robot_model
        axes = [
            {key: getattr(axis, key) for key in ("name", "joints", "lower", "upper", "max_speed")}
            for axis in robot.axes.values()
        ]
        return super().describe() | {
            "panel": run.experiment.panel,
            "world": describe_world(robot, run.scene if run.armed else None),
            "axes": axes,
            "gestures": self._gestures,
            "can_be_told": run.source == "virtual",
            "out": run.out,
        }

    def state(self) -> dict[str, Any]:
        now_s, latencies = self._clock(), self._latencies_ms
        news = {
            name: asdict(twin)
            for name, (at_s, twin) in self._heard.items()
            if now_s - at_s < _FRESH_S
        }
        nodes = {
            node: (level, text) if now_s - at_s < _NODE_FRESH_S else ("silent", "does not answer")
            for node, (at_s, level, text) in self._nodes.items()
        }
        return {
            **super().state(),
            **news,
            "nodes": nodes,
            "robot_reason": self._robot_reason,
            "latency_ms": np.percentile(latencies, [50, 99]).tolist() if latencies else None,
        }

    def _stop(self, request: Request) -> None:
        if self.session:
            self.session.pause()
        self._is_stop_pending = True
        self.call_guard(topics.STOP_SERVICE)

    def _resume(self, request: Request) -> None:
        if self.session and self.session.phase != DONE:
            raise InputError("end the calibration before the robot moves again")
        self.call_guard(topics.RESUME_SERVICE)

    def _intend(self, request: Request) -> None:
        if not self.cued_gesture:
            label = str(request.get("gesture", ""))
            known = label if label in self.brief.labels else REST
            self._publish(
                topics.INTENT, UserIntent(self._clock(), known if label else "", _INTENT_S)
            )

    def _on_showing(self, request: Request) -> None:
        # An interlock for each page, so that none can answer for another that is lost.
        page = request.get("page")
        if not isinstance(page, str) or not re.fullmatch(r"\w{1,16}", page, re.ASCII):
            raise InputError("a page must name itself with 1 to 16 letters or digits")
        super()._on_showing(request)
        name, is_showing = f"a page that showed stimuli ({page})", bool(request.get("stimuli"))
        self._publish(topics.INTERLOCK, Interlock(self._clock(), name, is_showing))

    def _calibrate(self, request: Request) -> None:
        super()._calibrate(request)
        self._keep_stopped()  # cued gestures must move nothing
