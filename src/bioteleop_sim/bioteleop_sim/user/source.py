"""The virtual user as a source of signal."""

import logging
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bioteleop_core.arbiters.mapping import load_mapping
from bioteleop_core.errors import InputError, abridge
from bioteleop_core.experiment import Run
from bioteleop_core.messages import (
    REST,
    ArbiterState,
    Chunk,
    GuardState,
    JointState,
    Marker,
    SceneState,
    UserIntent,
)
from bioteleop_core.parts import PartKind
from bioteleop_core.recordings import Recording, open_recording
from bioteleop_core.settings import Settings, param
from bioteleop_core.source import Reading, Source
from bioteleop_sim.tasks import Task, make_task
from bioteleop_sim.user.operator import Operator, View
from bioteleop_sim.user.spliced_emg import SplicedEmg
from bioteleop_sim.user.synthetic_emg import SyntheticEmg, synthetic_calibration

_SIGHTS = (JointState, SceneState, ArbiterState, GuardState)
_SHUFFLE_S = 1.0
# A longer hold-up leaves a gap, as it would with an amplifier.
_LONGEST_BACKLOG_S = 1.0

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class VirtualSettings(Settings):
    recordings: str = param("", "Recordings to splice, as in --user; one a line")
    person: int = param(0, "Seed of the synthetic anatomy", "", (0, 2**31 - 1))
    reaction_s: float = param(0.25, "From seeing to acting", "s", (0, 2))
    chunk_s: float = param(0.02, "Length of a chunk", "s", (0.002, 0.1))
    intent: str = param(
        "task",
        "`rest` and `shuffled` are controls, whose signal carries no intent",
        choices=("task", "rest", "shuffled"),
    )


class VirtualUser(Source):
    watches = (*_SIGHTS, UserIntent)

    def __init__(
        self,
        forearm: SyntheticEmg | SplicedEmg,
        operator: Operator,
        task: Task,
        settings: VirtualSettings,
        seed: int,
    ) -> None:
        self.info = forearm.info
        self.period_s = settings.chunk_s
        self.gestures = forearm.gestures
        self._forearm = forearm
        self._told: UserIntent | None = None
        self._operator = operator
        self._settings = settings
        self._time_limit_s = task.time_limit_s
        self._skill = task.perform(operator)
        self._shuffled = self._shuffle(np.random.default_rng((seed, 2)))
        self._length = max(round(settings.chunk_s * self.info.rate_hz), 1)
        self._sights: dict[type, object] = {}
        self._views: deque[View] = deque()
        self._gesture = ""
        self._index = 0
        self._epoch_s = 0.0
        self._restart = True

    def see(self, sight: object) -> None:
        if isinstance(sight, UserIntent):
            self._told = sight if sight.label else None
            self._time_limit_s = 0.0  # the time is no longer its own
            self._views.clear()
        else:
            self._sights[type(sight)] = sight

    def start(self, now_s: float) -> None:
        # Half a chunk early, so that the jitter of the reads never decides whether one is due.
        self._epoch_s = now_s - (self._index + self._length / 2) / self.info.rate_hz
        self._restart = True

    def read(self, now_s: float) -> Reading:
        rate_hz = self.info.rate_hz
        due = int((now_s - self._epoch_s) * rate_hz)
        if due - self._index > _LONGEST_BACKLOG_S * rate_hz:
            self._index += (due - self._index) // self._length * self._length
        chunks, cues = [], []
        while self._index + self._length <= due:
            stamp_s = self._epoch_s + self._index / rate_hz
            gesture = self._decide(stamp_s)
            if gesture != self._gesture:
                self._gesture = gesture
                cues.append(Marker(stamp_s, gesture, sample_index=self._index))
            samples = self._forearm.produce(gesture, self._length)
            chunks.append(Chunk(self._index, samples, stamp_s, now_s, self._restart))
            self._index, self._restart = self._index + self._length, False
        return Reading(chunks, cues, finished=0 < self._time_limit_s <= self._index / rate_hz)

    def _decide(self, now_s: float) -> str:
        if told := self._told:
            # It relaxes when it hears no more, so that a lost key cannot stay held.
            obeys = now_s < told.stamp_s + told.duration_s and told.label in self.gestures
            return told.label if obeys else REST
        if self._settings.intent != "task":
            return next(self._shuffled) if self._settings.intent == "shuffled" else REST
        if len(self._sights) == len(_SIGHTS):
            self._views.append(View(now_s, *(self._sights[kind] for kind in _SIGHTS)))  # type: ignore[arg-type]
        gesture = self._gesture or REST
        while self._views and self._views[0].time_s <= now_s - self._settings.reaction_s:
            self._operator.view = self._views.popleft()
            gesture = next(self._skill, REST)
        return gesture if gesture in self._forearm.gestures else REST

    def _shuffle(self, rng: np.random.Generator) -> Iterator[str]:
        while True:
            gesture = str(rng.choice(self._forearm.gestures))
            yield from [gesture] * round(_SHUFFLE_S / self._settings.chunk_s)


def _build(run: Run, settings: VirtualSettings) -> Source:
    forearm: SyntheticEmg | SplicedEmg
    recordings = []
    if settings.recordings:
        recordings = [open_recording(Path(name)) for name in settings.recordings.splitlines()]
        for recording in recordings:
            if run.model_file and run.model.was_trained_on(recording.digest()):
                raise InputError(
                    f"the model was trained on {recording.name}; give --user other recordings"
                )
        forearm = SplicedEmg(recordings, (run.seed, 0))
    else:
        forearm = SyntheticEmg(settings.person, (run.seed, 0))
    mapping = load_mapping(run.mapping or run.experiment.mappings[0], run.robot_model)
    if run.mapping and (lacking := sorted(mapping.gestures - set(forearm.gestures))):
        _log.warning("the virtual user has no signal for %s, and rests instead", abridge(lacking))
    operator = Operator(run.robot_model, mapping)
    user = VirtualUser(forearm, operator, make_task(run.task, run.scene), settings, run.seed)
    user.spliced_from = tuple(recording.digest() for recording in recordings)
    return user


def _calibration(run: Run, settings: VirtualSettings) -> Recording | None:
    return None if settings.recordings else synthetic_calibration(settings.person)


KIND = PartKind(
    "a simulated person; synthetic signal, or spliced from --user",
    VirtualSettings(),
    _build,
    mismatch_hint="With --user, give other recordings of the person that the model was trained on",
    calibration=_calibration,
)
