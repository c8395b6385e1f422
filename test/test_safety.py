"""Stops and endings on the real graph, while the robot turns. test_faults.py has the rest."""

import time

import pytest
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter

from bioteleop_core.recordings import open_recording
from bioteleop_nodes import topics
from graph import WHEEL
from turning import TURNING, time_to_brake_s, until_a_turn_begins


@pytest.fixture(scope="module")
def turns(write_emg):
    return write_emg([("rest", 1), ("raise", 3)] * 40, seed=1)


@pytest.fixture
def run(start, turns, small_model_file, tmp_path):
    mapping = tmp_path / "turning.yaml"
    mapping.write_text(TURNING)
    return start(
        *("--source", f"replay:{turns}", "--model", small_model_file, "--task", "none"),
        *("--set", f"mapping={mapping}"),
    )


def assert_still_until_the_user_relaxes(observer):
    since_s, first = time.time(), len(observer.joints)

    def relaxed():
        newest = observer.gestures[-1]
        return newest.stamp_s > since_s and newest.label == "rest" and newest.confidence > 0.5

    observer.until(relaxed)
    assert max(abs(joints.velocities[WHEEL]) for joints in observer.joints[first:]) < 0.05


def test_a_gesture_held_through_a_frozen_node_moves_nothing_after(run, observer):
    for role in ("source", "decoder", "arbiter", "guard"):
        observer.until(lambda: observer.gestures)
        process = run.node(role)
        time_to_brake_s(observer, process.suspend)
        process.resume()
        assert_still_until_the_user_relaxes(observer)
    until_a_turn_begins(observer)
    run.press_ctrl_c()
    assert run.wait() == 130
    reasons = " / ".join(halt["reason"] for halt in run.summary["halt_reasons"])
    assert all(word in reasons for word in ("source", "decoder", "arbiter", "guard"))


def test_a_killed_node_ends_the_run_and_is_named(run, observer):
    until_a_turn_begins(observer)
    run.node("guard").kill()
    assert run.wait() == 1
    assert run.errors == "bioteleop: the guard node was ended by SIGKILL\n"
    assert run.members() == []
    assert run.summary["halts"] >= 1


def test_stopping_the_source_brakes_the_robot(run, observer):
    assert time_to_brake_s(observer, lambda: observer.transition("source", "deactivate")) < 0.25
    assert observer.guard[-1].reason == "the signal from the source is stale"
    assert observer.transition("source", "activate")
    assert_still_until_the_user_relaxes(observer)
    until_a_turn_begins(observer)


def test_a_stop_stays_latched_whatever_else_happens(run, observer):
    assert time_to_brake_s(observer, lambda: observer.trigger(topics.STOP_SERVICE)) < 0.25
    stopped = len(observer.joints)
    assert not observer.transition("guard", number=99)
    slower = Parameter("speed_scale", value=0.5).to_parameter_msg()
    request = SetParameters.Request(parameters=[slower])
    assert not observer.call(SetParameters, "guard/set_parameters", request).results[0].successful
    for transition in ("deactivate", "cleanup", "configure", "activate"):
        assert observer.transition("guard", transition)
    for label in ("rest", "raise", "rest", "raise"):
        observer.until(lambda label=label: observer.gestures[-1].label == label)
    assert observer.guard[-1].state == "stopped"
    assert max(abs(joints.velocities[WHEEL]) for joints in observer.joints[stopped:]) < 0.05
    assert observer.trigger(topics.RESUME_SERVICE).success
    assert_still_until_the_user_relaxes(observer)
    until_a_turn_begins(observer)


def test_a_recorder_that_stays_frozen_is_given_up_and_the_robot_drives_on(run, observer):
    until_a_turn_begins(observer)
    heard_s = observer.gestures[-1].sample_index / 1000
    run.node("recorder").suspend()
    observer.until(lambda: "goes on without a recording" in run.output)
    until_a_turn_begins(observer)
    assert open_recording(run.out / "recording.mcap").duration_s > heard_s - 1
