"""Every topic of the graph. Names are relative, so that a namespace holds a whole experiment."""

from dataclasses import dataclass, replace

from bioteleop_core import messages
from bioteleop_core.drawing import Drawing
from bioteleop_core.experiment import Run
from bioteleop_core.recordings.mcap_file import SECOND
from bioteleop_core.sorting import cameras
from bioteleop_core.vision import sightings


@dataclass(frozen=True, eq=False)
class Topic:
    name: str
    kind: type  # the plain twin of its message
    ros_type: str
    meaning: str
    latched: bool = False
    lossless: bool = False  # the chain needs every message, not only the newest


def _ours(message: str) -> str:
    return f"bioteleop_msgs/msg/{message}"


INFO = Topic(
    "signal/info",
    messages.StreamInfo,
    _ours("StreamInfo"),
    "The signal's channels, rate, unit and grid",
    latched=True,
)
SIGNAL = Topic(
    "signal",
    messages.Chunk,
    _ours("SignalChunk"),
    "Samples; the first one's index shows any gap",
    lossless=True,
)
QUALITY = Topic(
    "signal/quality",
    messages.Quality,
    _ours("SignalQuality"),
    "Whether the signal is usable; up to 40 Hz, and at once when it is not",
)
CUES = Topic(
    "cues",
    messages.Marker,
    _ours("Marker"),
    "What a virtual or recorded user meant, or an event's truth; no decoder reads it",
    lossless=True,
)
GESTURE = Topic("gesture", messages.Gesture, _ours("Gesture"), "Each decision of a gesture decoder")
WISH = Topic(
    "arbiter/command",
    messages.Command,
    _ours("RobotCommand"),
    "The motion that is wished; with each decision, and as a heartbeat",
)
ARBITER = Topic(
    "arbiter/state",
    messages.ArbiterState,
    _ours("ArbiterState"),
    "The mode, and what each gesture does; 10 Hz, and on change",
)
COMMAND = Topic(
    "guard/command",
    messages.Command,
    _ours("RobotCommand"),
    "With `guard/torque`, all that moves the robot",
)
GUARD = Topic(
    "guard/state",
    messages.GuardState,
    _ours("GuardState"),
    "Ready, or why not; 10 Hz, and on change",
)
JOINTS = Topic(
    "joint_states",
    messages.JointState,
    "sensor_msgs/msg/JointState",
    "With velocities and efforts; 50 Hz, or 100 Hz under torque",
)
ODOMETRY = Topic(
    "odom", messages.Odometry, "nav_msgs/msg/Odometry", "20 Hz; a simulator gives the true pose"
)
SCENE = Topic(
    "scene",
    messages.SceneState,
    _ours("SceneState"),
    "The objects and the task's verdict; 20 Hz, simulators only",
)
ROBOT = Topic(
    "robot/status",
    messages.RobotStatus,
    _ours("RobotStatus"),
    "The dead-man's reason, and latencies",
    lossless=True,
)
STATUS = Topic(
    "status",
    messages.NodeStatus,
    _ours("NodeStatus"),
    "Why a node failed, waits or has finished",
    latched=True,
)
INTENT = Topic(
    "user/intent", messages.UserIntent, _ours("Marker"), "Tells the virtual user what to do"
)
INTERLOCK = Topic(
    "guard/interlock",
    messages.Interlock,
    _ours("Interlock"),
    "While a page shows stimuli; if it ceases, the robot halts",
    lossless=True,
)
SWAP = Topic(
    "decoder/swap",
    messages.ModelSwap,
    _ours("ModelSwap"),
    "A new model for a stopped run",
    lossless=True,
)
SWAPPED = Topic(
    "decoder/swapped",
    messages.ModelSwap,
    _ours("ModelSwap"),
    "The decoder's answer to it",
    lossless=True,
)
IMAGERY = Topic(
    "imagery", messages.ImageryScore, _ours("ImageryScore"), "Each score of imagined movement"
)
STIMULI = Topic(
    "stimuli",
    messages.Marker,
    _ours("Marker"),
    "Each flash, pulse and measured start of the robot, stamped when it happened",
    lossless=True,
)
FOREHEAD = Topic(
    "buttons/gesture",
    messages.Gesture,
    _ours("Gesture"),
    "`blink`, `eyebrow` and `stop`",
    lossless=True,
)
FOREHEAD_QUALITY = Topic(
    "buttons/quality",
    messages.Quality,
    _ours("SignalQuality"),
    "The guard needs it, as it does the decoder's",
)
PRESELECTION = Topic(
    "buttons/preselection",
    messages.Selection,
    _ours("Selection"),
    "The button that a blink picked",
    lossless=True,
)
SELECTION = Topic(
    "selection",
    messages.Selection,
    _ours("Selection"),
    "The button or object that was chosen",
    lossless=True,
)
PANEL = Topic(
    "arbiter/panel",
    messages.PanelState,
    _ours("PanelState"),
    "The wheelchair's panel; 10 Hz, and on change",
)
HALT = Topic(
    "guard/halt",
    messages.HaltRequest,
    _ours("HaltRequest"),
    "Halts the robot, with a reason; any node may send it",
    lossless=True,
)
SCAN = Topic(
    "scan", messages.LaserScan, "sensor_msgs/msg/LaserScan", "For the obstacle check; 20 Hz"
)
SIGHTINGS = Topic(
    "sightings", messages.Sightings, _ours("Sightings"), "Objects and the mouth, from the cameras"
)
ERRP = Topic(
    "errp",
    messages.ErrpFlag,
    _ours("ErrpFlag"),
    "A verdict on each start of the robot",
    lossless=True,
)
P300 = Topic(
    "p300",
    messages.TargetScore,
    _ours("TargetScore"),
    "A verdict on each pulse or step",
    lossless=True,
)
HAND = Topic(
    "hand",
    messages.HandFeatures,
    _ours("HandFeatures"),
    "A held hand gesture, as numbers",
    lossless=True,
)
GESTURE_EVENT = Topic(
    "gesture/event",
    messages.GestureEvent,
    _ours("Gesture"),
    "Once for each wrist gesture, as it begins",
    lossless=True,
)
TRIAL = Topic(
    "arbiter/trial",
    messages.TrialState,
    _ours("TrialState"),
    "The trial and its phase; 10 Hz, and on change",
    lossless=True,
)
REQUEST = Topic(
    "arbiter/request",
    messages.OperatorRequest,
    _ours("Marker"),
    "`continue` ends a pause; `roll_back` undoes a decoder's adaptation",
    lossless=True,
)
HEADBAND = Topic(
    "headband",
    messages.HeadbandGesture,
    _ours("HeadbandGesture"),
    "Each gesture, and what it commands",
    lossless=True,
)
BLOBS = Topic("blobs", messages.Blobs, _ours("Blobs"), "The pawns in each image", lossless=True)
SORTING = Topic(
    "arbiter/sorting",
    messages.SortingState,
    _ours("SortingState"),
    "The sorting arm's state, grip and prompt",
    lossless=True,
)
OBJECTS = Topic(
    "highlighter/objects", messages.Sightings, _ours("Sightings"), "The candidates; 10 Hz"
)
HIGHLIGHT = Topic(
    "arbiter/highlight", messages.HighlightRequest, _ours("HighlightRequest"), "The object to light"
)
HIGHLIGHTER = Topic(
    "highlighter/state",
    messages.HighlighterState,
    _ours("HighlighterState"),
    "The posture that aims, and each switching of the laser",
    lossless=True,
)
PERMIT = Topic(
    "guard/laser",
    messages.LaserPermit,
    _ours("LaserPermit"),
    "With no fresh one, the laser is off",
    lossless=True,
)
SPOT = Topic(
    "scene/spot",
    messages.LaserSpot,
    _ours("LaserSpot"),
    "Where each pulse fell; simulators only",
    lossless=True,
)
TORQUE_WISH = Topic(
    "arbiter/torque",
    messages.TorqueCommand,
    _ours("TorqueCommand"),
    "The torque that is wished, with each joint state",
)
TORQUE = Topic(
    "guard/torque",
    messages.TorqueCommand,
    _ours("TorqueCommand"),
    "With no fresh one, the arm is held",
)
TACIT = Topic(
    "arbiter/tacit",
    messages.TacitState,
    _ours("TacitState"),
    "The tip, its target, and the two parts of the torque",
)
VELOCITY = Topic(
    "velocity", messages.HandVelocity, _ours("HandVelocity"), "One for each bin of spike counts"
)
ADAPTATION = Topic(
    "decoder/adaptation",
    messages.AdaptationState,
    _ours("AdaptationState"),
    "How an imagery decoder adapts; 2 Hz",
)
WORKLOAD = Topic("workload", messages.Workload, _ours("Workload"), "2 Hz, if the monitor is on")

