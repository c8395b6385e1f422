"""A run over the ROS graph, with a process for each node."""

import os
import signal
import subprocess
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import rclpy
import yaml

from bioteleop_core.processes import child_process
from bioteleop_nodes.interrupts import IGNORE_CTRL_C
from bioteleop_nodes.link.laptop import LaptopManager
from bioteleop_nodes.node_plan import own_node
from bioteleop_nodes.plan import Plan, managed_roles, output_folder
from bioteleop_nodes.ros.environment import (
    check_security,
    clock_environment,
    node_environment,
    quiet_arguments,
    ros_context,
    yield_to_the_chain,
)
from bioteleop_nodes.ros.manager import Manager
from bioteleop_nodes.workload_plan import watchers


def run_graph(
    plan: Plan,
    tell: Callable[[str], None],
    is_interrupted: Callable[[], bool],
    onlookers: Sequence[str] = (),
) -> None:
    roles = (*managed_roles(plan.run), *watchers(plan.run), *onlookers)
    check_security()
    tell(f"Starting the nodes: {', '.join(roles)}")
    with output_folder(plan), spawned(plan, roles) as exits:
        if not plan.terms:  # a laptop's manager keeps the link and the clock
            yield_to_the_chain()
        with ros_context(quiet_arguments(plan.run.namespace)):
            node = rclpy.create_node("manager")
            if plan.terms:
                LaptopManager(node, plan.run, plan.terms, tell, is_interrupted, exits).run()
            else:
                Manager(node, plan.run, tell, is_interrupted, exits).run()


def _ending(code: int) -> str:
    return f"was ended by {signal.Signals(-code).name}" if code < 0 else f"exited with code {code}"


@contextmanager
def spawned(plan: Plan, roles: Sequence[str]) -> Iterator[Callable[[], dict[str, str]]]:
    """Yields a function that tells how the process of each role has ended, if it has."""
    environment = os.environ | node_environment(os.environ) | clock_environment()
    processes: dict[str, subprocess.Popen[bytes]] = {}

    def exits() -> dict[str, str]:
        codes = {role: process.poll() for role, process in processes.items()}
        return {role: _ending(code) for role, code in codes.items() if code is not None}

    with tempfile.TemporaryDirectory(prefix="bioteleop-") as folder, ExitStack() as started:
        for role in roles:
            node, file = own_node(plan, role), Path(folder, f"{role}.yaml")
            document = {"/**": {"ros__parameters": dict(node.parameters)}}
            file.write_text(yaml.dump(document, Dumper=_RosDumper, width=2**30), "utf-8")
            command = [
                node.executable,
                *node.arguments,
                IGNORE_CTRL_C,
                *quiet_arguments(plan.run.namespace),
                "--params-file",
            ]
            processes[role] = started.enter_context(
                child_process([*command, str(file)], env=environment)
            )
        try:
            yield exits
        finally:
            for process in processes.values():  # all at once; each is then waited for
                process.terminate()


class _RosDumper(yaml.SafeDumper):
    """rcl takes more plain words for numbers and booleans than YAML does, so text is quoted."""


_RosDumper.add_representer(
    str, lambda dumper, text: dumper.represent_scalar("tag:yaml.org,2002:str", text, style='"')
)
