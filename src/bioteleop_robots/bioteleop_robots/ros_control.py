"""Any robot under ros2_control: a twist for its base, and short trajectories for its joints."""

from collections.abc import Mapping
from dataclasses import dataclass

from trajectory_msgs.msg import JointTrajectoryPoint

from bioteleop_core.channels import require_distinct
from bioteleop_core.errors import InputError, look_up
from bioteleop_core.experiment import Run
from bioteleop_core.pace import Pace
from bioteleop_core.parts import PartKind
from bioteleop_core.robot import RobotModel
from bioteleop_core.settings import listed, param
from bioteleop_robots.backend import Backend
from bioteleop_robots.driver_base import DIFF_DRIVE_TIMEOUT_S, SEND_S, BaseSettings
from bioteleop_robots.ros_driver import DriverSettings, RosDriver
from bioteleop_robots.ros_link import Sender, to_duration
from bioteleop_robots.trajectory_steps import TrajectorySteps


@dataclass(frozen=True)
class RosControlSettings(BaseSettings, DriverSettings):
    trajectory_topic: str = param(
        "/joint_trajectory_controller/joint_trajectory", "For the joints; empty for none"
    )
    trajectory_axes: str = param("", "The axes of that controller, with commas; empty for all")
    step_s: float = param(0.1, "A trajectory begins to brake after", "s", (0.04, 0.2))
    gripper_topic: str = param("", "The gripper's own trajectory controller, if it has one")
    joint_names: str = param("", "Joints that the driver calls otherwise: ours:theirs, with commas")


def _renamed(text: str, robot: RobotModel) -> dict[str, str]:
    names = {}
    for pair in listed(text):
        ours, _, theirs = (part.strip() for part in pair.partition(":"))
        if not theirs:
            raise InputError(f"joint_names takes pairs like ours:theirs, not {pair!r}")
        names[look_up("URDF joint", ours, robot.urdf.joints).name] = theirs
    require_distinct("driver's joint", [names.get(joint, joint) for joint in robot.urdf.joints])
    return names


class RosControl(RosDriver):
    _start_advice = "start its driver and controllers, or correct the topic"

    def __init__(self, robot: RobotModel, settings: RosControlSettings) -> None:
        self._settings = settings
        self._pace = Pace(SEND_S)
        self._controllers: list[tuple[TrajectorySteps, Sender]] = []
        super().__init__(robot, settings, _renamed(settings.joint_names, robot))

    def _connect(self) -> None:
        settings, jaws = self._settings, []
        if settings.gripper_topic:
            jaws = [name for name, axis in self._axes.items() if axis.squeezes]
            if not jaws:
                raise InputError("gripper_topic needs an axis that squeezes, not in absent_axes")
        others = {name: axis for name, axis in self._axes.items() if name not in jaws}
        arm = listed(settings.trajectory_axes) or list(others)
        for topic, axes in (
            (settings.trajectory_topic, [look_up("trajectory axis", n, others) for n in arm]),
            (settings.gripper_topic, [self._axes[name] for name in jaws]),
        ):
            if topic and axes:
                names = [axis.name for axis in axes]
                send = self._outlet("trajectory_msgs/msg/JointTrajectory", topic, names)
                self._controllers.append((self._steps(axes, settings.step_s), send))

    def _move_joints(self, velocities: Mapping[str, float], now_s: float) -> None:
        if not self._pace.allows(now_s, {axis for axis, v in velocities.items() if v}):
            return
        for steps, send in self._controllers:
            points = [
                JointTrajectoryPoint(
                    positions=point.positions,
                    velocities=point.velocities,
                    time_from_start=to_duration(point.time_s),
                )
                for point in self._plan(steps, velocities, now_s)
            ]
            if points:  # a stamp of zero means "now", on the driver's clock
                send(joint_names=list(map(self._joints.their_name, steps.joints)), points=points)


def _build(run: Run, settings: RosControlSettings) -> Backend:
    return RosControl(run.robot_model, settings)


def _kind(summary: str, **settings: str | float) -> PartKind[Backend]:
    return PartKind(summary, RosControlSettings().updated(settings), _build, is_hardware=True)


KIND = _kind("any robot under ros2_control")
IIWA = _kind(
    "`ros`, set up for a KUKA iiwa under lbr_fri_ros2_stack",
    joint_states_topic="/lbr/joint_states",
    trajectory_topic="/lbr/joint_trajectory_controller/joint_trajectory",
    twist_topic="",
    absent_axes="gripper",
)
IIWA_ROS2 = _kind(
    "`ros`, set up for a KUKA iiwa under iiwa_ros2",
    trajectory_topic="/iiwa_arm_controller/joint_trajectory",
    joint_names=",".join(f"lbr_A{n}:joint_a{n}" for n in range(1, 8)),
    twist_topic="",
    absent_axes="gripper",
)
WHEELCHAIR = _kind(
    "`ros`, set up for a wheelchair that carries no arm",
    joint_states_topic="",
    odometry_topic="/diff_drive_controller/odom",
    scan_topic="/scan",
    twist_timeout_s=DIFF_DRIVE_TIMEOUT_S,
    trajectory_topic="",
    absent_axes=",".join([*(f"joint_{n}" for n in range(1, 7)), "gripper"]),
)
