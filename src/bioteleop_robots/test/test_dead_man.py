import math
from dataclasses import replace

import pytest

from bioteleop_core.messages import Command, TorqueCommand
from bioteleop_robots.dead_man import DeadMan


def lift(stamp_s, velocity=0.1, intent_began_s=9.0, valid_for_s=0.15):
    return Command(
        stamp_s, ("lift",), (velocity,), intent_began_s=intent_began_s, valid_for_s=valid_for_s
    )


@pytest.fixture
def dead_man():
    dead_man = DeadMan()
    dead_man.accept(lift(10.0), 10.0)
    return dead_man


def test_a_command_expires_and_then_needs_a_fresh_intent(dead_man):
    assert dead_man.velocities(10.14) == {"lift": 0.1}
    assert dead_man.velocities(10.16) == {}
    dead_man.accept(lift(11.0, intent_began_s=10.5), 11.0)
    assert dead_man.velocities(11.0) == {}
    assert "no command from the guard" in dead_man.reason
    dead_man.accept(lift(11.1, intent_began_s=11.05), 11.1)
    assert (dead_man.velocities(11.1), dead_man.reason) == ({"lift": 0.1}, "")


@pytest.mark.parametrize("command", [lift(10.0, valid_for_s=60), lift(70.0, valid_for_s=60)])
def test_no_command_can_buy_more_time(dead_man, command):
    dead_man.accept(command, 10.0)
    assert dead_man.velocities(10.21) == {}


def test_late_and_overtaken_commands_are_dropped(dead_man):
    dead_man.accept(lift(9.0, -1), 10.01)
    dead_man.accept(lift(9.99, -1), 10.01)
    assert dead_man.velocities(10.02) == {"lift": 0.1}


def test_a_value_that_is_not_finite_stops_the_robot(dead_man):
    dead_man.accept(lift(10.01, math.nan), 10.01)
    assert dead_man.velocities(10.01) == {}


def push(stamp_s, **changes):
    torque = TorqueCommand(stamp_s, ("elbow",), (1.0,), (0.0,), (0.0,), (0.0,), (12.0,), 0.15)
    return replace(torque, **changes)


def test_a_torque_expires_though_commands_go_on_and_then_needs_a_fresh_intent(dead_man):
    dead_man.accept_torque(push(10.0, valid_for_s=60), 10.0)
    dead_man.accept(lift(10.1), 10.1)
    assert dead_man.torque(10.19).efforts == (1.0,)
    assert dead_man.torque(10.21) is None
    assert "no torque from the guard" in dead_man.reason
    dead_man.accept(lift(10.22), 10.22)
    dead_man.accept_torque(push(10.22), 10.22)
    assert dead_man.torque(10.22) is None
    dead_man.accept(lift(10.3, intent_began_s=10.25), 10.3)
    dead_man.accept_torque(push(10.3), 10.3)
    assert dead_man.torque(10.3) == push(10.3)


def test_a_torque_needs_live_commands(dead_man):
    dead_man.accept_torque(push(10.14), 10.14)
    assert dead_man.torque(10.16) is None
    unstarted = DeadMan()
    unstarted.accept_torque(push(10.0), 10.0)
    assert unstarted.torque(10.0) is None


def test_a_release_holds_at_once_and_is_not_undone_by_an_older_torque(dead_man):
    dead_man.accept_torque(push(10.0), 10.0)
    dead_man.accept_torque(TorqueCommand(10.02, valid_for_s=0.15), 10.02)
    dead_man.accept_torque(push(10.01), 10.03)
    assert (dead_man.torque(10.03), dead_man.reason) == (None, "")


@pytest.mark.parametrize(
    "changes", [{"efforts": (math.nan,)}, {"limits": ()}, {"limits": (math.inf,)}, {"dampings": ()}]
)
def test_a_malformed_torque_holds_the_robot(dead_man, changes):
    dead_man.accept_torque(push(10.0), 10.0)
    dead_man.accept_torque(push(10.01, **changes), 10.01)
    assert (dead_man.torque(10.01), dead_man.reason) == (None, "the robot got a malformed torque")


def test_a_command_with_an_old_intent_does_not_keep_the_one_before_it_alive(dead_man):
    dead_man.trip("a fault", 10.0)
    dead_man.accept(lift(10.1, intent_began_s=10.05), 10.1)
    dead_man.accept(lift(10.2, velocity=0.0, intent_began_s=0.0), 10.2)
    assert dead_man.velocities(10.2) == {}
