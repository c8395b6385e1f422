"""A run on two machines: latency, halts, braking and the clock, over a link that is made bad.

    PYTHONPATH=test .venv/bin/python bench/network.py [quality faults clock tasks]

The machines are two network namespaces, so it needs root, and Debian's iproute2 and faketime.
The signal is synthetic. Without `tasks` it takes under 6 minutes.
"""

import argparse
import os
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from functools import cache
from io import StringIO
from pathlib import Path

import numpy as np

from bioteleop_core.decoders import train
from bioteleop_core.experiment import experiment_names
from bioteleop_core.messages import REST, Chunk
from bioteleop_core.model import save_model
from bioteleop_core.recordings import Recording
from bioteleop_core.recordings.mcap_file import read_messages
from bioteleop_core.recordings.npz_file import write_npz
from bioteleop_nodes import topics
from bioteleop_nodes.plan import RECORDING_FILE
from bioteleop_sim.user.synthetic_emg import INFO, SyntheticEmg, synthetic_calibration
from machines.driving import mend, time_to_brake_after_s
from machines.lab import LAPTOP_AT, Lab, lack
from machines.relay import CUT, HELD
from sections import parse_sections
from tables import heading, row
from turning import TURNING

# The share of frames that is lost, and the delay, each way.
LINKS = ((0, 0), (0.01, 0.005), (0.05, 0.005), (0.2, 0.005), (0.01, 0.02), (0.01, 0.04))
# The delay to the robot and back, and the laptop's drift in ppm.
CLOCKS = ((0, 0, 250), (0.03, 0, -250), (0, 0.03, 250))
STRETCH = "hdemg_stretch"
SECOND, TURNS = round(INFO.rate_hz), 45


@cache
def scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory()


def turns() -> Iterator[Chunk]:
    forearm = SyntheticEmg(0, (0, 0))
    for second, gesture in enumerate([REST, "raise", "raise", "raise"] * TURNS):
        yield Chunk(second * SECOND, forearm.produce(gesture, SECOND))


@cache
def turning() -> tuple[object, ...]:
    """The arguments of a run that turns on the spot for 3 s, rests for 1 s, and so on."""
    signal, model, mapping = (Path(scratch().name, n) for n in ("t.npz", "t.model", "t.yaml"))
    save_model(train("hdemg", [synthetic_calibration(0)]), model)
    write_npz(Recording("turns", "synthetic", INFO, TURNS * 4 * SECOND, (0,), (), turns), signal)
    mapping.write_text(TURNING)
    replayed = "--source", f"replay:{signal}", "--model", model
    return "--headless", "--task", "none", *replayed, "--set", f"mapping={mapping}"


@contextmanager
def a_lab(offset_s: float, drift_ppm: float = 100) -> Iterator[Lab]:
    lab = Lab(Path(tempfile.mkdtemp(dir=scratch().name)))
    lab.laptop.skew(offset_s, drift_ppm)
    try:
        yield lab
    finally:
        with redirect_stdout(StringIO()):
            lab.close()


def driving(lab: Lab):
    lab.serve(STRETCH), lab.run(STRETCH, *turning())
    probe = lab.robot.probe(LAPTOP_AT)
    probe.until(lambda: probe.state == "ready")
    return probe


def quality(seconds: float) -> None:
    heading("Loss", "Delay", "Latency, median", "99%", "Halts a minute")
    with a_lab(7) as lab:
        probe = driving(lab)
        for loss, delay_s in LINKS:
            probe.through(lab.link.set(loss=loss, delay_s=delay_s) + 1)
            first, halts = len(probe.commands), probe.guard[-1].halts
            probe.through(time.time() + seconds)
            decided = {c.acquired_s: c for c in reversed(probe.commands[first:]) if c.acquired_s}
            latencies_ms = [1000 * (c.stamp_s - c.arrived_s) for c in decided.values()]
            figures = (f"{ms:.1f} ms" for ms in np.percentile(latencies_ms, [50, 99]))
            rate = (probe.guard[-1].halts - halts) * 60 / seconds
            row(f"{loss:.0%}", f"{1000 * delay_s:g} ms", *figures, f"{rate:.0f}")


