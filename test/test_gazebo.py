"""From signal to physics in a real, headless gzserver (Gazebo 11)."""

import math
import subprocess
from contextlib import closing
from xml.etree.ElementTree import ElementTree

import numpy as np
import pytest

import iiwa_rig
from bioteleop_core.contact import ContactCheck
from bioteleop_core.decoders import train
from bioteleop_core.kinematics import heading_rad
from bioteleop_core.messages import UserIntent
from bioteleop_core.model import save_model
from bioteleop_core.scene import Body, Scene, Shape, load_scene
from bioteleop_nodes import topics
from bioteleop_nodes.fast import simulate
from bioteleop_nodes.plan import Request, make_plan
from bioteleop_sim.engines import gazebo11, harmonic, sdf
from bioteleop_sim.engines.mujoco_engine import MujocoEngine
from bioteleop_sim.simulated_robot import SimulatedRobot
from bioteleop_sim.tasks import make_task
from bioteleop_sim.user.synthetic_emg import SyntheticEmg, synthetic_calibration
from sorting_rig import rig
from turning import TURNING, time_to_brake_s

pytestmark = pytest.mark.gazebo

IN_GAZEBO = "--robot", "gazebo", "--set", "release=11"


@pytest.fixture(scope="module", autouse=True)
def _gazebo():
    if missing := gazebo11.what_is_missing():
        pytest.skip(missing)
    gazebo11.built_plugin()


