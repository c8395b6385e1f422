"""Random events against the safety rules. BIOTELEOP_STORMS=N gives each test N storms."""

import math
import os
from collections import Counter

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from bioteleop_core.arbiters.modes import ModeArbiter
from bioteleop_core.guard import Guard
from bioteleop_core.laser_safety import LaserCheck
from bioteleop_core.messages import Command, TorqueCommand
from bioteleop_core.robot import Axis
from bioteleop_core.torque_safety import TorqueCheck
from bioteleop_nodes.stages import ARBITERS
from bioteleop_robots.dead_man import DeadMan
from properties.rules import BrokenRuleError
from properties.runs import run_of
from properties.storm import Storm
from properties.users import USERS, Rogue

pytestmark = [pytest.mark.faults, pytest.mark.timeout(0)]

STORMS = int(os.environ.get("BIOTELEOP_STORMS", "2"))
STORM_S = 30


def weather(arbiter, user, folder, storms=STORMS):
    run, seen = run_of(arbiter, folder), Counter()
    for seed in range(storms):
        seen += Storm(run, user, seed, with_arbiter=user is not Rogue).blow(STORM_S)
    print(run.experiment.name, user.__name__, dict(seen))
    return seen


@pytest.mark.parametrize("arbiter", ARBITERS)
def test_every_arbiter_keeps_the_rules(arbiter, tmp_path):
    seen = weather(arbiter, USERS[arbiter], tmp_path)

    assert seen["ticks under torque" if arbiter == "synergy" else "ticks in motion"] > 100
    assert seen["halts in motion"]
    assert seen["restarts"]
    assert bool(seen["permits"]) == (arbiter == "choosing")


@pytest.mark.parametrize(
    ("robot_of", "reaches"),
    [
        ("modes", "near a range's end"),
        ("wheelchair", "ticks in motion"),
        ("synergy", "ticks under torque"),
    ],
)
def test_the_guard_keeps_the_rules_whatever_it_is_asked(robot_of, reaches, tmp_path):
    seen = weather(robot_of, Rogue, tmp_path)

    assert seen["restarts"] > 5
    assert seen[reaches] > 10


def always_fresh(command):
    def lie(arbiter, now_s):
        wish = command(arbiter, now_s)
        return Command(**vars(wish) | {"intent_began_s": now_s})

    return lie


def no_timeouts(guard, now_s):
    is_heard = guard._command and guard._joint_state
    return guard._invalid_command() or guard._invalid_joint_state() or "starting" * (not is_heard)


def pull(check, now_s):
    return TorqueCommand(now_s, ("elbow",), *[(1.0,)] * 5, 0.15)


# What is broken, on which experiment, and the rule that must notice.
SABOTAGE = {
    "a stop does not latch": (Guard, "stop", Guard.halt, "modes", Rogue, "no intent"),
    "no ramp": (Guard, "_ramp", lambda *_: None, "modes", Rogue, "speeds up too fast"),
    "no range": (Axis, "stoppable_speed", lambda *_: math.inf, "modes", Rogue, "leaves its range"),
    "no timeouts": (Guard, "_input_fault", no_timeouts, "modes", Rogue, "no intent"),
    "an unusable signal": (Guard, "_unusable", lambda _: "", "modes", Rogue, "no intent"),
    "no expiry": (DeadMan, "_check", lambda *_: None, "modes", Rogue, "at the robot|old"),
    "torque in a halt": (TorqueCheck, "halt", pull, "synergy", Rogue, "torque while"),
    "a permit in a halt": (LaserCheck, "_refusal", lambda *_: "", "choosing", None, "permit"),
    "a held gesture restarts": (
        *(ModeArbiter, "command", always_fresh(ModeArbiter.command)),
        *("modes", None, "no intent"),
    ),
}


@pytest.mark.parametrize("sabotage", SABOTAGE.values(), ids=SABOTAGE)
def test_the_rules_notice_a_broken_part(sabotage, tmp_path, monkeypatch):
    *patch, arbiter, user, rule = sabotage
    monkeypatch.setattr(*patch)

    with pytest.raises(BrokenRuleError, match=rule):
        weather(arbiter, user or USERS[arbiter], tmp_path, storms=20)


odd = st.sampled_from([math.nan, math.inf, -math.inf, -1.0, 1e9])
offset_s = st.one_of(st.just(0.0), st.just(0.0), st.floats(-0.4, 0.4), odd)
arrivals = st.fixed_dictionaries(
    {
        "after_s": st.sampled_from([0.0, 0.01, 0.05, 0.14, 0.3]),
        "is_torque": st.booleans(),
        "stamp_s": offset_s,
        "intent_age_s": st.floats(0, 1),
        "valid_for_s": st.one_of(st.just(0.15), st.just(0.15), odd),
        "value": st.one_of(st.just(1.0), st.floats()),
    }
)


def test_the_dead_man_obeys_only_live_commands_whose_intent_is_newer_than_its_last_trip():
    reached = Counter()

    @settings(max_examples=50 * STORMS, phases=[Phase.generate])  # shrinking takes minutes
    @given(st.lists(arrivals, min_size=10, max_size=40))
    def check(events):
        dead_man, now_s, tripped_s, sent = DeadMan(), 100.0, -math.inf, []
        for number, event in enumerate(events):
            now_s += event["after_s"]
            stamp_s, valid_s = now_s + event["stamp_s"], event["valid_for_s"]
            began_s, axes, values = now_s - event["intent_age_s"], (str(number),), (event["value"],)
            if event["is_torque"]:
                torque = TorqueCommand(stamp_s, axes, values, *[(1.0,)] * 4, valid_s)
                dead_man.accept_torque(torque, now_s)
            else:
                command = Command(stamp_s, axes, values, 0, 0, began_s, 1, valid_s)
                dead_man.accept(command, now_s)
            sent.append((min(stamp_s, now_s), now_s, began_s))
            velocities, torque = dead_man.velocities(now_s), dead_man.torque(now_s)
            tripped_s = now_s if dead_man.reason and not reached["is tripped"] else tripped_s
            reached["is tripped"] = bool(dead_man.reason)
            for axis, velocity in velocities.items():
                issued_s, _, began_s = sent[int(axis)]
                assert math.isfinite(velocity)
                assert now_s - issued_s <= 0.2 + 1e-9
                assert began_s > tripped_s
                reached["restarts" if tripped_s > 0 else "motion"] += 1
            if torque:
                issued_s, arrived_s, _ = sent[int(torque.axes[0])]
                assert velocities
                assert math.isfinite(torque.efforts[0])
                assert now_s - issued_s <= 0.2 + 1e-9
                assert arrived_s >= tripped_s
                reached["torque"] += 1
        reached["is tripped"] = False

    check()

    assert min(reached["motion"], reached["restarts"], reached["torque"]) > 5
