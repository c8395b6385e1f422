"""A run over a bad link, with clocks that disagree."""

import asyncio
import json
import re
import sys
import time
from contextlib import closing
from ipaddress import ip_address
from itertools import pairwise
from pathlib import Path

import aiohttp
import pytest
from mcap.reader import make_reader

from bioteleop_core.recordings import open_recording
from bioteleop_nodes import topics
from machines.driving import mend, time_to_brake_after_s
from machines.lab import LAPTOP_AT, ROBOT_AT, Lab, lack
from machines.relay import CUT, HELD, OPEN
from turning import TURNING, until_a_turn_begins

pytestmark = pytest.mark.network
BRAKING_LIMIT_S = 0.25


@pytest.fixture
def lab(tmp_path):
    if reason := lack():
        pytest.skip(reason)
    with closing(Lab(tmp_path)) as lab:
        yield lab


@pytest.fixture
def turning(write_emg, small_model_file, tmp_path):
    signal = write_emg([("rest", 1), ("raise", 2.5)] * 80, seed=1)
    (mapping := tmp_path / "turning.yaml").write_text(TURNING)
    return (
        *("--source", f"replay:{signal}", "--model", small_model_file, "--task", "none"),
        *("--set", f"mapping={mapping}"),
    )


def console_port(probe, run):
    return int(probe.until(lambda: re.search(r"http://127.0.0.1:(\d+)", run.output))[1])


@pytest.fixture
def page():
    """Opens a console as its page does. Gives a function that asks something of it."""
    loop, sessions = asyncio.new_event_loop(), []

    async def connect(url):
        sessions.append(aiohttp.ClientSession())
        return await sessions[-1].ws_connect(f"{url}/socket", origin=url)

    def page(machine, port):
        with machine.inside():
            talk = loop.run_until_complete(connect(f"http://127.0.0.1:{port}"))

        def ask(action):
            loop.run_until_complete(talk.send_json({"action": action}))
            if action == "state":
                return loop.run_until_complete(talk.receive_json())["state"]
            return None

        return ask

    yield page
    for session in sessions:
        loop.run_until_complete(session.close())
    loop.close()


def test_the_skew_is_real(lab):
    lab.laptop.skew(-9, drift_ppm=200)
    code = "import time; print(time.clock_gettime(time.CLOCK_REALTIME), time.monotonic())"
    before_s, clocks = time.time(), lab.laptop.start("-c", code, program=sys.executable)
    assert clocks.wait() == 0
    wall_s, monotonic_s = map(float, clocks.output.split())
    assert before_s - 9 < wall_s < time.time() - 9
    assert monotonic_s > time.monotonic() + 86400 + 10


def test_the_virtual_user_reaches_for_the_object_through_loss_delay_and_skew(lab):
    lab.laptop.skew(7, drift_ppm=250)
    lab.link.set(loss=0.02, delay_s=0.01)
    lab.link.to_robot.delay_s = 0.03  # splitting a round trip in half would hide 10 ms of this
    robot, run = lab.serve("hdemg_stretch"), lab.run("hdemg_stretch", "--headless")
    probe = lab.robot.probe(LAPTOP_AT)
    start_m = probe.until(lambda: probe.joints)[0].positions["joint_lift"]
    probe.until(lambda: probe.joints[-1].positions["joint_lift"] > start_m + 0.1)
    probe.through(probe.wishes[0].stamp_s + 12)
    # A command is never younger than it seems, and not much older, however the clocks drift.
    assert min(probe.wish_ages_s) > 0.03
    assert min(probe.wish_ages_s[-200:]) < 0.06
    assert lab.link.to_robot.lost > 10

    run.press_ctrl_c()
    assert robot.wait() == 0
    run.wait()
    assert "the laptop ended the run (interrupted)" in robot.output
    assert re.search(r"clock is -(7\.0|6\.9)\d\d s", run.output)
    assert 30 < run.summary["latency_ms"]["p50"] < 1000
    assert open_recording(run.out / "recording.mcap").duration_s > 10
    assert robot.members() == []


def test_each_fault_of_the_link_brakes_the_robot_and_nothing_is_replayed(lab, turning, page):
    lab.laptop.skew(-9, drift_ppm=-250)
    robot, run = lab.serve("hdemg_stretch", "--patience", "8"), lab.run("hdemg_stretch", *turning)
    probe, caller, link = lab.robot.probe(LAPTOP_AT), lab.laptop.probe(ROBOT_AT), lab.link
    both = link.to_robot, link.to_laptop
    for ways, state in ((both, CUT), (both, HELD), (both[1:], CUT)):
        assert time_to_brake_after_s(probe, ways, state) < BRAKING_LIMIT_S, (len(ways), state)
        probe.through(time.time() + 0.5)
        assert mend(probe, link) == []
    assert "The link is back" in robot.output

    # A stop that is pressed in a cut arrives.
    ask = page(lab.laptop, console_port(probe, run))
    until_a_turn_begins(probe)
    cut_s = link.set(state=CUT)
    ask("stop")
    probe.through(cut_s + 1)
    link.set(state=OPEN)
    probe.until(lambda: probe.state == "stopped")

    # A resume that was held up counts for nothing, from the console or from another program.
    caller.until(lambda: caller.state == "stopped")
    first, cut_s = len(probe.guard), link.set(state=HELD)
    ask("resume")
    answers = caller.call(topics.RESUME_SERVICE)
    probe.through(cut_s + 1)
    link.set(state=OPEN)
    assert "the link was cut" in probe.until(lambda: answers)[0][1]
    probe.through(time.time() + 0.5)
    assert {state.state for state in probe.guard[first:]} == {"stopped"}
    probe.until(lambda: ask("resume") or probe.state != "stopped")

    # Without its neighbour's address the kernel keeps what is sent, until the socket is full.
    assert time_to_brake_after_s(probe, both, CUT) < BRAKING_LIMIT_S
    lab.robot.ip("neighbour flush dev wire")
    cut_s, first = time.time(), len(probe.commands)
    assert (robot.wait(), run.wait()) == (1, 1)
    stamps_s = [cut_s, *(command.stamp_s for command in probe.commands[first:])]
    assert stamps_s[-1] > cut_s + 6
    assert max(b - a for a, b in pairwise(stamps_s)) < 0.5
    assert "the laptop was not heard for 8 s" in robot.errors
    assert "the robot's computer was not heard for 8 s" in run.summary["ended"]
    assert robot.members() == run.members() == []


