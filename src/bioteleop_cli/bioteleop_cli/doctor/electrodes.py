"""The electrodes' contact, as far as a signal at rest shows it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from bioteleop_cli.doctor.findings import FAULT, NOTE, OK, Finding
from bioteleop_core.calibration.imagery_cues import ImageryCues, band_and_hum_uv
from bioteleop_core.calibration.protocol import Contact
from bioteleop_core.channels import name_key
from bioteleop_core.decoders import decoder_kind
from bioteleop_core.errors import abridge
from bioteleop_core.experiment import Run
from bioteleop_core.messages import Chunk, Floats, StreamInfo
from bioteleop_core.settings import Settings
from bioteleop_core.signal.faults import ElectrodeMonitor

_MUSCLE_DECODERS = "hdemg", "wrist"
_MUSCLE_BAND_HZ = 20.0, 450.0
_MOST_RESTING_UV, _MOST_HUM_UV = 100.0, 1000.0
_BEARABLE_SHARE = 0.1  # of the channels; whether a model bears them is its decoder's verdict


def used_columns(info: StreamInfo, channels: Sequence[str]) -> list[int]:
    """Those of `channels` that are there, or all if none is."""
    wanted = set(map(name_key, channels))
    columns = [n for n, name in enumerate(info.channels) if name_key(name) in wanted]
    return columns or list(range(len(info.channels)))


def check_contact(
    run: Run, decoder: Settings, info: StreamInfo, chunks: Sequence[Chunk]
) -> Iterator[Finding]:
    kind, samples = decoder_kind(run.decoder_name), np.concatenate([c.samples for c in chunks])
    if not kind.needs_training:
        if kind.protocol:  # a headband, whose own check needs only rest
            contact = kind.protocol.judge_contact(info, [samples], decoder.values())
            yield _finding(contact, is_bearable=contact.is_good)
        return
    columns = used_columns(info, run.model.channels if run.model_file else ())
    info = replace(info, channels=tuple(info.channels[column] for column in columns))
    samples = samples[:, columns]
    if kind.is_binned:
        yield _check_units(info, samples)
        return
    judge = _of_muscle if run.decoder_name in _MUSCLE_DECODERS else _of_brain
    contact = _with_dead_channels(judge(info, samples), info, samples)
    yield _finding(contact, is_bearable=len(contact.weak) <= _BEARABLE_SHARE * len(columns))


def _finding(contact: Contact, *, is_bearable: bool) -> Finding:
    level = FAULT if not is_bearable else NOTE if contact.advice else OK
    return Finding("contact", level, contact.summary, " ".join(contact.advice))


def _of_brain(info: StreamInfo, samples: Floats) -> Contact:
    return ImageryCues().judge_contact(info, [samples], {})


def _of_muscle(info: StreamInfo, samples: Floats) -> Contact:
    """A calibration's check is finer, since it asks for a contraction."""
    band_uv, hum_uv = band_and_hum_uv(samples, info.rate_hz, _MUSCLE_BAND_HZ)
    rest_uv = np.sqrt(np.maximum(band_uv**2 - hum_uv**2, 0))
    is_humming = hum_uv > _MOST_HUM_UV
    is_loud = (rest_uv > _MOST_RESTING_UV + hum_uv) & ~is_humming
    faults = {
        "Too large for a muscle at rest on {}: relax, press them down, check the gain.": is_loud,
        "Mains hum on {}: moisten them, and check the ground.": is_humming,
    }
    named = {words: list(compress(info.channels, has_it)) for words, has_it in faults.items()}
    advice = tuple(words.format(abridge(names)) for words, names in named.items() if names)
    weak = tuple(compress(info.channels, is_loud | is_humming))
    summary = f"typically {np.median(band_uv):.3g} µV RMS above {_MUSCLE_BAND_HZ[0]:g} Hz"
    return Contact(summary, weak, advice, not weak)


def _with_dead_channels(contact: Contact, info: StreamInfo, samples: Floats) -> Contact:
    monitor = ElectrodeMonitor(len(info.channels), 1, 0.0, info.full_scale)
    monitor.push(samples)
    if not (faults := monitor.faults):
        return contact
    weak, advice = list(contact.weak), list(contact.advice)
    for has_it, words in (
        (faults.flat, "Flat or not a number on {}: check their leads."),
        (faults.saturated, "At the amplifier's limit on {}: check them and the reference."),
    ):
        if names := list(compress(info.channels, has_it)):
            weak += names
            advice.append(words.format(abridge(names)))
    return replace(contact, weak=tuple(dict.fromkeys(weak)), advice=tuple(advice))


def _check_units(info: StreamInfo, counts: Floats) -> Finding:
    silent = list(compress(info.channels, np.count_nonzero(counts > 0, axis=0) == 0))
    text = f"{len(info.channels) - len(silent)} of {len(info.channels)} units fired"
    if not silent:
        return Finding("contact", OK, text)
    level = FAULT if len(silent) > len(info.channels) / 2 else NOTE
    return Finding("contact", level, text, f"Check the thresholds of {abridge(silent)}.")
