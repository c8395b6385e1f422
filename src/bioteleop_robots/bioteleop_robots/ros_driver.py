"""What the back ends that talk to a ROS 2 driver have in common."""

import math
from abc import abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from typing import Any

from bioteleop_core.errors import InputError
from bioteleop_core.pace import Pace
from bioteleop_core.robot import BASE_AXES, Axis, RobotModel
from bioteleop_core.settings import Settings, listed, param
from bioteleop_robots.backend import Backend, RobotReading
from bioteleop_robots.driver_base import BaseSettings, DriverBase
from bioteleop_robots.driver_joints import SILENCE_S, DriverJoints
from bioteleop_robots.ros_link import Goals, RosLink, Sender
from bioteleop_robots.trajectory_steps import TrajectorySteps, Waypoint

_STUCK_S = 1.0
_STATUS_SILENCE_S = 0.5
_COMMAND_LIFE_S = 0.15  # a link that comes back must not deliver an old target
_NAMESPACE_ADVICE = "give the run a namespace, as with --namespace bioteleop"


@dataclass(frozen=True)
class DriverSettings(Settings):
    joint_states_topic: str = param("/joint_states", "The robot's sensor_msgs/JointState")
    absent_axes: str = param(
        "", "Axes that this robot lacks, with commas; they count as stowed or ready"
    )
    use_efforts: bool = param(True, "Whether the driver's efforts are fit for the contact stop")


