import json
import pickle
from dataclasses import replace

import numpy as np
import pytest

from bioteleop_core.decoders import decode, train
from bioteleop_core.errors import InputError
from bioteleop_core.model import load_model
from bioteleop_core.recordings import open_recording


def test_a_saved_model_decides_the_same(small_model, small_model_file, write_emg):
    recording, loaded = open_recording(write_emg(seed=2)), load_model(small_model_file)
    assert (loaded.channels, loaded.rate_hz) == (recording.info.channels, 1000)
    assert list(decode(loaded, recording)) == list(decode(small_model, recording))


def test_a_default_model_of_version_1_opens_as_lda(write_emg, tmp_path):
    model, recording = (
        train("hdemg", [open_recording(write_emg())], "lda"),
        open_recording(write_emg(seed=2)),
    )
    header = json.dumps(model.header() | {"version": 1, "method": "default"}).encode()
    np.savez(tmp_path / "old.npz", header=np.frombuffer(header, np.uint8), **model.arrays)
    assert list(decode(load_model(tmp_path / "old.npz"), recording)) == list(
        decode(model, recording)
    )


def test_a_newer_version_is_refused(small_model, tmp_path):
    header = json.dumps(small_model.header() | {"version": 99}).encode()
    np.savez(tmp_path / "new.npz", header=np.frombuffer(header, np.uint8))
    with pytest.raises(InputError, match="format version 99"):
        load_model(tmp_path / "new.npz")


def test_a_pickle_is_never_run(tmp_path):
    class Payload:
        def __reduce__(self):
            return type(tmp_path).touch, (tmp_path / "ran",)

    np.savez(tmp_path / "inside.npz", header=np.array([Payload()], dtype=object))
    (tmp_path / "bare").write_bytes(pickle.dumps(Payload()))
    for name in ("inside.npz", "bare"):
        with pytest.raises(InputError, match="damaged, or not a model"):
            load_model(tmp_path / name)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("weights", [np.zeros((3, 5)), np.full((16, 5), np.nan)])
def test_unfit_weights_are_refused(small_model, write_emg, weights):
    model = replace(small_model, arrays=small_model.arrays | {"weights_0": weights})
    with pytest.raises(InputError, match="weights are damaged"):
        decode(model, open_recording(write_emg()))
