"""A sound input for each parser, how to damage it, and what to do with it."""

import runpy
import shutil
import struct
from contextlib import closing
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np

from bioteleop_core.arbiters.mapping import load_mapping
from bioteleop_core.channels import read_channel_map, read_impedances_ohm
from bioteleop_core.errors import InputError
from bioteleop_core.experiment import Run, load_experiment
from bioteleop_core.files import share_dir
from bioteleop_core.learning.linucb import LinUcb
from bioteleop_core.learning.policy_file import load_policy, save_policy
from bioteleop_core.messages import Chunk, Marker, StreamInfo
from bioteleop_core.profile import open_profile
from bioteleop_core.recordings import open_recording
from bioteleop_core.recordings.npz_file import write_npz
from bioteleop_core.robot import load_robot
from bioteleop_core.scene import load_scene
from bioteleop_core.sorting.calibration import load_calibration, shipped_calibration
from bioteleop_devices import laser_frames
from bioteleop_devices.intan import commands, waveform
from bioteleop_devices.wireless.osc import MalformedError, read_packet
from bioteleop_nodes import topics
from bioteleop_nodes.ros.bag import Bag
from fuzzing.mutations import of_archive, of_bytes, of_text, of_yaml
from fuzzing.running import Target

LAB = runpy.run_path(str(Path(__file__).parents[2] / "src/bioteleop_core/test/lab_files.py"))
NAMES = "e1", "e2", "e3"
COUNTS = np.random.default_rng(0).integers(-500, 500, (256, 3))


def from_file(path, mutate, read):
    def read_bytes(data):
        path.write_bytes(data)
        return read(path)

    return Target(path.read_bytes(), mutate, read_bytes)


def _text(path, text):
    path.write_text(text, "utf-8")
    return path


def _recording(path, mutate):
    """As `bioteleop convert` does, which reads all of it."""

    def convert(path):
        recording = open_recording(path)
        assert all(c.samples.shape[1] == len(recording.info.channels) for c in recording.chunks())
        write_npz(recording, path.with_name("converted.npz"))

    return from_file(path, mutate, convert)


def rhx_waveform(folder):
    blocks = np.zeros(2, waveform.block_dtype(1))
    blocks["magic"], blocks["frames"]["counter"] = waveform.MAGIC, np.arange(256).reshape(2, -1)

    def read(data):
        parser, end = waveform.WaveformParser(1), 0
        for chunk in parser.push(data[:500]) + parser.push(data[500:]):
            assert chunk.first_index >= end
            assert np.isfinite(chunk.samples).all()
            end = chunk.end_index

    return Target(blocks.tobytes(), of_bytes, read)


def rhx_replies(folder):
    def read(data):
        line = mock.Mock(recv=mock.Mock(side_effect=[data[:9], data[9:], b""]))
        with mock.patch.object(commands, "connect", return_value=line):
            assert commands.CommandPort("rhx", 0, 1).number("sampleratehertz") >= 0

    return Target(b"Return: SampleRateHertz 4000Return: RunMode Stop", of_text, read)


def rhx_impedances(folder):
    text = "Channel Number,Channel Name,Port,Enabled,Impedance Magnitude at 1000 Hz (ohms)\n"
    text += "".join(f"A-00{n},e{n},Port A,1,{n + 1}.2e+04\n" for n in range(3))
    return from_file(_text(folder / "impedances.csv", text), of_text, read_impedances_ohm)


def osc(folder):
    messages = b"/muse/eeg\0\0\0,ffdi\0\0\0" + struct.pack(">ffdi", 1, 2, 3, 4), b"/on\0,T\0\0"

    def bundle(*parts):
        return b"#bundle\0" + bytes(8) + b"".join(struct.pack(">i", len(p)) + p for p in parts)

    def read(data):
        try:
            found = read_packet(data, ["/eeg", "/on"])
        except MalformedError:  # which its caller counts, and goes on
            raise InputError("malformed") from None
        assert all(isinstance(x, int | float) for _, numbers in found for x in numbers)

    return Target(bundle(*messages, bundle(*messages)), of_bytes, read)


def laser_switch(folder):
    def read(data):
        found = laser_frames.Reader(laser_frames.ANSWER).feed(data)
        assert all(frame.encoded() in data for frame in found if frame)
        if None in found:
            raise InputError("bytes that belong to no frame")

    frames = (laser_frames.Frame(laser_frames.ANSWER, n, 100).encoded() for n in range(8))
    return Target(b"".join(frames), of_bytes, read)


def _table(folder, header, row):
    rows = (row(n, ",".join(map(str, counts))) for n, counts in enumerate(COUNTS[:60]))
    return _recording(_text(folder / "table.csv", "\n".join([header, *rows, ""])), of_text)


def csv_labelled(folder):
    return _table(folder, "time_s,e1,e2,e3,label", lambda n, x: f"{n / 250},{x},{'ab'[n // 30]}")


