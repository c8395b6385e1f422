"""Run by test_spike_reach.py, in a network namespace."""

from contextlib import closing

import numpy as np
import pytest

from bioteleop_core.decoders import train
from bioteleop_core.errors import InputError
from bioteleop_core.experiment import Run
from bioteleop_core.model import save_model
from bioteleop_core.reaching.board import board_of
from bioteleop_core.recordings import open_recording
from bioteleop_devices.lsl.source import KIND, LslSettings
from bioteleop_nodes import topics
from bioteleop_nodes.ros.environment import now_s
from bioteleop_sim.user.people import reaching
from bioteleop_sim.user.settings import VirtualSettings
from bioteleop_sim.user.synthetic_spikes import SyntheticSpikes
from lsl_cases import Amplifier, listen, pylsl

RUN = Run("spike_reach", "lsl")
COUNTS = np.c_[np.arange(2000), np.random.default_rng(0).poisson(0.5, (2000, 2))]
BINNED = {"kind": "Spikes", "unit": "count", "rate_hz": 20, "stated_hz": 20}


def test_counts_come_unscaled_and_an_eeg_stream_beside_them_is_passed_over():
    with (
        closing(Amplifier(name="eeg")),
        closing(Amplifier(labels=(), signal=COUNTS, **BINNED)),
        closing(KIND.build(RUN, LslSettings())) as source,
    ):
        source.start(now_s())
        counts = np.concatenate([chunk.samples for chunk in listen(source, 0.5)])
    assert (source.info.channels, source.info.unit) == (("unit000", "unit001", "unit002"), "count")
    assert np.array_equal(counts, COUNTS[int(counts[0, 0]) :][: len(counts)])


def test_rates_are_refused():
    with closing(Amplifier(signal=COUNTS + 0.5, **BINNED)), pytest.raises(InputError) as refusal:
        KIND.build(RUN, LslSettings())
    assert "which is no count" in str(refusal.value)


def test_counts_from_an_outlet_take_the_hand_to_a_target(start, observer, tmp_path):
    """The virtual user sits behind the outlet, and watches the graph as a person would the arm."""
    settings, model = VirtualSettings(), tmp_path / "spikes.model"
    taught = reaching.calibration(RUN, settings)
    save_model(train("spikes", [taught], changes={"search_trials": 0}), model)
    units = settings.spiking_units
    cortex = SyntheticSpikes(settings.person, (0, 0), units, settings.tuning_strength)
    person = reaching.Reacher(cortex, RUN.robot_model, board_of(RUN.scene), settings, seed=0)
    info = pylsl.StreamInfo("array", "Spikes", units, cortex.info.rate_hz, "int16", "array-1")
    info.set_channel_labels(list(cortex.info.channels))
    outlet, offset_s = pylsl.StreamOutlet(info), pylsl.local_clock() - now_s()
    sights, go_on = (observer.collect(topics.TRIAL), observer.joints), observer.continuing()

    def is_over():
        go_on()
        for seen in sights:
            if seen:
                person.see(seen[-1])
        for chunk in person.read(now_s()).chunks:
            outlet.push_chunk(chunk.samples.astype(np.int16), chunk.stamp_s + offset_s)
        return run.process.poll() is not None

    person.start(now_s())
    run = start("--source", "lsl", "--model", model, "--set", "trials=1", experiment="spike_reach")
    observer.until(is_over, 200)
    assert (run.wait(), run.summary["success"], run.summary["signals"]) == (0, True, "live")
    assert open_recording(run.out / "recording.mcap").info.unit == "count"
