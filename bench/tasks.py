"""How the virtual user does at each task, with the methods side by side, on simulated time.

    .venv/bin/python bench/tasks.py [--seeds 10] [--tasks feed pour] [--users synthetic s001]

For a recorded user, the model is trained on session1a and the signal is spliced from session1b.
Those recordings have five gestures, and their users only `fetch`.
"""

import argparse
import os
import statistics
import tempfile
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

from bioteleop_core.decoders import decoder_kind, train
from bioteleop_core.experiment import load_experiment
from bioteleop_core.model import save_model
from bioteleop_core.recordings import open_recording
from bioteleop_nodes.fast import run_fast
from bioteleop_nodes.plan import Request, make_plan
from bioteleop_sim.user.synthetic_emg import synthetic_calibration
from flexemg import PEOPLE, session
from tables import heading, row

SYNTHETIC = "synthetic"

Summary = dict[str, Any]


def attempt(model: Path, user: str, task: str, seed: int) -> Summary:
    recordings = [] if user == SYNTHETIC else [str(session(user, "1b"))]
    with tempfile.TemporaryDirectory() as out:
        request = Request(
            "hdemg_stretch",
            model=str(model),
            user=recordings,
            task=task,
            seed=seed,
            out=out,
            record=False,
        )
        return run_fast(make_plan(request), tell=lambda line: None)


def median_of_successes(key: str, runs: list[Summary]) -> str:
    values = [run[key] for run in runs if run["success"]]
    return f"{statistics.median(values):.0f}" if values else "-"


COLUMNS: dict[str, Callable[[list[Summary]], object]] = {
    "Succeeded": lambda runs: sum(run["success"] for run in runs),
    "Median s": partial(median_of_successes, "duration_s"),
    "Mode switches": partial(median_of_successes, "mode_switches"),
    "Collisions": lambda runs: sum(run["collisions"] for run in runs),
    "Halts": lambda runs: sum(run["halts"] for run in runs),
}


def mishaps(who: str, runs: list[Summary]) -> list[str]:
    return [
        f"- {who}, {run['task']}, seed {run['seed']}: {run['ended']} at {run['duration_s']:.0f} s; "
        f"collisions {run['collisions']}, halts {run['halts']}"
        + "".join(f" ({halt['reason']})" for halt in run["halt_reasons"][:1])
        for run in runs
        if not run["success"] or run["collisions"] or run["halts"]
    ]


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    experiment = load_experiment("hdemg_stretch")
    tasks, users = [experiment.task, *experiment.scenes], [SYNTHETIC, *PEOPLE]
    methods = list(decoder_kind("hdemg").methods)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10, help="how many, from 0")
    parser.add_argument("--tasks", nargs="+", default=tasks, choices=tasks)
    parser.add_argument("--methods", nargs="+", default=["default", "paper"], choices=methods)
    parser.add_argument("--users", nargs="+", default=users, choices=users)
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="runs at a time")
    options = parser.parse_args(argv)
    if options.seeds < 1 or options.jobs < 1:
        parser.error("--seeds and --jobs must be 1 or more")
    return options


def main(argv: Sequence[str] | None = None) -> None:
    options = parse(argv)
    print(f"Each cell is {' / '.join(options.methods)}, over {options.seeds} seeds.")
    heading("Task", "User", "Mapping", *COLUMNS)
    notes = []
    pool = ProcessPoolExecutor(options.jobs, mp_context=get_context("spawn"))
    with tempfile.TemporaryDirectory() as scratch, pool:
        models = {method: Path(scratch, method) for method in options.methods}
        for user in options.users:
            synthetic = user == SYNTHETIC
            tasks = [task for task in options.tasks if synthetic or task == "fetch"]
            if not tasks:
                continue
            taught = synthetic_calibration() if synthetic else open_recording(session(user, "1a"))
            for method, model in models.items():
                save_model(train("hdemg", [taught], method), model)
            for task in tasks:
                pending = [
                    pool.map(partial(attempt, model, user, task), range(options.seeds))
                    for model in models.values()
                ]
                sides = [list(runs) for runs in pending]
                cells = (" / ".join(str(cell(runs)) for runs in sides) for cell in COLUMNS.values())
                row(f"`{task}`", user, f"`{sides[0][0]['mapping']}`", *cells)
                for method, runs in zip(models, sides, strict=True):
                    notes += mishaps(f"{user}, {method}", runs)
    if notes:
        print("\nRuns that failed, collided or halted:\n", *notes, sep="\n")


if __name__ == "__main__":
    main()
