"""XDF, as LabRecorder writes it, through pyxdf."""

import logging
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from bioteleop_core.channels import name_key
from bioteleop_core.errors import InputError
from bioteleop_core.messages import Floats, StreamInfo
from bioteleop_core.recordings.events import as_cues, code_label
from bioteleop_core.recordings.limits import (
    MAX_CHANNELS,
    MAX_XDF_GIB,
    check_count,
    check_signal,
    check_size,
)
from bioteleop_core.recordings.recording import Event, Extras, Recording, from_rows
from bioteleop_core.recordings.stamps import Times, find_breaks
from bioteleop_core.recordings.timeline import CHUNK_SAMPLES, Timeline
from bioteleop_core.recordings.units import channel_names, voltage_channels

Stream = dict[str, Any]

_SIGNAL_TYPES = ("eeg", "emg", "exg", "eog")
_MOTION_TYPES = {"acc": "accel", "accel": "accel", "accelerometer": "accel", "gyro": "gyro"}
_RATE_TOLERANCE = 0.02
_STREAM_HEADER, _SAMPLES = 2, 3  # the tags of chunks

_log = logging.getLogger(__name__)


def read_xdf(path: Path) -> Recording:
    check_size(path.stat().st_size, MAX_XDF_GIB)
    streams = _load(path)
    main = _main_stream(path, streams)
    values, rate_hz = main["time_series"], _rate_hz(main)
    check_signal(values.shape[1], rate_hz)
    described = _child(_child(main["info"], "desc"), "channels")
    channels = described.get("channel", []) if isinstance(described, dict) else []
    if len(channels) != values.shape[1]:
        channels = [{}] * values.shape[1]
    names = channel_names(_text(channel, "label") for channel in channels)
    factors = voltage_channels(path, {n: _text(c, "unit") for n, c in enumerate(channels)})

    def microvolts() -> Iterator[Floats]:
        for first in range(0, len(values), CHUNK_SAMPLES):
            yield values[first : first + CHUNK_SAMPLES, list(factors)] * list(factors.values())

    timeline = Timeline.with_breaks(len(values), find_breaks(main["time_stamps"], rate_hz))
    times_s = _without_jitter(main["time_stamps"], timeline)
    if np.ptp(times_s) and not np.median(np.diff(times_s)) > 0:
        raise InputError("its time stamps do not advance; pyxdf before 1.17 misreads clock resets")
    actual_hz = 1 / np.median(np.diff(times_s)) if np.ptp(times_s) else rate_hz
    if abs(actual_hz / rate_hz - 1) > _RATE_TOLERANCE:
        _log.warning("%s states %g Hz, but its samples came at %.1f Hz", path, rate_hz, actual_hz)
    return from_rows(
        path,
        "xdf",
        StreamInfo(tuple(names[n] for n in factors), rate_hz, "recorded"),
        timeline,
        as_cues(path, _markers(streams, times_s, timeline, rate_hz), timeline),
        microvolts,
        _motion(streams, times_s),
        [name for n, name in enumerate(names) if n not in factors],
    )


def _load(path: Path) -> list[Stream]:
    import pyxdf

    errors = []

    def note(record: logging.LogRecord) -> bool:
        errors.append(record.levelno >= logging.ERROR)
        return False

    # pyxdf skips what is damaged, and logs it with a traceback.
    its_log = logging.getLogger("pyxdf.pyxdf")
    its_log.addFilter(note)
    try:
        with path.open("rb") as file:
            _check_counts(file, path.stat().st_size)
            file.seek(0)
            # Its own dejittering would smooth away every gap of less than 500 samples.
            streams, _ = pyxdf.load_xdf(file, dejitter_timestamps=False)
    finally:
        its_log.removeFilter(note)
    if any(errors):
        _log.warning("%s is damaged or cut short; using what could be read", path)
    return [stream for stream in streams if len(stream["time_stamps"])]


def _check_counts(file: BinaryIO, size: int) -> None:
    """pyxdf makes room for as many channels and samples as a chunk claims, before it reads any."""

    def number() -> int:
        width = int.from_bytes(file.read(1), "little")
        return int.from_bytes(file.read(width), "little") if width in (1, 4, 8) else 0

    file.seek(len("XDF:"))
    while (length := number()) and (end := file.tell() + length) <= size:
        tag = int.from_bytes(file.read(6)[:2], "little")  # the stream's number follows
        if tag == _SAMPLES and number() > length:
            raise InputError("it is damaged: a chunk claims more samples than it has bytes")
        if tag == _STREAM_HEADER:
            for count in re.findall(rb"<channel_count>\s*(\d+)", file.read(length)):
                check_count("channels", int(count), MAX_CHANNELS)
        file.seek(end)


def _child(element: Any, name: str) -> Any:
    return (element.get(name) or [None])[0] if isinstance(element, dict) else None


def _text(element: Any, name: str) -> str:
    return str(_child(element, name) or "").strip()


def _kind(stream: Stream) -> str:
    return name_key(_text(stream["info"], "type"))


def _rate_hz(stream: Stream) -> float:
    return float(_text(stream["info"], "nominal_srate") or 0)


def _is_sampled(stream: Stream) -> bool:
    return _rate_hz(stream) > 0 and isinstance(stream["time_series"], np.ndarray)


def _main_stream(path: Path, streams: list[Stream]) -> Stream:
    sampled = [s for s in streams if _is_sampled(s) and _kind(s) not in _MOTION_TYPES]
    choices = [stream for stream in sampled if _kind(stream) in _SIGNAL_TYPES] or sampled
    if not choices:
        raise InputError("it has no stream of samples at a regular rate")
    main = max(choices, key=lambda stream: stream["time_series"].size)
    if len(choices) > 1:
        name = _text(main["info"], "name")
        _log.warning("%s has %d signals; using the largest, %r", path, len(choices), name)
    return main


def _without_jitter(stamps_s: Times, timeline: Timeline) -> Times:
    times_s = stamps_s.copy()
    for segment in np.split(times_s, timeline.first_rows[1:]):
        if len(segment) > 2:
            rows = np.arange(len(segment))
            segment[:] = segment[0] + np.polyval(np.polyfit(rows, segment - segment[0], 1), rows)
    return np.maximum.accumulate(times_s)


def _markers(
    streams: list[Stream], times_s: Times, timeline: Timeline, rate_hz: float
) -> Iterator[Event]:
    lost = np.subtract(timeline.onsets, timeline.first_rows)
    indices = np.arange(len(times_s)) + np.repeat(lost, timeline.lengths)
    for stream in streams:
        is_text = not isinstance(stream["time_series"], np.ndarray)
        if not (is_text or (not _is_sampled(stream) and "marker" in _kind(stream))):
            continue
        stamps_s = stream["time_stamps"]
        check_count("events", len(stamps_s))
        beyond = (stamps_s - np.clip(stamps_s, times_s[0], times_s[-1])) * rate_hz
        onsets = np.interp(stamps_s, times_s, indices) + beyond
        for onset, sample in zip(onsets, stream["time_series"], strict=True):
            if label := code_label(sample[0]):
                yield Event(round(onset), 0, label)


def _motion(streams: list[Stream], times_s: Times) -> Extras:
    """The newest reading at each sample."""
    extras = {}
    for stream in filter(_is_sampled, streams):
        if _kind(stream) in _MOTION_TYPES and stream["time_series"].shape[1] == 3:
            newest = np.searchsorted(stream["time_stamps"], times_s, side="right") - 1
            held = stream["time_series"][np.maximum(newest, 0)].astype(np.float32)
            extras[_MOTION_TYPES[_kind(stream)]] = held.copy
    return extras
