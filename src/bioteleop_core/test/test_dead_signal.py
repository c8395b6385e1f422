"""A dead signal is unusable soon enough to brake within 250 ms, wherever in a block it begins."""

import numpy as np
import pytest

from bioteleop_core.decoders import start_decoder, untrained_model
from bioteleop_core.decoders.hand import CHANNELS
from bioteleop_core.guard import Guard, GuardSettings
from bioteleop_core.messages import ACCELEROMETER, Chunk, Command, JointState, Quality, StreamInfo

MUSE = StreamInfo(("TP9", "AF7", "AF8", "TP10", *ACCELEROMETER), 256.0, "synthetic")
CAP = StreamInfo(("Fz", "Cz"), 250.0, "synthetic")


@pytest.mark.parametrize("value", [3.0, np.nan])
@pytest.mark.parametrize(("name", "info"), [("headband", MUSE), ("p300", CAP)])
def test_dead_eeg_shows_within_160_ms(name, info, value):
    for onset in range(256, 282, 5):
        decoder = start_decoder(untrained_model(name), info)
        shape = onset + round(0.16 * info.rate_hz), len(info.channels)
        samples = np.random.default_rng(onset).normal(0, 4, shape).astype(np.float32)
        samples[:, 4:] = [0, 0, 1][: shape[1] - 4] if shape[1] > 4 else 0
        samples[onset:, :4] = value
        decoder.push(Chunk(0, samples[:onset]))
        assert decoder.quality.usable, decoder.quality.reason
        decoder.push(Chunk(onset, samples[onset:], onset / info.rate_hz))
        assert not decoder.quality.usable


def test_a_hand_tracker_at_its_limits_is_unusable():
    decoder = start_decoder(untrained_model("hand"), StreamInfo(CHANNELS, 100.0, "synthetic"))
    decisions = decoder.push(Chunk(0, np.ones((50, len(CHANNELS)), np.float32)))
    assert {decision.label for decision in decisions} == {"rest"}
    assert "longer than 1" in decoder.quality.reason


@pytest.mark.parametrize(("sample", "is_usable"), [((0, -1, 0, 1, 1), False), ((0,) * 5, True)])
def test_a_hand_never_repeats_exactly_unless_it_is_out_of_view(sample, is_usable):
    decoder = start_decoder(untrained_model("hand"), StreamInfo(CHANNELS, 100.0, "synthetic"))
    decoder.push(Chunk(0, np.tile(np.float32(sample), (11, 1))))
    assert decoder.quality.usable
    decoder.push(Chunk(11, np.tile(np.float32(sample), (5, 1))))
    assert decoder.quality.usable == is_usable


def test_a_signal_from_the_future_halts_beside_a_sound_one(stretch):
    guard = Guard(stretch, GuardSettings(), decoders=("decoder", "second decoder"))
    for now_s, ahead_s, state in ((1.0, 0, "waiting"), (1.01, 0, "ready"), (1.02, 5, "halted")):
        places = dict.fromkeys(stretch.urdf.moving_joints, 0.0)
        guard.on_joint_state(JointState(now_s, places, places), now_s)
        guard.on_quality(Quality(now_s, usable=True), now_s)
        guard.on_quality(Quality(now_s + ahead_s, usable=True), now_s, "second decoder")
        guard.on_command(Command(now_s, intent_began_s=now_s), now_s)
        guard.step(now_s)
        assert guard.state.state == state
