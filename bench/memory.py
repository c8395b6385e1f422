"""Peak memory of `bioteleop decode` and `convert` on an hour of 64 channels at 4 kHz.

    .venv/bin/python bench/memory.py [--minutes 60] [--formats rhd edf mcap]

Each file repeats 20 s of synthetic EMG, and is deleted before the next is written: an hour needs
8 GB of disk. The figure is the largest resident set of the command's process, from the kernel,
and so counts mapped files. Linux only.
"""

import argparse
import runpy
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from bioteleop_core.decoders import train
from bioteleop_core.experiment import Run
from bioteleop_core.messages import Chunk, Floats
from bioteleop_core.model import save_model
from bioteleop_nodes import topics
from bioteleop_sim.user.synthetic_emg import INFO, SyntheticEmg, synthetic_calibration

LAB_FILES = runpy.run_path(str(Path(__file__).parents[1] / "src/bioteleop_core/test/lab_files.py"))
RATE = round(INFO.rate_hz)
UV_PER_COUNT = 0.195

# A child's ru_maxrss starts from its parent's, so the command reports its own mark instead.
MEASURED = """
import re, sys
from bioteleop_cli.main import main
code = main(sys.argv[1:])
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
sys.exit(code)
"""


def pieces(seconds: int, length: int) -> Iterator[tuple[int, Floats]]:
    forearm = SyntheticEmg(0, (1, 0))
    loop = np.concatenate([forearm.produce(gesture, 5 * RATE) for gesture in ["rest", "fist"] * 2])
    for first in range(0, seconds * RATE - length + 1, length):
        yield first, loop[first % len(loop) :][:length]


def write_rhd(folder: Path, seconds: int) -> Path:
    blocks = (
        (first + np.arange(128), np.rint(samples / UV_PER_COUNT) + 32768, np.zeros(128))
        for first, samples in pieces(seconds, 128)
    )
    return LAB_FILES["write_rhd"](folder / "a.rhd", INFO.channels, RATE, blocks, with_others=True)


def write_edf(folder: Path, seconds: int) -> Path:
    signals = [(name, "uV", 6390, RATE) for name in INFO.channels]
    records = (
        [*np.rint(samples.T / UV_PER_COUNT), f"+{first // RATE}\x14\x14"]
        for first, samples in pieces(seconds, RATE)
    )
    notes = ("EDF Annotations", "", 1, 30)
    return LAB_FILES["write_edf"](folder / "a.edf", [*signals, notes], records, seconds)


def write_mcap(folder: Path, seconds: int) -> Path:
    """With the recorder's own writer, in chunks of 20 ms."""
    from bioteleop_nodes.ros.bag import Bag

    bag = Bag(Run(out=str(folder)))
    bag.inputs[topics.INFO](INFO, 0.0)
    for first, samples in pieces(seconds, RATE // 50):
        bag.inputs[topics.SIGNAL](Chunk(first, samples), first / RATE)
    bag.close()
    return folder / "recording.mcap"


def measure(*arguments: object) -> str:
    start_s = time.monotonic()
    command = [sys.executable, "-c", MEASURED, *map(str, arguments)]
    peak_kib = int(subprocess.check_output(command, text=True).split()[-1])
    return f"{peak_kib * 1024 / 1e6:.0f} MB in {time.monotonic() - start_s:.0f} s"


if __name__ == "__main__":
    writers = {"rhd": write_rhd, "edf": write_edf, "mcap": write_mcap}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=60)
    parser.add_argument("--formats", nargs="+", choices=writers, default=list(writers))
    options = parser.parse_args()
    model = train("hdemg", [synthetic_calibration()], "lda")
    for name in options.formats:
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            save_model(model, folder / "model")
            recording = writers[name](folder, round(60 * options.minutes))
            decoding = measure("decode", folder / "model", recording, "-o", folder / "out.csv")
            decisions = (folder / "out.csv").read_text().count("\n") - 1
            converting = measure("convert", recording, folder / "out.npz")
            print(
                f"{name}, {recording.stat().st_size / 1e9:.2f} GB, {decisions} decisions: "
                f"decode {decoding}; convert {converting}",
                flush=True,
            )
