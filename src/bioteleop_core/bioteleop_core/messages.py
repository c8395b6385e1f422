"""What the parts hand each other: plain twins of the messages in bioteleop_msgs.

The .msg files say what each field means. Times are seconds on one clock that the caller chooses;
`stamp_s` is the header's stamp.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating]

REST = "rest"


@dataclass(frozen=True)
class StreamInfo:
    channels: tuple[str, ...]
    rate_hz: float
    origin: str
    unit: str = "uV"
    full_scale: float = 0.0
    grid: tuple[int, ...] = ()
    grid_columns: int = 0


@dataclass(frozen=True, eq=False)
class Chunk:
    first_index: int
    samples: Floats  # [samples, channels], float32
    stamp_s: float = 0.0
    arrived_s: float = 0.0
    restart: bool = False

    @property
    def end_index(self) -> int:
        return self.first_index + len(self.samples)


@dataclass(frozen=True)
class Quality:
    stamp_s: float
    usable: bool
    reason: str = ""
    flat: tuple[str, ...] = ()
    saturated: tuple[str, ...] = ()
    noisy: tuple[str, ...] = ()


@dataclass(frozen=True)
class Marker:
    stamp_s: float
    label: str
    duration_s: float = 0.0
    sample_index: int = -1
    trial: int = 0
    stimulus: str = ""


@dataclass(frozen=True)
class Gesture:
    stamp_s: float
    arrived_s: float
    sample_index: int
    label: str
    confidence: float
    labels: tuple[str, ...] = ()
    probabilities: tuple[float, ...] = ()


@dataclass(frozen=True)
class ArbiterState:
    stamp_s: float
    mode: str
    modes: tuple[str, ...]
    mode_switches: int
    switch_progress: float
    gesture: str
    confidence: float
    gestures: tuple[str, ...]
    actions: tuple[str, ...]


@dataclass(frozen=True)
class Command:
    stamp_s: float
    axes: tuple[str, ...] = ()
    velocities: tuple[float, ...] = ()
    acquired_s: float = 0.0
    arrived_s: float = 0.0
    intent_began_s: float = 0.0
    confidence: float = 0.0
    valid_for_s: float = 0.0


@dataclass(frozen=True)
class GuardState:
    WAITING = "waiting"
    READY = "ready"
    HALTED = "halted"
    STOPPED = "stopped"

    stamp_s: float
    state: str
    reason: str = ""
    limited: tuple[str, ...] = ()
    halts: int = 0


@dataclass(frozen=True)
class JointState:
    stamp_s: float
    positions: Mapping[str, float]
    velocities: Mapping[str, float]
    efforts: Mapping[str, float] = field(default_factory=dict)  # of the motors, in N or N m


class Pose(NamedTuple):
    position: tuple[float, float, float]
    orientation: tuple[float, float, float, float] = (0.0, 0.0, 0.0, 1.0)  # x, y, z, w


@dataclass(frozen=True)
class Odometry:
    stamp_s: float
    pose: Pose
    forward_m_s: float
    turn_rad_s: float
    frame: str  # of the robot's base


@dataclass(frozen=True)
class RobotStatus:
    stamp_s: float
    reason: str = ""
    latencies_ms: tuple[float, ...] = ()


@dataclass(frozen=True)
class SceneState:
    RUNNING = "running"
    SUCCEEDED = "succeeded"
    FAILED = "failed"

    stamp_s: float
    bodies: tuple[str, ...]
    poses: tuple[Pose, ...]
    outcome: str = RUNNING
    detail: str = ""
    collisions: int = 0

    def pose(self, body: str) -> Pose:
        return self.poses[self.bodies.index(body)]


@dataclass(frozen=True)
class NodeStatus:
    OK = "ok"
    WAITING = "waiting"
    FINISHED = "finished"
    BAD_INPUT = "bad_input"
    FAULT = "fault"

    stamp_s: float
    node: str
    level: str
    text: str = ""


@dataclass(frozen=True)
class Interlock:
    stamp_s: float
    name: str
    engaged: bool


@dataclass(frozen=True)
class ModelSwap:
    stamp_s: float
    path: str
    refusal: str = ""


@dataclass(frozen=True)
class UserIntent:
    """A Marker that tells the virtual user what to do; an empty label lets it choose again."""

    stamp_s: float
    label: str
    duration_s: float
