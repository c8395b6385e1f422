from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bioteleop_core.decoders import decode, start_decoder, train, untrained_model
from bioteleop_core.decoders.spikes.algebra import StateSpace, canonical_layer
from bioteleop_core.decoders.spikes.layers import Chain, from_arrays
from bioteleop_core.decoders.spikes.representations import improved
from bioteleop_core.decoders.spikes.scoring import Agreement
from bioteleop_core.decoders.spikes.search import search
from bioteleop_core.decoders.spikes.settings import METHODS
from bioteleop_core.errors import InputError
from bioteleop_core.messages import Chunk
from bioteleop_core.model import load_model, save_model
from bioteleop_core.recordings import open_recording
from spike_counts import TUNED, spike_arrays, write_spikes

FIXED = {"search_trials": 0, "expansion_units": 100}
NEW = spike_arrays(seed=1, bins=400)


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    def write(**changes):
        return open_recording(write_spikes(tmp_path_factory.mktemp("spikes") / "s.npz", **changes))

    return write


@pytest.fixture(scope="module")
def taught(recording):
    return recording()


@pytest.fixture(scope="module")
def models(taught):
    return {name: train("spikes", [taught], name, FIXED) for name in ("default", "kalman")}


def velocities(decisions):
    return np.array([(one.vx, one.vy) for one in decisions])


def pushed(model, taught, counts=NEW["signal"]):
    return velocities(start_decoder(model, taught.info).push(Chunk(0, counts)))


def least_r(decoded):
    return min(Agreement.of(NEW["velocity"], decoded).correlation)


@pytest.mark.parametrize("readout", ["kalman", "linear", "expansion"])
@pytest.mark.parametrize("representation", ["rates", "pca", "fa", "lds", "lcca", "predictive"])
def test_each_pair_decodes_new_bins_from_its_file(taught, tmp_path, representation, readout):
    changes = FIXED | {"representation": representation, "readout": readout, "dimensions": 4}
    save_model(train("spikes", [taught], changes=changes), tmp_path / "m")
    found = Agreement.of(NEW["velocity"], pushed(load_model(tmp_path / "m"), taught))
    assert min(found.explained) > 0.7


def test_counts_unrelated_to_the_hand_give_a_weak_model_and_a_warning(recording, taught, caplog):
    unrelated = recording(velocity=spike_arrays(seed=5)["velocity"])
    for method in ("default", "kalman"):
        model = train("spikes", [unrelated], method, FIXED)
        assert model.training["validation_accuracy"] < 0.3
    assert caplog.text.count("this model is weak") == 2


def test_silent_and_untuned_units_are_left_out(models, taught):
    assert models["default"].training["dropped_channels"] == ["u25"]
    tuned = train("spikes", [taught], "kalman", FIXED | {"min_tuning": 0.1})
    assert tuned.training["dropped_channels"] == ["u24", "u25"]


@given(cuts=st.lists(st.integers(0, 40), max_size=6), method=st.sampled_from(["default", "kalman"]))
def test_neither_chunking_nor_later_bins_change_a_velocity(models, taught, cuts, method):
    decoder, edges = start_decoder(models[method], taught.info), [0, *sorted(cuts), 40]
    chunks = [Chunk(a, NEW["signal"][a:b]) for a, b in pairwise(edges)]
    parts = velocities(one for chunk in chunks for one in decoder.push(chunk))
    assert (parts == pushed(models[method], taught, NEW["signal"][:60])[:40]).all()


def test_a_segment_starts_afresh(models, recording):
    twice = np.tile(NEW["signal"][:50], (2, 1))
    found = velocities(decode(models["kalman"], recording(signal=twice, segment_onset=[0, 50])))
    assert (found[:50] == found[50:]).all()


