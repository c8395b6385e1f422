"""What every robot back end must do, each against a stand-in from `rigs`."""

import math
import re
from contextlib import closing
from pathlib import Path

import pytest

from bioteleop_core.errors import InputError
from bioteleop_core.guard import Guard, GuardSettings
from bioteleop_core.messages import Command, GuardState, Quality
from bioteleop_core.robot import BASE_FORWARD, BASE_TURN
from bioteleop_nodes.registry import ROBOTS, robot_kind
from rigs import all_rigs
from rigs.rig import TICK_S, Rig

RIGS = all_rigs()
DOCS = Path(__file__).parents[1] / "docs" / "robots.md"
SHARE = 0.25  # of an axis's top speed, at which it is driven
STALE_S = GuardSettings().node_timeout_s


def over(applies=lambda _: True):
    """Run a test on each rig that it applies to."""
    cases = [case(rig) for rig in RIGS if applies(rig)]
    return pytest.mark.parametrize("rig", cases, indirect=True)


def case(rig, *more):
    name = "-".join([rig.__name__, *more])
    return pytest.param(rig, *more, id=name, marks=getattr(pytest.mark, rig.marker))


def reports_joints(rig):
    return not robot_kind(rig.robot).open_loop


@pytest.fixture
def rig(request, tmp_path, monkeypatch):
    with closing(request.param(tmp_path, monkeypatch)) as rig:
        yield rig


def axes(rig):
    return [axis for name, axis in rig.model.axes.items() if name not in rig.undriven]


def wish(rig, axis, share=SHARE):
    """Toward the side that has more room."""
    at = rig.positions()[axis.name]
    return share * axis.max_speed * (-1 if axis.upper - at < at - axis.lower else 1)


def samples(rig):
    """One axis of the base and one of the arm, which vendors drive by different means."""
    base = [axis for axis in axes(rig) if not axis.joints]
    return base[:1] + [axis for axis in axes(rig) if axis.joints][:1]


def settling_s(rig, among):
    return rig.lag_s + max(SHARE * a.max_speed / min(a.braking, a.max_acceleration) for a in among)


def get_going(rig):
    """Returns the velocities that the robot now has."""
    wishes = {axis.name: wish(rig, axis) for axis in samples(rig)}
    before = rig.positions()
    rig.drive(wishes, settling_s(rig, samples(rig)) + 0.1)
    assert set(moved(rig, before)) == set(wishes)
    return wishes


def moved(rig, before):
    """The axes that went further than they do in 40 ms of being driven."""
    now = rig.positions()
    ways = {axis: now[axis.name] - before[axis.name] for axis in axes(rig)}
    return {a.name: way for a, way in ways.items() if abs(way) > 0.04 * SHARE * a.max_speed}


def wait(rig, seconds):
    """With no call to the back end."""
    until_s = rig.now_s + seconds
    while rig.now_s < until_s:
        rig.advance(TICK_S)


def assert_rests(rig, velocities):
    before = rig.positions()
    rig.drive(velocities, 0.3)
    assert not moved(rig, before)


@pytest.mark.robots
def test_every_back_end_has_a_rig():
    assert {rig.robot for rig in RIGS} == set(ROBOTS)


@over(lambda rig: robot_kind(rig.robot).is_hardware)
def test_building_reading_and_closing_move_nothing(rig):
    before = rig.positions()
    rig.build()
    rig.drive(None, 0.4)
    rig.close_backend()
    wait(rig, 0.2)
    assert not moved(rig, before)


@over()
def test_each_axis_moves_alone_both_ways_at_the_speed_asked(rig):
    rig.connect()
    for axis in axes(rig):
        start, speed = rig.positions(), wish(rig, axis)
        for velocity in (speed, -speed):
            rig.drive({axis.name: velocity}, settling_s(rig, [axis]))
            before, began_s = rig.positions()[axis.name], rig.now_s
            rig.drive({axis.name: velocity}, 1.2 if axis.name in rig.stepping else 0.3)
            true = (rig.positions()[axis.name] - before) / (rig.now_s - began_s)
            assert true == pytest.approx(velocity, rel=0.2), axis.name
            assert set(moved(rig, start)) <= {axis.name}
            rig.drive({}, settling_s(rig, [axis]))


@over()
def test_the_first_move_does_not_jump(rig):
    rig.connect()
    before, began_s = rig.positions(), rig.now_s
    wishes = {axis.name: wish(rig, axis) for axis in samples(rig)}
    for _ in range(20):
        rig.drive(wishes, TICK_S)
        for name, way in moved(rig, before).items():
            assert 0 < way / wishes.get(name, math.inf) < 1.2 * (rig.now_s - began_s) + 0.05, name


@over()
@pytest.mark.parametrize("how", ["zero", "unnamed"])
def test_an_axis_brakes_at_zero_or_when_it_is_not_named(rig, how):
    wishes = get_going(rig.connect())
    before, stop = rig.positions(), dict.fromkeys(wishes, 0.0) if how == "zero" else {}
    rig.drive(stop, settling_s(rig, samples(rig)))
    for name, way in moved(rig, before).items():
        speed = abs(wishes[name])
        assert abs(way) < speed * rig.lag_s + speed**2 / (2 * rig.model.axes[name].braking), name
    assert_rests(rig, stop)


@over()
def test_one_axis_brakes_while_another_goes_on(rig):
    wishes, other = get_going(rig.connect()), axes(rig)[-1]
    if other.name not in wishes:
        wishes = {other.name: wish(rig, other, SHARE / 2)}
    rig.drive({other.name: wishes[other.name]}, settling_s(rig, samples(rig)))
    before = rig.positions()
    rig.drive({other.name: wishes[other.name]}, 0.3)
    assert set(moved(rig, before)) == {other.name}


