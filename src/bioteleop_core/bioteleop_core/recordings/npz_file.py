"""The .npz layout of docs/recordings.md."""

import logging
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bioteleop_core import archive
from bioteleop_core.archive import Arrays, Layout
from bioteleop_core.errors import InputError
from bioteleop_core.files import atomic_output, check_version, naming
from bioteleop_core.messages import Chunk, StreamInfo
from bioteleop_core.recordings.limits import check_count, check_signal
from bioteleop_core.recordings.recording import Event, Recording
from bioteleop_core.recordings.timeline import CHUNK_SAMPLES, Timeline
from bioteleop_core.recordings.units import COUNT

VERSION = 1

_DESCRIBING = (
    *("version", "origin", "channels", "rate_hz", "scale_uv", "full_scale_uv", "grid"),
    *("event_onset", "event_duration", "event_label", "event_trial", "event_stimulus"),
    *("segment_onset", "segment_gap", "signal_unit"),
)
_UNITS = ("uV", COUNT, "1")  # the last is for a tracked hand's features
_FASTEST_BINS_HZ = 200

_log = logging.getLogger(__name__)


def read_npz(path: Path) -> Recording:
    layouts = archive.read_layouts("recording", path)
    with naming(path):
        for name in layouts.keys() & _DESCRIBING:
            check_count(f"values in {name!r}", int(np.prod(layouts[name].shape)))
    arrays = archive.read_arrays("recording", path, _DESCRIBING)
    with naming(path):
        try:
            recording = _recording(path, layouts, arrays)
        except KeyError as error:
            raise InputError(f"not a recording: it lacks the array {error}") from None
        except (TypeError, ValueError, OverflowError) as error:
            raise InputError(f"an array has the wrong shape or type ({error})") from None
    is_counts = _may_be_counts(recording, arrays)
    for block in _signal(path):  # damage must show now, not half way through a replay
        is_counts = is_counts and np.array_equal(block, np.abs(np.rint(block)))
    return replace(recording, info=replace(recording.info, unit=COUNT)) if is_counts else recording


def _may_be_counts(recording: Recording, arrays: Arrays) -> bool:
    """Files of binned spikes seldom state their unit."""
    is_unscaled = "signal_unit" not in arrays and bool((arrays["scale_uv"] == 1).all())
    is_slow = recording.info.rate_hz <= _FASTEST_BINS_HZ
    return is_unscaled and is_slow and "velocity" in recording.extras


def _signal(path: Path) -> Iterator[NDArray[Any]]:
    return archive.read_rows("recording", path, "signal", CHUNK_SAMPLES)


def _extra(path: Path, name: str) -> NDArray[Any]:
    return archive.read_arrays("recording", path, [name])[name]


def _recording(path: Path, layouts: dict[str, Layout], arrays: Arrays) -> Recording:
    if "version" in arrays:
        check_version("recording", arrays["version"].item(), VERSION)
    signal = layouts["signal"]
    channels, rate_hz = _texts(arrays, "channels"), float(arrays["rate_hz"].item())
    check_signal(len(channels), rate_hz)
    if signal.dtype.kind not in "iuf" or signal.shape[1:] != (len(channels),):
        raise InputError(
            f"'signal' must be numbers shaped [samples, {len(channels)} channels], "
            f"not {signal.dtype} {list(signal.shape)}"
        )
    scale_uv = np.broadcast_to(arrays["scale_uv"].astype(float), len(channels))
    if not (np.isfinite(scale_uv) & (scale_uv != 0)).all():
        raise InputError("'scale_uv' must be finite and not zero")
    grid = arrays.get("grid", np.zeros((0, 0), int))
    if grid.ndim != 2 or (grid >= len(channels)).any():
        raise InputError("'grid' must be [rows, columns] of channel indices")
    unit = "".join(_texts(arrays, "signal_unit")) if "signal_unit" in arrays else "uV"
    if unit not in _UNITS:
        raise InputError(f"'signal_unit' must be one of {', '.join(_UNITS)}, not {unit[:20]!r}")
    timeline = _timeline(arrays, signal.shape[0])

    def chunks() -> Iterator[Chunk]:
        return timeline.chunks(block * scale_uv for block in _signal(path))

    top_count = np.iinfo(signal.dtype).max if signal.dtype.kind == "i" else 0
    full_scale = arrays.get("full_scale_uv", top_count * abs(scale_uv).max())
    info = StreamInfo(
        channels=channels,
        rate_hz=rate_hz,
        origin="synthetic" if str(arrays.get("origin")) == "synthetic" else "recorded",
        unit=unit,
        full_scale=abs(float(full_scale.item())),
        grid=tuple(map(int, grid.flat)),
        grid_columns=grid.shape[1],
    )
    extras = {
        name: partial(_extra, path, name)
        for name, layout in layouts.items()
        if name not in ("signal", *_DESCRIBING) and not layout.dtype.hasobject
    }
    end, onsets, events = timeline.end, timeline.onsets, _events(arrays, timeline)
    return Recording(str(path), "npz", info, end, onsets, events, chunks, timeline.lengths, extras)


