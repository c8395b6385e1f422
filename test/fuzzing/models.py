"""A small model of each decoder and method. A damaged one must decode, or else be refused."""

from dataclasses import replace
from functools import partial

import numpy as np

from bioteleop_core.decoders import DECODERS, decode, decoder_kind, train, untrained_model
from bioteleop_core.messages import Chunk
from bioteleop_core.model import load_model, save_model
from bioteleop_core.recordings import Recording, open_recording
from bioteleop_sim.user.synthetic_eeg import synthetic_imagery_calibration
from bioteleop_sim.user.synthetic_emg import synthetic_calibration
from bioteleop_sim.user.synthetic_evoked import synthetic_evoked_calibration
from bioteleop_sim.user.synthetic_hand import SyntheticHand
from bioteleop_sim.user.synthetic_headband import SyntheticHeadband
from bioteleop_sim.user.synthetic_wrist import synthetic_wrist_calibration
from fuzzing.mutations import of_archive
from fuzzing.targets import from_file
from spike_counts import write_spikes


def _made(person, doings):
    samples = np.concatenate([person.produce(x, round(person.info.rate_hz)) for x in doings])
    chunks = partial(iter, [Chunk(0, samples)])
    return Recording("made", "synthetic", person.info, len(samples), (0,), (), chunks)


# A recording to train on, and how many seconds of it each damaged model decodes.
RECORDINGS = {
    "hdemg": (lambda _: synthetic_calibration(trials=2, gestures=("rest", "fist", "open")), 2.5),
    "imagery": (lambda _: synthetic_imagery_calibration(trials=12), 6),
    "wrist": (lambda _: synthetic_wrist_calibration(trials=4), 5),
    "errp": (lambda _: synthetic_evoked_calibration(count=80), 8),
    "p300": (lambda _: synthetic_evoked_calibration(0, 1, ("target", "nontarget"), count=120), 8),
    "spikes": (lambda folder: open_recording(write_spikes(folder / "spikes.npz")), 2),
    "hand": (lambda _: _made(SyntheticHand(0, (0, 0)), ["rest", "left"]), 2),
    "headband": (
        lambda _: _made(SyntheticHeadband(0, (0, 0)), ["rest"] * 3 + ["look_left"] * 2),
        5,
    ),
}


def _beginning(recording, seconds):
    length = round(seconds * recording.info.rate_hz)
    chunks = [
        replace(chunk, samples=chunk.samples[: length - chunk.first_index])
        for chunk in recording.chunks()
        if chunk.first_index < length
    ]
    events = tuple(event for event in recording.events if event.onset < length)
    return replace(recording, length=length, events=events, chunks=partial(iter, chunks))


def _model(decoder, method, folder):
    make, seconds = RECORDINGS[decoder]
    recording, is_trained = make(folder), decoder_kind(decoder).needs_training
    model = train(decoder, [recording], method) if is_trained else untrained_model(decoder, method)
    save_model(model, folder / "model")
    short = _beginning(recording, seconds)
    return from_file(folder / "model", of_archive, lambda p: list(decode(load_model(p), short)))


MODELS = {
    f"{decoder}.{method}": partial(_model, decoder, method)
    for decoder in DECODERS
    for method in decoder_kind(decoder).methods
}