SECOND_INFO, SECOND_SIGNAL, SECOND_QUALITY, SECOND_CUES = (
    replace(topic, name=f"{SECOND}/{topic.name}", meaning=f"As `{topic.name}`, of a second signal")
    for topic in (INFO, SIGNAL, QUALITY, CUES)
)

# What a run records: all of the above.
ALL = tuple(value for value in list(globals().values()) if isinstance(value, Topic))

_MARKERS = "visualization_msgs/msg/MarkerArray"
ROBOT_DESCRIPTION = Topic(
    "visualization/robot_description",
    str,
    "std_msgs/msg/String",
    "The robot's URDF, for rviz",
    latched=True,
)
SCENE_MARKERS = Topic("visualization/scene", Drawing, _MARKERS, "The scene, for rviz; 10 Hz")
STATUS_MARKERS = Topic(
    "visualization/status", Drawing, _MARKERS, "The guard's state and the intent, for rviz; 10 Hz"
)
TRANSFORM = Topic(
    "tf", messages.Odometry, "tf2_msgs/msg/TFMessage", "From `odom` to a simulated base"
)

# Each camera's colour, depth and calibration. They are too large to record.
_IMAGE = messages.Image, "sensor_msgs/msg/Image"
_CALIBRATION = messages.CameraInfo, "sensor_msgs/msg/CameraInfo"
CAMERAS = {
    camera: (
        Topic(f"{camera}/color/image_raw", *_IMAGE, "Colour; on hardware, from its own driver"),
        Topic(f"{camera}/depth/image_raw", *_IMAGE, "Depth, aligned with the colour"),
        Topic(f"{camera}/color/camera_info", *_CALIBRATION, "The calibration of both"),
    )
    for camera in sightings.CAMERAS
}
STEREO = {
    camera: Topic(f"{camera}/image_raw", *_IMAGE, "On hardware, from its own driver")
    for camera in cameras.CAMERAS
}

