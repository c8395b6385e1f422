import numpy as np
import pytest
from scipy import signal

from bioteleop_core.messages import Chunk
from bioteleop_core.signal.blocks import Blocker
from bioteleop_core.signal.filters import BlockHighpass, StreamingFilter
from bioteleop_core.signal.windows import CommonMode, MovingRms, power

NOISE = np.random.default_rng(0).normal(size=(600, 3))


def test_the_filter_matches_one_pass_and_ignores_an_offset():
    noise = NOISE - NOISE[0]
    streaming = StreamingFilter.butterworth("highpass", 4, 120, 1000)
    streamed = np.concatenate([streaming(part) for part in np.split(noise + 3e4, [1, 250, 333])])
    expected = signal.sosfilt(signal.butter(4, 120, "highpass", fs=1000, output="sos"), noise, 0)
    np.testing.assert_allclose(streamed, expected, atol=1e-8)


@pytest.mark.parametrize("design", [(4, 120, 4000), (3, 20, 1000), (8, 1, 4000), (1, 20, 30000)])
def test_the_fast_highpass_matches_the_plain_one_on_a_drifting_offset(design):
    drift = np.linspace(3e4, 5e4, len(NOISE))[:, np.newaxis]
    samples = (20 * NOISE + drift).astype(np.float32)
    fast, plain = BlockHighpass(*design), StreamingFilter.butterworth("highpass", *design)
    blocks = [fast(part) for part in np.split(samples, [1, 3, 163, 323, 364])]
    np.testing.assert_allclose(np.concatenate(blocks), plain(samples), atol=0.05)


def test_the_rms_covers_its_window_with_a_share_of_the_oldest_block():
    rms, blocks = MovingRms(3.25, 3), np.split(NOISE, 20)
    results = [rms.push(power(block)) for block in blocks]
    assert results[2] is None
    expected = (3 * np.mean(NOISE[-90:] ** 2, axis=0) + np.mean(blocks[-4] ** 2, axis=0) / 4) / 3.25
    np.testing.assert_allclose(results[-1], np.sqrt(expected))


def test_the_common_mode_is_removed_and_a_wild_channel_stays_out_of_it():
    samples = np.random.default_rng(1).normal(size=(600, 32)) + 10 * NOISE[:, :1]
    samples[:, 0] = 1000 * NOISE[:, 1]
    common = CommonMode(1)
    common.push(samples, power(samples), None)
    np.testing.assert_allclose(common.remove_from(samples, power(samples))[1:], 1.1, atol=0.3)
    assert common.fraction > 0.85


def test_fractional_blocks_do_not_drift():
    blocks = list(Blocker(1000 / 24, max_gap=0).push(Chunk(0, np.zeros((3000, 1)))))
    assert (len(blocks), blocks[-1].last_index) == (72, 2999)


def test_a_short_gap_is_bridged_and_a_long_one_restarts():
    blocker = Blocker(4, max_gap=2)
    column = np.array([[1.0], [2.0], [3.0], [4.0]])
    chunks = [Chunk(0, column[:2]), Chunk(3, column[:2]), Chunk(20, column)]
    blocks = [block for chunk in chunks for block in blocker.push(chunk)]
    assert [(b.number, b.last_index, b.samples.ravel().tolist()) for b in blocks] == [
        (1, 3, [1, 2, 2, 1]),
        (1, 23, [1, 2, 3, 4]),
    ]
