"""The guard's commands as a joystick, for a teleoperation stack that exists already."""

from collections.abc import Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass

from std_msgs.msg import Header

from bioteleop_core.errors import look_up
from bioteleop_core.experiment import Run
from bioteleop_core.messages import JointState
from bioteleop_core.pace import Pace
from bioteleop_core.parts import PartKind
from bioteleop_core.robot import BASE_FORWARD, BASE_TURN, RobotModel
from bioteleop_core.settings import Settings, listed, param
from bioteleop_robots.backend import Backend, RobotReading
from bioteleop_robots.ros_link import RosLink, to_time

_SEND_S = 0.015


@dataclass(frozen=True)
class JoySettings(Settings):
    joy_topic: str = param("/joy", "Where sensor_msgs/Joy goes")
    joy_axes: str = param(
        "",
        "The robot's axis for each of the joystick's, with commas; empty: turn, forward, the rest",
    )
    enable_button: int = param(0, "Held down while anything moves", "", (0, 31))


class Joy(Backend):
    """Each axis is deflected by its share of the top speed."""

    def __init__(self, robot: RobotModel, settings: JoySettings) -> None:
        # As a gamepad's left stick has them.
        stick = [name for name in (BASE_TURN, BASE_FORWARD) if name in robot.axes]
        names = listed(settings.joy_axes) or dict.fromkeys([*stick, *robot.axes])
        self._axes = [look_up("joy axis", name, robot.axes) for name in names]
        self._enable_button = settings.enable_button
        self._pace = Pace(_SEND_S)
        self._now_s = 0.0
        with ExitStack() as opened:
            self._link = opened.enter_context(closing(RosLink("a teleoperation stack")))
            self._send = self._link.sender("sensor_msgs/msg/Joy", settings.joy_topic)
            opened.pop_all()

    def command(self, velocities: Mapping[str, float], now_s: float) -> None:
        self._now_s = now_s
        axes = [velocities.get(axis.name, 0.0) / axis.max_speed for axis in self._axes]
        if self._pace.allows(now_s, list(map(bool, axes))):
            buttons = [0] * self._enable_button + [int(any(axes))]
            self._send(header=Header(stamp=to_time(now_s)), axes=axes, buttons=buttons)

    def read(self, now_s: float) -> RobotReading:
        """A state without joints, which tells the guard only that this node is alive."""
        return RobotReading(JointState(now_s, {}, {}))

    def close(self) -> None:
        with closing(self._link):
            if self._link.is_open:  # a stack may keep its last input for ever
                self.command({}, self._now_s)


def _build(run: Run, settings: JoySettings) -> Backend:
    return Joy(run.robot_model, settings)


KIND = PartKind(
    "sensor_msgs/Joy, for an existing teleoperation stack",
    JoySettings(),
    _build,
    is_hardware=True,
    open_loop=True,
)
