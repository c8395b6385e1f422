"""Each of the doctor's checks, on a case that passes and on one that fails."""

import os
import signal
import time
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from bioteleop_cli.doctor import electrodes, fit, installation, robot, senses, timing
from bioteleop_cli.doctor.findings import Finding, apart
from bioteleop_cli.main import main
from bioteleop_core.decoders import method_settings, model_settings
from bioteleop_core.experiment import Run
from bioteleop_core.messages import Chunk, JointState, StreamInfo
from bioteleop_core.model import save_model
from bioteleop_core.recordings import open_recording
from bioteleop_robots.backend import RobotReading

INFO = StreamInfo(tuple("abcdefghij"), 250.0, "live", full_scale=5000)


def arrivals(length=5, speed=1.0, lost=(), drifts=False):
    """Eight seconds, a few milliseconds late at random."""
    rng, chunks = np.random.default_rng(0), []
    for first in sorted(set(range(0, 2000, length)) - set(lost)):
        arrived_s = (first + length - 1) / 250 / speed + rng.exponential(0.003)
        stamp_s = first / 250 / (1 if drifts else speed)
        chunks.append(Chunk(first, np.zeros((length, 1)), stamp_s, arrived_s))
    return chunks


@pytest.mark.parametrize(
    ("changes", "levels"),
    [
        ({}, "ok ok ok"),
        ({"speed": 1.024}, "fault ok ok"),
        ({"speed": 0.995, "drifts": True}, "ok ok fault"),
        ({"lost": [500]}, "ok note ok"),
        ({"lost": [500, 505]}, "ok fault ok"),
        ({"length": 35}, "ok ok note"),
        ({"length": 50}, "ok ok fault"),
    ],
)
def test_rate_gaps_and_clock(changes, levels):
    chunks = arrivals(**changes)
    rate = timing.check_rate(INFO, chunks)
    clock = timing.check_clock(INFO, chunks, chunks[-1].arrived_s, 0.17, "")
    assert [rate.level, timing.check_gaps(INFO, chunks, 0.02).level, clock.level] == levels.split()
    assert float(rate.text.split()[0]) == pytest.approx(250 * changes.get("speed", 1), abs=0.2)


def test_a_device_that_falls_silent_at_the_end_is_stale():
    assert timing.check_clock(INFO, arrivals(), 9.0, 0.17, "").level == "fault"


@pytest.mark.parametrize(
    ("experiment", "spoilt", "value", "level", "words"),
    [
        ("hdemg_stretch", 0, 0, "ok", "µV RMS"),
        ("hdemg_stretch", 1, 0, "note", "Flat or not a number on a:"),
        ("hdemg_stretch", 2, np.nan, "fault", "Flat or not a number on a, b:"),
        ("hdemg_stretch", 2, "hum", "fault", "Mains hum on a, b:"),
        ("supervise_baxter", 2, "noise", "fault", "Too large for a muscle at rest on a, b:"),
        ("laser_select", 0, 0, "ok", "from 8 to 30 Hz"),
        ("laser_select", 2, 5000, "fault", "limit on a, b:"),
        ("synergy_arm", 2, "hum", "fault", "Mains hum on a, b:"),
        ("spike_reach", 1, 0, "note", "9 of 10 units"),
        ("spike_reach", 6, 0, "fault", "4 of 10 units"),
    ],
)
def test_contact(experiment, spoilt, value, level, words):
    samples = np.random.default_rng(0).normal(0, 10, (2000, 10))
    hum = 2000 * np.sin(2 * np.pi * 50 * np.arange(2000) / 250)[:, None]
    own = samples[:, :spoilt]
    samples[:, :spoilt] = {"hum": own + hum, "noise": own * 30}.get(value, value)
    run = Run(experiment)
    settings = method_settings(run.decoder_name, "default")
    (finding,) = electrodes.check_contact(run, settings, INFO, [Chunk(0, samples)])
    assert finding.level == level
    assert words in f"{finding.text} {finding.advice}"


