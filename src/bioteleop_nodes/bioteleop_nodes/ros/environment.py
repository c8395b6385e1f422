"""What every process of the graph sets up first: who can reach it, and its clock."""

import os
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from bioteleop_core.errors import InputError
from bioteleop_core.pace import MOST_SLEW

RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"
PEERS = "ROS_STATIC_PEERS"
PROFILE = "FASTRTPS_DEFAULT_PROFILES_FILE"
_USER_CHOICES = ("ROS_DISCOVERY_SERVER", PROFILE, "FASTDDS_BUILTIN_TRANSPORTS")

# A run hands its clock to its nodes, so that setting the time between two starts cannot part them.
_EPOCH = "BIOTELEOP_EPOCH_S"
_first_epoch_s = float(os.environ.pop(_EPOCH, "") or time.time() - time.monotonic())
# Since when, from where and to where the epoch moves. One value, since threads read it.
_course = 0.0, _first_epoch_s, _first_epoch_s


def now_s() -> float:
    """Unix time that never steps, so that setting the clock cannot defeat a timeout."""
    monotonic_s = time.monotonic()
    return monotonic_s + _epoch_at(monotonic_s)


def clock_epoch_s() -> float:
    """What `now_s` adds to the monotonic clock."""
    return _epoch_at(time.monotonic())


def _epoch_at(monotonic_s: float) -> float:
    since_s, from_s, to_s = _course
    if from_s == to_s:
        return to_s
    reach_s = MOST_SLEW * max(monotonic_s - since_s, 0.0)
    return from_s + min(max(to_s - from_s, -reach_s), reach_s)


def set_clock(epoch_s: float) -> None:
    """Only before anything has been stamped."""
    global _course
    _course = 0.0, epoch_s, epoch_s


def slew_clock(epoch_s: float) -> None:
    global _course
    monotonic_s = time.monotonic()
    _course = monotonic_s, _epoch_at(monotonic_s), epoch_s


def clock_environment() -> dict[str, str]:
    """For a node's process."""
    return {_EPOCH: repr(clock_epoch_s())}


def take_precedence() -> None:
    """For the nodes that move the robot, so that a browser cannot delay them. Needs the right."""
    with suppress(OSError):
        os.nice(-10)


def yield_to_the_chain() -> None:
    """Let the nodes that move the robot go first. Threads started from now on inherit this."""
    with suppress(OSError):
        os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
        os.nice(5)


def node_environment(current: Mapping[str, str]) -> dict[str, str]:
    """The variables to add for a node's process. What the user has set stays."""
    # One BLAS thread: the matrices are small, and idle threads spin.
    wanted = {RANGE: "LOCALHOST", "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    return {name: value for name, value in wanted.items() if not current.get(name)}


def confinement(current: Mapping[str, str]) -> dict[str, str]:
    """The variables that make LOCALHOST strict.

    With it, rmw_fastrtps still listens on every interface and answers any machine that names this
    one as a peer. Its shared memory also outlives a killed node. Our profile has neither.
    """
    is_local = (current.get(RANGE) or "LOCALHOST") == "LOCALHOST"
    if not is_local or current.get(PEERS) or not is_ours_to_configure(current):
        return {}
    profile = Path(__file__).with_name("loopback.xml")
    return {RANGE: "SYSTEM_DEFAULT", PROFILE: str(profile)}


def is_ours_to_configure(current: Mapping[str, str]) -> bool:
    """Whether the middleware is Fast DDS, and the user has left its transports alone."""
    is_fast_dds = "fastrtps" in (current.get("RMW_IMPLEMENTATION") or "fastrtps")
    return is_fast_dds and not any(map(current.get, _USER_CHOICES))


def quiet_arguments(namespace: str) -> list[str]:
    # Failures reach the user once, through the manager.
    quiet = "--log-level", "fatal", "--disable-external-lib-logs"
    return ["--ros-args", *quiet, "-r", f"__ns:={namespace or '/'}"]


def check_security() -> None:
    """If SROS2 is asked for and cannot be had, say so once, before each node fails by itself."""
    import rclpy

    if _wants_security():
        with ros_context(quiet_arguments("")), _explaining_security():
            rclpy.create_node("security_check").destroy_node()


def _wants_security() -> bool:
    return os.environ.get("ROS_SECURITY_ENABLE") == "true"


@contextmanager
def _explaining_security() -> Iterator[None]:
    try:
        yield
    except RuntimeError as error:
        if not _wants_security():
            raise
        cause = " ".join(str(error).partition(", at /")[0].split())
        raise InputError(f"ROS 2 cannot start with ROS_SECURITY_ENABLE ({cause})") from None


@contextmanager
def ros_context(arguments: Sequence[str] = ()) -> Iterator[None]:
    """rclpy, with signals left to the caller. Processes started inside inherit its confinement."""
    import rclpy
    from rclpy.signals import SignalHandlerOptions

    before = dict(os.environ)
    os.environ.update(node_environment(os.environ))
    os.environ.update(confinement(os.environ))
    try:
        with _explaining_security():
            rclpy.init(args=list(arguments), signal_handler_options=SignalHandlerOptions.NO)
        yield
    finally:
        rclpy.try_shutdown()
        os.environ.clear()
        os.environ.update(before)
