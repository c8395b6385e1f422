"""Sources and robot back ends by name. Each is imported only when it is chosen."""

from pkgutil import resolve_name

from bioteleop_core.errors import look_up
from bioteleop_core.parts import PartKind
from bioteleop_core.source import Source
from bioteleop_robots.backend import Backend

SOURCES = {
    "virtual": "bioteleop_sim.user.source:KIND",
    "replay": "bioteleop_devices.replay:KIND",
    "intan": "bioteleop_devices.intan.source:KIND",
    "lsl": "bioteleop_devices.lsl.source:KIND",
    "emotiv": "bioteleop_devices.lsl.emotiv:KIND",
    "nidaqmx": "bioteleop_devices.ni_daq:KIND",
    "muselsl": "bioteleop_devices.wireless.muselsl:KIND",
    "mindmonitor": "bioteleop_devices.wireless.mind_monitor:KIND",
    "brainflow": "bioteleop_devices.wireless.brainflow_link:KIND",
    "leap": "bioteleop_devices.leap:KIND",
}
ROBOTS = {
    "mujoco": "bioteleop_sim.simulators:MUJOCO",
    "gazebo": "bioteleop_sim.simulators:GAZEBO",
    "ros": "bioteleop_robots.ros_control:KIND",
    "iiwa": "bioteleop_robots.ros_control:IIWA",
    "iiwa_ros2": "bioteleop_robots.ros_control:IIWA_ROS2",
    "wheelchair": "bioteleop_robots.ros_control:WHEELCHAIR",
    "joy": "bioteleop_robots.joy:KIND",
    "stretch_driver": "bioteleop_robots.stretch_driver:KIND",
    "jaco": "bioteleop_robots.jaco:KIND",
    "baxter": "bioteleop_robots.baxter:KIND",
    "stretch_body": "bioteleop_robots.stretch_body:KIND",
    "kortex": "bioteleop_robots.kortex:KIND",
    "ssc32u": "bioteleop_robots.ssc32u:KIND",
}


def source_kind(name: str) -> PartKind[Source]:
    kind: PartKind[Source] = resolve_name(look_up("source", name, SOURCES))
    return kind


def robot_kind(name: str) -> PartKind[Backend]:
    kind: PartKind[Backend] = resolve_name(look_up("robot", name, ROBOTS))
    return kind


def check_task(name: str) -> None:
    look_up("task", name, resolve_name("bioteleop_sim.tasks:TASKS"))
