"""The back ends that speak ROS, against stand-ins for their peers, over real DDS."""

import time
from contextlib import closing
from types import SimpleNamespace

import pytest
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import JointState, Joy, LaserScan
from std_msgs.msg import Float64
from trajectory_msgs.msg import JointTrajectory

from bioteleop_core.errors import InputError
from bioteleop_core.robot import load_robot
from bioteleop_core.scene import load_scene
from bioteleop_nodes import topics
from bioteleop_robots.ros_control import RosControl, RosControlSettings
from bioteleop_robots.ros_link import RosLink, to_time
from bioteleop_sim.engines import Target, harmonic

pytestmark = pytest.mark.robots

MAPPING = """version: 1
modes:
  only:
    raise: {axis: base_forward, velocity: 0.15, ramp: false}
    lower: {axis: lift, velocity: -0.1, ramp: false}
"""


@pytest.fixture
def drive(start, write_emg, small_model_file, tmp_path):
    cues = write_emg([("rest", 1), ("raise", 1.5), ("lower", 1.5)] * 20, seed=1)
    (tmp_path / "mapping.yaml").write_text(MAPPING)
    return lambda *arguments: start(
        *("--source", f"replay:{cues}", "--model", small_model_file, *arguments),
        *("--set", f"mapping={tmp_path}/mapping.yaml"),
    )


def heard(observer, kind, topic):
    messages = []
    observer.node.create_subscription(kind, topic, messages.append, 100)
    return messages


def arm(observer, has_moved):
    """Real hardware must not move before this."""
    observer.until(lambda: sum(g.label == "raise" for g in observer.gestures) > 10)
    assert "disarmed" in observer.guard[-1].reason
    assert not observer.trigger(topics.RESUME_SERVICE).success
    assert observer.trigger(topics.STOP_SERVICE).success
    assert not has_moved()
    assert observer.trigger(topics.RESUME_SERVICE).success


@pytest.mark.parametrize(
    ("kind", "states_topic"), [(TwistStamped, "/joint_states"), (Twist, "/robot/joint_states")]
)
def test_a_robot_under_ros2_control(drive, observer, stretch, kind, states_topic):
    joints = stretch.urdf.moving_joints
    states = observer.node.create_publisher(JointState, states_topic, 10)
    # The second robot also reports its efforts and its place, and is told where the head is.
    is_full, odometry = kind is Twist, Odometry()
    places = observer.node.create_publisher(Odometry, "/robot/odom", 10)
    head = ("odometry_topic=/robot/odom", "head_at_m=5,0.4,1.1") if is_full else ()

    def report():
        state = JointState(name=joints, position=[0.5 * (name == "joint_lift") for name in joints])
        state.header.stamp = to_time(time.time())
        state.effort = [40.0 * (name == "joint_lift") for name in joints if is_full]
        states.publish(state)
        places.publish(odometry)

    driver = observer.node.create_timer(0.02, report)
    twists = heard(observer, kind, "/wheels")
    trajectories = heard(observer, JointTrajectory, "/joint_trajectory_controller/joint_trajectory")
    drive(
        *("--robot", "ros", "--set", "twist_topic=/wheels", "trajectory_axes=lift,arm"),
        *(f"stamped={kind is TwistStamped}", f"joint_states_topic={states_topic}", *head),
    )

    def speeds():
        return [getattr(twist, "twist", twist).linear.x for twist in twists]

    arm(observer, lambda: twists or trajectories)
    observer.until(lambda: 0.15 in speeds() and any(len(t.points) == 1 for t in trajectories))
    for trajectory in trajectories:
        assert trajectory.joint_names == [*stretch.axes["lift"].joints, *stretch.axes["arm"].joints]
        assert 0.44 < trajectory.points[-1].positions[0] <= 0.5
    assert len(observer.joints) > 50
    notes = {state.reason for state in observer.guard if state.state == "ready"}
    if is_full:
        assert (notes, observer.joints[-1].efforts["joint_lift"]) == ({""}, 40)
        odometry.pose.pose.position.x = 5.0
        observer.until(lambda: observer.guard[-1].reason == "slow near the head")
        odometry.pose.pose.position.x = 0.0
    else:
        assert ["no head zone" in note and "no efforts" in note for note in notes] == [True]

    observer.until(lambda: speeds()[-1] == 0.15)
    driver.cancel()
    observer.until(lambda: observer.guard[-1].state == "halted" and speeds()[-1] == 0)
    assert "robot" in observer.guard[-1].reason


