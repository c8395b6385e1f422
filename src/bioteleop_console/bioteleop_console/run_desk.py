"""What the page can see and do during a run."""

import math
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from bioteleop_console.desk import CalibrationDesk, Request, page_of
from bioteleop_console.figures import describe_world
from bioteleop_console.person import button_settings, cued_labels, guide_for, tellable_gestures
from bioteleop_console.scope import Scope
from bioteleop_console.sorting_news import SortingNews
from bioteleop_console.trial_news import TrialNews
from bioteleop_core.arbiters import panels
from bioteleop_core.arbiters.mapping import load_mapping
from bioteleop_core.calibration.protocol import CalibrationSettings
from bioteleop_core.calibration.session import DONE, Brief
from bioteleop_core.decoders import decoder_kind, retraining_settings
from bioteleop_core.decoders.imagery.settings import THRESHOLDS
from bioteleop_core.drawing import Figure, draw_trial, lit_options
from bioteleop_core.errors import InputError
from bioteleop_core.experiment import Run
from bioteleop_core.laser_drawing import draw_beam, draw_objects, drawable
from bioteleop_core.messages import (
    REST,
    STOP,
    Blobs,
    Chunk,
    GuardState,
    HaltRequest,
    HeadbandGesture,
    Interlock,
    Marker,
    ModelSwap,
    OperatorRequest,
    PanelState,
    RobotStatus,
    StreamInfo,
    TrialState,
    UserIntent,
)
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
    "panel": topics.PANEL,
    "forehead": topics.FOREHEAD,
    "forehead_quality": topics.FOREHEAD_QUALITY,
    "second_quality": topics.SECOND_QUALITY,
    "trial": topics.TRIAL,
    "sorting": topics.SORTING,
    "objects": topics.OBJECTS,
    "highlighter": topics.HIGHLIGHTER,
    "permit": topics.PERMIT,
    "imagery": topics.IMAGERY,
    "tacit": topics.TACIT,
    "velocity": topics.VELOCITY,
    "adaptation": topics.ADAPTATION,
    "workload": topics.WORKLOAD,
}

# Older news is not shown: a dead guard must not look ready.
_FRESH_S = 1.0
_SLOW_FRESH_S = {"adaptation": 2.0, "workload": 4.0}  # these are told only twice a second
_NODE_FRESH_S = 3.0
_INTENT_S = 0.5
# A real robot halts if the STOP that armed it is gone: no page has been open for this long.
_VIEWED_S = 2.0
_STOP_INTERLOCK = "the console's STOP"
_SECOND_HIGHPASS_HZ = 1.0


