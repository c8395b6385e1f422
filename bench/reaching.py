"""Centre-out reaches in closed loop, on simulated time.

    .venv/bin/python bench/reaching.py DATA [synthetic] [recorded] [paper] [faults] [plot]

`synthetic` trains and runs one synthetic person a seed. `recorded` trains on the first 75% of
spikes_reaching/m1.npz and splices the last 25%; `paper` does so with deep CCA and the LSTM.
`faults` times the halts. `plot` draws docs/spike_reach.png. Blocks run to their end, even once the
task has failed. A reach counts as the arbiter scores it, and a run as the physics does.
"""

import argparse
import math
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from bioteleop_core.decoders import train
from bioteleop_core.experiment import Run
from bioteleop_core.kinematics import link_transform
from bioteleop_core.messages import Floats, SceneState, TrialState
from bioteleop_core.model import save_model
from bioteleop_core.reaching.board import board_of
from bioteleop_core.reaching.holding_out import quarters
from bioteleop_core.reaching.settings import REACH
from bioteleop_core.recordings import Recording, open_recording
from bioteleop_core.recordings.npz_file import write_npz
from bioteleop_core.trial_book import figures_of
from bioteleop_nodes import topics
from bioteleop_nodes.fast import Simulation, simulate
from bioteleop_nodes.plan import Request, make_plan
from bioteleop_sim.user.people.reaching import calibration
from bioteleop_sim.user.settings import VirtualSettings
from sections import parse_sections
from tables import heading, row

RUN = Run("spike_reach")
BOARD = board_of(RUN.scene)
COLUMNS = "Runs won", "Targets", "Time to reach and hold", "Path efficiency", "Halts"
LATE_BINS = {"source.chunk_s": 0.05}  # on simulated time, each then comes 25 ms after its end
News = dict[topics.Topic, Any]


@dataclass
class Block:
    paths: dict[str, list[tuple[float, float]]] = field(default_factory=lambda: defaultdict(list))
    figures: dict[str, float] = field(default_factory=dict)
    is_won: bool = False
    halts: int = 0
    collisions: int = 0
    off_height_m: float = 0.0
    top_speed_m_s: float = 0.0


@contextmanager
def started(model: Path, **given: Any) -> Iterator[tuple[Simulation, News]]:
    given["changes"] = LATE_BINS | given.get("changes", {})
    with tempfile.TemporaryDirectory() as out:
        request = Request("spike_reach", model=str(model), out=out, record=False, **given)
        with simulate(make_plan(request)) as simulation:
            news: News = {}
            for topic in (topics.JOINTS, topics.TRIAL, topics.SCENE, topics.GUARD):
                simulation.listen(topic, lambda twin, _, topic=topic: news.update({topic: twin}))
            simulation.start()
            while len(news) < 4:
                simulation.step()
            yield simulation, news


def tool_m(news: News) -> Floats:
    robot = RUN.robot_model
    return link_transform(robot.urdf, news[topics.JOINTS].positions, robot.tool)[:3, 3]


def corrupt(simulation: Simulation, change: Callable[[Floats], Floats]) -> None:
    cortex = simulation.stages["source"]._source.cortex  # type: ignore[attr-defined]
    fire = cortex.fire
    cortex.fire = lambda velocity: change(fire(velocity))


def block(model: Path, silent_share: float = 0.0, **given: Any) -> Block:
    result, before = Block(), None
    with started(model, **given) as (simulation, news):
        if silent_share:
            lots = np.random.default_rng(given["seed"]).random(4096)
            corrupt(simulation, lambda counts: counts * (lots[: len(counts)] >= silent_share))
        while news[topics.TRIAL].phase != TrialState.DONE and not news[topics.GUARD].halts:
            until_s = simulation.now_s + 0.05
            while simulation.now_s < until_s:
                simulation.step()
            place_m, stamp_s = tool_m(news) - BOARD.centre, news[topics.JOINTS].stamp_s
            if cue := news[topics.TRIAL].cue:
                result.paths[cue].append((place_m[0], place_m[1]))
                result.off_height_m = max(result.off_height_m, abs(place_m[2]))
            if before:
                speed_m_s = math.dist(place_m, before[0]) / (stamp_s - before[1])
                result.top_speed_m_s = max(result.top_speed_m_s, speed_m_s)
            before = place_m, stamp_s
        until_s = simulation.now_s + 0.2
        while simulation.now_s < until_s:
            simulation.step()
    result.figures, result.halts = figures_of(news[topics.TRIAL]), news[topics.GUARD].halts
    result.is_won = news[topics.SCENE].outcome == SceneState.SUCCEEDED
    result.collisions = news[topics.SCENE].collisions
    return result


def summed(title: str, blocks: Sequence[Block]) -> list[Block]:
    hits = [int(each.figures["right"]) for each in blocks]

    def mean(name: str, form: str) -> str:
        values = [each.figures.get(name, 0.0) for each in blocks]
        return form.format(np.average(values, weights=hits)) if any(hits) else ""

    row(
        title,
        f"{sum(each.is_won for each in blocks)} of {len(blocks)}",
        f"{sum(hits)} of {len(BOARD.targets) * len(blocks)}",
        mean("mean_reach_s", "{:.1f} s"),
        mean("path_efficiency", "{:.2f}"),
        sum(each.halts for each in blocks),
    )
    return list(blocks)


def tell_limits(blocks: Sequence[Block]) -> None:
    print(
        f"\nCollisions {sum(each.collisions for each in blocks)}; "
        f"top speed {max(each.top_speed_m_s for each in blocks):.3f} m/s; "
        f"at most {1000 * max(each.off_height_m for each in blocks):.1f} mm off the height"
    )


def model_of(recording: Recording, path: Path, method: str = "default") -> Path:
    if not path.exists():
        save_model(train("spikes", [recording], method), path)
    return path


