"""Builds a robot's back end and reads it. It is never asked to move."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from time import sleep

from bioteleop_cli.doctor.findings import FAULT, NOTE, OK, Finding, guarded
from bioteleop_cli.doctor.graph import own_node
from bioteleop_cli.doctor.senses import Senses, check_efforts
from bioteleop_core.errors import abridge
from bioteleop_core.experiment import Run
from bioteleop_core.guard import GuardSettings
from bioteleop_core.robot import RobotModel
from bioteleop_core.settings import Settings
from bioteleop_nodes import topics
from bioteleop_nodes.registry import robot_kind
from bioteleop_nodes.ros.environment import now_s
from bioteleop_nodes.stages.guard import heads_of
from bioteleop_robots.backend import Backend, RobotReading

_TICK_S = 0.01
_DISCOVERY_S = 1.0
_FIRST_STATE_S = 8.0
_WATCH_S = 2.0
_RANGE_SLACK = 0.02  # of an axis's travel

Readings = Sequence[tuple[float, RobotReading]]  # each with the time at which it was read


def check_robot(run: Run, settings: Mapping[str, Settings]) -> Iterator[Finding]:
    guard = settings["guard"]
    assert isinstance(guard, GuardSettings)
    yield from guarded("link", lambda: _check_back_end(run, settings["robot"], guard))
    if not run.armed:
        yield from guarded("head", lambda: _check_head(run, guard))


def _check_back_end(run: Run, settings: Settings, guard: GuardSettings) -> Iterator[Finding]:
    kind = robot_kind(run.robot)
    with own_node("doctor", run.namespace) as node:
        sleep(_DISCOVERY_S * kind.is_hardware)
        if kind.is_hardware and node.count_publishers(topics.COMMAND.name):
            text = "a run is going on here, so its robot is left alone"
            yield Finding("link", FAULT, text, "End that run first.")
            return
        with closing(kind.build(run, settings)) as backend:
            yield from check_readings(run, backend, guard, Senses(node))


def check_readings(
    run: Run, backend: Backend, guard: GuardSettings, senses: Senses
) -> Iterator[Finding]:
    kind = robot_kind(run.robot)
    readings, fault, ended_s = _watch(backend, senses)
    if fault:
        yield Finding("link", FAULT, fault)
    elif readings:
        yield Finding("link", OK, f"{run.robot_model.name}, {kind.summary}")
    if not readings:
        advice = "Start the robot's driver; check its topic, ROS_DOMAIN_ID, port or address."
        yield Finding("state", FAULT, "the robot reports none", advice)
    elif run.open_loop:
        text = "this back end reads nothing from the robot, so its state and range are unknown"
        yield Finding("state", NOTE, text, "The robot's own software must keep it safe.")
    else:
        robot, joints = run.robot_model, list(check_joints(run.robot_model, readings[-1][1]))
        yield from joints
        if kind.is_hardware:
            yield check_state(readings, ended_s, guard.node_timeout_s)
            if joints[0].level == OK:  # gravity needs the whole posture
                yield check_efforts(robot, [reading.joints for _, reading in readings])
            yield from senses.check(robot, guard, ended_s)


def _watch(backend: Backend, senses: Senses) -> tuple[Readings, str, float]:
    """Its readings, any fault meanwhile, and the end. A link may first take a while to come up."""
    until_s = now_s() + _FIRST_STATE_S
    while now_s() < until_s and (not backend.read(now_s()) or backend.fault()):
        sleep(_TICK_S)
    readings, fault, until_s = [], "", now_s() + _WATCH_S
    while (time_s := now_s()) < until_s:
        if reading := backend.read(time_s):
            readings.append((time_s, reading))
        senses.take(reading)
        fault = backend.fault() or fault
        sleep(_TICK_S)
    return readings, fault, time_s


def check_state(readings: Readings, ended_s: float, timeout_s: float) -> Finding:
    stamps_s = [reading.joints.stamp_s for _, reading in readings]
    replaced_s = [*(at_s for at_s, _ in readings[1:]), ended_s]
    age_s = max((at_s - each for at_s, each in zip(replaced_s, stamps_s, strict=True)), key=abs)
    text = (
        f"{len(set(stamps_s)) / (ended_s - readings[0][0]):.0f} a second; it got "
        f"{1000 * age_s:.0f} ms old, and the guard halts at {1000 * timeout_s:.0f} ms"
    )
    if abs(age_s) <= timeout_s:
        return Finding("state", OK, text)
    advice = "Have the driver report at 20 Hz or more, on this computer's clock and by cable."
    return Finding("state", FAULT, text, advice)


def check_joints(robot: RobotModel, reading: RobotReading) -> Iterator[Finding]:
    positions = reading.joints.positions
    wanted = [joint for axis in robot.axes.values() for joint in axis.joints]
    missing = [joint for joint in wanted if not math.isfinite(positions.get(joint, math.nan))]
    if missing:
        text = f"no position for {abridge(missing)}; the robot names {abridge(positions) or 'none'}"
        advice = "Start all its controllers, or use a description with the driver's joint names."
        yield Finding("joints", FAULT, text, advice)
    outside = [
        f"{axis.name} is at {at:.3g}, outside {axis.lower:.3g} to {axis.upper:.3g}"
        for axis in robot.axes.values()
        if axis.joints and set(missing).isdisjoint(axis.joints)
        for at, slack in [(axis.read(positions), _RANGE_SLACK * (axis.upper - axis.lower))]
        if at < axis.lower - slack or at > axis.upper + slack
    ]
    if outside:
        advice = "Home it or move it in by its own controls. Positions must be in m and rad."
        yield Finding("range", FAULT, "; ".join(outside), advice)
    elif not missing:
        yield Finding("joints", OK, f"all {len(wanted)} are reported, and within their ranges")


def _check_head(run: Run, guard: GuardSettings) -> Iterator[Finding]:
    if heads_of(run, guard) or run.robot_model.rider:
        yield Finding("head", OK, "its place is known, so the robot will be slow near it")
    else:
        text = "its place is not known, so the robot will not slow down near it"
        advice = "--set guard.head_at_m=X,Y,Z" if not run.open_loop else "Keep out of its reach."
        yield Finding("head", NOTE, text, advice)
