"""The node plan as launch actions. Each experiment's launch file calls `describe`."""

import os
import sys
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

from launch import LaunchDescription, actions
from launch.logging import get_logger
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from bioteleop_core.errors import NodeError
from bioteleop_nodes.link.laptop import joined
from bioteleop_nodes.node_plan import (
    ARGUMENTS,
    REMAPPINGS,
    NodeSpec,
    node_plan,
    read_arguments,
    request_from,
    serving_node,
)
from bioteleop_nodes.plan import make_plan, output_folder
from bioteleop_nodes.ros.environment import clock_environment, confinement, node_environment
from bioteleop_nodes.ros.manager import AFTERMATH_S


def describe(experiment: str) -> Any:
    """`experiment` is a shipped name or the path of an experiment file."""
    declared = [
        actions.DeclareLaunchArgument(
            name, default_value=str(parameter.default).lower(), description=parameter.meaning
        )
        for name, parameter in ARGUMENTS.items()
    ]
    return LaunchDescription(
        [*declared, actions.OpaqueFunction(function=_start, args=[experiment])]
    )


def _start(context: Any, experiment: str) -> list[Any]:
    given = {name: context.launch_configurations[name] for name in ARGUMENTS}
    # `ros2 launch` accepts any name. A file that includes ours may have names of its own.
    if any(Path(word).name == f"{Path(experiment).stem}.launch.py" for word in sys.argv):
        given = dict(word.split(":=", 1) for word in context.argv if ":=" in word) | given
    arguments = read_arguments(given)
    log = get_logger("bioteleop")
    folder = ExitStack()
    if arguments["laptop_at"]:
        return [_serving_action(serving_node(experiment, arguments), folder)]
    request, host = request_from(experiment, arguments), arguments["robot_at"]
    if host:
        plan = folder.enter_context(joined(request, host, log.info))
    else:
        plan = make_plan(request, log.info)
    nodes, notes = node_plan(plan, arguments["rviz"], console=arguments["console"])
    for note in notes:
        log.warning(note)
    folder.enter_context(output_folder(plan))
    return [_action(node, plan.run.namespace, folder) for node in nodes]


def _serving_action(node: NodeSpec, folder: ExitStack) -> Any:
    return actions.ExecuteProcess(
        cmd=[node.executable, *node.arguments],
        name=node.name,
        output="screen",
        on_exit=partial(_on_exit, node, folder),
    )


def _action(node: NodeSpec, namespace: str, folder: ExitStack) -> Any:
    # Typed, or launch_ros would read each text as YAML.
    parameters = {
        name: ParameterValue(value, value_type=type(value))
        for name, value in node.parameters.items()
    }
    return Node(
        package=node.package,
        executable=node.executable,
        name=node.name,
        exec_name=node.name,
        namespace=namespace or None,
        arguments=list(node.arguments),
        parameters=[parameters] if parameters else None,
        remappings=list(REMAPPINGS),
        additional_env=node_environment(os.environ) | confinement(os.environ) | clock_environment(),
        output="screen",
        on_exit=partial(_on_exit, node, folder),
    )


def _on_exit(node: NodeSpec, folder: ExitStack, event: Any, context: Any) -> list[Any]:
    if node.name.endswith("manager"):
        folder.close()
        if event.returncode and not context.is_shutdown:
            raise NodeError("the run failed, for the reason that the manager gave")
        return [actions.Shutdown(reason="the run is over")]
    if node.is_essential and event.returncode and not context.is_shutdown:
        fail = actions.OpaqueFunction(function=_fail, args=[f"the {node.name} node died"])
        return [actions.TimerAction(period=AFTERMATH_S, actions=[fail])]
    return []


def _fail(context: Any, reason: str) -> None:
    """An exception shuts everything down, and is the only way to make `ros2 launch` exit with 1."""
    raise NodeError(reason)
