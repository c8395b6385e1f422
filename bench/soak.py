"""A long run at 64 channels and 4 kHz: is any sample lost, and does any process grow?

    .venv/bin/python bench/soak.py [--minutes 30] [--keep DIR]

The RHX emulator plays synthetic EMG over TCP to the Intan source, and its gestures move the
simulated Stretch. The recorder is on, and the console is polled as an open page would poll it.
Half an hour needs 1.2 GB of disk. It exits with 1 if a sample was lost or a process grew. Run it on
an idle machine: the recorder gives way to all else.
"""

import argparse
import asyncio
import json
import re
import subprocess
import sys
import tempfile
import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from itertools import zip_longest
from pathlib import Path

import aiohttp
import numpy as np
import psutil

from bioteleop_core.decoders import decode, train
from bioteleop_core.model import load_model, save_model
from bioteleop_core.recordings import open_recording
from bioteleop_core.recordings.mcap_file import read_messages
from bioteleop_core.signal.filters import StreamingFilter
from bioteleop_devices.intan.waveform import UV_PER_COUNT
from bioteleop_nodes import topics
from bioteleop_sim.user.synthetic_emg import INFO, synthetic_calibration
from tables import heading, row

BIOTELEOP = Path(sys.executable).with_name("bioteleop")
WARM_UP = 0.2  # of the run
SHUTDOWN_S = 10
FLAT_MB_AN_HOUR = 20
PAGE_PERIOD_S = 0.08
MOVING = 0.005  # m/s or rad/s


async def poll_console(url: str, answers: list[int]) -> None:
    with suppress(aiohttp.ClientError, TypeError):  # the run has ended
        async with (
            aiohttp.ClientSession() as session,
            session.ws_connect(f"{url}/socket", origin=url) as page,
        ):
            while True:
                await page.send_json({"action": "state"})
                answers[0] += "state" in await page.receive_json()
                await asyncio.sleep(PAGE_PERIOD_S)


def sample_memory(run: psutil.Popen) -> dict[str, list[tuple[float, float]]]:
    """Each process's (time in s, MB of its own), until it has gone.

    Mapped files are left out: a kernel that drops their pages would hide a leak.
    """
    processes = {"manager": run}
    for child in run.children():
        words = child.cmdline()
        processes[words[words.index("bioteleop_nodes") + 1]] = child
    began_s, samples = time.monotonic(), defaultdict(list)
    while run.poll() is None:
        for role, process in processes.items():
            with suppress(psutil.Error):
                used = process.memory_info()
                samples[role].append((time.monotonic() - began_s, (used.rss - used.shared) / 1e6))
        time.sleep(0.25)
    return samples


def drive(folder: Path, seconds: float) -> None:
    save_model(train("hdemg", [synthetic_calibration()]), folder / "model")
    ports = ["--command-port", "0", "--waveform-port", "0"]
    emulate = [sys.executable, "-m", "bioteleop_sim.rhx_emulator", *ports]
    with subprocess.Popen(emulate, stdout=subprocess.PIPE, text=True) as emulator:
        command_port, waveform_port = emulator.stdout.readline().split()[-2:]
        command = [
            *(BIOTELEOP, "run", "hdemg_stretch", "--source", "intan", "--task", "none"),
            *("--model", folder / "model", "--out", folder / "run", "--duration", str(seconds)),
            *("--set", f"command_port={command_port}", f"waveform_port={waveform_port}"),
            *("console.port=0", "open_browser=false"),
        ]
        try:
            with psutil.Popen(command, stdout=subprocess.PIPE, text=True) as run:
                said, answers = "", [0]
                while not ("Running" in said and (url := re.search(r"http://[\d.:]+", said))):
                    said += run.stdout.readline() or sys.exit("the run did not start")
                page = poll_console(url[0], answers)
                threading.Thread(target=asyncio.run, args=(page,), daemon=True).start()
                threading.Thread(target=run.stdout.read, daemon=True).start()
                memory = sample_memory(run)
        finally:
            emulator.terminate()
    watched = {"memory": memory, "answers": answers[0], "load": psutil.getloadavg()[2]}
    (folder / "watched.json").write_text(json.dumps(watched))


