"""The NI-DAQmx source, through the real nidaqmx package, against a stand-in for its driver."""

import inspect
import sys
from contextlib import closing
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest

from bioteleop_cli import calibrating
from bioteleop_cli.main import main
from bioteleop_core.decoders import start_decoder
from bioteleop_core.errors import InputError
from bioteleop_core.model import load_model
from bioteleop_core.profile import open_profile
from bioteleop_devices.ni_daq import DaqSettings, DaqSource
from bioteleop_sim.user.synthetic_wrist import SyntheticWrist

nidaqmx = pytest.importorskip("nidaqmx", reason="the extra [nidaqmx] is not installed")
Driver = pytest.importorskip("ni_fake").Driver
pytestmark = pytest.mark.robots


def counting_v(first, count, width):
    """A millivolt for each sample on the first input, and less on the others."""
    return np.arange(first, first + count)[:, None] * 1e-3 / np.arange(1, width + 1)


@pytest.fixture
def driver(monkeypatch):
    return Driver(counting_v).install(monkeypatch.setattr)


def listen(source, driver, seconds):
    chunks, end_s = [], driver.time_s + seconds
    while driver.time_s < end_s:
        source.wait(0.05)
        chunks += source.read(driver.time_s).chunks
    return chunks


def opened(**settings):
    source = DaqSource(DaqSettings(**{"range_v": 10, "rate_hz": 1000, "gain": 1000} | settings))
    source.start(0.0)
    return closing(source)


def gaps(chunks):
    return [n for a, b in pairwise(chunks) if (n := b.first_index - a.end_index)]


def test_the_stand_in_has_the_drivers_signatures():
    real = pytest.importorskip("nidaqmx._library_interpreter").LibraryInterpreter
    own = {name for name in vars(Driver) if name[0] != "_"} - {"install", "now_s"}
    for name in own:
        ours, theirs = (inspect.signature(getattr(kind, name)) for kind in (Driver, real))
        assert list(ours.parameters) == list(theirs.parameters), name


def test_volts_become_microvolts_at_the_rate_and_range_that_the_device_took(driver):
    with opened(inputs="Dev1/ai0:1,Dev1/ai5", rate_hz=3000, range_v=4, terminal="nrse") as source:
        chunks = listen(source, driver, 1)
        assert source.info.channels == ("ai0", "ai1", "ai5")
        assert (source.info.rate_hz, source.info.full_scale) == (20e6 / 6667, 5000)
    assert driver.terminal == nidaqmx.constants.TerminalConfiguration.NRSE.value
    assert not driver.is_open
    assert not gaps(chunks)
    samples = np.concatenate([chunk.samples for chunk in chunks])
    assert samples == pytest.approx(1000 * counting_v(0, len(samples), 3), abs=0.1)
    assert chunks[-1].stamp_s == pytest.approx(chunks[-1].first_index / 3000, abs=0.005)


@pytest.mark.parametrize("cause", ["overrun", "pause", "timeout"])
def test_what_was_lost_is_a_gap_of_its_true_length(driver, cause):
    with opened(rate_hz=2000) as source:
        chunks = listen(source, driver, 0.5)
        if cause == "timeout":
            driver.stalled_s = (chunks[-1].end_index + 20) / 2000  # one burst, and no whole chunk
            source.wait(0.05)
            driver.stalled_s = None
        elif cause == "pause":
            source.stop()
            driver.time_s += 3
            source.start(driver.time_s)
        else:
            driver.time_s += 3
        chunks += listen(source, driver, 1)
        assert ("overran" in source.concern()) == (cause == "overrun")
    assert len(gaps(chunks)) == 1
    assert chunks[-1].first_index == pytest.approx(chunks[-1].samples[0, 0], abs=6)


def test_a_device_that_is_unplugged_or_silent_ends_the_run_and_is_released(driver):
    with opened(timeout_s=2) as source:
        driver.stalled_s = 0.0
        with pytest.raises(InputError, match="silent for 2 s"):
            listen(source, driver, 3)
        driver.error = -88709
        with pytest.raises(InputError, match=r"unplugged.*-88709: What NI says\.\)$"):
            listen(source, driver, 1)
        source.stop()
    assert not driver.is_open


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"inputs": "Dev2/ai0"}, "no device has that name"),
        ({"inputs": "Dev1/ai15:16"}, "no such input"),
        ({"range_v": 20}, "change source.range_v"),
        ({"inputs": "Dev1/ai0:15", "rate_hz": 50_000}, "not that fast"),
        ({"channel_names": "a"}, "2 inputs, but channel_names lists 1"),
        ({"channel_names": "a,A"}, "more than once"),
        ({}, "another program"),
    ],
)
def test_a_refusal_says_what_to_do(driver, settings, message):
    driver.is_reserved = not settings
    with pytest.raises(InputError, match=message):
        opened(**settings)
    assert not driver.is_open


def test_a_missing_driver_or_package_is_named(monkeypatch):
    def missing(*_):
        raise nidaqmx.errors.DaqNotFoundError("Could not find an installation of NI-DAQmx.")

    monkeypatch.setattr(nidaqmx.utils, "_select_interpreter", missing)
    with pytest.raises(InputError, match="install NI-DAQmx from ni"):
        opened()
    monkeypatch.setitem(sys.modules, "nidaqmx", None)
    with pytest.raises(InputError, match=r"bioteleop\[nidaqmx\]"):
        opened()


def test_supervise_baxter_is_calibrated_through_it_and_then_reads_gestures(monkeypatch, tmp_path):
    wrist, arm = SyntheticWrist(0, 0), SimpleNamespace(gesture="rest")
    driver = Driver(lambda first, count, width: 1e-6 * wrist.produce(arm.gesture, count))
    driver.install(monkeypatch.setattr)
    monkeypatch.setattr(calibrating, "now_s", driver.now_s)
    monkeypatch.setattr(DaqSource, "see", lambda _, intent: setattr(arm, "gesture", intent.label))
    arguments = "calibrate supervise_baxter --source nidaqmx --second-source none --profile"
    assert main([*arguments.split(), str(tmp_path / "ada"), "--set", "repetitions=5"]) == 0

    with closing(DaqSource(DaqSettings())) as source:
        source.start(driver.time_s)
        decoder = start_decoder(load_model(open_profile(tmp_path / "ada").model_path), source.info)
        read = []
        for arm.gesture in ("rest", "extension", "rest", "flexion", "rest"):
            read += [e.label for c in listen(source, driver, 2) for e in decoder.push(c)]
    assert read == ["extension", "flexion"]
