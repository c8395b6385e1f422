"""`wavelet_svm` and co-adaptation, on synthetic EEG."""

from concurrent.futures import Future
from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from bioteleop_core.decoders import model_settings, start_decoder, train
from bioteleop_core.decoders.imagery import memory
from bioteleop_core.decoders.imagery.eigenmap import embed, lay_out
from bioteleop_core.decoders.imagery.examples import Examples
from bioteleop_core.decoders.imagery.filter_bank import FilterBank
from bioteleop_core.decoders.imagery.posterior import fit_slope
from bioteleop_core.decoders.imagery.review import Job, objection
from bioteleop_core.decoders.imagery.scoring import TrialFigures
from bioteleop_core.decoders.imagery.settings import (
    EMOTIV_CHANNELS,
    METHODS,
    MOTOR_CHANNELS,
    usual_channels,
)
from bioteleop_core.decoders.imagery.spans import Trial, TrialCutter
from bioteleop_core.decoders.imagery.wavelets import wavelet_features
from bioteleop_core.errors import InputError
from bioteleop_core.messages import Chunk, ImageryScore, StreamInfo, TrialState
from bioteleop_sim.user.synthetic_eeg import INFO, SyntheticEeg, synthetic_imagery_calibration

SECOND = 250
WAVELET = METHODS["wavelet_svm"]


@cache
def calibration():
    recording = synthetic_imagery_calibration(trials=12, strength=2)
    return replace(recording, chunks=list(recording.chunks()).__iter__)


@cache
def model_of(method):
    return train("imagery", [calibration()], method)


def adapting(method="paper", **changes):
    return start_decoder(model_of(method), INFO, {"adapt": True, **changes})


def eeg(*hands):
    person = SyntheticEeg(0, 3, strength=2)
    return np.concatenate([person.produce(hand, 6 * SECOND) for hand in hands])


def sure_trial(side, method="paper"):
    """The calibration's last of that hand."""
    stored = memory.from_arrays(model_of(method).arrays)
    own = stored.trials == stored.trials[stored.sides == side].max()
    return Trial(10.0 * side, stored.features[own], True)


class Held:
    """A refitter whose jobs end when the test says."""

    def __init__(self):
        self.jobs, self.futures = [], []

    def submit(self, job):
        self.jobs.append(job)
        self.futures.append(Future())
        return self.futures[-1]


def held(**changes):
    adaptation = adapting(**changes).adaptation
    adaptation.refitter = Held()
    return adaptation, adaptation.refitter


def finish(adaptation, outcome):
    adaptation.refitter.futures[-1].set_result(outcome)
    adaptation.poll()


def test_the_elliptic_filter_has_the_papers_ripple_and_stops_drift():
    impulse = np.zeros((128 * 20, 1))
    impulse[1] = 1
    gain = abs(np.fft.rfft(FilterBank(4, [(8, 25)], 128, True)(impulse)[0, :, 0]))
    hz = np.fft.rfftfreq(len(impulse), 1 / 128)
    assert gain[(hz >= 8) & (hz <= 25)].min() == pytest.approx(10 ** (-1 / 20), abs=0.002)
    assert gain[(hz < 6) | (hz > 32)].max() == pytest.approx(10 ** (-30 / 20), rel=0.02)
    assert gain[0] < 1e-6


@pytest.mark.parametrize("rate_hz", [128, 160, 1000])
@pytest.mark.parametrize(("tone_hz", "row"), [(22, 0), (11, 1)])
def test_a_level_is_the_same_band_at_any_rate(rate_hz, tone_hz, row):
    time_s = np.arange(2 * rate_hz)[:, np.newaxis] / rate_hz
    both = np.sin(2 * np.pi * 22 * time_s) + np.sin(2 * np.pi * 11 * time_s)
    window = both + np.sin(2 * np.pi * tone_hz * time_s) * [1, 0]
    louder = np.subtract(*wavelet_features(window, WAVELET).T)
    assert louder[row] == pytest.approx(np.log(4), abs=0.25)
    assert louder[1 - row] < 0.5