def played() -> Iterator[np.ndarray]:
    """What the emulator sends, worked out again: its recording on a loop, AC-coupled at 1 Hz."""
    chunks = synthetic_calibration(seed=1).chunks()
    coupling = StreamingFilter.butterworth("highpass", 1, 1.0, INFO.rate_hz)
    loop = [coupling(chunk.samples) for chunk in chunks]
    while True:
        yield from loop


def check_samples(path: Path, seconds: float) -> bool:
    source, pending = played(), np.zeros((0, len(INFO.channels)))
    count = lost = wrong = 0
    for chunk in open_recording(path).chunks():
        gap, length = chunk.first_index - count, chunk.end_index - count
        while len(pending) < length:
            pending = np.concatenate([pending, next(source)])
        wrong += (abs(chunk.samples - pending[gap:length]) > UV_PER_COUNT).any(axis=1).sum()
        count, lost, pending = chunk.end_index, lost + gap, pending[length:]
    print(
        f"recording: {count} samples of {len(INFO.channels)} channels "
        f"({count / INFO.rate_hz:.1f} s, {path.stat().st_size / 1e9:.2f} GB), {lost} lost, "
        f"{wrong} that differ from what was played"
    )
    return not lost and not wrong and count / INFO.rate_hz > seconds - 0.5


def check_decisions(folder: Path, path: Path) -> bool:
    """The filters remember, so a decoder that had missed a sample would decide otherwise."""
    live, moving = [], []
    for topic, _, message in read_messages(path, {topics.GESTURE.ros_type, topics.JOINTS.ros_type}):
        if topic == f"/{topics.GESTURE.name}":
            live.append((message.sample_index, message.label, message.confidence))
        elif topic == f"/{topics.JOINTS.name}":
            moving.append(abs(message.velocity).max() > MOVING)
    decisions = decode(load_model(folder / "model"), open_recording(path))
    again = [(each.sample_index, each.label, each.confidence) for each in decisions]
    differing = sum(first != second for first, second in zip_longest(live, again))
    print(f"decoder: {len(live)} decisions, {differing} that differ from decoding the recording")
    print(f"robot: moving for {np.mean(moving):.0%} of the time")
    return bool(live) and not differing and any(moving)


def check_memory(memory: dict[str, list[list[float]]], seconds: float) -> bool:
    heading("Process", "After warm-up, MB", "At the end, MB", "MB an hour", "Peak, with shutdown")
    slopes = []
    end_s = min(max(time_s for time_s, mb in samples if mb) for samples in memory.values())
    for role, samples in memory.items():
        time_s, mb = np.array(samples).T
        steady = (time_s > WARM_UP * seconds) & (time_s < end_s - SHUTDOWN_S)
        slopes.append(3600 * np.polyfit(time_s[steady], mb[steady], 1)[0])
        row(role, *(f"{x:.1f}" for x in (*mb[steady][[0, -1]], slopes[-1], mb.max())))
    return max(slopes) < FLAT_MB_AN_HOUR


def judge(folder: Path, seconds: float) -> bool:
    summary = json.loads((folder / "run/summary.json").read_text())
    watched = json.loads((folder / "watched.json").read_text())
    print(f"synthetic signal, {summary['duration_s']:.0f} s, load average {watched['load']:.1f}")
    print(f"{summary['halts']} halts, latency_ms {summary['latency_ms']}")
    if fault := summary.get("recording_fault"):
        print(fault)
    print(f"console: {watched['answers']} states served")
    path = folder / "run/recording.mcap"
    verdicts = [check_samples(path, seconds), check_decisions(folder, path)]
    return check_memory(watched["memory"], seconds) and all(verdicts)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=30)
    parser.add_argument("--keep", type=Path, help="a folder in which to leave the run")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        drive(folder, 60 * options.minutes)
        sys.exit(0 if judge(folder, 60 * options.minutes) else 1)
