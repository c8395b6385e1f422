"""The FlexEMG recordings, and models trained on session1a."""

import os
import sys
from dataclasses import replace
from functools import cache
from pathlib import Path

from bioteleop_core.decoders import train
from bioteleop_core.model import Model
from bioteleop_core.recordings import Recording, open_recording

PEOPLE = ("s001", "s003")
DATA = Path(os.environ.get("BIOTELEOP_DATA", Path(__file__).parents[2] / "shared/data"))


def session(person: str, name: str) -> Path:
    path = DATA / "hdemg_flexemg" / f"{person}_session{name}.npz"
    if not path.exists():
        sys.exit(f"{path} is missing; point BIOTELEOP_DATA at the recordings")
    return path


@cache
def sitting(person: str, name: str) -> Recording:
    recording = open_recording(session(person, name))
    return replace(recording, chunks=list(recording.chunks()).__iter__)


@cache
def model(person: str, method: str = "default", left_out: str = "") -> Model:
    taught = sitting(person, "1a")
    events = tuple(event for event in taught.events if event.label != left_out)
    return train("hdemg", [replace(taught, events=events)], method)