@over(lambda rig: robot_kind(rig.robot).is_hardware)
def test_closing_stops_the_robot(rig):
    get_going(rig.connect())
    rig.close_backend()
    wait(rig, settling_s(rig, samples(rig)) + 0.1)
    before = rig.positions()
    wait(rig, 0.3)
    assert not moved(rig, before)


@over(lambda rig: rig.frozen_s is not None)
def test_a_frozen_computer_has_the_effect_that_the_docs_give(rig):
    row = rig.row or f"`{rig.robot}`"
    cells = [line.split("|")[1:] for line in DOCS.read_text().splitlines() if line[:1] == "|"]
    said = " ".join(next(rest for first, *rest in cells if row in first))
    stops = math.isfinite(rig.frozen_s)
    assert (f" {rig.frozen_s:g} s" if stops else "never") in said
    assert "not yet run on hardware" in said

    get_going(rig.connect())
    rig.freeze()
    wait(rig, rig.frozen_s + settling_s(rig, samples(rig)) - rig.lag_s + 0.03 if stops else 1.2)
    before = rig.positions()
    wait(rig, 0.3)
    assert bool(moved(rig, before)) != stops
    if stops:
        assert_rests(rig, {})  # nor does it lurch when we come back


@over(reports_joints)
def test_the_state_is_in_the_joints_and_units_of_the_description(rig):
    start = rig.connect().positions()
    first = rig.drive({}, 0.1)
    wishes = {axis.name: wish(rig, axis) for axis in axes(rig) if axis.name != BASE_TURN}
    moving = rig.drive(wishes, settling_s(rig, axes(rig)) + 0.2)
    resting = rig.drive({}, settling_s(rig, axes(rig)) + 0.2)
    assert 0 <= rig.now_s - resting.joints.stamp_s < STALE_S
    for axis in axes(rig):
        if axis.joints:
            true = pytest.approx(rig.positions()[axis.name], abs=0.02 * axis.max_speed)
            assert axis.read(resting.joints.positions) == true, axis.name
            if not axis.squeezes:
                speed = pytest.approx(wishes[axis.name], rel=0.3)
                assert axis.read(moving.joints.velocities) == speed, axis.name
    if resting.odometry:
        assert moving.odometry.forward_m_s == pytest.approx(wishes[BASE_FORWARD], rel=0.3)
        way = math.dist(first.odometry.pose.position, resting.odometry.pose.position)
        assert way == pytest.approx(rig.positions()[BASE_FORWARD] - start[BASE_FORWARD], rel=0.1)


@over()
def test_the_guard_accepts_the_readings_of_free_motion(rig):
    rig.connect()
    guard = Guard(rig.run.robot_model, GuardSettings(), None, expects_scan=False)
    # One at a time: a base may wait for its arm.
    axis = samples(rig)[0]
    before, began_s, velocity = rig.positions(), rig.now_s + 0.1, wish(rig, axis)
    while rig.now_s < began_s + 0.8:
        now_s = rig.now_s
        guard.on_quality(Quality(now_s, True), now_s)
        intent_s = min(began_s, now_s)
        guard.on_command(Command(now_s, (axis.name,), (velocity,), intent_began_s=intent_s), now_s)
        safe = guard.step(now_s)
        if reading := rig.drive(dict(zip(safe.axes, safe.velocities, strict=True)), TICK_S):
            guard.on_joint_state(reading.joints, now_s)
            if reading.odometry:
                guard.on_odometry(reading.odometry, now_s)
    assert (guard.state.state, guard.state.halts) == (GuardState.READY, 0), guard.state.reason
    assert set(moved(rig, before)) == {axis.name}, guard.state.reason
    efforts = rig.drive({}, 0.1).joints.efforts
    assert any(efforts.values()) or "no contact stop" in guard.state.reason


@over(lambda rig: rig.has_link and reports_joints(rig))
def test_a_dropped_link_is_a_fault_and_leaves_nothing_queued(rig):
    wishes = get_going(rig.connect())
    rig.cut()
    rig.drive(wishes, 0.25)
    reading = rig.drive(wishes, 0.05)
    assert not reading or rig.now_s - reading.joints.stamp_s > STALE_S
    rig.drive(wishes, 0.3)
    assert rig.backend.fault()
    rig.drive({}, 0.3)
    if math.isfinite(rig.frozen_s):
        rig.drive({}, max(rig.frozen_s + settling_s(rig, samples(rig)) - 0.9, 0))
        before = rig.positions()
        rig.mend()
        rig.drive({}, 0.5)
        assert not moved(rig, before)
    else:
        rig.mend()
        rig.drive({}, 0.5 + settling_s(rig, samples(rig)))
    assert_rests(rig, {})


@pytest.mark.parametrize(
    ("rig", "fault"), [case(rig, fault) for rig in RIGS for fault in rig.faults], indirect=["rig"]
)
def test_a_robot_that_is_not_ready_says_why_and_stays_still(rig, fault):
    wishes = get_going(rig.connect())
    rig.provoke(fault)
    rig.drive(wishes, 0.2 + settling_s(rig, samples(rig)))
    assert re.search(rig.faults[fault], rig.backend.fault())
    assert_rests(rig, wishes)
    if type(rig).clear is not Rig.clear:
        rig.drive({}, TICK_S)  # the robot node's dead-man has tripped
        rig.clear()
        assert_rests(rig, {})
        assert not rig.backend.fault()


@over(lambda rig: rig.stranger)
def test_the_description_of_another_robot_is_refused(rig):
    before = rig.positions()
    with pytest.raises(InputError, match=rig.stranger):
        rig.build(rig.run_with(rig.stranger))
    wait(rig, 0.1)
    assert not moved(rig, before)
