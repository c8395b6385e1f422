"""Every figure of hdemg_stretch that docs/benchmarks.md takes from a benchmark, as Markdown.

    .venv/bin/python bench/hdemg.py [SECTION ...]

All of it takes over an hour on two cores. `cost` and `latency` need an otherwise idle machine.
"""

import argparse
import os
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from pkgutil import resolve_name

from sections import parse_sections

FUNCTIONS = {
    "accuracy": ("decoding:accuracies", "decoding:libemg_accuracies"),
    "turning": ("mishaps:turns", "mishaps:drift"),
    "electrodes": ("mishaps:electrodes",),
    "response": ("decoding:response",),
    "rejection": ("decoding:rejection",),
    "cost": ("cost:beside_libemg", "cost:with_more_channels"),
}
# These have options of their own.
SCRIPTS = ("tasks", "guard", "latency", "memory")


def run(section: str) -> None:
    print(f"\n## {section}", flush=True)
    if section in SCRIPTS:
        subprocess.run([sys.executable, Path(__file__).with_name(f"{section}.py")], check=True)
    for name in FUNCTIONS.get(section, ()):
        measure: Callable[[], None] = resolve_name(name)
        measure()


if __name__ == "__main__":
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before numpy is imported
    sections = [*FUNCTIONS, *SCRIPTS]
    parser = argparse.ArgumentParser(description=__doc__)
    chosen = parse_sections(parser, sections).sections
    for section in chosen:
        run(section)
