"""The figures of docs/synergy_arm.md.

    .venv/bin/python bench/synergy.py [learning] [delay] [task] [recorded] [timing] [latency]
        [--data ../shared/data] [--plot docs/synergy_arm.png] [--robot mujoco] [--method default]

`learning` and `delay` run the arbiter on the MuJoCo arm alone. `task`, `recorded` and `timing` run
the whole chain on simulated time, and `latency` on the ROS graph. All take about ten CPU minutes.
"""

import argparse
import os
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from bioteleop_cli.reports.plotting import BLUE, GREY, VERMILION
from bioteleop_core.decoders import train
from bioteleop_core.model import save_model
from bioteleop_core.recordings import open_recording
from bioteleop_core.tacit.protocol import CUE, IMAGINE, MOVING, REACHED
from bioteleop_nodes import topics
from bioteleop_nodes.fast import simulate
from bioteleop_nodes.plan import Request, make_plan
from bioteleop_sim.user.spliced_eeg import take_runs
from tables import heading, row

sys.path.append(str(Path(__file__).parents[1] / "test"))
from sections import parse_sections
from synergy_rig import rig

LOADS_KG = {0.3: BLUE, 0.6: VERMILION}
OURS, PAPERS = "Default", "The paper's law, `sparing=0`"
LAWS: dict[str, dict[str, Any]] = {
    OURS: {},
    PAPERS: {"sparing": 0},
    "No learning, `learning_rate=0`": {"learning_rate": 0},
    "Default, from a raised hand": {"posture": (-1.1, 1.42, 0.36)},
}
BRIEF = "trials=2", "settle_s=0.3", "learning_s=10", "learning_rate=0.3"
CURVES = {
    "error_m": ("Mean error of the tip (mm)", 1000, ".0f"),
    "energy_j": ("Energy of a cycle (J)", 1, ".2f"),
    "feedforward_share": ("Feed-forward share (%)", 100, ".0f"),
}


def spreads(positions: Any) -> str:
    return ", ".join(f"{degrees:.1f}" for degrees in np.degrees(np.std(positions, axis=0)))


def learning(options: argparse.Namespace) -> None:
    heading("Law", "Load", *(title for title, _, _ in CURVES.values()), "Drives (J)", "Joints (°)")
    rigs = {}
    for law, changes in LAWS.items():
        for load_kg in LOADS_KG:
            with rig(load_kg, trials=0, **changes) as done:
                rigs[law, load_kg] = done.run()
            first, last = done.cycles[0], done.cycles[-1]
            cells = (
                f"{scale * first[name]:{form}} → {scale * last[name]:{form}}"
                for name, (_, scale, form) in CURVES.items()
            )
            joints = spreads(done.trace("positions", *done.cycle_ends[-2:]))
            drives = f"{done.drives_energy_j(-1):.2f}"
            row(law, f"{1000 * load_kg:.0f} g", *cells, drives, done.arbiter.fault or joints)
    if options.plot:
        plot(rigs).savefig(options.plot, dpi=100)


