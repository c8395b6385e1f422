import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bioteleop_core.decoders import decode, start_decoder, train
from bioteleop_core.decoders.evaluation import score_cues
from bioteleop_core.errors import InputError
from bioteleop_core.messages import Chunk
from bioteleop_core.recordings import open_recording


@pytest.fixture(scope="module")
def models(write_emg, small_model):
    recording = open_recording(write_emg())
    return {"default": small_model} | {
        m: train("hdemg", [recording], m) for m in ("lda", "svm", "forest")
    }


@pytest.fixture(scope="module")
def held(write_emg):
    """One second of rest, then three of fist."""
    recording = open_recording(write_emg([("rest", 1), ("fist", 3)], seed=1))
    return recording.info, np.concatenate([chunk.samples for chunk in recording.chunks()])


def gist(decisions):
    return [(d.sample_index, d.label, d.confidence, d.probabilities) for d in decisions]


@pytest.mark.parametrize("method", ["default", "lda", "svm", "forest"])
def test_each_method_decodes_a_new_recording(models, write_emg, method):
    recording = open_recording(write_emg(seed=5))
    assert score_cues(list(decode(models[method], recording)), recording).balanced_accuracy > 0.98


@pytest.mark.parametrize("method", ["default", "svm"])
@given(cuts=st.lists(st.integers(0, 4000), max_size=40))
def test_any_chunking_gives_the_same_decisions(models, held, method, cuts):
    info, samples = held
    samples = samples.copy()
    samples[1500:1510, 3] = np.nan
    samples[2500:3000, 5] = 0

    def decisions(edges):
        decoder = start_decoder(models[method], info)
        kept = [0, 1000, 1010, 2000, 2100, 4000]  # a gap that is bridged, and one that is not
        chunks = [
            Chunk(first, samples[first:end])
            for start, stop in zip(kept[::2], kept[1::2], strict=True)
            for first, end in pairwise(
                [start, *sorted(e for e in edges if start <= e <= stop), stop]
            )
        ]
        return gist(decision for chunk in chunks for decision in decoder.push(chunk))

    whole = decisions([])
    assert {label for _, label, *_ in whole} == {"rest", "fist"}
    assert decisions(cuts) == whole


def test_decisions_do_not_depend_on_later_samples(small_model, held):
    info, samples = held
    early = start_decoder(small_model, info).push(Chunk(0, samples[:1300]))
    assert (
        gist(early) == gist(start_decoder(small_model, info).push(Chunk(0, samples)))[: len(early)]
    )
    assert early[-1].sample_index == 1279


@pytest.mark.parametrize(("channels", "rate_hz"), [(2, 500), (7, 10000 / 3), (130, 2048)])
def test_any_channel_count_rate_and_gesture_set(write_emg, channels, rate_hz):
    shape = {"channels": channels, "rate_hz": rate_hz, "gestures": ("rest", "wave", "点")}
    model = train("hdemg", [open_recording(write_emg(**shape))])
    recording = open_recording(write_emg(seed=1, **shape))
    assert score_cues(list(decode(model, recording)), recording).balanced_accuracy > 0.98


def test_channels_are_found_by_name(small_model, held):
    info, samples = held
    turned = replace(info, channels=tuple(name.upper() for name in reversed(info.channels)))
    decided = start_decoder(small_model, turned).push(Chunk(0, samples[:, ::-1]))
    assert decided[-1].label == "fist"