def faults(seconds: float) -> None:
    heading("Fault", "Times", "Braking, median", "At most", "Commands to move before relaxing")
    with a_lab(-9) as lab:
        probe, both = driving(lab), (lab.link.to_robot, lab.link.to_laptop)
        for name, ways, state in (
            ("Cut", both, CUT),
            ("Held, then a burst", both, HELD),
            ("Cut toward the robot", both[:1], CUT),
            ("Cut toward the laptop", both[1:], CUT),
        ):
            times_ms, early = [], []
            for _ in range(3):
                with redirect_stdout(StringIO()):
                    times_ms.append(1000 * time_to_brake_after_s(probe, ways, state))
                probe.through(time.time() + 0.5)
                early += mend(probe, lab.link)
            row(name, 3, f"{np.median(times_ms):.0f} ms", f"{max(times_ms):.0f} ms", len(early))


def clock(seconds: float) -> None:
    """From the youngest command of each 2 s, less the relay's delay. Transit is still in it."""
    heading("Delay to the robot", "Back", "Drift", "Seems too old by, least", "Most")
    for there_s, back_s, drift_ppm in CLOCKS:
        with a_lab(5 if drift_ppm > 0 else -5, drift_ppm) as lab:
            lab.link.to_robot.delay_s, lab.link.to_laptop.delay_s = there_s, back_s
            probe, errors_ms = driving(lab), []
            for _ in range(round(seconds / 2)):
                first = len(probe.wish_ages_s)
                probe.through(time.time() + 2)
                errors_ms.append(1000 * (min(probe.wish_ages_s[first:]) - there_s))
            delays = (f"{1000 * delay_s:g} ms" for delay_s in (there_s, back_s))
            row(*delays, f"{drift_ppm:+} ppm", *(f"{f(errors_ms):.1f} ms" for f in (min, max)))


def tasks(limit_s: float, experiments: list[str]) -> None:
    """The virtual user, with 1% loss, 10 ms each way, and a laptop that is 7 s ahead."""
    heading("Experiment", "Done", "After", "Halts", "Collisions", "How far it got")
    for experiment in experiments or experiment_names():
        with a_lab(7) as lab:
            lab.link.set(loss=0.01, delay_s=0.01)
            lab.serve(experiment)
            run = lab.run(experiment, "--headless", "--duration", limit_s)
            if run.wait(limit_s + 300):
                row(experiment, "failed", *[""] * 3, run.errors.strip())
                continue
            summary = run.summary
            done, after = "yes" if summary["success"] else "no", f"{summary['duration_s']:.0f} s"
            *_, (_, _, scene) = read_messages(run.out / RECORDING_FILE, [topics.SCENE.ros_type])
            row(experiment, done, after, summary["halts"], summary["collisions"], scene.detail)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=20, help="for each link and clock")
    parser.add_argument("--limit", type=float, default=300, help="seconds for each task")
    parser.add_argument("--experiments", nargs="+", default=[], help="of `tasks`; default: all")
    usual = {section.__name__: section for section in (quality, faults, clock)}
    options = parse_sections(parser, [*usual, "tasks"], usual=list(usual))
    if not 2 <= options.seconds <= 25:
        parser.error("--seconds must be from 2 to 25, or the replayed signal runs out")
    if reason := lack():
        parser.error(reason)
    os.environ.setdefault("ROS_DOMAIN_ID", "0")  # the namespaces hold nothing else
    with scratch():
        for section in options.sections:
            if section in usual:
                usual[section](options.seconds)
            else:
                tasks(options.limit, options.experiments)


if __name__ == "__main__":
    main()