def plot(rigs: dict[tuple[str, float], Any]) -> Figure:
    figure = Figure((10, 6), layout="constrained")
    curves, (path, portrait, bars) = figure.subplots(2, 3)
    for number, (load_kg, colour) in enumerate(LOADS_KG.items()):
        grams, ours = f"{1000 * load_kg:.0f} g", rigs[OURS, load_kg]
        for axes, (name, (title, scale, _)) in zip(curves, CURVES.items(), strict=True):
            for law, style, label in ((OURS, "o-", grams), (PAPERS, "--", f"{grams}, paper's law")):
                values = [scale * cycle[name] for cycle in rigs[law, load_kg].cycles]
                axes.plot(range(1, len(values) + 1), values, style, c=colour, ms=3, label=label)
            axes.set(title=title, xlabel="Cycle of 5 s", xticks=range(2, 15, 2))
        ends = ours.cycle_ends
        for span, style, which in ((ends[:2], ":", "second"), (ends[-2:], "-", "last")):
            shoulder, elbow, _ = np.degrees(ours.trace("positions", *span)).T
            portrait.plot(shoulder, elbow, style, c=colour, label=f"{grams}, {which} cycle")
        for shift, law, fill in ((0, OURS, colour), (0.4, PAPERS, "none")):
            cycle = rigs[law, load_kg].trace("positions", *ends[-2:])
            at = np.arange(3) - 0.3 + 0.2 * number + shift
            label = grams if law == OURS else f"{grams}, paper's law"
            bars.bar(at, np.degrees(cycle.std(0)), 0.18, fc=fill, ec=colour, label=label)
    heavy = rigs[OURS, max(LOADS_KG)]
    times_s = heavy.trace("stamp_s") - heavy.readings[0].stamp_s
    path.plot(times_s, heavy.trace("tip")[:, 2], c=VERMILION, lw=1)
    for mark in heavy.marks.values():
        path.axhline(mark[2], c=GREY, lw=0.8)
    path.set(title="Height of the tip, 600 g (m)", xlabel="Time (s); the lines are the marks")
    portrait.set(title="Elbow against shoulder (°)", xlabel="Shoulder (°)")
    bars.set(title="Joints' spread in the last cycle (°)")
    bars.set_xticks(range(3), heavy.arbiter.controller.axes)
    curves[0].set_ylim(0)
    for axes in (curves[0], portrait, bars):
        axes.legend(fontsize=8, frameon=False)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    figure.supxlabel("MuJoCo; no EEG plays a part", x=0.995, ha="right", size=8, color=GREY)
    return figure


def delay(options: argparse.Namespace) -> None:
    heading("Torque is late by", "Error in the last cycle, 600 g")
    for delay_ms in (20, 50, 70, 100):
        with rig(0.6, delay_ms / 1000, trials=0) as done:
            fault = done.run().arbiter.fault
        row(f"{delay_ms} ms", fault or f"{1000 * done.cycles[-1]['error_m']:.0f} mm")


def play(title: str, **asked: Any) -> None:
    """One block, to its end or until the task has failed."""
    with tempfile.TemporaryDirectory() as out:
        plan = make_plan(Request("synergy_arm", out=out, record=False, **asked), lambda _: None)
        news: dict[topics.Topic, Any] = defaultdict(lambda: None)
        postures, steps = [], {}
        with simulate(plan) as simulation:
            for topic in (topics.TRIAL, topics.SCENE, topics.ADAPTATION):
                simulation.listen(topic, lambda new, _, topic=topic: news.update({topic: new}))

            def on_joints(joints: Any, now_s: float) -> None:
                trial = news[topics.TRIAL]
                if trial and trial.phase in (CUE, IMAGINE, MOVING, REACHED):
                    postures.append([joints.positions[a] for a in plan.run.robot_model.axes])
                if trial and trial.phase == MOVING:
                    steps[trial.trial] = trial.figures[trial.figure_names.index("trial_steps")] + 1

            simulation.listen(topics.JOINTS, on_joints)
            simulation.start()
            while not news[topics.SCENE] or news[topics.SCENE].outcome == "running":
                simulation.step()
    trial, scene = news[topics.TRIAL], news[topics.SCENE]
    n = dict(zip(trial.figure_names, map(round, trial.figures), strict=True))
    made = n["steps"] - n["undecided"]
    row(
        title,
        f"{n['right']} of {n['finished']}, {scene.outcome}",
        f"{n['steps'] / max(n['finished'], 1):.1f}, {max(steps.values(), default=0):.0f}",
        f"{n['undecided'] / max(n['steps'], 1):.0%}",
        f"{n['right_steps']} of {made}",
        spreads(postures),
        news[topics.ADAPTATION].refits,
    )


def play_heading() -> None:
    heading("Run", "Reached", "Steps: mean, most", "Undecided", "Right way", "Joints (°)", "Refits")


def task(options: argparse.Namespace) -> None:
    play_heading()
    for load_kg in LOADS_KG:
        play(f"{1000 * load_kg:.0f} g", changes={"load_kg": load_kg})
    for intent in ("rest", "shuffled"):
        play(f"`intent={intent}`", changes={"intent": intent})
    play("`at_rest=wait`, `intent=rest`", changes={"at_rest": "wait", "intent": "rest"})