def test_the_papers_waveform_is_384_by_14_and_keeps_only_its_levels():
    paper = {"waveform": True, "finest_level": 3, "coarsest_level": 4, "window_s": 3}
    time_s = np.arange(384)[:, np.newaxis] / 128
    kept, dropped = (np.sin(2 * np.pi * hz * time_s) * np.ones(14) for hz in (8, 45))
    features = wavelet_features(kept + dropped, WAVELET.updated(paper))
    assert features.shape == (384, 14)
    np.testing.assert_allclose(features, kept / 2, atol=0.1)  # db4's bands overlap


def test_the_eigenmap_unrolls_a_curve_and_places_new_points_along_it():
    def curve(turn):
        return np.column_stack([np.cos(turn), np.sin(turn), turn / 5])

    turn = np.linspace(0, 5, 120)
    examples = Examples(curve(turn), np.where(turn > 2, 1, -1), np.arange(120), np.ones(120))
    arrays, _ = lay_out(examples, WAVELET.updated({"neighbours": 8}), 1)
    steps = np.diff(embed(arrays, curve(np.linspace(0.3, 4.7, 15)))[:, 0])
    assert abs(np.sign(steps).sum()) == len(steps)


def test_wavelet_svm_tells_new_imagery_apart_with_posteriors():
    model = model_of("wavelet_svm")
    assert model.channels == MOTOR_CHANNELS  # the synthetic cap has no Emotiv sites
    scores = start_decoder(model, INFO).push(Chunk(0, eeg("left", "left", "right", "right")))
    assert np.mean([s.score for s in scores[:50]]) < 0 < np.mean([s.score for s in scores[-50:]])
    by_size = [s.confidence for s in sorted(scores, key=lambda s: abs(s.score))]
    assert by_size == sorted(by_size)
    assert 0.5 <= by_size[0] < 0.7 < by_size[-1] < 1


def test_only_a_usual_set_of_channels_gives_way_to_the_other():
    motor, emotiv = ",".join(MOTOR_CHANNELS), ",".join(EMOTIV_CHANNELS)
    headset, cap = (StreamInfo(EMOTIV_CHANNELS + more, 128, "") for more in ((), MOTOR_CHANNELS))
    assert usual_channels(headset, motor) == usual_channels(cap, emotiv) == emotiv
    assert usual_channels(cap, motor) == motor
    assert usual_channels(headset, "C3,C4") == "C3,C4"


def test_the_posterior_is_calibrated_and_flat_without_skill():
    rng = np.random.default_rng(0)
    sides, noise = rng.choice([-1, 1], 4000), rng.normal(size=4000)
    assert fit_slope(sides + noise, sides, 4000) == pytest.approx(2, abs=0.15)
    assert fit_slope(noise, sides, 4000) < 0.1


def test_the_figures_count_right_as_positive():
    cued, means = ["left"] * 2 + ["right"] * 4, [-1, 0.5, 0.5, 2, 3, -2]
    figures = TrialFigures.of(list(zip(cued, means, strict=True)))
    assert (figures.accuracy, figures.sensitivity, figures.specificity) == (4 / 6, 0.75, 0.5)
    assert figures.auc == pytest.approx(roc_auc_score(np.array(cued) == "right", means))