def csv_mind_monitor(folder):
    header = "TimeStamp,RAW_TP9,RAW_AF7,RAW_AF8,Accelerometer_X,Accelerometer_Y,Accelerometer_Z"
    row = "2024-01-01 10:00:00.{:03d},{},0.0,0.1,1.0,".format
    return _table(folder, f"{header},Elements", lambda n, x: row(4 * n, x))


def npz(folder):
    events = {"event_onset": [0, 150], "event_duration": [50, 50], "event_label": ["a", "b"]}
    events |= {"event_trial": [1, 2], "event_stimulus": [3, 4]}
    layout = {"segment_onset": [0, 100], "segment_gap": [0, 9], "grid": [[0, 1, 2]], "version": 1}
    signal = {"signal": COUNTS.astype(np.int16), "scale_uv": 0.5, "full_scale_uv": 1e3}
    described = {"rate_hz": 250, "channels": NAMES, "signal_unit": "uV", "accel": COUNTS}
    np.savez(folder / "a.npz", **events, **layout, **signal, **described)
    return _recording(folder / "a.npz", of_archive)


def edf(folder):
    signals = [*((name, "uV", 6390, 64) for name in NAMES), ("EDF Annotations", "", 1, 30)]
    notes = "+{0}\x14\x14\0+{0}.5\x150.2\x14fist\x14".format
    records = ([*COUNTS[:64].T, notes(second)] for second in range(2))
    return _recording(LAB["write_edf"](folder / "a.edf", signals, records, 2, "EDF+D"), of_text)


def rhd(folder):
    blocks = [(n + np.arange(128), COUNTS[:128] + 32768, np.arange(128) // 64) for n in (0, 128)]
    path = LAB["write_rhd"](folder / "a.rhd", NAMES, 1000, blocks, with_others=True)
    return _recording(path, of_bytes)


def xdf(folder):
    signal = "EEG", 250, [(name, "microvolts") for name in NAMES], np.arange(40) / 250, COUNTS[:40]
    markers = "Markers", 0, [("marker", "")], [0.02, 0.1], ["a", "b"]
    return _recording(LAB["write_xdf"](folder / "a.xdf", [signal, markers]), of_text)


def mcap(folder):
    with closing(Bag(Run(out=str(folder)))) as bag:
        bag.inputs[topics.INFO](StreamInfo(NAMES, 250.0, "synthetic"), 1.0)
        for first in range(0, 256, 64):
            samples, stamp_s = COUNTS[first : first + 64].astype(np.float32), 1 + first / 250
            bag.inputs[topics.SIGNAL](Chunk(first, samples, stamp_s), stamp_s)
            bag.inputs[topics.CUES](Marker(stamp_s, "fist", 0.1), stamp_s)
    return _recording(folder / "recording.mcap", of_bytes)


def _shipped(package, name, read, folder):
    """In a copy of its folder, since it may name the files beside it."""
    original = share_dir(f"bioteleop_{package}") / name
    shutil.copytree(original.parent, folder / "copy")
    return from_file(folder / "copy" / original.name, of_yaml, lambda path: read(str(path)))


def mapping(folder):
    read = partial(load_mapping, robot=load_robot("stretch"))
    return _shipped("bringup", "mappings/stretch_five.yaml", read, folder)


def arm_calibration(folder):
    robot = load_robot("al5d")
    path = Path(shutil.copy(shipped_calibration(robot), folder))
    return from_file(path, of_yaml, partial(load_calibration, robot=robot))


def policy(folder):
    save_policy(LinUcb(["left", "right"], NAMES), folder / "policy.yaml")
    read = partial(load_policy, actions=["left", "right"], features=NAMES)
    return from_file(folder / "policy.yaml", of_yaml, read)


def profile(folder):
    text = "version: 1\nmodel: a.model\nsettings: {arbiter.mapping: m.yaml, guard.speed_scale: 0.5}"
    path = _text(folder / "profile.yaml", text)
    return from_file(path, of_yaml, lambda _: open_profile(folder).settings)


def channel_map(folder):
    path = _text(folder / "map.yaml", "version: 1\nchannels:\n  e1: A-000\n  e2: A-001\n")
    return from_file(path, of_yaml, read_channel_map)


# Each makes its Target, given an empty folder.
TARGETS = {
    make.__name__: make
    for make in (
        *(rhx_waveform, rhx_replies, rhx_impedances, osc, laser_switch),
        *(csv_labelled, csv_mind_monitor, npz, edf, rhd, xdf, mcap),
        *(mapping, arm_calibration, policy, profile, channel_map),
    )
} | {
    "experiment": partial(_shipped, "bringup", "experiments/errp_learning.yaml", load_experiment),
    "robot": partial(_shipped, "description", "robots/wheelchair_jaco.yaml", load_robot),
    "scene": partial(_shipped, "description", "scenes/lamp.yaml", partial(load_scene, seed=0)),
}
