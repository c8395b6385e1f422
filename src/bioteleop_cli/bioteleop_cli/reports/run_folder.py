"""A run, put together from whichever of its files are there."""

import json
import math
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from mcap.records import Metadata
from mcap.stream_reader import StreamReader

from bioteleop_cli.reports.run_log import RunLog
from bioteleop_cli.reports.signal_log import SignalLog
from bioteleop_cli.reports.tracks import Span, Track, shifted, within
from bioteleop_core.decoders.hand import UNIT as HAND_UNIT
from bioteleop_core.errors import InputError
from bioteleop_core.files import open_input, read_text
from bioteleop_core.messages import GuardState, SceneState
from bioteleop_core.model import Model, load_model
from bioteleop_core.recordings.mcap_file import MCAP_MAGIC, METADATA_NAME
from bioteleop_core.recordings.units import COUNT
from bioteleop_nodes.plan import MODEL_FILE, RECORDING_FILE, SECOND_MODEL_FILE, SUMMARY_FILE

_DEFAULT_LOWEST_HZ = 20.0
_EEG_LOWEST_HZ = 1.0
_READS = {
    **dict.fromkeys(("imagery", "errp", "p300", "headband"), "EEG"),
    **dict.fromkeys(("hdemg", "wrist"), "EMG"),
}
# Real runs are stamped in Unix time. Simulated time starts near zero and never gets this far.
_SIMULATED_BEFORE_S = 1e8
# The summary and the recording start their clocks a moment apart.
_SAME_MOMENT_S = 0.5
_TRUTH_S = 1.0  # as it is drawn
_NUMBER = (int, float)
_SUMMARY_KINDS: dict[str, Any] = {
    **dict.fromkeys(("experiment", "task", "ended", "mapping", "recording_fault"), str),
    **dict.fromkeys(("collisions", "halts", "mode_switches", "seed"), int),
    "success": bool,
    "duration_s": _NUMBER,
    "halt_reasons": list,
    "latency_ms": dict,
}


class Halt(NamedTuple):
    time_s: float
    reason: str
    lasted_s: float | None  # None if the recording does not show its end


class Signal(NamedTuple):
    log: SignalLog
    model: Model | None
    source: str | None
    prefix: str = ""  # of its downloads

    @property
    def has_electrodes(self) -> bool:
        return self.log.info.unit not in (HAND_UNIT, COUNT)

    @property
    def name(self) -> str:
        """To tell it from another."""
        place = "Second signal" if self.prefix else "First signal"
        return reads(self.model) or place if self.has_electrodes else "Hand tracker"


def reads(model: Model | None) -> str:
    return _READS.get(model.decoder, "") if model else ""


@dataclass(frozen=True)
class RunFolder:
    """Times count from the first sample. The summary's figures are preferred to the recording's."""

    path: Path
    log: RunLog
    summary: dict[str, Any]
    choices: dict[str, Any]  # what the run was started with
    model: Model | None
    notes: list[str]  # on what is missing
    second_model: Model | None = None

    def chosen(self, name: str) -> Any:
        return self.summary.get(name, self.choices.get(name))

    @property
    def experiment(self) -> str:
        return str(
            self.chosen("experiment") or Path(str(self.chosen("experiment_file") or "")).stem
        )

    @property
    def mapping(self) -> str:
        return str(self.summary.get("mapping") or Path(str(self.choices.get("mapping", ""))).stem)

    @property
    def signals(self) -> list[Signal]:
        source = self.chosen("source")
        second_source = self.chosen("second_source") or source
        first = Signal(self.log, self.model, source)
        second = Signal(self.log.second, self.second_model, second_source, "second-")
        return [first, second] if second.log.samples else [first]

    @property
    def origins(self) -> list[str]:
        return [signal.log.info.origin for signal in self.signals]

    @property
    def models(self) -> list[Model | None]:
        """One for each decoder."""
        has_second = self.second_model or self.choices.get("second_model_file")
        return [self.model, self.second_model] if has_second else [self.model]

    @property
    def is_fast(self) -> bool:
        return self.log.first_sample_s < _SIMULATED_BEFORE_S

    @property
    def recorded_s(self) -> float:
        return self.log.last_s - self.log.first_sample_s

    @property
    def duration_s(self) -> float:
        return float(self.summary.get("duration_s", self.recorded_s))

    @property
    def shown_s(self) -> float:
        """Shutdown is recorded too, and is no part of the run."""
        return max(min(self.duration_s, self.recorded_s), 0.1)

    @property
    def success(self) -> bool | None:
        if "success" in self.summary:
            return bool(self.summary["success"])
        outcome = self.log.scene.outcome if self.log.scene else ""
        return {SceneState.SUCCEEDED: True, SceneState.FAILED: False}.get(outcome)

    def spans(self, track: Track) -> list[Span]:
        return track.spans(self.log.first_sample_s, self.shown_s)

    @property
    def cues(self) -> list[Span]:
        truths = [Span(at_s, at_s + _TRUTH_S, label) for at_s, label in self.log.trials.truths]
        return within(shifted(self.log.cues + truths, self.log.first_sample_s), 0.0, self.shown_s)

    @property
    def events(self) -> list[Span]:
        """The decisions that are told once: gestures and verdicts."""
        trials = self.log.trials
        spans = [Span(at_s, at_s, label) for at_s, label in trials.gestures] + [
            Span(verdict.onset_s, verdict.stamp_s, verdict.label)
            for verdicts in trials.verdicts.values()
            for verdict in verdicts
        ]
        return within(shifted(spans, self.log.first_sample_s), 0.0, self.shown_s) + self.detections

    @property
    def detections(self) -> list[Span]:
        """A headband's gestures, each from its start until it was told."""
        told = self.log.sorting.detections
        spans = [Span(each.began_s, each.time_s, each.label) for each in told if each.label]
        return within(shifted(spans, self.log.first_sample_s), 0.0, self.shown_s)

    @property
    def collisions_s(self) -> list[float]:
        return [time_s - self.log.first_sample_s for time_s in self.log.collisions_s]

    @property
    def stages(self) -> list[tuple[float, str]]:
        return [(max(at_s - self.log.first_sample_s, 0.0), text) for at_s, text in self.log.stages]

    @cached_property
    def halts(self) -> list[Halt]:
        recorded = [(at_s - self.log.first_sample_s, reason) for at_s, reason in self.log.halts]
        try:
            begun = [(float(h["time_s"]), str(h["reason"])) for h in self.summary["halt_reasons"]]
        except (KeyError, TypeError, ValueError):
            begun = [halt for halt in recorded if halt[0] <= self.shown_s]
        ready_s = [
            span.start_s for span in self.spans(self.log.guard) if span.value == GuardState.READY
        ]
        halts = []
        for time_s, reason in begun:
            twins_s = [at_s for at_s, _ in recorded if abs(at_s - time_s) <= _SAME_MOMENT_S]
            start_s = min(twins_s, key=lambda at_s: abs(at_s - time_s), default=math.inf)
            lasted_s = next((at_s - start_s for at_s in ready_s if at_s > start_s), None)
            halts.append(Halt(time_s, reason, lasted_s))
        return halts


