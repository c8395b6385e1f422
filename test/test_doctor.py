"""`bioteleop doctor` on whole set-ups. Real time is never asserted to be fast enough."""

import time
from contextlib import closing
from dataclasses import replace
from importlib.util import find_spec

import pytest
from nav_msgs.msg import Odometry
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory

from bioteleop_core.model import save_model
from bioteleop_core.recordings import open_recording
from bioteleop_nodes import topics
from bioteleop_robots.ros_link import message_class, to_time
from bioteleop_sim.rhx_emulator import RhxEmulator
from consulting import Consultation
from isolated import run_isolated

MARKERS = {
    "hdemg_stretch": "tasks",
    "wheelchair_jaco": "wheelchair",
    "supervise_baxter": "errp",
    "errp_learning": "errp",
    "errp_navigation": "errp",
    "headband_arm": "headband",
    "laser_select": "laser",
    "synergy_arm": "adaptive",
    "spike_reach": "adaptive",
}
robots = pytest.mark.robots


@pytest.mark.parametrize(
    "experiment", [pytest.param(name, marks=getattr(pytest.mark, m)) for name, m in MARKERS.items()]
)
def test_a_simulated_experiment_is_healthy(experiment):
    doctor = Consultation(experiment)
    assert not doctor.faults
    assert {doctor.levels[check] for check in ("dds", "settings", "fit", "joints")} == {"ok"}
    assert "usable" in doctor.levels


@robots
def test_a_broken_installation_is_told_check_by_check(tmp_path):
    def without(*modules):
        folder = tmp_path / modules[0]
        folder.mkdir()
        blocking = f"import sys\nsys.modules.update(dict.fromkeys({modules}))"
        (folder / "sitecustomize.py").write_text(blocking)
        return str(folder)

    healthy = Consultation(as_json=False)
    no_ros = Consultation("hdemg_stretch", "--robot", "ros", PYTHONPATH=without("rclpy", "mne"))
    no_messages = Consultation(PYTHONPATH=without("bioteleop_msgs", "pylsl", "mujoco.osmesa"))
    no_dds = Consultation(ROS_DOMAIN_ID="lab", AMENT_PREFIX_PATH="/opt/ros/jazzy")
    assert "No faults" in healthy.output
    assert no_ros.faults == {"python", "ros", "import"}
    assert no_messages.faults == {"messages"}
    assert no_messages.levels["cameras"] == no_messages.levels["extras"] == "note"
    assert no_dds.faults == {"ros", "dds"}
    assert "disk" in no_dds.levels


@robots
def test_an_intan_and_a_robot_that_is_only_read(
    observer, stretch, write_emg, small_model, tmp_path
):
    names = [f"A-{number:03d}" for number in range(16)]
    model = replace(small_model, channels=tuple(names))
    save_model(model, tmp_path / "good")
    weak = replace(model, training=model.training | {"validation_accuracy": 0.5})
    save_model(weak, tmp_path / "weak")
    (tmp_path / "damaged").write_text("no model")

    def driver(topic, joints, lift_m, period_s):
        states = observer.node.create_publisher(JointState, topic, 1)
        state = JointState(name=joints, position=[lift_m * (n == "joint_lift") for n in joints])

        def report():
            state.header.stamp = to_time(time.time())
            states.publish(state)

        observer.node.create_timer(period_s, report)

    def consult(rhx, model, topic, *more):
        ports = f"command_port={rhx.command_port}", f"waveform_port={rhx.waveform_port}"
        return Consultation(
            *("hdemg_stretch", "--source", "intan", "--model", tmp_path / model, "--robot", "ros"),
            *("--set", *ports, f"joint_states_topic={topic}", "trajectory_axes=lift", *more),
        )

    joints, commands = stretch.urdf.moving_joints, []
    driver("/good", joints, 0.5, 0.02)
    driver("/bad", [joint for joint in joints if joint != "joint_wrist_yaw"], 30.0, 0.4)
    places = observer.node.create_publisher(Odometry, "/odom", 1)
    observer.node.create_timer(0.05, lambda: places.publish(Odometry()))
    trajectories = "/joint_trajectory_controller/joint_trajectory"
    observer.node.create_subscription(JointTrajectory, trajectories, commands.append, 10)
    rest = open_recording(write_emg([("rest", 30)], seed=3, channels=16))
    loud = open_recording(write_emg([("rest", 30)], seed=3, scale_uv=2.0))
    with closing(RhxEmulator(rest, 0, 0)) as first, closing(RhxEmulator(loud, 0, 0)) as second:
        good, bad = (
            consult(first, "good", "/good", "head_at_m=1,0,1"),
            consult(second, "weak", "/bad"),
        )
        with closing(RhxEmulator(rest, 0, 0)) as gone:
            pass
        absent = consult(gone, "damaged", "/none")
        observer.until(lambda: good.is_over and bad.is_over and absent.is_over, 300)
    assert not commands
    assert good.faults <= {"rate", "clock", "state"}
    assert {good.levels[check] for check in ("model", "usable", "likeness", "joints")} == {"ok"}
    assert good.levels["head"] == "ok"
    assert bad.faults >= {"model", "state", "joints", "range"}
    assert bad.levels["likeness"] == "note"
    assert absent.faults >= {"model", "device", "state"}
    assert absent.levels["head"] == "note"


@robots
def test_the_robot_of_a_run_that_is_going_on_is_left_alone(observer):
    observer.node.create_publisher(message_class(topics.COMMAND.ros_type), "lab/guard/command", 1)
    doctor = Consultation("headband_arm", "--robot", "joy", "--namespace", "lab")
    assert "a run is going on" in doctor.said("link")


@robots
def test_an_emotiv_and_the_doctor_against_real_outlets(tmp_path):
    if not find_spec("pylsl"):
        pytest.skip("pylsl, the extra [lsl], is not installed")
    run_isolated("amplifier_cases.py", tmp_path)