def people(options: argparse.Namespace) -> None:
    play_heading()
    for seed in range(1, 6):
        play(f"Person {seed}", seed=seed, changes={"person": seed})
    play("`at_rest=wait`, seed 1", seed=1, changes={"at_rest": "wait"})


def recorded(options: argparse.Namespace) -> None:
    """Trained on a person's first two runs, and spliced from the third."""
    play_heading()
    for path in sorted(options.data.glob("mi_physionet/*_imagery.npz")):
        with tempfile.TemporaryDirectory() as folder:
            model, taught = Path(folder, "decoder.model"), take_runs(open_recording(path), (1, 2))
            save_model(train("imagery", [taught], options.method), model)
            title = f"{path.stem.partition('_')[0]}, `{options.method}`"
            play(title, model=str(model), user=[str(path)], changes={"runs": "3"})


def timing(options: argparse.Namespace) -> None:
    """From a window's end to the guard's command: the wait for its chunk, and the work."""
    changes = dict(change.split("=") for change in BRIEF) | {"trials": 3, "adapt": False}
    ages_ms: dict[float, tuple[float, float]] = {}

    def on_command(command: Any, now_s: float) -> None:
        if command.acquired_s:
            ages_s = now_s - command.acquired_s, time.thread_time() - began_s
            ages_ms.setdefault(command.acquired_s, (1000 * ages_s[0], 1000 * ages_s[1]))

    with tempfile.TemporaryDirectory() as out:
        request = Request("synergy_arm", out=out, record=False, changes=changes)
        with simulate(make_plan(request, lambda _: None)) as simulation:
            simulation.listen(topics.COMMAND, on_command)
            simulation.start()
            end_s = simulation.now_s + 80
            while simulation.now_s < end_s:
                began_s = time.thread_time()
                simulation.step()
    heading("Steps", "Wait for the chunk: median, most", "CPU time: median, most")
    columns = np.transpose(list(ages_ms.values()))
    row(len(ages_ms), *(f"{np.median(ms):.1f}, {ms.max():.1f} ms" for ms in columns))


def latency(options: argparse.Namespace) -> None:
    """Each step's wait for its chunk, plus the robot node's own measure from there on."""
    from bioteleop_nodes.ros.environment import ros_context
    from graph import BIOTELEOP, Observer, Process

    os.environ.setdefault("ROS_DOMAIN_ID", str(30 + os.getpid() % 70))
    opened = ExitStack()
    opened.enter_context(ros_context([]))
    observer = Observer()
    commands, statuses = map(observer.collect, (topics.COMMAND, topics.ROBOT))
    go_on = observer.continuing()

    def is_over() -> bool:
        go_on()
        return run.process.poll() is not None

    with opened, tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "run")
        words = ["run", "synergy_arm", "--headless", "--robot", options.robot, "--out", out]
        run = Process([BIOTELEOP, *words, "--set", *BRIEF], out)
        with closing(run), closing(observer):
            observer.until(is_over, 200)
        summary = run.summary
    waits_ms = {c.acquired_s: 1000 * (c.arrived_s - c.acquired_s) for c in commands if c.acquired_s}
    onward_ms = [ms for status in statuses for ms in status.latencies_ms]
    ages = [wait + onward for wait, onward in zip(waits_ms.values(), onward_ms, strict=True)]
    heading("Robot", "Ended", "Halts", "Steps", "From the window's end: median, most", "Last cycle")
    last = ", ".join(f"{scale * summary['trials'][n]:{f}}" for n, (_, scale, f) in CURVES.items())
    spread = f"{np.median(ages):.0f}, {max(ages):.0f} ms"
    row(options.robot, summary["ended"], summary["halt_reasons"], len(ages), spread, last)
    print("From the chunk's arrival, in ms:", summary["latency_ms"])


if __name__ == "__main__":
    parts = {
        part.__name__: part for part in (learning, delay, task, people, recorded, timing, latency)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--plot", type=Path)
    parser.add_argument("--robot", default="mujoco")
    parser.add_argument("--method", default="default")
    given = parse_sections(parser, parts)
    for name in given.sections:
        parts[name](given)