def read_run(folder: Path) -> RunFolder:
    recording = folder / RECORDING_FILE
    notes: list[str] = []
    summary = {}
    try:
        summary = _read_summary(folder / SUMMARY_FILE)
    except InputError as error:
        notes.append(
            f"{_problem(folder / SUMMARY_FILE, error)}, so the figures come from the recording, "
            "and may include the run's shutdown."
        )
    choices, is_whole = _read_ends(recording)
    model, second = _read_model(folder / MODEL_FILE, notes), None
    if choices.get("second_model_file"):
        second = _read_model(folder / SECOND_MODEL_FILE, notes)
    usual_hz = _EEG_LOWEST_HZ if reads(model) == "EEG" else _DEFAULT_LOWEST_HZ
    log = RunLog(_corner_hz(model, usual_hz), _corner_hz(second, _EEG_LOWEST_HZ))
    log.read(recording, str(choices.get("namespace", "")))
    run = RunFolder(folder, log, summary, choices, model, notes, second)
    if log.damage or not is_whole or run.recorded_s < run.duration_s - 2 * _SAME_MOMENT_S:
        notes.append(
            f"{RECORDING_FILE} is {'damaged' if log.damage else 'cut short'}: "
            f"the plots show its first {run.shown_s:.1f} s."
        )
    if fault := summary.get("recording_fault"):
        notes.append(f"Recording failed during the run: {fault}.")
    return run


def _read_model(path: Path, notes: list[str]) -> Model | None:
    try:
        return load_model(path)
    except InputError as error:
        notes.append(f"{_problem(path, error)}, so the processing is unknown.")
        return None


def _corner_hz(model: Model | None, usual_hz: float) -> float:
    corner_hz = model.settings.get("highpass_hz", model.settings.get("low_hz")) if model else None
    return corner_hz if isinstance(corner_hz, float) else usual_hz


def _problem(path: Path, error: InputError) -> str:
    """Without the folder's path, which a page that is passed on should not give away."""
    return str(error).replace(str(path), path.name) if path.exists() else f"{path.name} is missing"


def _read_summary(path: Path) -> dict[str, Any]:
    """Only the entries that have the right type; the recording stands in for the others."""
    try:
        entries = json.loads(read_text("summary", path), parse_constant=lambda _: None).items()
    except (ValueError, AttributeError, RecursionError):
        raise InputError(f"{path} is damaged") from None
    return {key: value for key, value in entries if isinstance(value, _SUMMARY_KINDS.get(key, ()))}


def _read_ends(recording: Path) -> tuple[dict[str, Any], bool]:
    """The choices that follow the file's header, and whether the file was closed."""
    choices: dict[str, Any] = {}
    with open_input("recording", recording) as file:
        with suppress(Exception):  # whatever is wrong is reported when the messages are read
            for record in islice(StreamReader(file, emit_chunks=True).records, 2):
                if isinstance(record, Metadata) and record.name == METADATA_NAME:
                    choices = dict(json.loads(record.metadata["run"]))
        file.seek(max(file.seek(0, 2) - len(MCAP_MAGIC), 0))
        return choices, file.read() == MCAP_MAGIC