@pytest.mark.parametrize(
    ("label", "gain", "is_old", "levels"),
    [
        ("rest", 1, False, {"usable": "ok", "likeness": "ok"}),
        ("rest", 1, True, {"usable": "ok", "likeness": "note"}),
        ("rest", 1e-3, False, {"usable": "fault", "likeness": "fault"}),
        ("fist", 1, False, {"usable": "ok", "likeness": "ok", "rest": "note"}),
    ],
)
def test_fit(small_model, write_emg, tmp_path, label, gain, is_old, levels):
    save_model(replace(small_model, training={}) if is_old else small_model, tmp_path / "model")
    run = Run("hdemg_stretch", model_file=str(tmp_path / "model"))
    recording = open_recording(write_emg([(label, 3)], seed=4))
    samples = gain * np.concatenate([chunk.samples for chunk in recording.chunks()])
    chunks = [Chunk(n, samples[n : n + 100]) for n in range(0, len(samples), 100)]
    found = fit.check_fit(run, model_settings(small_model), recording.info, chunks)
    assert {finding.check: finding.level for finding in found} == {"fit": "ok", **levels}


@pytest.mark.parametrize(
    ("period_s", "age_s", "level"), [(0.02, 0.01, "ok"), (0.2, 0, "fault"), (0.02, -3, "fault")]
)
def test_a_robots_state_must_be_fresh(period_s, age_s, level):
    times_s = np.arange(0, 2, period_s)
    readings = [(at_s, RobotReading(JointState(at_s - age_s, {}, {}))) for at_s in times_s]
    assert robot.check_state(readings, 2.0, 0.15).level == level


@pytest.mark.parametrize(("lift_n", "level"), [(40, "ok"), (0, "note"), (90, "fault")])
def test_efforts_at_rest_must_be_within_the_contact_limits(stretch, lift_n, level):
    zeros = dict.fromkeys(stretch.urdf.moving_joints, 0.0)
    state = JointState(0.0, zeros, zeros, zeros | {"joint_lift": lift_n})
    assert senses.check_efforts(stretch, [state]).level == level


@pytest.mark.parametrize(
    ("environment", "level"),
    [
        ({}, "ok"),
        ({"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET"}, "note"),
        ({"FASTRTPS_DEFAULT_PROFILES_FILE": "mine.xml"}, "note"),
        ({"ROS_AUTOMATIC_DISCOVERY_RANGE": "OFF"}, "fault"),
    ],
)
def test_discovery(environment, level):
    assert [finding.level for finding in installation.check_discovery(environment)] == [level]


@pytest.mark.parametrize(("free", "level"), [(9e9, "ok"), (1e9, "note"), (1e7, "fault")])
def test_disk(monkeypatch, tmp_path, free, level):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("shutil.disk_usage", lambda _: SimpleNamespace(free=free))
    assert [finding.level for finding in installation.check_disk()] == [level]


def test_priority_that_cannot_be_raised_is_a_note(monkeypatch):
    def nice(step):
        if step:
            raise PermissionError
        return 0

    monkeypatch.setattr(os, "nice", nice)
    assert [finding.level for finding in installation.check_priority()] == ["note"]


@pytest.mark.parametrize(
    ("mishap", "timeout_s", "text"),
    [
        (lambda: time.sleep(999), 0.2, "did not end in 0.2 s"),
        (lambda: os.kill(os.getpid(), signal.SIGKILL), 60, "crashed (exit code -9)"),
        (lambda: 1 / os.write(1, b""), 60, "ZeroDivisionError"),
    ],
)
def test_a_check_that_hangs_crashes_or_raises_is_a_fault(mishap, timeout_s, text):
    def checks():
        yield Finding("first", "ok", "")
        mishap()

    last = list(apart("device", checks, timeout_s, "Restart it."))[-1]
    assert (last.check, last.level, text in last.text) == ("device", "fault", True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--source lsl", "name the experiment"),
        ("hdemg_strech", "did you mean"),
        ("hdemg_stretch --set speed=1", "unknown parameter"),
        ("--duration nan", "must be from 6"),
    ],
)
def test_a_mistake_on_the_command_line_comes_before_any_check(capsys, arguments, message):
    assert main(["doctor", *arguments.split()]) == 2
    printed = capsys.readouterr()
    assert (printed.out, message in printed.err) == ("", True)
