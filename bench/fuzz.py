"""Damaged inputs for every parser of ours, and for a model of every decoder and method.

    PYTHONPATH=test .venv/bin/python bench/fuzz.py [--seconds 5] [--first 0] [TARGET ...]

Each target gets that much processor time. Cases are numbered and seeded, so `--first N` begins with
a case that failed. It exits with 1 on any exception but InputError, a hang or a huge allocation.
"""

import argparse
import sys
import tempfile
import time
import traceback
from collections.abc import Iterator
from itertools import count
from pathlib import Path

from fuzzing.models import MODELS
from fuzzing.running import READ, REFUSED, fuzz
from fuzzing.targets import TARGETS
from tables import heading, row


def numbers(first: int, seconds: float) -> Iterator[int]:
    until_s = time.process_time() + seconds
    for number in count(first):
        yield number
        if time.process_time() > until_s:
            return


if __name__ == "__main__":
    targets = TARGETS | MODELS
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("targets", nargs="*", help=f"of {', '.join(targets)}; all by default")
    parser.add_argument("--seconds", type=float, default=5)
    parser.add_argument("--first", type=int, default=0)
    options = parser.parse_args()
    if unknown := set(options.targets) - set(targets):
        parser.error(f"there is no target {unknown.pop()!r}")
    heading("Target", "Read", "Refused", "Failed")
    totals, findings = [0, 0, 0], {}
    for name in options.targets or targets:
        with tempfile.TemporaryDirectory() as folder:
            target = targets[name](Path(folder))
            outcomes, failures = fuzz(name, target, numbers(options.first, options.seconds))
        row(name, *(counts := (outcomes[READ], outcomes[REFUSED], len(failures))))
        totals = [total + more for total, more in zip(totals, counts, strict=True)]
        for number, error in failures.items():
            frames = traceback.extract_tb(error.__traceback__)
            ours = [frame for frame in frames if "bioteleop_" in frame.filename] or frames
            place = f"{type(error).__name__} at {ours[-1].filename}:{ours[-1].lineno}"
            findings.setdefault(place, f"{name}, case {number}: {error!r:.150}")
    row("all", *totals)
    for place, finding in findings.items():
        print(f"{place}\n    {finding}")
    sys.exit(bool(findings))
