"""How a source or a robot back end presents itself."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from bioteleop_core.experiment import Run
from bioteleop_core.recordings import Recording
from bioteleop_core.settings import Settings

Part = TypeVar("Part")


@dataclass(frozen=True)
class PartKind(Generic[Part]):
    summary: str
    defaults: Settings
    build: Callable[[Run, Any], Part]  # given the run, and settings of the type of `defaults`
    is_hardware: bool = False  # cannot run on simulated time; a robot starts disarmed
    open_loop: bool = False  # of a robot: it reports no joints
    # Of sources only: what to do if the model does not fit, and what to train on if there is none.
    mismatch_hint: str = ""
    calibration: Callable[[Run, Any], Recording | None] | None = None
    reopening: str = ""  # what a person must do before a device can be opened again