@pytest.mark.parametrize("method", METHODS)
def test_every_method_adapts_whatever_the_chunking_and_rolls_back(method):
    samples, model = eeg("left", "right", "left", "right"), model_of(method)
    stored = {name: array.copy() for name, array in model.arrays.items()}
    edges = [0, *np.sort(np.random.default_rng(0).integers(0, len(samples), 50)), len(samples)]
    whole, cut = adapting(method), adapting(method)
    scores = [s.score for s in whole.push(Chunk(0, samples))]
    assert scores == [s.score for a, b in pairwise(edges) for s in cut.push(Chunk(a, samples[a:b]))]
    fixed = [s.score for s in start_decoder(model, INFO).push(Chunk(0, samples))]
    assert whole.adaptation_state(0).refits
    assert scores[:5] == fixed[:5]
    assert scores[-1] != fixed[-1]
    whole.adaptation.roll_back("asked")
    np.testing.assert_array_equal(whole.adaptation.arrays["weights"], stored["weights"])
    assert all(np.array_equal(model.arrays[name], array) for name, array in stored.items())


def test_a_sure_trial_replaces_the_oldest_of_its_hand_with_more_weight():
    adaptation, refitter = held()
    edge = np.log(0.7 / 0.3) / model_of("paper").arrays["trial_slope"]
    adaptation.on_trial(sure_trial(1)._replace(score=0.99 * edge))
    assert (adaptation.state(0).declined, refitter.jobs) == (1, [])
    adaptation.on_trial(sure_trial(1)._replace(score=1.01 * edge))
    before, after = refitter.jobs[0].labelled, refitter.jobs[0].lessons
    assert set(before.trials) - set(after.trials) == {before.trials[before.sides == 1].min()}
    is_new = ~np.isin(after.trials, before.trials)
    assert set(after.sides[is_new]) == {1}
    assert (set(after.weights[is_new]), set(after.weights[~is_new])) == ({2}, {1})


def test_one_hand_cannot_run_ahead_and_trials_wait_for_a_slow_refit():
    adaptation, refitter = held()
    for side in [1] * 10 + [-1, 1]:
        adaptation.on_trial(sure_trial(side))
    state = adaptation.state(0)
    assert (state.accepted, state.declined, state.refits, len(refitter.jobs)) == (6, 6, 0, 1)
    finish(adaptation, refitter.jobs[0].calibrated)
    lessons = refitter.jobs[1].lessons
    assert len(set(lessons.trials[lessons.weights > 1])) == 6


def test_a_rollback_drops_the_refit_that_is_under_way():
    adaptation, _ = held()
    adaptation.on_trial(sure_trial(1))
    adaptation.roll_back("asked")
    finish(adaptation, {"weights": np.zeros(6)})
    assert adaptation.arrays["weights"].any()
    assert (adaptation.state(0).refits, adaptation.state(0).rollbacks) == (0, 1)


def test_three_refusals_in_a_row_roll_back():
    adaptation, _ = held()
    calibrated = adaptation.arrays
    for outcome in (dict(calibrated), "no", "no", "no again"):
        assert not adaptation.state(0).rollbacks
        adaptation.on_trial(sure_trial(1))
        finish(adaptation, outcome)
    assert adaptation.arrays is calibrated
    assert "3 refits in a row were refused; no again" in adaptation.state(0).message


@pytest.mark.parametrize("is_denied", [True, False])
def test_a_run_of_one_hand_rolls_back_only_if_the_calibration_denies_it(is_denied):
    adaptation, _ = held()
    for number in range(18):
        adaptation.on_trial(sure_trial(-1 if is_denied and number % 2 else 1)._replace(score=10))
    assert adaptation.state(0).rollbacks == is_denied


def test_a_refit_is_refused_for_each_kind_of_harm():
    model = model_of("paper")
    good, labelled = memory.without_memory(model.arrays), memory.from_arrays(model.arrays)
    rest = labelled.features[labelled.sides == 0]
    job = Job(good, labelled, labelled, 1.0, rest, True, model_settings(model))
    louder = good | {name: good[name] * 9 for name in ("weights", "bias", "idle_score")}
    assert objection(good, job) == objection(louder, job) == ""
    assert "rest would steer" in objection(louder, job._replace(is_cued=False))
    assert "not all numbers" in objection(good | {"bias": np.array(np.nan)}, job)
    assert "trials of left right" in objection(good | {"bias": good["bias"] + 99}, job)
    assert "signal for the right hand" in objection(good | {"bias": good["bias"] + 0.7}, job)