@pytest.fixture(scope="module")
def ten_gesture_model(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "ten.model"
    save_model(train("hdemg", [synthetic_calibration()]), path)
    return path


@pytest.fixture
def perform(ten_gesture_model, stretch, tmp_path):
    """Plays gestures as synthetic EMG. Returns the axes after each, and the joints all along."""

    def perform(cues):
        forearm = SyntheticEmg(0, [7])
        signal = [forearm.produce(label, 400) for label, s in cues for _ in range(round(10 * s))]
        np.savez(
            tmp_path / "cues.npz",
            signal=np.concatenate(signal),
            scale_uv=1,
            rate_hz=4000,
            channels=forearm.info.channels,
        )
        request = Request(
            "hdemg_stretch",
            source=f"replay:{tmp_path}/cues.npz",
            robot="gazebo",
            model=str(ten_gesture_model),
            changes={"release": "11", "ramp_s": 0.5},
            out=str(tmp_path / "out"),
        )
        history, places, after = [], [], []
        with simulate(make_plan(request)) as simulation:
            simulation.listen(topics.JOINTS, lambda joints, _: history.append(joints.positions))
            simulation.listen(topics.ODOMETRY, lambda odometry, _: places.append(odometry.pose))
            simulation.start()
            for end_s in simulation.now_s + np.cumsum([seconds for _, seconds in cues]):
                while simulation.now_s < end_s - 0.02:
                    simulation.step()
                base = {
                    "base_forward": places[-1].position[0],
                    "base_turn": heading_rad(places[-1]),
                }
                after.append({n: axis.read(history[-1]) for n, axis in stretch.axes.items()} | base)
        return after, history

    return perform


def test_each_gesture_moves_its_axis_the_right_way_and_no_other(perform):
    moves = [
        ("right", "base_forward", 1),
        ("left", "base_forward", -1),
        ("palm_down", "base_turn", 1),
        ("palm_up", "base_turn", -1),
        ("raise", "lift", 1),
        ("lower", "lift", -1),
        ("open", "arm", 1),
        ("fist", "arm", -1),
        ("pinch", "", 0),
        ("raise", "wrist_pitch", 1),
        ("lower", "wrist_pitch", -1),
        ("left", "wrist_yaw", 1),
        ("right", "wrist_yaw", -1),
        ("palm_up", "wrist_roll", 1),
        ("palm_down", "wrist_roll", -1),
        ("open", "gripper", 1),
        ("fist", "gripper", -1),
    ]
    cues = [("rest", 1)]
    for gesture, axis, _ in moves:
        cues += [(gesture, 1 if axis else 3.5), ("rest", 1.5)]
    at_rest = perform(cues)[0][::2]
    for (gesture, moved, sign), before, after in zip(moves, at_rest, at_rest[1:], strict=False):
        for axis in before:
            change = after[axis] - before[axis]
            assert change * sign > 0.05 if axis == moved else abs(change) < 0.02, (gesture, axis)


def test_the_limits_hold(perform, stretch):
    cues = [("rest", 1), ("raise", 6), ("open", 5), ("pinch", 3.5), ("raise", 2), ("right", 4)]
    after, history = perform([*cues, ("palm_up", 4), ("fist", 3)])
    ends = {"lift": 1.1, "arm": 0.52, "wrist_pitch": 0.45, "wrist_yaw": -1.41, "wrist_roll": 2.91}
    for name, end in (ends | {"gripper": -0.35}).items():
        axis = stretch.axes[name]
        path = [axis.read(positions) for positions in history]
        assert axis.lower - 1e-3 <= min(path) < max(path) <= axis.upper + 1e-3, name
        assert after[-1][name] == pytest.approx(end, abs=0.01), name


def test_the_same_commands_give_the_same_path_as_in_mujoco(stretch):
    scene = load_scene("kitchen")
    commands = [
        {"base_forward": 0.25, "lift": 0.12},
        {"base_forward": 0.15, "base_turn": 0.4, "arm": 0.1},
        {"base_turn": -0.8, "wrist_yaw": -0.5, "wrist_pitch": -0.3},
        {"base_forward": -0.2, "wrist_roll": 0.7, "gripper": 0.3},
        {},
    ]
    paths = []
    for engine in (MujocoEngine, gazebo11.Gazebo11Engine):
        robot = SimulatedRobot(engine(stretch, scene), stretch, scene, make_task("none", scene))
        paths.append([])
        with closing(robot):
            for step in range(300 * len(commands)):
                robot.command(commands[step // 300], step / 100)
                paths[-1].append(robot.read(step / 100))
        assert paths[-1][-1].scene.collisions == 0

    def worst(difference):
        return max(abs(difference(*pair)) for pair in zip(*paths, strict=True))

    apart = {
        name: worst(
            lambda a, b, read=axis.read: read(a.joints.positions) - read(b.joints.positions)
        )
        for name, axis in stretch.axes.items()
        if axis.joints
    }
    base_m = worst(lambda a, b: math.dist(a.odometry.pose.position, b.odometry.pose.position))
    turn_rad = worst(lambda a, b: heading_rad(a.odometry.pose) - heading_rad(b.odometry.pose))
    print(f"base {base_m:.4f} m, heading {turn_rad:.4f} rad, axes {apart}")
    assert base_m < 0.01
    assert turn_rad < math.radians(1)
    assert max(apart.pop("lift"), apart.pop("arm")) < 0.003
    assert max(apart.values()) < 0.01
    for joint, within in (("joint_lift", 3), ("joint_arm_l0", 3), ("joint_wrist_pitch", 0.3)):
        assert worst(lambda a, b, j=joint: a.joints.efforts[j] - b.joints.efforts[j]) < within


@pytest.mark.parametrize(("axis", "speed"), [("arm", 0.1), ("base_forward", 0.1)])
def test_a_wall_shows_in_the_efforts(stretch, axis, speed):
    at = (0, -0.6, 0.5) if axis == "arm" else (0.3, 0, 0.5)
    size = (1, 0.2, 1) if axis == "arm" else (0.2, 1, 1)
    wall = Body("wall", at, (Shape("box", size, (0, 0, 0), (0.7, 0.7, 0.7)),), 0)
    scene, check = Scene("wall", (0, 0, 0), {"lift": 0.5}, {"wall": wall}), ContactCheck(stretch)
    engine = gazebo11.Gazebo11Engine(stretch, scene)
    with closing(SimulatedRobot(engine, stretch, scene, make_task("none", scene))) as robot:
        robot.command({axis: speed}, 0)
        for step in range(300):
            reading = robot.read(step / 100)
            if fault := check.check(reading.joints, step / 100, is_near_head=False):
                break
    assert fault.startswith(f"{axis} met")
    assert (reading.scene.collisions > 0, check.barred[axis]) == (True, 1)


def test_a_lost_signal_halts_it_on_the_graph(
    start, observer, write_emg, small_model_file, tmp_path
):
    turns = write_emg([("rest", 1), ("raise", 3)] * 20, seed=1)
    (tmp_path / "turning.yaml").write_text(TURNING)
    run = start(
        *("--source", f"replay:{turns}", "--model", small_model_file, *IN_GAZEBO),
        f"mapping={tmp_path}/turning.yaml",
    )
    observer.until(lambda: observer.gestures)
    assert "gzserver" in [process.name() for process in run.members()]
    assert time_to_brake_s(observer, run.node("source").suspend) < 0.25
    assert "signal from the source is stale" in observer.guard[-1].reason
    run.node("robot").kill()
    assert run.wait() == 1
    observer.until(lambda: not run.members())


def test_ctrl_c_is_not_taken_for_a_crash(start, observer, ten_gesture_model):
    run = start(
        "--task", "none", "--fast", "--model", ten_gesture_model, "--duration=600", *IN_GAZEBO
    )
    observer.until(lambda: "guard ready" in run.output, 300)
    run.press_ctrl_c()
    assert (run.wait(), run.errors, run.members()) == (130, "", [])
    assert run.summary["ended"] == "interrupted"


@pytest.mark.parametrize("task", ["fetch", "feed"])
def test_the_virtual_user_does_the_task(start, ten_gesture_model, task):
    run = start("--task", task, "--fast", "--model", ten_gesture_model, *IN_GAZEBO)
    assert run.wait(400) == 0
    assert (run.summary["success"], run.summary["collisions"], run.members()) == (True, 0, [])
    assert run.summary["halts"] == 0


def test_the_wheelchair_drives_steers_halts_and_stops_for_an_obstacle(tmp_path):
    out, changes = str(tmp_path / "out"), {"release": "11"}
    plan = make_plan(
        Request("wheelchair_jaco", robot="gazebo", task="none", changes=changes, out=out)
    )
    seen = {}
    with simulate(plan) as simulation:
        for topic in (topics.ODOMETRY, topics.GUARD, topics.SCENE):
            simulation.listen(topic, lambda message, _, topic=topic: seen.update({topic: message}))
        simulation.start()

        def until(condition, label=""):
            """The virtual user makes the signal for `label`. Returns how long it took."""
            began_s = simulation.now_s
            if label:
                hear = simulation.stages["source"].inputs[topics.INTENT]
                hear(UserIntent(began_s, label, 60), began_s)
            while len(seen) < 3 or not condition(seen[topics.ODOMETRY], seen[topics.GUARD]):
                assert simulation.now_s < began_s + 40, (label, seen[topics.GUARD])
                simulation.step()
            return simulation.now_s - began_s

        def rest(seconds):
            end_s = simulation.now_s + seconds
            until(lambda *_: simulation.now_s > end_s, "rest")

        until(lambda _, guard: guard.state == "ready", "rest")
        rest(2)
        until(lambda base, _: base.forward_m_s > 0.19, "press:move")
        until(lambda base, _: base.turn_rad_s > 0.28, "left")
        until(lambda base, _: abs(base.turn_rad_s) < 0.01, "rest")
        assert heading_rad(seen[topics.ODOMETRY].pose) > 0.05

        assert seen[topics.ODOMETRY].forward_m_s > 0.05
        simulation.frozen.add("source")
        assert until(lambda _, guard: guard.state == "halted") < 0.25
        assert "signal from the source is stale" in seen[topics.GUARD].reason
        assert until(lambda base, _: abs(base.forward_m_s) < 0.005) < 0.4
        simulation.frozen.clear()
        rest(4)
        assert abs(seen[topics.ODOMETRY].forward_m_s) < 0.005

        until(lambda base, _: base.forward_m_s > 0.02, "press:move")
        until(lambda _, guard: guard.limited == ("base_forward",), "rest")
        rest(1)
        assert seen[topics.GUARD].reason.startswith("an obstacle is ahead")
        assert abs(seen[topics.ODOMETRY].forward_m_s) < 0.005
        assert (seen[topics.SCENE].collisions, seen[topics.GUARD].halts) == (0, 1)


def test_the_world_for_harmonic_is_valid_sdf(stretch, tmp_path):
    def check(world):
        ElementTree(sdf.document(world)).write(tmp_path / "world.sdf")
        command = gazebo11.in_root(tmp_path, "gz", "sdf", "--check", "/mnt/world.sdf")
        result = subprocess.run(command, capture_output=True, text=True, check=False)
        return result.returncode == 0 and not result.stderr

    world, _ = harmonic.describe(stretch, load_scene("kitchen"))
    assert check(world)
    world.find("model/joint").remove(world.find("model/joint/parent"))
    assert not check(world)


def test_baxter_is_brought_to_each_of_the_three_targets(tmp_path):
    changes = {"release": "11", "trials": 4, "ready_s": 0.1, "delay_s": 0.3, "reach_s": 2}
    request = Request(
        "supervise_baxter", robot="gazebo", second_source="none", changes=changes, out=str(tmp_path)
    )
    scenes, trials = [], []
    with simulate(make_plan(request)) as simulation:
        simulation.listen(topics.SCENE, lambda scene, _: scenes.append(scene))
        simulation.listen(topics.TRIAL, lambda trial, _: trials.append(trial))
        simulation.start()
        limit_s = simulation.now_s + 90
        while simulation.now_s < limit_s and (not scenes or scenes[-1].outcome == "running"):
            simulation.step()
    assert (scenes[-1].outcome, scenes[-1].collisions) == ("succeeded", 0)
    assert {trial.cue for trial in trials} == {"", "left", "centre", "right"}
    assert simulation.stages["guard"].guard.state.halts == 0


def test_the_al5d_takes_a_felt_pawn_gently_to_its_cup():
    pawn = "pawn_1_4_red_felt"
    with rig(robot="gazebo", release="11") as arm:
        arm.give("wake")
        arm.grasp(pawn, 0)
        arm.carry("left")
        assert arm.cup_of(pawn) == "left"
        assert np.median(arm.squeezes_n[pawn]) == pytest.approx(2, abs=0.4)
        assert max(arm.squeezes_n[pawn]) < 3
        assert (arm.scene.collisions, arm.guard.state.halts) == (0, 0)


def test_the_iiwa_lights_each_object_and_hands_one_over():
    with iiwa_rig.rig(engine=gazebo11.Gazebo11Engine) as arm:
        assert [arm.light(name).body for name in arm.things] == [*arm.things]
        assert not arm.fetch("red_can")
        assert arm.handed == {"red_can"}
        assert math.dist(arm.place_of("red_can"), arm.things["red_can"].centre_m) < 0.01
        assert (arm.scene.collisions, arm.guard.state.halts) == (0, 0)
