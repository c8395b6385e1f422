"""The imagery decoder on synthetic EEG, and the two makers of EEG."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy import signal

from bioteleop_core.decoders import decode, retraining_settings, start_decoder, train
from bioteleop_core.decoders.imagery.filter_bank import FilterBank
from bioteleop_core.decoders.imagery.settings import METHODS
from bioteleop_core.errors import InputError
from bioteleop_core.messages import Chunk
from bioteleop_core.recordings import Event, Recording
from bioteleop_sim.user.spliced_eeg import SplicedEeg, take_runs
from bioteleop_sim.user.synthetic_eeg import INFO, SyntheticEeg, synthetic_imagery_calibration
from bioteleop_sim.user.synthetic_forehead import SyntheticForehead

SECOND = 250
C3 = INFO.channels.index("C3")


@pytest.fixture(scope="module")
def calibration():
    recording = synthetic_imagery_calibration(trials=10, strength=1.5)
    return replace(recording, chunks=list(recording.chunks()).__iter__)


@pytest.fixture(scope="module")
def model(calibration):
    return train("imagery", [calibration])


@pytest.fixture(scope="module")
def paper(calibration):
    return train("imagery", [calibration], "paper")


def eeg(*script, seed=3):
    person = SyntheticEeg(0, seed, strength=1.5)
    return np.concatenate([person.produce(label, seconds * SECOND) for label, seconds in script])


def scores(model, samples, edges=(), **changes):
    decoder, cuts = start_decoder(model, INFO, changes), [0, *edges, len(samples)]
    chunks = (Chunk(first, samples[first:end]) for first, end in pairwise(cuts))
    return [score for chunk in chunks for score in decoder.push(chunk)]


def share(decisions, label, from_s, to_s):
    span = range(from_s * SECOND, to_s * SECOND)
    return np.mean([d.label == label for d in decisions if d.sample_index in span])


@pytest.mark.parametrize("fixture", ["model", "paper"])
def test_new_imagery_steers_and_rest_mostly_does_not(fixture, request):
    decisions = scores(
        request.getfixturevalue(fixture), eeg(("rest", 20), ("left", 20), ("right", 20))
    )
    assert share(decisions, "rest", 0, 20) > 0.7
    for hand, other, from_s in ("left", "right", 22), ("right", "left", 42):
        span = from_s, from_s + 18
        assert share(decisions, hand, *span) > 0.2 + share(decisions, other, *span)


def test_the_papers_scores_come_from_2_s_every_fifth_of_a_second(paper):
    indices = [score.sample_index + 1 for score in scores(paper, eeg(("rest", 3)))]
    assert indices == [500, 550, 600, 650, 700, 750]


def test_scores_depend_neither_on_chunking_nor_on_the_future(model):
    samples = eeg(("rest", 4), ("left", 4))
    whole = scores(model, samples)
    edges = np.sort(np.random.default_rng(0).integers(0, 6 * SECOND, 200)).tolist()
    cut = scores(model, samples[: 6 * SECOND], edges)
    assert len(cut) == 41
    assert [(s.sample_index, s.score) for s in cut] == [
        (s.sample_index, s.score) for s in whole[:41]
    ]


@pytest.mark.parametrize("rate_hz", [128, 5000])
def test_the_filter_bank_is_scipys_butterworth(rate_hz):
    samples = np.random.default_rng(0).normal(size=(900, 2)) + 1e4
    bank = FilterBank(4, [(8, 15), (15, 30)], rate_hz)
    filtered = np.concatenate([bank(part) for part in np.split(samples, [13, 25, 400])], axis=1)
    sections = signal.butter(4, (15, 30), "bandpass", fs=rate_hz, output="sos")
    expected = signal.sosfilt(sections, samples - samples[0], axis=0)
    np.testing.assert_allclose(filtered[1], expected, atol=1e-7)


def on_c3(change):
    def spoil(samples):
        samples[:, C3] = change(samples[:, C3])
        return samples

    return spoil


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda x: x * 1e-6, "seems to be volts"),
        (lambda x: x * 1e-3, "seems to be millivolts"),
        (lambda x: x * 1e3, "unit is microvolts"),
        (on_c3(lambda x: 7.0), "flat or railed signal on C3"),
        (on_c3(lambda x: x * 1e-3), "flat or railed signal on C3"),
        (on_c3(lambda x: np.nan), "not numbers on C3"),
        (on_c3(lambda x: 5000.0), "C3 at the amplifier's limit"),
        (on_c3(lambda x: x + np.random.default_rng(0).normal(0, 400, len(x))), "training on C3:"),
    ],
)
def test_a_fault_is_named_within_250_ms_and_then_passes(model, spoil, words):
    decoder, samples = (
        start_decoder(model, replace(INFO, full_scale=5000 * ("limit" in words))),
        eeg(("left", 7)),
    )
    decoder.push(Chunk(0, samples[:760]))
    assert decoder.quality.usable
    decoder.push(Chunk(760, spoil(samples[760:822].copy())))
    assert not decoder.quality.usable
    assert words in decoder.quality.reason
    during = decoder.push(Chunk(822, samples[822:1250]))
    assert {(score.label, score.score, score.confidence) for score in during} == {("rest", 0, 0)}
    decoder.push(Chunk(1250, samples[1250:]))
    assert decoder.quality.usable


def test_a_gap_empties_the_window(model):
    decoder, samples = start_decoder(model, INFO), eeg(("rest", 3))
    decoder.push(Chunk(0, samples))
    assert not decoder.push(Chunk(800, samples[:499]))
    assert (decoder.quality.usable, decoder.quality.reason) == (False, "the signal has a gap")
    assert decoder.push(Chunk(1299, samples[499:500]))


def test_mild_noise_counts_only_if_it_lasts(model):
    samples = eeg(("rest", 14))
    noise = np.random.default_rng(0).normal(0, 30, len(samples))
    for first_s, end_s in (3, 4), (8, 14):
        samples[first_s * SECOND : end_s * SECOND, C3] += noise[first_s * SECOND : end_s * SECOND]
    void_s = [
        score.sample_index / SECOND for score in scores(model, samples) if not score.confidence
    ]
    assert 9 < min(void_s) < 13


def test_blinks_and_eyebrows_that_reach_the_motor_channels_do_not_halt_it(model):
    forehead, samples = SyntheticForehead(INFO, 0, (0,)), eeg(("rest", 12))
    for second in (3, 6, 9):
        forehead.blink_at_flash(second * SECOND)
        forehead.raise_eyebrows((second + 1) * SECOND)
    artefacts = forehead.add_to(np.zeros_like(samples), 0)[:, -1:]
    assert np.ptp(artefacts) > 100
    samples += artefacts * np.array([0.3] * 3 + [0.15] * 3 + [0.1] * 3 + [1], np.float32)
    assert all(score.confidence for score in scores(model, samples))


def test_a_changed_electrode_is_followed(model):
    samples = eeg(("rest", 60))
    samples[:, C3] *= 0.6
    assert share(scores(model, samples, recentre_s=0), "rest", 30, 60) < 0.3
    assert share(scores(model, samples), "rest", 30, 60) > 0.8


def test_long_imagery_of_one_hand_is_not_followed(model):
    samples = eeg(("left", 130), ("rest", 20))
    decisions, fixed = scores(model, samples), scores(model, samples, recentre_s=0)
    assert share(decisions, "left", 90, 130) > max(share(fixed, "left", 90, 130) - 0.05, 0.5)
    assert share(decisions, "right", 132, 150) <= share(fixed, "right", 132, 150) + 0.05


def test_a_person_who_cannot_do_it_is_said_to_be_at_chance(caplog):
    recording = synthetic_imagery_calibration(trials=12, strength=0)
    assert train("imagery", [recording], "paper").training["at_chance"]
    assert "at chance" in caplog.text


def test_two_channels_at_an_odd_rate_without_cued_rest(calibration):
    info = replace(INFO, rate_hz=256.0, channels=tuple(name.upper() for name in INFO.channels))
    events = tuple(event for event in calibration.events if event.label != "rest")
    changes = {"channels": "C3, c4", "left_threshold": 0.77}
    model = train("imagery", [replace(calibration, info=info, events=events)], changes=changes)
    assert model.training["validation_accuracy"] >= 0.8
    assert model.settings["left_threshold"] == 0.77
    assert model.settings["right_threshold"] > 0
    again = retraining_settings(model)
    assert (again.channels, again.left_threshold) == ("C3, c4", 0)


def test_mistakes_are_named(calibration, model):
    def scaled(gains):
        return lambda: (replace(c, samples=c.samples * gains) for c in calibration.chunks())

    renamed = replace(INFO, channels=tuple(name.replace("C4", "T8") for name in INFO.channels))
    for changes, words in [
        ({"info": renamed}, "needs the channels FC4, C4"),
        ({"info": replace(INFO, rate_hz=50)}, "needs a rate above 60 Hz"),
        ({"events": calibration.events[:4]}, "3 cues each"),
        ({"chunks": scaled(1e-6)}, "not microvolts"),
        ({"chunks": scaled(np.arange(10) != C3)}, "flat or railed signal on C3"),
    ]:
        with pytest.raises(InputError, match=words):
            train("imagery", [replace(calibration, **changes)], "paper")
    for name in model.arrays:
        with pytest.raises(InputError, match="damaged"):
            decode(replace(model, arrays=model.arrays | {name: np.ones((2, 7))}), calibration)
    with pytest.raises(InputError, match="two or more"):
        METHODS["default"].updated({"channels": "C3"})


def test_synthetic_eeg_does_not_depend_on_chunking():
    person = SyntheticEeg(0, 3, strength=1.5)
    pieces = [person.produce(label, 5) for label in ["rest"] * 50 + ["left"] * 300]
    np.testing.assert_allclose(np.concatenate(pieces), eeg(("rest", 1), ("left", 6)), atol=1e-3)


def test_spliced_eeg_plays_only_its_runs_and_keeps_their_power():
    """Each run and label has a level of its own, on a large offset."""
    rng, length = np.random.default_rng(0), 4 * SECOND
    levels = [1, 2, 3, 10, 20, 30]
    chunks = [
        Chunk(n * length, rng.normal(500, level, (length, 10)).astype(np.float32), restart=n == 3)
        for n, level in enumerate(levels)
    ]
    events = tuple(Event(n * length, length, ("rest", "left", "right")[n % 3]) for n in range(6))
    recording = Recording(
        "two runs", "", INFO, 6 * length, (0, 3 * length), events, chunks.__iter__
    )
    person = SplicedEeg([take_runs(recording, [2])], 0)
    person.produce("left", SECOND)
    levels_uv = person.produce("left", 20 * SECOND).reshape(100, -1).std(axis=1)
    np.testing.assert_allclose(levels_uv, 20, rtol=0.2)
    with pytest.raises(InputError, match="runs 1 to 2"):
        take_runs(recording, [3])
