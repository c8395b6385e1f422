"""The default method of hdemg, on a synthetic ring of electrodes that can turn."""

from dataclasses import replace

import numpy as np
import pytest

from bioteleop_core.decoders import start_decoder, train
from bioteleop_core.errors import InputError
from bioteleop_core.messages import Chunk, StreamInfo
from bioteleop_core.recordings import Event, Recording, open_recording

ROWS, COLUMNS, RATE_HZ = 16, 4, 1000
WIDTH = ROWS * COLUMNS
INFO = StreamInfo(
    tuple(f"e{n}" for n in range(WIDTH)),
    RATE_HZ,
    "synthetic",
    full_scale=5000,
    grid=tuple(range(WIDTH)),
    grid_columns=COLUMNS,
)
# The row and the strength of each muscle at work. `shrug` is `raise`, three rows further round.
MUSCLES = {
    "rest": [],
    "fist": [(9, 40), (13, 40)],
    "open": [(3, 30), (6, 50)],
    "raise": [(4, 100)],
    "lower": [(11, 70), (0, 30)],
    "shrug": [(7, 100)],
}
TAUGHT = ["rest", "fist", "open", "raise", "lower"]


def emg(label, seconds, rng, turn_rows=0.0):
    samples = rng.normal(0, 3, (round(seconds * RATE_HZ), WIDTH))
    for row, strength_uv in MUSCLES[label]:
        away = (np.arange(WIDTH) // COLUMNS - row - turn_rows + ROWS / 2) % ROWS - ROWS / 2
        samples += rng.normal(size=(len(samples), 1)) * strength_uv / (1 + away**2)
        samples += rng.normal(size=samples.shape) * strength_uv / 3 / (1 + away**2)
    return samples.astype(np.float32)


def calibration(info=INFO):
    rng, labels = np.random.default_rng(0), TAUGHT * 2
    chunk = Chunk(0, np.concatenate([emg(label, 2.5, rng) for label in labels]))
    events = tuple(Event(2500 * n, 2500, label) for n, label in enumerate(labels))
    return Recording(
        "ring", "synthetic", info, chunk.end_index, (0,), events, lambda: iter([chunk])
    )


@pytest.fixture(scope="module")
def model():
    return train("hdemg", [calibration()])


class Wearer:
    def __init__(self, model, **changes):
        self.decoder = start_decoder(model, INFO, changes)
        self._rng, self._index = np.random.default_rng(1), 0
        self.hold("rest")

    def hold(self, label, seconds=1.6, turn_rows=0.0, spoil=lambda samples: None):
        """The labels that it decides."""
        samples = emg(label, seconds, self._rng, turn_rows)
        spoil(samples)
        chunk, self._index = Chunk(self._index, samples), self._index + len(samples)
        return [decision.label for decision in self.decoder.push(chunk)]

    def is_understood(self, turn_rows=0.0, **how):
        decided = [set(self.hold(label, 1.6, turn_rows, **how)[12:]) for label in TAUGHT]
        return decided == [{label} for label in TAUGHT]


@pytest.mark.parametrize("first", TAUGHT[1:])
def test_an_unmoved_sleeve_answers_its_first_gesture_and_release_within_160_ms(model, first):
    wearer = Wearer(model)
    assert set(wearer.hold(first)[3:]) == {first}
    assert set(wearer.hold("rest")[1:]) == {"rest"}
    assert wearer.decoder.quality.reason == ""


@pytest.mark.parametrize(("turn_rows", "says"), [(4, "+90°"), (8, "180°"), (-2.5, "-56°")])
def test_a_turned_sleeve_rests_and_says_why_until_three_gestures_agree(model, turn_rows, says):
    wearer = Wearer(model)
    for label in ("lower", "fist"):
        assert set(wearer.hold(label, turn_rows=turn_rows)) == {"rest"}
        assert not wearer.decoder.quality.usable
        assert "seems to have turned" in wearer.decoder.quality.reason
    assert wearer.hold("open", turn_rows=turn_rows)[-1] == "open"
    assert wearer.is_understood(turn_rows)
    assert says in wearer.decoder.quality.reason


def test_the_turn_is_kept_across_a_gap(model):
    wearer = Wearer(model)
    wearer.is_understood(4)
    wearer._index += 5000
    assert wearer.is_understood(4)


def test_a_sleeve_that_slips_in_use_is_found_again(model):
    wearer = Wearer(model)
    assert wearer.is_understood()
    assert not wearer.is_understood(6)
    assert wearer.is_understood(6)


@pytest.mark.parametrize("align", [True, False])
def test_a_creeping_sleeve_is_followed(model, align):
    wearer = Wearer(model, align=align)
    assert all(wearer.is_understood(turn_rows) for turn_rows in np.arange(0, 2.1, 0.25)) == align


@pytest.mark.parametrize("has_begun", [True, False])
def test_an_untaught_gesture_neither_moves_the_robot_nor_turns_the_sleeve(model, has_begun):
    wearer = Wearer(model)
    assert not has_begun or wearer.is_understood()
    for _ in range(8):
        assert set(wearer.hold("rest", 0.4)[4:] + wearer.hold("shrug", 3)) == {"rest"}
    assert wearer.hold("raise")[-1] == "raise"
    assert wearer.is_understood()
    assert wearer.decoder.quality.reason == ""


@pytest.mark.parametrize(
    ("fault", "value"),
    [
        ("flat", lambda shape: 0),
        ("saturated", lambda shape: -5000),
        ("noisy", lambda shape: np.random.default_rng(2).normal(0, 80, shape)),
        ("noisy", lambda shape: np.random.default_rng(2).normal(0, 80, (shape[0], 1))),
        ("noisy", lambda shape: 80 * np.sin(0.3 * np.pi * np.indices(shape).sum(axis=0))),
    ],
)
def test_six_electrodes_over_a_muscle_may_fail_and_thirteen_may_not(model, fault, value):
    def spoil(samples, count=6):
        samples[:, 14 : 14 + count] = value((len(samples), count))

    wearer = Wearer(model)
    assert wearer.is_understood()
    assert wearer.is_understood(spoil=spoil)
    assert getattr(wearer.decoder.quality, fault) == INFO.channels[14:20]
    assert set(wearer.hold("fist", spoil=lambda samples: spoil(samples, 13))[10:]) == {"rest"}
    assert f"too many bad electrodes: 13 {fault}" in wearer.decoder.quality.reason


def test_a_loud_rest_is_no_gesture(model):
    assert set(Wearer(model).hold("rest", spoil=lambda samples: samples.__imul__(5))) == {"rest"}


@pytest.mark.parametrize("count", [1, 2])
def test_one_or_two_electrodes_can_tell_rest_from_a_gesture(write_emg, count):
    recording = open_recording(write_emg(channels=count, gestures=("rest", "fist")))
    assert train("hdemg", [recording]).training["validation_accuracy"] > 0.95


def test_a_grid_can_be_given_and_may_have_holes():
    recording = calibration(replace(INFO, grid=(), grid_columns=0))
    next(recording.chunks()).samples[:, 17] = 0
    model = train("hdemg", [recording], changes={"grid_columns": COLUMNS})
    assert "e17" not in model.channels
    wearer = Wearer(model)
    wearer.is_understood(5)
    assert wearer.is_understood(5)
    with pytest.raises(InputError, match="64 channels do not fill 5 grid_columns"):
        train("hdemg", [recording], changes={"grid_columns": 5})


@pytest.mark.parametrize(
    "damage", [{"grid": np.full((16, 4), 64)}, {"grid": np.zeros(64)}, {"usual_misfit": np.ones(2)}]
)
def test_a_damaged_model_is_refused(model, damage):
    with pytest.raises(InputError, match="weights are damaged"):
        start_decoder(replace(model, arrays=model.arrays | damage), INFO)
