"""On the FlexEMG recordings, always trained on session1a."""

from contextlib import closing

import pytest

from bioteleop_core.decoders import decode, train
from bioteleop_core.decoders.evaluation import score_cues
from bioteleop_core.model import save_model
from bioteleop_core.recordings import open_recording
from bioteleop_sim.rhx_emulator import RhxEmulator


@pytest.mark.offline
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("person", ["s001", "s003"])
@pytest.mark.parametrize("method", ["default", "paper"])
def test_accuracy_later_the_same_day(flexemg, person, method):
    model = train("hdemg", [open_recording(flexemg(person, "1a"))], method)
    later = open_recording(flexemg(person, "1b"))
    assert score_cues(list(decode(model, later)), later).balanced_accuracy >= 0.95


@pytest.mark.offline
@pytest.mark.parametrize("person", ["s001", "s003"])
def test_the_next_day_and_with_the_sleeve_turned(flexemg, person):
    model = train("hdemg", [open_recording(flexemg(person, "1a"))])
    for session, from_index in (("2", 0), ("3", 30_000)):
        recording = open_recording(flexemg(person, session))
        decisions = list(decode(model, recording))
        later = [decision for decision in decisions if decision.sample_index >= from_index]
        assert score_cues(later, recording).balanced_accuracy >= 0.95
        first = score_cues([d for d in decisions if d.sample_index < 30_000], recording).counts
        wrong = sum(count for (cued, said), count in first.items() if said not in (cued, "rest"))
        assert wrong < 0.03 * first.total()


def test_a_recording_played_through_rhx_moves_the_robot(flexemg, start, observer, tmp_path):
    save_model(train("hdemg", [open_recording(flexemg("s001", "1a"))]), tmp_path / "model")
    later = open_recording(flexemg("s001", "1b"))
    wiring = [(7 * column + 3) % 64 for column in range(64)]
    lines = [f"  {name}: A-{n:03d}" for name, n in zip(later.info.channels, wiring, strict=True)]
    (tmp_path / "map.yaml").write_text("\n".join(["version: 1", "channels:", *lines]))
    with closing(RhxEmulator(later, wiring=wiring)) as rhx:
        run = start(
            *("--source", "intan", "--model", tmp_path / "model", "--set"),
            f"channel_map={tmp_path}/map.yaml",
            f"command_port={rhx.command_port}",
            f"waveform_port={rhx.waveform_port}",
        )
        # The first cue after the rest is `lower`, from 5 s on, which drives backward.
        observer.until(lambda: observer.wheel_rad_s < -0.3, timeout_s=90)
        newest = observer.gestures[-1]
        assert (newest.label, newest.sample_index % 28_000 > 5000) == ("lower", True)
    assert run.wait() == 2
    assert "lost the amplifier" in run.errors
    assert run.summary["signals"] == "live"