# Only on two machines.
GUARD_REQUEST = Topic(
    "guard/request",
    messages.OperatorRequest,
    _ours("Marker"),
    "The console's `stop` and `resume`, in order; a late `resume` is dropped",
    lossless=True,
)
_TEXT, _TIME = (str, "std_msgs/msg/String"), (float, "sensor_msgs/msg/TimeReference")
LINK_OFFER = Topic("link/offer", *_TEXT, "What the robot's computer serves, as JSON", latched=True)
LINK_TERMS = Topic("link/terms", *_TEXT, "The run that the laptop asks for, as JSON", latched=True)
LINK_PING = Topic("link/ping", *_TIME, "The laptop asks for the guard's time; 20 Hz")
LINK_PONG = Topic("link/pong", *_TIME, "The answer of the robot's computer")
LINK_CLOCK = Topic("link/clock", *_TIME, "The guard's time, for the laptop's nodes", latched=True)


def signal_topics(run: Run) -> tuple[Topic, Topic, Topic]:
    """The description, samples and cues of the signal that this run's decoder reads."""
    is_own = run.is_second and run.has_second_source
    return (SECOND_INFO, SECOND_SIGNAL, SECOND_CUES) if is_own else (INFO, SIGNAL, CUES)


STOP_SERVICE = "guard/stop"
RESUME_SERVICE = "guard/resume"
# Each is a std_srvs/Trigger.
SERVICES = {
    STOP_SERVICE: "Stops the robot until it is resumed; accepted in every lifecycle state",
    RESUME_SERVICE: "Ends a stop, and arms hardware once a stop has been seen to work",
}