class RosDriver(Backend):
    """Merges the driver's reports, notices its silence, and drives a base if there is one."""

    _start_advice = "start the robot's driver"
    _stuck_advice = ""  # of a driver that may ignore commands, or repeat an old state, in silence
    _converts_joints = False  # the guard cannot use the driver's joint states as they are

    def __init__(
        self, robot: RobotModel, settings: DriverSettings, names: Mapping[str, str] | None = None
    ) -> None:
        self._robot, self._states_topic = robot, settings.joint_states_topic
        self._absent = listed(settings.absent_axes)
        self._joints = DriverJoints(robot, names or {}, self._absent, settings.use_efforts)
        self._axes = {n: a for n, a in robot.axes.items() if a.joints and n not in self._absent}
        self._converts_joints |= bool(names or self._absent or not settings.use_efforts)
        self._outlets: list[tuple[Sender | Goals, Collection[str]]] = []
        self._statuses: dict[str, tuple[float, Any]] = {}
        self._base: DriverBase | None = None
        self._now_s = 0.0
        self._stuck: dict[str, tuple[float, float]] = {}  # where a driven axis is, and since when
        self._graph_pace = Pace(0.5)
        self._clash = self._refusal = ""
        with ExitStack() as opened:
            self._link = link = opened.enter_context(closing(RosLink("a real robot")))
            if isinstance(settings, BaseSettings):
                self._base = DriverBase(link, robot, settings, lambda: self._now_s)
                if self._base.send:
                    self._outlets.append((self._base.send, BASE_AXES))
            self._listen_to_joints()
            self._connect()
            opened.pop_all()
        self._fault = next(self._faults())

    @abstractmethod
    def _connect(self) -> None:
        """Open the driver's own topics."""

    @abstractmethod
    def _move_joints(self, velocities: Mapping[str, float], now_s: float) -> None:
        """Called at every tick and for every command, so it keeps its own pace."""

    def _driver_faults(self) -> Iterator[str]:
        """From the driver's own status, which has been heard and is fresh."""
        yield from ()

    def _limited(self, velocities: Mapping[str, float]) -> Mapping[str, float]:
        """For what the guard does not know about this robot."""
        return velocities

    def _listen_to_joints(self) -> None:
        if not (topic := self._states_topic):
            if self._axes or not (self._base and self._base.odometry_topic):
                raise InputError(
                    "joint_states_topic may be empty only for a base with an odometry_topic, "
                    "all of whose other axes are in absent_axes"
                )
            return
        self.publishes_joints = self._link.is_own(topic, "joint_states")
        if self.publishes_joints and self._converts_joints:
            raise InputError(f"the driver and the run would both use {topic}; {_NAMESPACE_ADVICE}")
        self._link.listen("sensor_msgs/msg/JointState", topic, self._hear_joints, 8)

    def _hear_joints(self, message: Any) -> None:
        self._joints.hear(message, self._now_s)
        if self._base and not self._base.odometry_topic:
            self._base.set_clock(message.header)

    def _require_axes(self, driver: str, known: Collection[str]) -> None:
        if strange := [name for name in self._axes if name not in known]:
            raise InputError(
                f"{driver} has no axis {strange[0]}, so it cannot drive {self._robot.name}; "
                "choose another --robot"
            )

    def _outlet(self, ros_type: str, topic: str, axes: Collection[str]) -> Sender:
        sender = self._link.sender(ros_type, topic, _COMMAND_LIFE_S)
        self._outlets.append((sender, axes))
        return sender

    def _watch(self, ros_type: str, topic: str, then: Callable[[Any], None] | None = None) -> None:
        """The robot is held unless this status keeps coming."""

        def hear(message: Any) -> None:
            self._statuses[topic] = self._now_s, message
            if then:
                then(message)

        self._statuses[topic] = -math.inf, None
        self._link.listen(ros_type, topic, hear)

    def _status(self, topic: str) -> Any:
        return self._statuses[topic][1]

    def _steps(self, axes: Sequence[Axis], step_s: float) -> TrajectorySteps:
        return TrajectorySteps(axes, step_s, self._robot.force_sensors)

    def _plan(
        self, steps: TrajectorySteps, velocities: Mapping[str, float], now_s: float
    ) -> list[Waypoint]:
        state = self._joints.predicted(now_s)
        is_known = all(math.isfinite(state.positions.get(j, math.nan)) for j in steps.joints)
        return steps.plan(velocities, state, now_s) if is_known else []

    def _stamp_s(self) -> float | None:
        if self._base and not self._states_topic:
            return self._base.odometry_s
        return self._joints.stamp_s()

    def _faults(self) -> Iterator[str]:
        advice, stamp_s = self._start_advice, self._stamp_s()
        odometry_topic = self._base.odometry_topic if self._base else ""
        topic = self._states_topic or odometry_topic
        if stamp_s is None:
            yield f"the robot is not heard on {topic}; {advice}"
        elif abs(self._now_s - stamp_s) > SILENCE_S:
            yield f"the robot's driver went silent on {topic}; check it and its link"
        if self._clash:
            yield self._clash
        heard_s = {name: at_s for name, (at_s, _) in self._statuses.items()}
        if self._base and odometry_topic:
            at_s = self._base.odometry_s
            heard_s[odometry_topic] = -math.inf if at_s is None else at_s
        for name, at_s in heard_s.items():
            if abs(self._now_s - at_s) > _STATUS_SILENCE_S:
                yield f"the robot is not heard on {name}; {advice}"
        if missing := self._joints.missing():
            yield f"the robot reports no {missing[0]}; if it has none, set absent_axes"
        yield from self._driver_faults()
        # One that is never used may well have no listener.
        if self._outlets and not any(outlet.is_heard for outlet, _ in self._outlets):
            yield self._unheard(self._outlets[0][0])

    def _unheard(self, outlet: Sender | Goals) -> str:
        return f"the robot does not listen on {outlet.topic}; {self._start_advice}"

    def _stuck_axis(self, moving: set[str]) -> str:
        before, self._stuck, positions = self._stuck, {}, self._joints.positions
        for name in moving & self._axes.keys():
            if not (axis := self._axes[name]).squeezes:
                at = positions.get(axis.joints[0], math.nan)
                was, since_s = before.get(name, (math.nan, 0.0))
                self._stuck[name] = at, since_s if at == was else self._now_s
        return next((n for n, (_, s) in self._stuck.items() if self._now_s - s > _STUCK_S), "")

    def _refusals(self, moving: set[str]) -> Iterator[str]:
        if self._stuck_advice and (stuck := self._stuck_axis(moving)):
            yield f"{stuck} is driven, but its position does not change; {self._stuck_advice}"
        for axis in moving.intersection(self._absent):
            yield f"{axis} was asked to move, but it is in absent_axes"
        for outlet, axes in self._outlets:
            if moving.intersection(axes) and not outlet.is_heard:
                yield self._unheard(outlet)

    def read(self, now_s: float) -> RobotReading | None:
        self._now_s = now_s
        self._link.poll()
        if self._converts_joints and self._graph_pace.allows(now_s):
            strangers = ", ".join(self._link.strangers_on("joint_states"))
            self._clash = strangers and (
                f"{strangers} also publishes the run's joint_states; {_NAMESPACE_ADVICE}"
            )
        self._fault = next(self._faults(), "")
        if (stamp_s := self._stamp_s()) is None:
            return None
        if not (base := self._base):
            return RobotReading(self._joints.state(stamp_s))
        return RobotReading(self._joints.state(stamp_s), base.odometry, scan=base.new_scan(now_s))

    def fault(self) -> str:
        return self._fault or self._refusal

    def command(self, velocities: Mapping[str, float], now_s: float) -> None:
        self._now_s = now_s
        self._refusal = next(self._refusals({axis for axis, v in velocities.items() if v}), "")
        velocities = {} if self.fault() else self._limited(velocities)
        if self._base:
            self._base.command(velocities, now_s)
        self._move_joints(velocities, now_s)

    def close(self) -> None:
        with closing(self._link):
            if self._link.is_open:
                self.command({}, self._now_s)