def test_hardware_refuses_a_laptop_that_disagrees_and_starts_stopped(lab, turning):
    robot = lab.serve("hdemg_stretch", "--robot", "joy", "--set", "speed_scale=0.5")
    asked = "hdemg_stretch", "--headless", "--robot", "joy", *turning
    refused = lab.run(*asked, "guard.speed_scale=1")
    assert refused.wait() == 2
    assert "guard.speed_scale is 1.0 on the laptop and 0.5 on" in refused.errors
    assert not refused.out.exists()

    run, probe = lab.run(*asked), lab.robot.probe(LAPTOP_AT)
    probe.until(lambda: any(any(wish.velocities) for wish in probe.wishes) and probe.guard)
    assert {state.state for state in probe.guard} == {"stopped"}
    assert not probe.trigger(topics.RESUME_SERVICE)[0]  # the stop has not been tried
    assert lab.laptop.start("guard", "stop", "--robot-at", ROBOT_AT).wait() == 0
    probe.until(lambda: "the stop works" in probe.guard[-1].reason)

    robot.node("guard").kill()
    assert (robot.wait(), run.wait()) == (1, 1)
    assert "computer ended the run: the guard node was ended by SIGKILL" in run.errors


def test_a_torque_loop_stays_with_the_robot(lab):
    lab.laptop.skew(4)
    lab.link.set(delay_s=0.02)
    robot, run = lab.serve("synergy_arm"), lab.run("synergy_arm", "--headless")
    probe = lab.robot.probe()
    probe.until(lambda: sum(bool(torque.axes) for torque in probe.torques) > 20, 200)
    assert robot.node("arbiter")
    assert "nodes: recorder, decoder, source\n" in run.output
    cut_s = lab.link.set(state=CUT)
    probe.through(cut_s + 1)
    assert not any(t.axes for t in probe.torques if t.stamp_s > cut_s + BRAKING_LIMIT_S)


def test_enforced_security_without_keys_serves_nothing(lab, tmp_path):
    asked = {"ENABLE": "true", "STRATEGY": "Enforce", "KEYSTORE": str(tmp_path)}
    variables = {f"ROS_SECURITY_{name}": value for name, value in asked.items()}
    robot = lab.robot.start("serve", "hdemg_stretch", "--laptop-at", LAPTOP_AT, **variables)
    assert robot.wait() == 2
    assert "bioteleop: ROS 2 cannot start with ROS_SECURITY_ENABLE" in robot.errors
    assert "Serving" not in robot.output


def test_two_runs_on_one_machine_touch_neither_each_other_nor_the_network(lab, turning, page):
    machine, names = lab.robot, ("/left", "/right")
    left, right = runs = [
        machine.start("run", "hdemg_stretch", "--namespace", name, *turning) for name in names
    ]
    stranger = lab.laptop.probe(ROBOT_AT, "/left")
    on_left, on_right = (machine.probe(namespace=name) for name in names)
    ports = [console_port(on_left, run) for run in runs]
    assert len(set(ports)) == 2
    ask_left, ask_right = (page(machine, port) for port in ports)
    for probe in (on_left, on_right):
        until_a_turn_begins(probe)

    assert {namespace for _, namespace in on_left.nodes()} == set(names)
    assert stranger.nodes() == [("probe", "/left")]
    assert {a for run in runs for p in run.members() for a in _sockets_of(p)} == {"127.0.0.1"}

    ask_left("stop")
    on_left.until(lambda: on_left.state == "stopped")
    on_left.until(lambda: "stop was requested" in json.dumps(ask_left("state")["nodes"]))
    assert "stop was requested" not in json.dumps(ask_right("state"))  # /diagnostics is shared
    left.node("decoder").kill()
    assert left.wait() == 1
    until_a_turn_begins(on_right)
    assert "stopped" not in {state.state for state in on_right.guard}
    right.press_ctrl_c()
    assert right.wait() == 130
    for run, name in zip(runs, names, strict=True):
        with (run.out / "recording.mcap").open("rb") as file:
            channels = make_reader(file).get_summary().channels.values()
        assert all(channel.topic.startswith(f"{name}/") for channel in channels)
        assert open_recording(run.out / "recording.mcap").duration_s > 1


def _sockets_of(process):
    """Their local addresses. psutil looks in the wrong namespace."""
    inodes = {str(path.readlink()) for path in Path(f"/proc/{process.pid}/fd").iterdir()}
    for table in ("udp", "tcp", "udp6", "tcp6"):
        for line in Path(f"/proc/{process.pid}/net/{table}").read_text().splitlines()[1:]:
            if f"socket:[{line.split()[9]}]" in inodes:
                packed = bytes.fromhex(line.split()[1].partition(":")[0])
                yield str(ip_address(packed[::-1]))
