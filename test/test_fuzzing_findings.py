"""Inputs that once crashed a reader, or had it take gigabytes."""

import struct
from dataclasses import replace

import numpy as np
import pytest

from bioteleop_core.decoders import decode, train
from bioteleop_core.errors import InputError
from bioteleop_core.model import load_model, save_model
from bioteleop_core.recordings import open_recording
from bioteleop_core.recordings.npz_file import write_npz
from fuzzing.models import RECORDINGS
from fuzzing.targets import xdf

pytestmark = pytest.mark.faults


@pytest.mark.parametrize(
    ("method", "name", "spoil"),
    [
        ("default", "templates_uv", lambda array: array.astype(complex)),
        ("svm", "pair_sides", lambda array: array[None]),
        ("forest", "left", lambda array: array[:-1]),
        ("forest", "right", lambda array: np.append(array[:-1], len(array))),
        ("forest", "feature", lambda array: np.append(array[:-1], 999)),
    ],
)
def test_damaged_weights_are_refused_before_any_decision(method, name, spoil, write_emg, tmp_path):
    recording = open_recording(write_emg(gestures=("rest", "fist")))
    model = train("hdemg", [recording], method)
    arrays = model.arrays | {name: spoil(model.arrays[name])}
    save_model(replace(model, arrays=arrays), tmp_path / "model")

    with pytest.raises(InputError, match="weights are damaged"):
        decode(load_model(tmp_path / "model"), recording)


def test_an_event_models_limits_must_be_numbers_and_its_filter_stable(tmp_path):
    recording = RECORDINGS["errp"][0](tmp_path)
    model = train("errp", [recording], "swlda")
    arrays = model.arrays | {"usual_uv": model.arrays["usual_uv"].astype(str)}

    with pytest.raises(InputError, match="weights are damaged"):
        decode(replace(model, arrays=arrays), recording)
    with pytest.raises(InputError, match="raise low_hz"):
        train("errp", [recording], "swlda", {"low_hz": 1e-9})


def test_a_recurrent_layer_must_take_its_own_state(tmp_path):
    recording = RECORDINGS["spikes"][0](tmp_path)
    model = train("spikes", [recording], "kalman")
    name = f"layer_{list(model.arrays['layers']).index('recurrence')}_0"
    arrays = model.arrays | {name: np.repeat(model.arrays[name], 2, axis=0)}

    with pytest.raises(InputError, match="weights are damaged"):
        decode(replace(model, arrays=arrays), recording)


@pytest.mark.parametrize(
    ("method", "name", "spoil"),
    [
        ("default", "reference", lambda array: array[1:]),
        ("default", "reference", lambda array: array + np.triu(array, 1)),
        ("default", "patterns", lambda array: array[1:]),
        ("wavelet_svm", "places", lambda array: array[None]),
    ],
)
def test_damaged_weights_of_imagery_are_refused(method, name, spoil, tmp_path):
    recording = RECORDINGS["imagery"][0](tmp_path)
    model = train("imagery", [recording], method)
    arrays = model.arrays | {name: spoil(model.arrays[name])}

    with pytest.raises(InputError, match="weights are damaged"):
        decode(replace(model, arrays=arrays), recording)


def test_a_trials_number_must_fit_in_an_npz(write_emg, tmp_path):
    recording = open_recording(write_emg([("rest", 1)], event_trial=[1e30]))

    with pytest.raises(InputError, match=r"numbers a trial 1e\+30"):
        write_npz(recording, tmp_path / "copy.npz")


def test_an_xdf_file_cannot_claim_more_than_it_holds(tmp_path):
    target = xdf(tmp_path)
    two, many = (struct.pack("<HIBI", 3, 1, 4, count) for count in (2, 10**6))
    narrow = b"<channel_count>3</channel_count><channel_format>float32"
    wide = b"<channel_count>99999</channel_count><channel_format>int"

    with pytest.raises(InputError, match="more samples than"):
        target.read(target.sample.replace(two, many))
    with pytest.raises(InputError, match="99999 channels"):
        target.read(target.sample.replace(narrow, wide))
