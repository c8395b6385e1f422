"""One node: `python -m bioteleop_nodes ROLE --ros-args ...`."""

import logging
import sys
from collections.abc import Callable
from functools import partial
from pkgutil import resolve_name

import rclpy
from rclpy.experimental import EventsExecutor
from rclpy.task import Future

from bioteleop_core.errors import InputError, NodeError
from bioteleop_nodes.interrupts import IGNORE_CTRL_C, interrupts
from bioteleop_nodes.link import robot_side
from bioteleop_nodes.link.laptop import LaptopManager
from bioteleop_nodes.link.nodes import LinkedArbiterNode, LinkedGuardNode
from bioteleop_nodes.link.terms import Serving, from_json
from bioteleop_nodes.link.wire import follow_the_guards_clock
from bioteleop_nodes.ros.environment import ros_context, take_precedence, yield_to_the_chain
from bioteleop_nodes.ros.managed_node import ManagedNode
from bioteleop_nodes.ros.manager import Manager
from bioteleop_nodes.ros.parameters import declare_run
from bioteleop_nodes.ros.recorder_node import RecorderNode
from bioteleop_nodes.ros.stage_node import StageNode
from bioteleop_nodes.stages import CHAIN, EXTRAS, ONLOOKERS, SECONDS

_HIGHLIGHTER = "bioteleop_nodes.ros.highlighter_node:HighlighterNode"
_tell = partial(print, flush=True)
NODES: dict[str, Callable[[str], ManagedNode]] = {
    **dict.fromkeys((*CHAIN, *SECONDS, *EXTRAS, *ONLOOKERS), StageNode),
    "console": lambda role: resolve_name("bioteleop_console.node:ConsoleNode")(role),
    "arbiter": LinkedArbiterNode,
    "guard": LinkedGuardNode,
    "highlighter": lambda role: resolve_name(_HIGHLIGHTER)(role),
    "recorder": RecorderNode,
}


def serve(role: str, is_interrupted: Callable[[], bool]) -> int:
    node = NODES[role](role)
    follow_the_guards_clock(node)
    executor = EventsExecutor()
    executor.add_node(node)
    try:
        if role in ONLOOKERS and node.trigger_configure().to_label() == "transition_success":
            node.trigger_activate()
        # Cheaper than a spin_once for each event. Without a timeout this executor spins idle.
        never = Future()
        while not node.is_finalized and not is_interrupted():
            executor.spin_until_future_complete(never, 0.1)
    finally:
        if not node.is_finalized:
            node.trigger_shutdown()
        executor.shutdown()
        node.destroy_node()
    return 0


def manage(is_interrupted: Callable[[], bool]) -> int:
    """The manager as a process of its own, as a launch file starts it."""
    node = rclpy.create_node("manager")
    try:
        run, terms = declare_run(node), node.declare_parameter("terms", "").value
        if terms:
            LaptopManager(node, run, terms, _tell, is_interrupted).run()
        else:
            yield_to_the_chain()
            Manager(node, run, _tell, is_interrupted).run()
    except (InputError, NodeError) as error:
        node.get_logger().error(str(error))
        return 2 if isinstance(error, InputError) else 1
    return 0


def manage_the_robots_side(serving: str) -> int:
    """As a launch file starts it. It starts its nodes itself, once it knows the laptop's run."""
    try:
        with interrupts() as is_interrupted:
            robot_side.serve(from_json(Serving, serving), _tell, is_interrupted)
    except (InputError, NodeError) as error:
        print(error, file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    return 0


def main() -> int:
    role, more = [*sys.argv[1:], "", ""][:2]
    if role == robot_side.ROLE:
        return manage_the_robots_side(more)
    if role not in (*NODES, "manager"):
        print(f"the first argument is one of: {', '.join(NODES)}, manager", file=sys.stderr)
        return 2
    logging.basicConfig(format=f"bioteleop {role}: warning: %(message)s")
    if role in (*CHAIN, *SECONDS, "buttons", "highlighter"):
        take_precedence()
    elif role not in ("console", "manager"):  # which carry the stop button, and the link
        yield_to_the_chain()
    with interrupts(ctrl_c=IGNORE_CTRL_C not in sys.argv) as is_interrupted, ros_context(sys.argv):
        return manage(is_interrupted) if role == "manager" else serve(role, is_interrupted)


if __name__ == "__main__":
    sys.exit(main())
