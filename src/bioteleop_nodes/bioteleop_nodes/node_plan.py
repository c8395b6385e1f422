"""The processes that a launch file starts, worked out without `launch`."""

import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bioteleop_core.drawing import WORLD_FRAME
from bioteleop_core.errors import InputError, look_up
from bioteleop_core.files import naming, read_yaml, share_dir, table, user_path
from bioteleop_core.meshes import dressed_urdf
from bioteleop_core.settings import Parameter, Value
from bioteleop_nodes import topics
from bioteleop_nodes.link.terms import Serving, to_json
from bioteleop_nodes.plan import Plan, Request, managed_roles
from bioteleop_nodes.workload_plan import watchers

ARGUMENTS = {
    "source": Parameter("virtual", "virtual, replay:FILE, or a device that `bioteleop list` names"),
    "robot": Parameter("mujoco", "mujoco, or another back end that `bioteleop list` names"),
    "model": Parameter("", "From `bioteleop train`; the synthetic user needs none"),
    "task": Parameter("", "Empty for the experiment's; none to drive freely"),
    "rviz": Parameter(True, "Whether to start rviz2"),
    "record": Parameter(True, "Whether to record the run"),
    "namespace": Parameter("", "For every node and topic"),
    "params_file": Parameter("", "A ROS parameter file, for the nodes by name"),
    "console": Parameter(True, "Whether to serve the web console"),
    "profile": Parameter("", "A folder from `bioteleop calibrate`, in place of a model"),
    "user": Parameter("", "A recording to splice the virtual user's signal from"),
    "seed": Parameter(0, "Of the scene and the virtual user"),
    "duration": Parameter(0.0, "Seconds until the run ends; 0 for no limit"),
    "out": Parameter("", "The folder for the results; empty for a new one under runs/"),
    "second_source": Parameter("", "Where there are two signals; empty for as `source`; or none"),
    "second_model": Parameter("", "Where there are two decoders"),
    "second_user": Parameter("", "As `user`, for the second signal"),
    "workload": Parameter("", "The workload monitor: off, show or slow"),
    "robot_at": Parameter("", "On the laptop of two machines: the robot's computer"),
    "laptop_at": Parameter("", "On the robot's computer of two machines: the laptop"),
}
# As Nav2 does it, so that each namespace has its own tree.
REMAPPINGS = (("/tf", "tf"), ("/tf_static", "tf_static"))


@dataclass(frozen=True)
class NodeSpec:
    name: str
    package: str | None  # None if the executable is a path
    executable: str
    arguments: tuple[str, ...] = ()
    parameters: Mapping[str, Value] = field(default_factory=dict)
    is_essential: bool = False  # the run cannot go on without it
    topics: tuple[str, ...] = ()  # that it publishes for rviz
    frames: tuple[str, ...] = ()  # that it puts into the transform tree


def own_node(plan: Plan, role: str, **details: Any) -> NodeSpec:
    """Through Python, which works alike from a colcon workspace and from the wheel."""
    arguments = "-P", "-m", "bioteleop_nodes", role
    terms = {"terms": plan.terms} if role == "manager" and plan.terms else {}
    return NodeSpec(role, None, sys.executable, arguments, plan.parameters(role) | terms, **details)


def serving_node(experiment: str, arguments: Mapping[str, Any]) -> NodeSpec:
    """All that a launch file starts on the robot's computer. It starts the rest."""
    ours = "laptop_at", "robot", "namespace", "params_file", "rviz", "console"
    for name, value in arguments.items():
        if name not in ours and value != ARGUMENTS[name].default:
            raise InputError(f"{name} is for the laptop, so it does not go with laptop_at")
    asked = request_from(experiment, arguments)
    serving = Serving(
        experiment, arguments["laptop_at"], asked.robot, dict(asked.changes), asked.namespace
    )
    words = "-P", "-m", "bioteleop_nodes", "robot_manager", to_json(serving)
    return NodeSpec("robot_manager", None, sys.executable, words, is_essential=True)