def test_velocity_channels_teach_but_are_never_inputs(recording, models):
    arrays = spike_arrays()
    signal = np.column_stack([arrays["velocity"], arrays["signal"]])
    carried = recording(signal=signal, channels=["VX", "vy", *arrays["channels"]], velocity=None)
    model = train("spikes", [carried], changes=FIXED)
    assert model.channels == models["default"].channels
    expected = models["default"].training["validation_r"]
    assert model.training["validation_r"] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("units", "value", "reason", "within_bins"),
    [
        (3, np.nan, "u03 is not finite", 1),
        (3, np.inf, "u03 is not finite", 1),
        (3, -1, "u03 is negative", 1),
        (3, 1e30, "burst of noise", 1),
        (slice(None), 2, "frozen", 3),
        (slice(None), 0, "units are silent", 1),
        (slice(0, TUNED, 3), 0, "too many units are silent", 40),
    ],
)
def test_a_fault_voids_the_velocity_until_it_has_passed(
    models, taught, units, value, reason, within_bins
):
    counts, decoder = NEW["signal"].copy(), start_decoder(models["kalman"], taught.info)
    counts[50:100, units] = value
    assert not decoder.quality.usable
    assert all(one.confidence for one in decoder.push(Chunk(0, counts[:50])))
    faulty = decoder.push(Chunk(50, counts[50:100]))[within_bins - 1 :]
    assert {(one.vx, one.vy, one.confidence) for one in faulty} == {(0, 0, 0)}
    assert not decoder.quality.usable
    assert reason in decoder.quality.reason
    after = decoder.push(Chunk(100, counts[100:]))
    assert not any(one.confidence for one in after[:5])
    assert decoder.quality.usable
    assert velocities(after)[-50:] == pytest.approx(pushed(models["kalman"], taught)[-50:])


def test_a_few_silent_units_are_borne_and_named(models, taught):
    counts, decoder = NEW["signal"].copy(), start_decoder(models["default"], taught.info)
    counts[:, :3] = 0
    decisions = decoder.push(Chunk(0, counts))
    assert all(one.confidence for one in decisions)
    assert decoder.quality.flat == ("u00", "u01", "u02")
    assert least_r(velocities(decisions)) > 0.8
    # Taken at their word, they would pull the hand away from their own direction.
    believed = Chain(from_arrays(models["default"].arrays)).push(np.sqrt(counts[:, : TUNED + 1]))
    healthy = pushed(models["default"], taught)
    ours, theirs = (abs((v - healthy)[50:, 0].mean()) for v in (velocities(decisions), believed))
    assert ours < theirs / 3


@pytest.mark.parametrize(
    ("starts", "is_borne"), [([12], True), ([13], False), ([5], False), ([12, 16], False)]
)
def test_only_a_short_gap_is_bridged(models, taught, starts, is_borne):
    decoder = start_decoder(models["default"], taught.info)
    decoder.push(Chunk(0, NEW["signal"][:10]))
    for start in starts:
        decoder.push(Chunk(start, NEW["signal"][start : start + 2]))
    assert decoder.quality.reason == ("" if is_borne else "the spike counts have a gap")


def test_an_untrained_model_only_vouches(taught):
    decoder = start_decoder(untrained_model("spikes"), taught.info)
    assert decoder.push(Chunk(0, NEW["signal"][:4])) == []
    assert decoder.quality.usable
    decoder.push(Chunk(4, 0 * NEW["signal"][:4]))
    assert decoder.quality.reason == "all units are silent"
    decoder.push(Chunk(8, np.nan * NEW["signal"][:1]))
    assert "not finite" in decoder.quality.reason


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"velocity": None}, "no hand velocity"),
        ({"velocity": np.zeros((1200, 3))}, r"shaped \[1200 bins, 2\]"),
        ({"velocity": np.zeros((1200, 2))}, "vx does not change"),
        ({"velocity": np.full((1200, 2), np.nan)}, "not finite, in the velocity"),
        ({"signal": np.zeros((1200, TUNED + 2))}, "all 26 units are silent"),
        ({"signal": -np.ones((1200, TUNED + 2))}, "u00, u01.* are negative"),
        ({"bins": 100}, "at least 20 s"),
        ({"rate_hz": 1000}, "counts in bins"),
    ],
)
def test_training_names_what_is_wrong(recording, changes, message):
    with pytest.raises(InputError, match=message):
        train("spikes", [recording(**changes)])