@pytest.mark.parametrize(
    ("last_phase", "choice", "has_fault", "mean"),
    [
        ("moving", "up", False, 3.5),
        ("moving", "", False, None),
        ("paused", "up", False, None),
        ("moving", "up", True, None),
    ],
)
def test_a_cued_trial_is_the_windows_wholly_in_imagine(last_phase, choice, has_fault, mean):
    cutter = TrialCutter(METHODS["paper"], 100)
    assert not cutter.on_state(TrialState(0.0, "online", 1, 9, "cue"))
    for end_s in np.arange(0.5, 4.5, 0.5):
        if end_s >= 1:
            assert not cutter.on_state(TrialState(end_s, "online", 1, 9, "imagine"))
        if has_fault and end_s == 3.5:
            cutter.void()
        assert not cutter.on_window(ImageryScore(end_s, 0, 0, "", end_s, 1), np.zeros(1))
    trial = cutter.on_state(TrialState(4.0, "online", 1, 9, last_phase, choice=choice))
    assert (trial and trial.score) == mean


def test_uncued_trials_share_no_signal():
    cutter = TrialCutter(METHODS["paper"], 100)
    scores = (ImageryScore(0, 0, n, "", 1, 1) for n in range(199, 900, 20))
    assert [s.sample_index for s in scores if cutter.on_window(s, np.zeros(1))] == [299, 599, 899]


@pytest.mark.parametrize("fault", ["not a number", "gap"])
def test_a_faulty_trial_is_not_learnt(fault):
    decoder, samples = adapting(), eeg("left", "left")
    decoder.on_trial_state(TrialState(0.0, "online", 1, 9, "imagine"))
    samples[1500:1510] *= np.nan if fault == "not a number" else 1
    later = 1600 if fault == "gap" else 1500
    decoder.push(Chunk(0, samples[:1500]))
    assert decoder.push(Chunk(later, samples[later:], later / SECOND))[-1].confidence
    decoder.on_trial_state(TrialState(12.0, "online", 1, 9, "moving", choice="up"))
    assert decoder.adaptation_state(0).message == "no trial yet"


def test_a_model_without_its_trials_decodes_and_says_that_it_cannot_adapt(caplog):
    model = model_of("paper")
    old = ("filters", "weights", "bias", "idle_score", "usual")
    settings = {name: value for name, value in model.settings.items() if "adapt" not in name}
    model = replace(model, settings=settings, arrays={name: model.arrays[name] for name in old})
    decoder = start_decoder(model, INFO, {"adapt": True})
    assert decoder.push(Chunk(0, eeg("left")))
    assert not decoder.adaptation_state(0).enabled
    assert "cannot adapt" in decoder.adaptation_state(0).message
    assert "cannot adapt" in caplog.text


def test_a_class_with_no_trials_and_other_mistakes_are_named():
    events = tuple(event for event in calibration().events if event.label != "left")
    with pytest.raises(InputError, match="there is no trial of 'left'"):
        train("imagery", [replace(calibration(), events=events)], "wavelet_svm")
    model = model_of("wavelet_svm")
    for name, damage, words in (
        ("memory_sides", abs, "no trial of 'left'"),
        ("memory_trials", lambda array: array[1:], "damaged"),
        ("memory_lessons", lambda array: array[..., 1:], "damaged"),
        ("places", lambda array: array[1:], "damaged"),
    ):
        damaged = replace(model, arrays=model.arrays | {name: damage(model.arrays[name])})
        with pytest.raises(InputError, match=words):
            start_decoder(damaged, INFO, {"adapt": True})
    for changes, words in ({"finest_level": 4}, "must not be above"), ({"bands": 2}, "one band"):
        with pytest.raises(InputError, match=words):
            WAVELET.updated(changes)
