from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bioteleop_core.decoders import start_decoder, untrained_model
from bioteleop_core.decoders.hand import CHANNELS
from bioteleop_core.errors import InputError
from bioteleop_core.messages import Chunk, StreamInfo

AWAY, LEFT, FIST = (0, 0, 0, 0, 0), (-1, 0, 0, 0.25, 1), (0, -1, 0, 1, 1)


def signal(*poses):
    return np.repeat([pose for pose, _ in poses], [n for _, n in poses], axis=0).astype(np.float32)


def start(channels=CHANNELS, rate_hz=100.0):
    return start_decoder(untrained_model("hand"), StreamInfo(channels, rate_hz, "synthetic"))


def test_a_gesture_is_a_hand_that_is_in_view_and_still():
    decisions = start().push(Chunk(0, signal((AWAY, 15), (FIST, 15), (LEFT, 40), (AWAY, 10)), 5.0))
    away, unsure, held = ("rest", 1), ("rest", 0), ("gesture", 1)
    assert [(d.label, d.confidence) for d in decisions] == [away, *[unsure] * 4, held, held, away]
    assert (decisions[5].values, decisions[5].stamp_s) == (LEFT[:4], pytest.approx(5.59))


def test_channels_are_found_by_name_at_any_rate():
    (*_, last) = start(CHANNELS[::-1], 30.0).push(Chunk(0, signal((LEFT[::-1], 9))))
    assert last.values == LEFT[:4]
    with pytest.raises(InputError, match="the hand decoder needs the channels normal_x"):
        start(("Cz",))


@given(st.lists(st.integers(0, 120), max_size=12))
def test_chunking_changes_nothing(cuts):
    samples = signal((AWAY, 23), (FIST, 48), (LEFT, 49))
    samples += np.random.default_rng(0).uniform(-0.01, 0.01, samples.shape)
    decoder, edges = start(), [0, *sorted(cuts), len(samples)]
    pieces = [Chunk(a, samples[a:b], a / 100) for a, b in pairwise(edges)]
    cut = [decision for piece in pieces for decision in decoder.push(piece)]
    whole = start().push(Chunk(0, samples))
    assert [(d.sample_index, d.label, d.values) for d in cut] == [
        (d.sample_index, d.label, d.values) for d in whole
    ]


@pytest.mark.parametrize("value", [np.nan, np.inf, 40.0])
def test_an_impossible_value_makes_the_signal_unusable(value):
    decoder, samples = start(), signal((LEFT, 40))
    samples[-1, 0] = value
    assert [d.label for d in decoder.push(Chunk(0, samples))][-2:] == ["gesture", "rest"]
    assert not decoder.quality.usable


def test_a_gap_is_reported_and_no_gesture_spans_it():
    decoder = start()
    decoder.push(Chunk(0, signal((LEFT, 20))))
    decoder.push(Chunk(40, signal((LEFT, 5))))
    assert (decoder.quality.usable, "gap" in decoder.quality.reason) == (False, True)
    trembling = signal((LEFT, 25)) + np.linspace(0, 0.01, 25, dtype=np.float32)[:, np.newaxis]
    labels = [d.label for d in decoder.push(Chunk(45, trembling))]
    assert (labels, decoder.quality.usable) == (["rest", "rest", "gesture"], True)