def test_training_leaves_out_faulty_bins(recording, taught, caplog):
    arrays = spike_arrays()
    arrays["signal"][100, 2], arrays["velocity"][300:310] = np.nan, np.inf
    arrays["signal"][:, 5] = np.nan
    model = train("spikes", [recording(**arrays)], changes=FIXED)
    assert "11 of 1200 bins" in caplog.text
    assert "in u02, the velocity" in caplog.text
    assert "many values of u05" in caplog.text
    assert "u05" not in model.channels
    assert "m/s" not in caplog.text
    assert least_r(pushed(model, taught)) > 0.85


def test_training_doubts_a_velocity_in_centimetres(recording, caplog):
    train("spikes", [recording(velocity=100 * spike_arrays()["velocity"])], "kalman", FIXED)
    assert "is the velocity in m/s?" in caplog.text


@pytest.mark.parametrize("name", ["layers", "layer_2_0", "silent_bins", "least_total"])
def test_damaged_weights_are_refused(models, taught, name):
    model = models["default"]
    for damaged in (model.arrays[name][:-1], np.full(model.arrays[name].shape, np.nan)):
        with pytest.raises(InputError, match="weights are damaged"):
            start_decoder(replace(model, arrays=model.arrays | {name: damaged}), taught.info)


@pytest.mark.parametrize(("budget", "penalty"), [(0, 0.3), (2, 0.06), (50, 0.0024)])
def test_the_search_climbs_within_its_budget(budget, penalty):
    asked = []

    def score(settings):
        asked.append(settings)
        return -abs(np.log(settings.penalty / 0.002))

    best, trials = search(METHODS["ridge"].updated({"search_trials": budget}), score)
    assert best.penalty == penalty
    assert trials == len(set(asked)) - 1 == len(asked) - 1 <= budget


def simulated(system, bins, rng):
    states = rng.multivariate_normal(np.zeros(2), system.drift, bins)
    for row in range(1, bins):
        states[row] += states[row - 1] @ system.transition
    return states @ system.loading + rng.multivariate_normal(np.zeros(6), system.noise, bins)


@pytest.fixture
def system():
    loading = np.random.default_rng(0).normal(size=(2, 6))
    return StateSpace(np.array([[0.9, 0.3], [-0.2, 0.8]]), np.diag([0.1, 0.2]), loading, np.eye(6))


def test_the_settled_filter_is_where_a_textbook_kalman_filter_ends_up(system):
    observed = simulated(system, 100, np.random.default_rng(1))
    a, h, state, doubt = system.transition.T, system.loading.T, np.zeros(2), np.eye(2)
    for seen in observed:
        state, doubt = a @ state, a @ doubt @ a.T + system.drift
        gain = doubt @ h.T @ np.linalg.inv(h @ doubt @ h.T + system.noise)
        state, doubt = state + gain @ (seen - h @ state), doubt - gain @ h @ doubt
    assert Chain([system.settled()[2]]).push(observed)[-1] == pytest.approx(state)


def test_expectation_maximisation_finds_the_dynamics(system):
    observed = simulated(system, 2000, np.random.default_rng(1))
    found = system._replace(transition=0.3 * np.eye(2), drift=np.eye(2), noise=3 * np.eye(6))
    for _ in range(25):
        found = improved(found, observed)
    poles = (np.sort_complex(np.linalg.eigvals(each.transition)) for each in (found, system))
    assert next(poles) == pytest.approx(next(poles), abs=0.03)
    assert found.noise == pytest.approx(system.noise, abs=0.12)


def test_linear_cca_agrees_with_scikit_learn():
    from sklearn.cross_decomposition import CCA

    counts, velocity = NEW["signal"][:, :7].astype(float), NEW["velocity"]
    ours = Chain([canonical_layer(counts, velocity, 0)]).push(counts)
    theirs = CCA(2, tol=1e-12, max_iter=5000).fit(counts, velocity).transform(counts)
    assert np.abs(Agreement.of(theirs, ours).correlation) == pytest.approx(1, abs=1e-4)