FAULTS = {
    "flat": lambda shape: np.zeros(shape),
    "saturated": lambda shape: np.full(shape, 32767 * 0.5),
    "noisy": lambda shape: np.random.default_rng(0).normal(1000, 1500, shape),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_few_bad_electrodes_are_borne_and_named(small_model, held, fault):
    info, samples = held
    samples = samples.copy()
    samples[2000:, :2] = FAULTS[fault](samples[2000:, :2].shape)
    decoder = start_decoder(small_model, info)
    assert decoder.push(Chunk(0, samples))[-1].label == "fist"
    assert decoder.quality.usable
    assert getattr(decoder.quality, fault) == ("e00", "e01")


@pytest.mark.parametrize("method", ["default", "svm"])
@pytest.mark.parametrize("fault", [*FAULTS.values(), lambda shape: np.full(shape, np.inf)])
def test_too_many_make_the_signal_unusable_within_100_ms(models, held, method, fault):
    info, samples = held
    samples = samples.copy()
    samples[2001:2500, :4] = fault(samples[2001:2500, :4].shape)
    decoder = start_decoder(models[method], info)
    decoder.push(Chunk(0, samples[:2100]))
    assert not decoder.quality.usable
    assert "too many bad electrodes: 4" in decoder.quality.reason
    assert {(d.label, d.confidence) for d in decoder.push(Chunk(2100, samples[2100:2500]))} == {
        ("rest", 0)
    }
    assert decoder.push(Chunk(2500, samples[2500:]))[-1].label == "fist"


def test_a_gap_makes_the_signal_unusable_until_a_window_has_filled(small_model, held):
    info, samples = held
    decoder = start_decoder(small_model, info)
    decoder.push(Chunk(0, samples[:2000]))
    assert decoder.push(Chunk(2050, samples[2050:2100])) == []
    assert (decoder.quality.usable, decoder.quality.reason) == (False, "the signal has a gap")
    decoder.push(Chunk(2100, samples[2100:2300]))
    assert decoder.quality.usable


def test_many_small_gaps_are_one_too_many(small_model, held):
    info, samples = held
    decoder = start_decoder(small_model, info)
    decoder.push(Chunk(0, samples[:2000]))
    decoder.push(Chunk(2015, samples[2015:2030]))
    assert decoder.quality.usable
    decoder.push(Chunk(2045, samples[2045:2060]))
    assert not decoder.quality.usable


@pytest.mark.parametrize("method", ["default", "svm"])
def test_noise_and_hum_are_not_taken_for_gestures(flexemg, method):
    recording = open_recording(flexemg("s001", "1a"))
    model, rng = train("hdemg", [recording], method), np.random.default_rng(0)
    phase = 2 * np.pi * 60 * np.arange(3000)[:, np.newaxis] / 1000
    hum = 1000 * (np.sin(phase) + 0.1 * np.sin(3 * phase)) * rng.lognormal(0, 0.3, 64)
    for samples, cause in ((rng.normal(0, 30, hum.shape), "noise"), (hum, "interference|noisy")):
        decoder = start_decoder(model, recording.info)
        assert {decision.label for decision in decoder.push(Chunk(0, samples))} == {"rest"}
        assert not decoder.quality.usable
        assert re.search(cause, decoder.quality.reason)


def test_channels_over_500_kilohms_are_dropped(write_emg, tmp_path):
    rows = [f"A-{n:03d},e{n:02d},{501e3 if n == 4 else 500e3}" for n in range(16)]
    path = tmp_path / "impedances.csv"
    path.write_text("\n".join(["Channel Number,Channel Name,Impedance Magnitude (ohms)", *rows]))
    model = train("hdemg", [open_recording(write_emg())], "svm", {"impedance_csv": str(path)})
    assert model.channels == tuple(f"e{n:02d}" for n in range(16) if n != 4)


def test_shuffled_labels_give_a_warning_and_not_a_good_score(write_emg, caplog):
    cues = [("rest", 3)] * 20
    labels = ["rest", "fist", "open", "raise"] * 5
    model = train("hdemg", [open_recording(write_emg(cues, event_label=labels))])
    assert model.training["validation_accuracy"] < 0.6
    assert "weak model" in caplog.text


@pytest.mark.parametrize("fists", [[("fist", 9)], [("fist", 1.1)] * 3])
def test_too_few_examples_are_refused(write_emg, fists):
    recording = open_recording(write_emg([("rest", 4), ("open", 4)] * 2 + fists))
    with pytest.raises(InputError, match="too few examples of the gesture 'fist'"):
        train("hdemg", [recording])


def test_what_training_fixed_cannot_be_changed_later(small_model, held):
    with pytest.raises(InputError, match="window_s is fixed at 0\\.16"):
        start_decoder(small_model, held[0], {"window_s": 0.3})
