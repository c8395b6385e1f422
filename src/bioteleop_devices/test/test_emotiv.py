import numpy as np
import pytest

from bioteleop_devices.lsl.emotiv import CounterNumbering


def numbered(numbers, invented=(), rate_hz=128, piece=5):
    """The only sensor tells the sample's true number. Stamps are those of bursts of 16."""
    numbers = np.array(numbers, float)
    rows = np.c_[numbers, (numbers + 100) % rate_hz, np.isin(numbers, invented)]
    stamps_s = 50 + np.ceil(np.nan_to_num(numbers) / 16) * 16 / rate_hz
    numbering = CounterNumbering(rate_hz, 0.02)
    starts = range(0, len(rows), piece)
    chunks = [c for n in starts for c in numbering.push(rows[n:][:piece], stamps_s[n:][:piece])]
    for chunk in chunks:
        assert chunk.samples[:, 0].tolist() == list(range(chunk.first_index, chunk.end_index))
    assert chunks[-1].stamp_s == pytest.approx(50 + chunks[-1].first_index / rate_hz, abs=0.002)
    return [n for c in chunks for n in range(c.first_index, c.end_index)], numbering.missing


@pytest.mark.parametrize("piece", [1, 5, 1000])
@pytest.mark.parametrize("rate_hz", [128, 256])
@pytest.mark.parametrize("lost", [0, 1, 40, 127, 128, 256, 300])
def test_the_counter_and_the_stamps_show_every_loss(lost, rate_hz, piece):
    numbers = [*range(25), *range(25 + lost, 500)]
    assert numbered(numbers, (), rate_hz, piece) == (numbers, lost)


def test_a_few_invented_samples_are_kept_and_counted_and_more_are_a_gap():
    kept, missing = numbered(range(400), invented=[10, 11, *range(200, 220)])
    assert (sorted(set(range(400)) - set(kept)), missing) == (list(range(202, 220)), 22)


def test_a_repeated_sample_or_one_without_a_counter_is_dropped():
    assert numbered([0, 1, 1, 2, np.nan, *range(3, 60)]) == (list(range(60)), 0)
