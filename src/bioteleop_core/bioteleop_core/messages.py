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
FLASH = "flash"  # the label of a Marker whose stimulus is a button or a lit object
STOP = "stop"  # the label of the Gesture that stops a robot at once
DISARMED = "hardware starts disarmed"  # how the guard's reason begins until a stop has come
ONSET = "onset"  # the label of a Marker at which a robot began to move
UNKNOWN = "unknown"  # the label of an event that could not be judged
# The last channels of a headband's stream: in g, the newest reading at each sample.
ACCELEROMETER = "accel_x", "accel_y", "accel_z"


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
class GestureEvent(Gesture):
    """A gesture that is told once, when it begins, however long it is held."""


@dataclass(frozen=True)
class ImageryScore:
    stamp_s: float
    arrived_s: float
    sample_index: int
    label: str
    score: float
    confidence: float


@dataclass(frozen=True)
class EventScore:
    """A verdict on one event. An unknown one has a score and a confidence of 0."""

    stamp_s: float
    arrived_s: float
    sample_index: int
    onset_s: float
    label: str
    score: float
    confidence: float


@dataclass(frozen=True)
class ErrpFlag(EventScore):
    ERROR = "error"
    CORRECT = "correct"


@dataclass(frozen=True)
class TargetScore(EventScore):
    TARGET = "target"
    NONTARGET = "nontarget"

    stimulus: str = ""


@dataclass(frozen=True)
class HandFeatures:
    stamp_s: float
    arrived_s: float
    sample_index: int
    label: str
    confidence: float
    names: tuple[str, ...] = ()
    values: tuple[float, ...] = ()


@dataclass(frozen=True)
class HandVelocity:
    stamp_s: float
    arrived_s: float
    sample_index: int
    vx: float
    vy: float
    confidence: float

    @property
    def label(self) -> str:
        return "velocity" if self.confidence else REST


@dataclass(frozen=True)
class AdaptationState:
    stamp_s: float
    enabled: bool
    accepted: int = 0
    declined: int = 0
    refits: int = 0
    rollbacks: int = 0
    message: str = ""


@dataclass(frozen=True)
class Workload:
    BASELINE = "baseline"
    WATCHING = "watching"
    UNUSABLE = "unusable"

    stamp_s: float
    phase: str
    index: float = 0.0
    deviation: float = 0.0
    high: bool = False
    speed_share: float = 1.0
    message: str = ""


@dataclass(frozen=True)
class HeadbandGesture:
    WAKE = "wake"  # into standby, or out of it
    LEFT = "left"
    RIGHT = "right"
    ARM = "arm"  # a grasp is asked for, and its confirmation or its force is still to come
    GRASP = "grasp"
    CANCEL = "cancel"  # what was armed came to nothing

    stamp_s: float
    arrived_s: float
    sample_index: int
    label: str
    confidence: float
    began_s: float = 0.0
    command: str = ""
    strength: float = 0.0
    measure: float = 0.0


@dataclass(frozen=True)
class Blobs:
    stamp_s: float
    camera: str
    colours: tuple[str, ...] = ()
    x: tuple[float, ...] = ()
    y: tuple[float, ...] = ()
    areas: tuple[float, ...] = ()
    problem: str = ""


@dataclass(frozen=True)
class SortingState:
    STANDBY = "standby"
    STILL = "still"
    TURNING_LEFT = "turning_left"
    TURNING_RIGHT = "turning_right"
    GRASPING = "grasping"
    DROPPING = "dropping"

    stamp_s: float
    state: str
    step: str = ""
    holding: str = ""
    rate_rad_s: float = 0.0
    wanted_force_n: float = 0.0
    force_n: float = 0.0
    prompt: str = ""
    message: str = ""
    figure_names: tuple[str, ...] = ()
    figures: tuple[float, ...] = ()


@dataclass(frozen=True)
class TrialState:
    PAUSED = "paused"
    DONE = "done"

    stamp_s: float
    block: str
    trial: int
    trials: int
    phase: str
    options: tuple[str, ...] = ()
    cue: str = ""
    choice: str = ""
    beliefs: tuple[float, ...] = ()
    message: str = ""
    figure_names: tuple[str, ...] = ()
    figures: tuple[float, ...] = ()


