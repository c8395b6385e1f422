"""How the virtual rider does at `drink`, on simulated time.

    .venv/bin/python bench/drink.py [--seeds 10] [--cases synthetic recorded]

A recorded rider is spliced from one of S042's three imagery runs, each in turn, with a model that
was trained on the other two. Blinks and eyebrow raises are always synthetic.
"""

import argparse
import os
import sys
import tempfile
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

from bioteleop_core.decoders import train
from bioteleop_core.model import save_model
from bioteleop_core.recordings import open_recording
from bioteleop_nodes.fast import run_fast
from bioteleop_nodes.plan import Request, make_plan
from bioteleop_sim.user.spliced_eeg import take_runs
from bioteleop_sim.user.synthetic_eeg import synthetic_imagery_calibration
from flexemg import DATA
from tables import heading, row
from tasks import COLUMNS, Summary, mishaps

S042 = DATA / "mi_physionet/S042_imagery.npz"
RUNS = (1, 2, 3)
SHOWN = [name for name in COLUMNS if name != "Mode switches"]


class Case(NamedTuple):
    says: str
    is_recorded: bool
    changes: dict[str, Any]


CASES = {
    "synthetic": Case("Synthetic imagery", False, {}),
    "recorded": Case("S042's imagery", True, {}),
    "unguarded": Case("The same, obstacle check off", True, {"guard.avoid_obstacles": False}),
    "buttons": Case("Buttons alone, synthetic", False, {"arbiter.steering": "buttons"}),
}


def attempt(models: Path, case: Case, seed: int) -> Summary:
    run = RUNS[seed % len(RUNS)] if case.is_recorded else 0
    with tempfile.TemporaryDirectory() as out:
        request = Request(
            "wheelchair_jaco",
            model=str(models / str(run)),
            user=[str(S042)] if run else [],
            changes=case.changes | ({"source.runs": run} if run else {}),
            seed=seed,
            out=out,
            record=False,
        )
        summary = run_fast(make_plan(request), tell=lambda line: None)
    outcome = ", ".join(f"{key} {summary[key]}" for key in ("success", "duration_s", "collisions"))
    print(f"{case.says}, seed {seed}: {outcome}", file=sys.stderr, flush=True)
    return summary


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10, help="how many, from 0")
    parser.add_argument("--cases", nargs="+", default=list(CASES), choices=CASES)
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="runs at a time")
    options = parser.parse_args(argv)
    cases, notes = [CASES[name] for name in options.cases], []
    pool = ProcessPoolExecutor(options.jobs, mp_context=get_context("spawn"))
    with tempfile.TemporaryDirectory() as scratch, pool:
        models = Path(scratch)
        save_model(train("imagery", [synthetic_imagery_calibration(0)]), models / "0")
        for run in RUNS if any(case.is_recorded for case in cases) else ():
            others = take_runs(open_recording(S042), set(RUNS) - {run})
            save_model(train("imagery", [others]), models / str(run))
        pending = [
            [pool.submit(attempt, models, case, seed) for seed in range(options.seeds)]
            for case in cases
        ]
        heading("Steering", "Runs", *SHOWN)
        for case, futures in zip(cases, pending, strict=True):
            runs = [future.result() for future in futures]
            row(case.says, len(runs), *(COLUMNS[name](runs) for name in SHOWN))
            notes += mishaps(case.says, runs)
    if notes:
        print("\nRuns that failed, collided or halted:\n", *notes, sep="\n")


if __name__ == "__main__":
    main()