@pytest.mark.parametrize("topic", ["/chair/scan", "/scan"])
def test_a_scan_is_empty_until_the_scanner_is_heard(observer, stretch, topic):
    settings = RosControlSettings(scan_topic=topic)
    with pytest.raises(InputError, match="needs a `scanner`"):
        RosControl(stretch, settings)
    states = observer.node.create_publisher(JointState, "/joint_states", 1)
    scans = observer.node.create_publisher(LaserScan, topic, 1)
    with closing(RosControl(load_robot("wheelchair_jaco"), settings)) as robot:

        def read(scan):
            states.publish(JointState(name=["joint_1"], position=[0.0]))
            scans.publish(scan)
            time_s[0] += 1
            return robot.read(time_s[0])

        time_s, real = [0.0], LaserScan(angle_increment=0.5, ranges=[1.0, 2.0])
        real.header.frame_id = "laser"
        observer.until(scans.get_subscription_count)
        assert not len(observer.until(lambda: read(LaserScan())).scan.ranges_m)
        if topic == "/scan":  # the guard hears it there already
            observer.until(lambda: not read(real).scan)
        else:
            scan = observer.until(lambda: (s := read(real).scan) and len(s.ranges_m) and s)
            assert (scan.frame, scan.step_rad, list(scan.ranges_m)) == ("laser", 0.5, [1, 2])


def test_a_decoder_as_a_joystick_through_the_guard(drive, observer):
    joys = heard(observer, Joy, "/joy")
    drive("--robot", "joy", "--set", "enable_button=2")
    arm(observer, lambda: any(any(joy.axes) or any(joy.buttons) for joy in joys))
    observer.until(lambda: joys[-1].axes[1] == 0.5)
    assert (list(joys[-1].axes), list(joys[-1].buttons)) == ([0, 0.5, *[0] * 6], [0, 0, 1])
    observer.trigger(topics.STOP_SERVICE)
    observer.until(lambda: not any(joys[-1].axes) and not any(joys[-1].buttons))
    assert observer.gestures[-1].label == "raise"


def test_the_harmonic_engine_against_a_stand_in_for_the_bridge(observer, stretch):
    scene = load_scene("kitchen")
    bridged = {
        t: kind for t, kind in harmonic.describe(stretch, scene)[1].items() if "gz" not in kind
    }
    node, joints = observer.node, stretch.urdf.moving_joints
    lifts = heard(observer, Float64, "gazebo/joint_lift/cmd_vel")
    states = node.create_publisher(JointState, "gazebo/joint_states", 1)
    poses = [node.create_publisher(PoseStamped, f"gazebo/{n}/pose", 1) for n in ("robot", "bottle")]

    with closing(RosLink("the test")) as link:
        engine = harmonic.HarmonicEngine(stretch, scene, link, bridged)
        observer.until(lambda: all(p.get_subscription_count() for p in (states, *poses)))

        def report():
            states.publish(JointState(name=joints, position=[0.01] * 12, velocity=[0.0] * 12))
            for publisher in poses:
                publisher.publish(PoseStamped())
            return engine.has_state()

        observer.until(report)
        names = "robot::link_wrist_roll::link_wrist_roll__3", "bottle::bottle::bottle__2"
        first, second = (SimpleNamespace(name=name) for name in names)
        contact = SimpleNamespace(collision1=first, collision2=second)
        engine.on_contacts(SimpleNamespace(contacts=[contact]))
        physics = engine.advance({"joint_lift": Target(0.57, 0.05)}, 5)
        observer.until(lambda: engine.advance({"joint_lift": Target(0.57, 0.05)}, 5) and lifts)
        assert physics.positions["joint_lift"] == pytest.approx(0.56)  # it starts at 0.55
        assert physics.contacts == {frozenset(("link_wrist_roll", "bottle"))}
        assert lifts[0].data == pytest.approx(0.05 + 0.01 / 0.1)
        observer.until(lambda: engine.advance({}, 5).age_s > 0.2)
        assert not engine.advance({}, 5).contacts
