"""Listens to a source for a while, and has what it heard judged."""

from collections.abc import Iterator, Mapping
from contextlib import closing
from functools import partial

from bioteleop_cli.doctor import electrodes, fit, timing
from bioteleop_cli.doctor.findings import FAULT, NOTE, OK, Finding, guarded
from bioteleop_core.errors import InputError, abridge
from bioteleop_core.experiment import Run
from bioteleop_core.messages import REST, Chunk, UserIntent
from bioteleop_core.settings import Settings
from bioteleop_core.source import Source
from bioteleop_nodes.registry import source_kind
from bioteleop_nodes.ros.environment import now_s

_WAKE_S = 0.05
_LEAST_S = 3.0  # of signal, to judge anything


def check_signal(
    role: str, runs: Mapping[str, Run], settings: Mapping[str, Settings], listen_s: float
) -> Iterator[Finding]:
    """`runs` has the run as each decoder that reads this source sees it, by role."""
    decoder_role, run = next(iter(runs.items()))
    kind, chunks = source_kind(run.source), list[Chunk]()
    with closing(kind.build(run, settings[role])) as source:
        info = source.info
        text = f"{len(info.channels)} channels at {info.rate_hz:g} Hz: {abridge(info.channels)}"
        yield Finding("device", OK, text)
        try:
            ended_s = _listen(source, listen_s, chunks)
        except InputError as error:
            ended_s = chunks[-1].arrived_s if chunks else 0.0
            yield Finding("device", FAULT, str(error), "Check its power, cable and program.")
        concern, clock_note = source.concern(), source.clock_note()
        source.stop()
    if concern:
        yield Finding("device", NOTE, concern)
    if kind.reopening:
        yield Finding("device", NOTE, "it takes one client, and this was it", kind.reopening)
    heard_s = sum(len(chunk.samples) for chunk in chunks) / info.rate_hz
    if heard_s < _LEAST_S:
        text = f"only {heard_s:.1f} s of signal came in {listen_s:g} s, too little to judge"
        yield Finding("rate", FAULT, text, "Check that the device is on and streaming at its rate.")
        chunks = []
    elif kind.is_hardware:
        timeout_s = float(settings["guard"].values()["signal_timeout_s"])
        bearable_s = float(settings[decoder_role].values().get("max_gap_s", 0))
        yield timing.check_rate(info, chunks)
        yield timing.check_gaps(info, chunks, bearable_s)
        yield timing.check_clock(info, chunks, ended_s, timeout_s, clock_note)
    if chunks:
        contact = partial(electrodes.check_contact, run, settings[decoder_role], info, chunks)
        yield from guarded("contact", contact)
    for name, own in runs.items():
        if own.model_file:
            yield from guarded("fit", partial(fit.check_fit, own, settings[name], info, chunks))
    if chunks and "buttons" in settings:
        yield from guarded("buttons", partial(fit.check_buttons, settings["buttons"], info, chunks))


def _listen(source: Source, listen_s: float, chunks: list[Chunk]) -> float:
    """Adds to `chunks`, and returns when it ended. What is no device runs on simulated time."""
    time_s = began_s = now_s()
    source.start(began_s)
    while time_s - began_s < listen_s:
        if source.period_s and source.info.origin != "live":
            time_s += source.period_s
        else:
            source.wait(_WAKE_S)
            time_s = now_s()
        source.see(UserIntent(time_s, REST, 1.0))
        reading = source.read(time_s)
        chunks += [chunk for chunk in reading.chunks if len(chunk.samples)]
        if reading.finished:
            break
    return time_s