@dataclass(frozen=True)
class Selection:
    stamp_s: float
    arrived_s: float
    sample_index: int
    label: str
    confidence: float
    labels: tuple[str, ...] = ()
    probabilities: tuple[float, ...] = ()


@dataclass(frozen=True)
class HighlightRequest:
    stamp_s: float
    sequence: int = 0
    name: str = ""
    trial: int = 0
    pulses: int = 0


@dataclass(frozen=True)
class HighlighterState:
    IDLE = "idle"
    AIMING = "aiming"
    PULSING = "pulsing"
    DONE = "done"
    FAILED = "failed"

    stamp_s: float
    sequence: int = 0
    name: str = ""
    phase: str = IDLE
    joints: tuple[str, ...] = ()
    goal: tuple[float, ...] = ()
    pulses: int = 0
    lit: bool = False
    switched_s: float = 0.0
    pulse_s: float = 0.0
    interval_s: float = 0.0
    problem: str = ""


@dataclass(frozen=True)
class LaserPermit:
    stamp_s: float
    name: str = ""
    valid_for_s: float = 0.0
    reason: str = ""


@dataclass(frozen=True)
class LaserSpot:
    stamp_s: float
    body: str = ""
    point: tuple[float, ...] = ()
    duration_s: float = 0.0


@dataclass(frozen=True)
class PanelState:
    stamp_s: float
    panel: str
    buttons: tuple[str, ...]
    captions: tuple[str, ...]
    enabled: tuple[str, ...]
    flash_interval_s: float
    page_flashes: bool
    preselected: str = ""
    motion: str = ""
    message: str = ""
    steering: str = ""
    score: float = 0.0
    left_threshold: float = 0.0
    right_threshold: float = 0.0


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
class TorqueCommand:
    stamp_s: float
    axes: tuple[str, ...] = ()
    efforts: tuple[float, ...] = ()
    positions: tuple[float, ...] = ()
    stiffnesses: tuple[float, ...] = ()
    dampings: tuple[float, ...] = ()
    limits: tuple[float, ...] = ()
    valid_for_s: float = 0.0


@dataclass(frozen=True)
class TacitState:
    stamp_s: float
    target: tuple[float, ...] = ()
    tip: tuple[float, ...] = ()
    axes: tuple[str, ...] = ()
    feedback: tuple[float, ...] = ()
    feedforward: tuple[float, ...] = ()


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


@dataclass(frozen=True, eq=False)
class LaserScan:
    stamp_s: float
    frame: str
    first_rad: float
    step_rad: float
    least_m: float
    most_m: float
    ranges_m: Floats  # float32; as in REP 117, +inf for no return, -inf for too close, NaN for void


@dataclass(frozen=True, eq=False)
class Image:
    stamp_s: float
    frame: str
    pixels: NDArray[np.uint8] | Floats  # [rows, columns, RGB], or [rows, columns] of float32 metres


@dataclass(frozen=True)
class CameraInfo:
    stamp_s: float
    frame: str  # optical: z ahead, x to the right, y down
    width: int
    height: int
    focal_px: tuple[float, float]
    centre_px: tuple[float, float]


@dataclass(frozen=True)
class Sightings:
    stamp_s: float
    camera: str
    names: tuple[str, ...] = ()
    positions: tuple[float, ...] = ()
    sizes: tuple[float, ...] = ()
    voxel_m: float = 0.0
    obstacles: tuple[float, ...] = ()
    problem: str = ""


@dataclass(frozen=True)
class HaltRequest:
    stamp_s: float
    reason: str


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


@dataclass(frozen=True)
class OperatorRequest:
    """A Marker that asks something of the arbiter, or of a decoder that adapts."""

    CONTINUE = "continue"
    ROLL_BACK = "roll_back"
    STOP, RESUME = "stop", "resume"  # of the guard, from another machine

    stamp_s: float
    label: str
