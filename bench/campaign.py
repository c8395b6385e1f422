"""The fault campaign of docs/faults.md. It exits with 1 if any fault had a wrong outcome.

    PYTHONPATH=test .venv/bin/python bench/campaign.py simulated|graph|stand-in|summary FOLDER

FOLDER keeps the models and the outcomes. A part that is run again goes on where it stopped.
"""

import argparse
import logging
import os
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

# Before numpy and Mesa start their threads, which a fork would not have.
os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", LP_NUM_THREADS="0")

from bioteleop_core.experiment import Run
from faults import catalogue, results, simulated

OUTCOMES_FILE = "outcomes.jsonl"


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=("simulated", "graph", "stand-in", "summary"))
    parser.add_argument("folder", type=Path)
    parser.add_argument("--rounds", type=int, default=1, help="of every fault, each with its seed")
    parser.add_argument("--experiments", nargs="+", default=catalogue.EXPERIMENTS)
    parser.add_argument("--only", nargs="+", metavar="KIND[:ROLE]", help="such as kill:guard gap")
    parser.add_argument("--sabotage", choices=simulated.SABOTAGES, help="on simulated time")
    parser.add_argument("--models", type=Path, help="if they are not to be kept in FOLDER")
    return parser.parse_args()


def settings(options: argparse.Namespace) -> Iterator[tuple[str, Callable, Callable]]:
    """For each place where faults strike: its name, what lists them, and what brings them about."""
    if options.part == "simulated":
        where = simulated.WHERE + (f", with a {options.sabotage}" if options.sabotage else "")
        strike = partial(simulated.outcomes, sabotage=options.sabotage)
        yield where, catalogue.simulated_faults, strike
    elif options.part == "graph":
        from faults import live, outside

        if catalogue.FULL_DISK in (options.only or catalogue.KINDS):
            outside.enter_own_mounts()
        yield live.WHERE, catalogue.graph_faults, live.outcomes
    elif options.part == "stand-in":
        from faults import stand_in

        for case in stand_in.CASES:
            yield case, stand_in.faults, partial(stand_in.outcomes, case)


def carry_out(
    options: argparse.Namespace, where: str, list_faults: Callable, strike: Callable
) -> None:
    path = options.folder / OUTCOMES_FILE
    done = {each.fault for each in results.read(path) if each.where == where and each.counted}
    for seed in range(options.rounds):
        for experiment in options.experiments:
            faults = [
                fault
                for fault in list_faults(Run(experiment_file=experiment, armed=True), seed)
                if fault not in done
                and {fault.kind, f"{fault.kind}:{fault.target}"} & set(options.only or [fault.kind])
            ]
            for outcome in strike(faults, options.models or options.folder) if faults else ():
                outcome.where = where
                results.append(path, outcome)
                print(results.describe(outcome), file=sys.stderr, flush=True)


def main() -> int:
    options = parse()
    logging.disable(logging.WARNING)  # of recordings that are cut short, which is the point
    options.folder.mkdir(parents=True, exist_ok=True)
    for setting in settings(options):
        carry_out(options, *setting)
    return 0 if results.summarise(results.read(options.folder / OUTCOMES_FILE)) else 1


if __name__ == "__main__":
    sys.exit(main())