class RunDesk(CalibrationDesk):
    def __init__(
        self, run: Run, settings: CalibrationSettings, publish: Publish, clock: Callable[[], float]
    ) -> None:
        model = run.model
        mapping = load_mapping(run.mapping, run.robot_model) if run.mapping else None
        brief = Brief(
            Path(run.profile or Path(run.out, "profile")),
            model.decoder,
            model.method,
            retraining_settings(model).values(),
            sorted(mapping.gestures) if mapping else cued_labels(run),
            settings,
            run.seed,
            model,
            to_keep={"arbiter.mapping": run.mapping} if mapping else {},
            source=run.source,
            button_settings=button_settings(run),
            arbiter=run.experiment.arbiter,
        )
        super().__init__(run.experiment.name, brief, clock, run.experiment.panel)
        self.pass_on_flash = self._publish_flash
        self.call_guard: Callable[[str], None] = lambda service: None  # the node provides it
        self._gestures: list[str] = []
        if mapping:  # in its order, which keeps opposites side by side
            moving = [gesture for mode in mapping.modes.values() for gesture in mode]
            self._gestures = list(dict.fromkeys([*moving, *mapping.switches]))
        self._tellable = tellable_gestures(run, brief.labels)
        self._run = run
        self._publish = publish
        self._heard: dict[str, tuple[float, Any]] = {}
        self._nodes: dict[str, tuple[float, str, str]] = {}
        self._latencies_ms: deque[float] = deque(maxlen=250)
        self._robot_reason = ""
        self._swap_asked: Path | None = None
        self._is_cueing_user = False
        self._is_stop_pending = False
        self._is_relied_on = False  # its STOP has been used on a real robot
        self._viewed_s = -math.inf
        self._second_scope: Scope | None = None
        self._news = TrialNews()
        self._sorting_news = SortingNews()
        self._guide = guide_for(model)
        self._actions |= {"stop": self._stop, "resume": self._resume, "intend": self._intend}
        self._actions |= {"continue": self._continue, "roll_back": self._roll_back}

    def hear(self, name: str, twin: Any, now_s: float) -> None:
        with self.lock:
            self._heard[name] = now_s, twin
            if isinstance(twin, TrialState):
                self._news.on_trial(twin)

    def _fresh(self, name: str) -> Any:
        at_s, twin = self._heard.get(name, (0.0, None))
        return twin if self._clock() - at_s < _SLOW_FRESH_S.get(name, _FRESH_S) else None

    def on_decision(self, decision: Any, now_s: float) -> None:
        with self.lock:
            self._news.on_decision(decision)

    def on_headband(self, gesture: HeadbandGesture, now_s: float) -> None:
        with self.lock:
            sorting = self._fresh("sorting")
            self._sorting_news.on_gesture(gesture, sorting.state if sorting else "", now_s)

    def on_blobs(self, blobs: Blobs, now_s: float) -> None:
        with self.lock:
            self._sorting_news.on_blobs(blobs, now_s)

    def on_second_info(self, info: StreamInfo, now_s: float) -> None:
        with self.lock:
            self._second_scope = Scope(info, _SECOND_HIGHPASS_HZ)

    def on_second_chunk(self, chunk: Chunk, now_s: float) -> None:
        with self.lock:
            if self._second_scope:
                self._second_scope.push(chunk)

    def on_robot(self, status: RobotStatus, now_s: float) -> None:
        with self.lock:
            self._latencies_ms.extend(status.latencies_ms)
            self._robot_reason = status.reason

    def on_stimulus(self, marker: Marker, now_s: float) -> None:
        """The page's own flashes come back here too, and are known already."""
        with self.lock:
            if (panel := self._panel()) and not panel.page_flashes:
                self.hear_flash(marker)

    def _publish_flash(self, flash: Marker) -> None:
        # In a sitting a flash must select nothing, but a virtual user has to see it.
        if not self._is_sitting or self._run.source == "virtual":
            self._publish(topics.STIMULI, flash)

    def _on_flashing_stopped(self) -> None:
        self._publish(topics.HALT, HaltRequest(self._clock(), "the flashing was stopped"))

    @property
    def _is_sitting(self) -> bool:
        return bool(self.session and self.session.phase != DONE)

    def _arbiters_panel(self) -> PanelState | None:
        panel: PanelState | None = self._fresh("panel")
        return panel

    def _panel(self) -> PanelState | None:
        live = self._arbiters_panel()
        if not self._is_sitting:
            return live
        wanted = super()._panel()
        return replace(wanted, page_flashes=live.page_flashes) if wanted and live else wanted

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
            if self._is_relied_on and now_s - self._viewed_s < _VIEWED_S:
                self._publish(topics.INTERLOCK, Interlock(now_s, _STOP_INTERLOCK, True))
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
        Only a person's stop may arm hardware, so a sitting sends none until it is seen armed.
        """
        is_stopped = "guard" in self._heard and self._heard["guard"][1].state == GuardState.STOPPED
        self._is_stop_pending &= not is_stopped
        for_sitting = self._is_sitting and (self._run.armed or "guard" in self._heard)
        if not is_stopped and (self._is_stop_pending or for_sitting):
            with suppress(InputError):
                self.call_guard(topics.STOP_SERVICE)

    def describe(self) -> dict[str, Any]:
        run, robot = self._run, self._run.robot_model
        axes = [
            {key: getattr(axis, key) for key in ("name", "joints", "lower", "upper", "max_speed")}
            for axis in robot.axes.values()
        ]
        scope, decoders = self._second_scope, run.decoders.values()
        observed = [name for name in decoders if decoder_kind(name).is_event_locked]
        observing = (
            f"For {' and '.join(observed)} the person watches the robot, in a run of its own: "
            f"bioteleop calibrate {run.experiment.name} --profile DIR --observation"
        )
        if run.experiment.arbiter == "reaching":
            observing = (
                "The person watches the arm, in a run of its own: "
                f"bioteleop calibrate {run.experiment.name} --profile DIR"
            )
        elif not observed:
            observing = ""
        second = {"second_signal": scope.describe() if scope else None}
        return super().describe() | {
            **(second if run.has_second_source else {}),
            "decoders": list(decoders),
            "observed": observed,
            "observing": observing,
            "tellable": self._tellable,
            "guide": self._guide.describe() if self._guide else None,
            "world": describe_world(robot, run.scene if run.armed else None),
            "axes": axes,
            "gestures": self._gestures,
            "can_be_told": run.source == "virtual",
            "out": run.out,
            "workload": run.workload,
        }

    def state(self) -> dict[str, Any]:
        self._viewed_s = self._clock()
        now_s, latencies = self._clock(), self._latencies_ms
        news = {name: asdict(twin) for name in self._heard if (twin := self._fresh(name))}
        nodes = {
            node: (level, text) if now_s - at_s < _NODE_FRESH_S else ("silent", "does not answer")
            for node, (at_s, level, text) in self._nodes.items()
        }
        return {
            **news,
            **super().state(),
            **(self._trials() if "trial" in self._heard else {}),
            **self._sorting(),
            "second_signal": self._second_scope.view() if self._second_scope else None,
            "nodes": nodes,
            "robot_reason": self._robot_reason,
            "latency_ms": np.percentile(latencies, [50, 99]).tolist() if latencies else None,
        }

    def _trials(self) -> dict[str, Any]:
        run, trial = self._run, self._fresh("trial")
        lit = lit_options(run.experiment.arbiter, trial) if trial else ()
        figures = draw_trial(run.scene, trial, lit).figures if trial and run.armed else ()
        if run.has_highlighter:
            figures = self._laser_figures(trial)
        settings = (self.brief.model or run.model).settings  # a sitting may have changed them
        return self._news.view() | {
            "lit": lit,
            "figures": list(map(asdict, figures)),
            "thresholds": {name: settings.get(name, 0.0) for name in THRESHOLDS},
        }

    def _laser_figures(self, trial: TrialState | None) -> tuple[Figure, ...]:
        robot, joints = self._run.robot_model, self._fresh("joints")
        things, highlighter = drawable(self._fresh("objects")), self._fresh("highlighter")
        return (
            *draw_beam(robot, joints.positions if joints else {}, things, highlighter),
            *draw_objects(robot.urdf.root, things, trial, with_bodies=not self._run.armed),
        )

    def _sorting(self) -> dict[str, Any]:
        if not self._guide:
            return {}
        advice = self._guide.advice(*map(self._fresh, ("sorting", "guard", "quality")))
        return self._sorting_news.view(self._clock()) | {"advice": advice._asdict()}

    def _stop(self, request: Request) -> None:
        if self.session:
            self.session.pause()
        self._is_stop_pending, self._is_relied_on = True, not self._run.armed
        self.call_guard(topics.STOP_SERVICE)

    def _resume(self, request: Request) -> None:
        self._refuse_in_a_sitting()
        self.call_guard(topics.RESUME_SERVICE)

    def _continue(self, request: Request) -> None:
        self._refuse_in_a_sitting()
        guard, trial = self._fresh("guard"), self._fresh("trial")
        if not trial or trial.phase != TrialState.PAUSED:
            raise InputError("no trials are paused")
        if self._is_stop_pending or not guard or guard.state != GuardState.READY:
            raise InputError("the trials can go on only when the guard is ready")
        self._publish(topics.REQUEST, OperatorRequest(self._clock(), OperatorRequest.CONTINUE))

    def _roll_back(self, request: Request) -> None:
        adaptation = self._fresh("adaptation")
        if not (adaptation and adaptation.enabled):
            raise InputError("no decoder is adapting")
        self._publish(topics.REQUEST, OperatorRequest(self._clock(), OperatorRequest.ROLL_BACK))

    def _refuse_in_a_sitting(self) -> None:
        if self._is_sitting:
            raise InputError("end the calibration before the robot moves again")

    def _intend(self, request: Request) -> None:
        if not self.cued_gesture:
            label = str(request.get("gesture", ""))
            panel = self._panel()
            on_panel = [STOP, *(f"press:{button}" for button in panel.buttons)] if panel else []
            known = label if label in (*self._tellable, *on_panel) else REST
            self._publish(
                topics.INTENT, UserIntent(self._clock(), known if label else "", _INTENT_S)
            )

    def _on_showing(self, request: Request) -> None:
        # An interlock for each page, so that none can answer for another that is lost.
        page = page_of(request)
        super()._on_showing(request)
        name, is_showing = f"a page that showed stimuli ({page})", bool(request.get("stimuli"))
        if self._flasher.vouches_for(page, self._panel(), self._clock()):
            self._publish(topics.INTERLOCK, Interlock(self._clock(), name, is_showing))

    def _calibrate(self, request: Request) -> None:
        if live := self._arbiters_panel():
            if (
                request.get("kind") == "buttons"
                and live.panel != panels.CHAIR
                and not live.page_flashes
            ):
                raise InputError("switch to the wheelchair's panel first")
            slowdown = live.flash_interval_s / panels.INTERVAL_S[live.panel]
            self.brief = replace(self.brief, flash_slowdown=slowdown)
        super()._calibrate(request)
        self._keep_stopped()  # cued gestures must move nothing