def _column(arrays: Arrays, name: str) -> NDArray[Any]:
    column = arrays[name]
    if column.ndim > 1 and column.size not in column.shape:
        raise InputError(f"{name!r} must be a list, not shaped {list(column.shape)}")
    return column.ravel()


def _texts(arrays: Arrays, name: str) -> tuple[str, ...]:
    return tuple(str(text).strip() for text in _column(arrays, name).astype(str))


def _indices(arrays: Arrays, name: str) -> list[int]:
    values = _column(arrays, name).tolist() if name in arrays else []
    if not all(float(value).is_integer() and value >= 0 for value in values):
        raise InputError(f"{name!r} must count samples: whole numbers from 0")
    return list(map(int, values))


def _timeline(arrays: Arrays, row_count: int) -> Timeline:
    rows = _indices(arrays, "segment_onset")
    if max(rows, default=0) >= max(row_count, 1):
        raise InputError("'segment_onset' points outside the signal")
    gaps = _indices(arrays, "segment_gap") or [0] * len(rows)
    if len(gaps) != len(rows):
        raise InputError("'segment_gap' and 'segment_onset' differ in length")
    return Timeline.with_breaks(row_count, dict(zip(rows, gaps, strict=True)))


def _events(arrays: Arrays, timeline: Timeline) -> tuple[Event, ...]:
    if "event_onset" not in arrays:
        return ()
    rows, lengths = _indices(arrays, "event_onset"), _indices(arrays, "event_duration")
    if max(rows, default=0) > timeline.row_count > 0:
        raise InputError("'event_onset' points outside the signal")
    trials = arrays.get("event_trial", np.zeros(len(rows), int))
    stimuli = _texts(arrays, "event_stimulus") if "event_stimulus" in arrays else [""] * len(rows)
    columns = (rows, lengths, _texts(arrays, "event_label"), trials, stimuli)
    if len({len(column) for column in columns}) > 1:
        raise InputError("the event_* arrays differ in length")
    return tuple(
        Event(*timeline.span(row, length), label, int(trial), stimulus)
        for row, length, label, trial, stimulus in zip(*columns, strict=True)
    )


def write_npz(recording: Recording, path: Path) -> None:
    """Whole or not at all, and never with the signal in memory."""
    info, timeline = recording.info, recording.timeline
    segments = zip(timeline.onsets, timeline.lengths, strict=True)
    gaps = [onset - sum(before) for before, (onset, _) in pairwise(segments)]
    arrays: dict[str, Any] = {
        "version": VERSION,
        "origin": info.origin,
        "channels": info.channels,
        "rate_hz": float(info.rate_hz),
        "scale_uv": 1.0,
        "segment_onset": timeline.first_rows,
        **_event_arrays(recording, timeline),
    }
    if any(gaps):
        arrays["segment_gap"] = [0, *gaps]
    if info.unit != "uV" and info.unit in _UNITS:
        arrays["signal_unit"] = info.unit
    if info.full_scale:
        arrays["full_scale_uv"] = info.full_scale
    if info.grid and info.grid_columns:
        arrays["grid"] = np.reshape(info.grid, (-1, info.grid_columns))
    shape = timeline.row_count, len(info.channels)
    with atomic_output(path) as file, zipfile.ZipFile(file, "w") as members:
        blocks = (chunk.samples for chunk in recording.chunks())
        if archive.write_rows(members, "signal", shape, blocks) != timeline.row_count:
            raise InputError(f"{recording.name} changed while it was being read")
        for name, values in arrays.items():
            archive.write_array(members, name, values)
        for name, read in recording.extras.items():
            archive.write_array(members, name, read())


def _event_arrays(recording: Recording, timeline: Timeline) -> dict[str, Any]:
    events = []
    for event in recording.events:
        row = timeline.row_of(event.onset)
        length = timeline.row_of(event.onset + event.length) - row
        if length > 0 or timeline.index_of(row) == event.onset:
            events.append(event.at(row, max(length, 0)))
    if lost := len(recording.events) - len(events):
        _log.warning("%d event(s) of %s have no signal, and are left out", lost, recording.name)
    arrays: dict[str, Any] = {
        "event_onset": np.array([event.onset for event in events], np.int64),
        "event_duration": np.array([event.length for event in events], np.int64),
        "event_label": np.array([event.spelling for event in events], str),
    }
    if any(trials := [event.trial for event in events]):
        if abs(largest := max(trials, key=abs)) > np.iinfo(np.int64).max:
            raise InputError(f"{recording.name} numbers a trial {largest:.3g}, which is too large")
        arrays["event_trial"] = trials
    if any(stimuli := [event.stimulus for event in events]):
        are_numbers = all(s.isdecimal() and len(s) < 10 and s == str(int(s)) for s in stimuli)
        arrays["event_stimulus"] = list(map(int, stimuli)) if are_numbers else stimuli
    return arrays
