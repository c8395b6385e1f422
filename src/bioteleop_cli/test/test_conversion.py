import json

import numpy as np
import pytest

from bioteleop_cli.main import main
from bioteleop_core.arbiters.mapping import load_mapping
from bioteleop_core.errors import InputError
from bioteleop_core.files import share_dir
from bioteleop_core.model import load_model
from bioteleop_core.recordings import npz_file, open_recording
from bioteleop_sim.user.spliced_emg import SplicedEmg


def bioteleop(*arguments):
    return main(list(map(str, arguments)))


@pytest.fixture
def table(tmp_path):
    rows = [f"{n},{n},{'Fist' * (n >= 70)},0,0,1\n" for n in range(100) if not 40 <= n < 60]
    path = tmp_path / "a.csv"
    path.write_text("time_ms,e1,label,accel_x,accel_y,accel_z\n" + "".join(rows))
    return path


def test_a_gap_becomes_a_segment_and_events_stay_on_their_samples(table, tmp_path, capsys):
    assert bioteleop("convert", table, tmp_path / "a.npz") == 0
    with np.load(tmp_path / "a.npz") as arrays:
        assert arrays["segment_onset"].tolist() == [0, 40]
        assert (arrays["signal"] * arrays["scale_uv"])[arrays["event_onset"]].tolist() == [[70]]
        assert (arrays["event_duration"].tolist(), arrays["accel"].shape) == ([30], (80, 3))
    before, after = open_recording(table), open_recording(tmp_path / "a.npz")
    for fact in ("info", "length", "segment_onsets", "events"):
        assert getattr(before, fact) == getattr(after, fact)
    capsys.readouterr()
    bioteleop("inspect", tmp_path / "a.npz", "--json")
    facts = json.loads(capsys.readouterr().out)
    assert (facts["samples"], facts["missing_s"], facts["extras"]) == (80, 0.02, ["accel"])


def test_converting_an_npz_loses_nothing(write_emg, tmp_path):
    kept = {
        "grid": np.arange(16).reshape(8, 2),
        "event_trial": np.arange(15) // 5 + 1,
        "event_stimulus": np.arange(15),
        "event_label": ["T1"] * 15,
        "segment_onset": [0, 777],
        "velocity": np.ones((45000, 2)),
    }
    source = write_emg(**kept)
    assert bioteleop("convert", source, tmp_path / "a.npz") == 0
    with np.load(tmp_path / "a.npz") as arrays:
        assert all(np.array_equal(arrays[name], values) for name, values in kept.items())
    before, after = open_recording(source), open_recording(tmp_path / "a.npz")
    assert (before.info, before.digest()) == (after.info, after.digest())


@pytest.mark.parametrize(
    ("changes", "unit"),
    [
        ({"velocity": np.ones((40, 2))}, "count"),
        ({"signal_unit": "count"}, "count"),
        ({"signal_unit": ["1"]}, "1"),
        ({}, "uV"),
        ({"velocity": np.ones((40, 2)), "signal": np.full((40, 1), -3, np.int8)}, "uV"),
        ({"velocity": np.ones((40, 2)), "signal": np.full((40, 1), 0.5)}, "uV"),
    ],
)
def test_spike_counts_are_not_called_microvolts(tmp_path, capsys, changes, unit):
    usual = {"signal": np.ones((40, 1), np.uint8), "scale_uv": 1, "rate_hz": 20, "channels": ["a"]}
    np.savez(tmp_path / "a.npz", **usual | changes)
    assert bioteleop("convert", tmp_path / "a.npz", tmp_path / "b.npz") == 0
    for name in ("a.npz", "b.npz"):
        capsys.readouterr()
        bioteleop("inspect", tmp_path / name, "--json")
        assert json.loads(capsys.readouterr().out)["unit"] == unit


def test_another_unit_is_refused(write_emg):
    with pytest.raises(InputError, match="'signal_unit' must be one of uV, count, 1, not 'mV'"):
        open_recording(write_emg(signal_unit="mV"))


def test_nothing_is_overwritten_or_half_written(table, tmp_path, monkeypatch, capsys):
    def fail(*_):
        raise OSError(28, "No space left on device")

    converted = tmp_path / "a.npz"
    bioteleop("convert", table, converted)
    (tmp_path / "link.npz").symlink_to(converted)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert bioteleop("convert", converted, tmp_path / "link.npz") == 2
    assert bioteleop("convert", converted, table) == 2
    monkeypatch.setattr(npz_file.archive, "write_array", fail)
    assert bioteleop("convert", table, converted) == 2
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
    assert capsys.readouterr().err.count("\n") == 3


def test_the_letter_case_of_labels_never_matters(write_emg, tmp_path, capsys, stretch):
    shouted = write_emg(gestures=("REST", "Fist", "Open", "RAISE", "lower"))
    model = tmp_path / "model"
    assert bioteleop("train", "hdemg", shouted, "-o", model) == 0
    assert bioteleop("evaluate", model, write_emg(seed=1)) == 0
    assert "balanced accuracy 100.0%" in capsys.readouterr().out
    text = (share_dir("bioteleop_bringup") / "mappings/stretch_five.yaml").read_text()
    mapping = tmp_path / "mine.yaml"
    mapping.write_text(text.replace("fist", "FIST").replace(" raise:", " Raise:"))
    gestures = load_mapping(str(mapping), stretch).gestures
    assert gestures == set(load_model(model).labels)
    assert gestures == set(SplicedEmg([open_recording(shouted)], [0]).gestures)
    mapping.write_text(text.replace(" lower:", " RAISE:"))
    with pytest.raises(InputError, match="gesture raise appears more than once"):
        load_mapping(str(mapping), stretch)