def read_arguments(given: Mapping[str, str]) -> dict[str, Any]:
    for name in given:
        look_up("launch argument", name, ARGUMENTS)
    return {
        name: parameter.check(name, given.get(name, parameter.default))
        for name, parameter in ARGUMENTS.items()
    }


def request_from(experiment: str, arguments: Mapping[str, Any]) -> Request:
    params_file = arguments["params_file"]
    changes = _read_params_file(user_path(params_file)) if params_file else {}
    return Request(
        experiment,
        user=[arguments[name] for name in ("user", "second_user") if arguments[name]],
        changes=changes | ({"workload": arguments["workload"]} if arguments["workload"] else {}),
        duration_s=arguments["duration"],
        profile=arguments["profile"],
        second_source=arguments["second_source"],
        second_model=arguments["second_model"],
        **{
            name: arguments[name]
            for name in ("source", "robot", "model", "task", "seed", "out", "record", "namespace")
        },
    )


def _read_params_file(path: Path) -> dict[str, Any]:
    """It joins the plan, so that it is checked and every node agrees on it."""
    document = read_yaml("parameter file", path)
    with naming(path):
        return dict(_parameters_in(table("a parameter file", document), node=""))


def _parameters_in(section: dict[str, Any], node: str) -> Iterator[tuple[str, Any]]:
    for key, value in section.items():
        if key == "ros__parameters":
            prefix = "" if node in ("*", "**") else f"{node}."
            values = table(key, value)
            if values.pop("use_sim_time", False):
                raise InputError(
                    "use_sim_time must be false: signals and timeouts are in real time"
                )
            yield from ((prefix + name, item) for name, item in values.items())
        elif isinstance(value, dict):
            yield from _parameters_in(table(key, value), node=key.rpartition("/")[2])
        else:
            raise InputError(f"{key!r} belongs under a node's name and 'ros__parameters:'")


def is_installed(package: str) -> bool:
    try:
        share_dir(package)
    except InputError:
        return False
    return True


def node_plan(
    plan: Plan, rviz: bool, installed: Callable[[str], bool] = is_installed, console: bool = True
) -> tuple[list[NodeSpec], list[str]]:
    """The nodes to start, and a note for each one that is not installed."""
    run, urdf = plan.run, plan.run.robot_model.urdf
    for_rviz = {"robot": (topics.SCAN.name,)} if run.robot_model.scanner else {}
    nodes = [
        own_node(plan, role, is_essential=role != "recorder", topics=for_rviz.get(role, ()))
        for role in managed_roles(run)
    ]
    nodes.append(own_node(plan, "manager", is_essential=True))
    nodes += [own_node(plan, role) for role in watchers(run)]
    nodes += [own_node(plan, "console")] if console else []
    visuals = topics.ROBOT_DESCRIPTION, topics.SCENE_MARKERS, topics.STATUS_MARKERS
    nodes.append(own_node(plan, "markers", topics=tuple(topic.name for topic in visuals)))

    optional: list[tuple[str, str, NodeSpec]] = []
    if run.armed:  # a real robot's own driver publishes its transforms
        state_publisher = NodeSpec(
            *("robot_state_publisher",) * 3,
            parameters={"robot_description": dressed_urdf(run.robot_model)},
            frames=urdf.links,
        )
        transform = own_node(plan, "transform", frames=(WORLD_FRAME, urdf.root))
        optional.append(("robot_state_publisher", "the links have no transforms", state_publisher))
        optional.append(("tf2_msgs", "there is no odometry transform", transform))
    if rviz:
        layout = share_dir("bioteleop_bringup") / "rviz" / f"{run.experiment.name}.rviz"
        arguments = ("-d", str(layout)) if layout.exists() else ()
        optional.append(("rviz2", "no window opens", NodeSpec("rviz", "rviz2", "rviz2", arguments)))

    nodes += [node for package, _, node in optional if installed(package)]
    lacking = [(package, loss) for package, loss, _ in optional if not installed(package)]
    return nodes, [f"{package} is not installed, so {loss}" for package, loss in lacking]