def synthetic_model(folder: Path, person: int, units: int = 96) -> Path:
    recording = calibration(RUN, VirtualSettings(person=person, spiking_units=units))
    return model_of(recording, folder / f"{person}-{units}.model")


def synthetic(folder: Path, runs: int) -> None:
    def people(count: int, units: int = 96, silent_share: float = 0.0, **more: str) -> list[Block]:
        return [
            block(
                synthetic_model(folder, n, units),
                silent_share,
                seed=n,
                changes={"person": n, "spiking_units": units, **more},
            )
            for n in range(count)
        ]

    heading("Synthetic", *COLUMNS)
    blocks = summed("96 units", people(2 * runs))
    blocks += summed("24 units", people(runs, 24))
    blocks += summed("96 units, a tenth of them dead", people(runs, silent_share=0.1))
    for intent in ("rest", "shuffled"):
        blocks += summed(f"Control: `intent={intent}`", people(2, intent=intent))
    tell_limits(blocks)


def spliced(
    file: Path, folder: Path, method: str, runs: int, changes: Mapping[str, str] | None = None
) -> list[Block]:
    first = quarters(open_recording(file))[0]
    model = model_of(first, folder / f"{file.stem}-{method}.model", method)
    return [block(model, seed=n, user=[str(file)], changes=changes or {}) for n in range(runs)]


def with_fewer_units(file: Path, folder: Path, units: int, seed: int) -> Path:
    whole = open_recording(file)
    kept = np.sort(np.random.default_rng(seed).choice(len(whole.info.channels), units, False))
    fewer = replace(
        whole,
        info=replace(whole.info, channels=tuple(whole.info.channels[n] for n in kept)),
        chunks=lambda: (replace(c, samples=c.samples[:, kept]) for c in whole.chunks()),
    )
    write_npz(fewer, path := folder / f"{units}-units-{seed}.npz")
    return path


def recorded(file: Path, folder: Path, runs: int) -> None:
    heading("Recorded, spliced", *COLUMNS)
    blocks = []
    for method in ("default", "kalman", "ridge"):
        blocks += summed(f"`{method}`", spliced(file, folder, method, runs))
    files = [with_fewer_units(file, folder, 50, seed) for seed in range(runs)]
    fewer = [spliced(each, folder, "default", 1)[0] for each in files]
    blocks += summed("`default`, 50 units drawn at random", fewer)
    for intent in ("rest", "shuffled"):
        controls = spliced(file, folder, "default", 2, {"intent": intent})
        blocks += summed(f"Control: `intent={intent}`", controls)
    tell_limits(blocks)


def faults(folder: Path) -> None:
    changes: dict[str, Callable[[Floats], Floats] | None] = {
        "One count is NaN": lambda counts: np.append(counts[:-1], np.float32("nan")),
        "All units fall silent": np.zeros_like,
        "Half of the units fall silent": lambda counts: counts * (np.arange(len(counts)) % 2),
        "The bins stop coming": None,
    }
    heading("Fault", "Halt after", "The hand went on for", "Message")
    for title, change in changes.items():
        with started(synthetic_model(folder, 0)) as (simulation, news):
            while figures_of(news[topics.TRIAL])["elapsed_s"] < 0.6:
                simulation.step()
            assert news[topics.TRIAL].phase == REACH
            corrupt(simulation, change) if change else simulation.frozen.add("source")
            began_s, place_m = simulation.now_s, tool_m(news)
            while not news[topics.GUARD].halts and simulation.now_s < began_s + 30:
                simulation.step()
            halted_s, reason = simulation.now_s, news[topics.GUARD].reason
            while simulation.now_s < halted_s + 1:
                simulation.step()
            travel_mm = 1000 * math.dist(place_m, tool_m(news))
            row(title, f"{1000 * (halted_s - began_s):.0f} ms", f"{travel_mm:.0f} mm", reason)


def plot(file: Path, folder: Path) -> None:
    from matplotlib.figure import Figure
    from matplotlib.patches import Circle

    model = synthetic_model(folder, 0)
    panels = {
        "Synthetic units": [block(model, seed=seed) for seed in range(2)],
        "Recorded units, spliced": spliced(file, folder, "default", 2),
        "Control: synthetic, shuffled intent": [block(model, changes={"intent": "shuffled"})],
    }
    figure = Figure(figsize=(10, 3.7), layout="constrained")
    for axes, (title, blocks) in zip(figure.subplots(1, 3), panels.items(), strict=True):
        for number, (name, place_m) in enumerate(BOARD.targets.items()):
            axes.add_patch(Circle(tuple(100 * place_m), 2, color=f"C{number}", alpha=0.25))
            for each in blocks:
                axes.plot(*100 * np.array(each.paths[name]).T, color=f"C{number}", linewidth=1)
        axes.set(title=title, xlabel="x (cm)", xlim=(-16, 16), ylim=(-16, 16), aspect=1)
    figure.axes[0].set_ylabel("y (cm)")
    figure.savefig(Path(__file__).parents[1] / "docs/spike_reach.png", dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--runs", type=int, default=4)
    usual = "synthetic", "recorded", "faults"
    options = parse_sections(parser, (*usual, "paper", "plot"), usual=usual)
    file, runs = options.data / "spikes_reaching/m1.npz", options.runs
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        parts: dict[str, Callable[[], object]] = {
            "synthetic": lambda: synthetic(folder, runs),
            "recorded": lambda: recorded(file, folder, runs),
            "paper": lambda: summed("`paper`", spliced(file, folder, "paper", runs)),
            "faults": lambda: faults(folder),
            "plot": lambda: plot(file, folder),
        }
        for part in options.sections:
            parts[part]()


if __name__ == "__main__":
    main()
