import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bioteleop_core.errors import InputError
from bioteleop_core.guard import BARRED, SLOWED, Guard, GuardSettings
from bioteleop_core.kinematics import link_transform
from bioteleop_core.messages import Command, Interlock, JointState, Odometry, Pose, Quality

STEP_S = 0.01


class Rig:
    """A guard with healthy neighbours, and a lift that does as it is told."""

    def __init__(self, robot, heads=()):
        self.guard = Guard(robot, GuardSettings(), heads)
        self.efforts = dict.fromkeys(robot.urdf.moving_joints, 0.0) | {"joint_lift": 40.0}
        self.base = Pose((0, 0, 0))
        self.reported = {}
        self.positions = dict.fromkeys(robot.urdf.moving_joints, 0.05) | {"joint_lift": 0.5}
        self.now_s = self.relaxed_s = 100.0
        self.run(0.05)

    def run(self, seconds, silent=(), usable=True, signal_age_s=0.0, **wishes):
        for _ in range(round(seconds / STEP_S)):
            now_s = self.now_s = self.now_s + STEP_S
            self.relaxed_s = self.relaxed_s if wishes else now_s
            if "robot" not in silent:
                joints = JointState(now_s, dict(self.positions), self.reported, self.efforts)
                self.guard.on_joint_state(joints, now_s)
            if "odometry" not in silent:
                self.guard.on_odometry(Odometry(now_s, self.base, 0, 0, "base_link"), now_s)
            if "decoder" not in silent:
                self.guard.on_quality(Quality(now_s - signal_age_s, usable, "bad signal"), now_s)
            if "arbiter" not in silent:
                axes, velocities = tuple(wishes), tuple(wishes.values())
                wish = Command(now_s, axes, velocities, intent_began_s=self.relaxed_s)
                self.guard.on_command(wish, now_s)
            safe = self.guard.step(now_s)
            self.speeds = {a: v for a, v in zip(safe.axes, safe.velocities, strict=True) if v}
            self.positions["joint_lift"] += self.speeds.get("lift", 0) * STEP_S
        return self.speeds


@pytest.fixture
def rig(stretch):
    return Rig(stretch)


def test_speeding_up_is_limited_and_stopping_is_not(rig):
    assert rig.run(0.1, lift=5.0) == {"lift": pytest.approx(0.03)}
    assert rig.run(1, lift=5.0) == {"lift": 0.15}
    assert rig.run(STEP_S, lift=-5.0) == {"lift": pytest.approx(-0.003)}
    rig.run(1, lift=-5.0)
    assert rig.run(STEP_S) == {}


@pytest.mark.parametrize("silent", [(), ["robot"]])
def test_a_repeated_request_is_the_reason_for_as_long_as_it_comes(rig, silent):
    reasons = set()
    for _ in range(15):
        rig.guard.on_halt_request("the runstop is pressed", rig.now_s)
        rig.run(STEP_S, silent)
        rig.guard.on_halt_request("the runstop is pressed", rig.now_s)
        rig.run(2 * STEP_S, silent)
        reasons.add(rig.guard.state.reason)
    assert reasons == {"the runstop is pressed"}
    rig.run(0.1)
    assert rig.run(0.1, lift=0.1)


def test_an_axis_stops_at_the_end_of_its_range_and_can_come_back(rig):
    assert rig.run(8, lift=0.15) == {}
    assert 1.095 < rig.positions["joint_lift"] <= 1.1
    assert rig.guard.state.limited == ("lift",)
    assert rig.run(0.2, lift=-0.15)["lift"] < 0


@pytest.mark.parametrize(
    ("trouble", "reason"),
    [
        ({"silent": ["decoder"]}, "the decoder went silent"),
        ({"silent": ["arbiter"]}, "the arbiter went silent"),
        ({"silent": ["robot"]}, "the robot went silent"),
        ({"signal_age_s": 0.3}, "the signal from the source is stale"),
        ({"signal_age_s": -5}, "the signal from the source is stale"),
        ({"usable": False}, "bad signal"),
        ({"arm": math.nan}, "not finite"),
        ({"arm": math.inf}, "not finite"),
        ({"tail": 0.1}, "unknown axis 'tail'"),
    ],
)
def test_a_fault_halts_until_a_fresh_intent(rig, trouble, reason):
    assert rig.run(0.5, lift=0.1)
    assert rig.run(0.17, lift=0.1, **trouble) == {}
    assert (rig.guard.state.state, rig.guard.state.halts) == ("halted", 1)
    assert reason in rig.guard.state.reason
    assert rig.run(1, lift=0.1) == rig.run(1, arm=0.1) == {}
    assert reason in rig.guard.state.reason
    rig.run(0.05)
    assert rig.run(0.05, lift=0.1)


def test_a_resumed_guard_no_longer_asks_for_a_resume(rig):
    rig.guard.stop("call guard/resume")
    rig.run(0.05, lift=0.1)
    rig.guard.resume(rig.now_s)
    assert rig.run(0.1, lift=0.1) == {}
    assert rig.guard.state.reason == "waiting for the user to relax (halted because it was stopped)"


def test_a_robot_state_that_is_not_finite_halts(rig):
    rig.positions["joint_wrist_yaw"] = math.nan
    assert rig.run(0.1, lift=0.1) == {}
    assert "joint_wrist_yaw" in rig.guard.state.reason


def test_a_fault_between_two_steps_is_not_missed(rig):
    rig.run(0.5, lift=0.1)
    rig.guard.on_quality(Quality(rig.now_s, False, "blip"), rig.now_s)
    assert rig.run(0.1, lift=0.1) == {}


def test_a_guard_that_was_held_up_does_not_carry_on(rig):
    rig.run(0.5, lift=0.1)
    rig.now_s += 1
    assert rig.run(0.1, lift=0.1) == {}
    assert "held up" in rig.guard.state.reason


def test_an_engaged_interlock_must_be_renewed(rig):
    for _ in range(5):
        rig.guard.on_interlock(Interlock(rig.now_s, "the page", True), rig.now_s)
        assert rig.run(0.1, lift=0.1)
    assert rig.run(0.12, lift=0.1) == rig.run(1) == rig.run(0.1, lift=0.1) == {}
    assert rig.guard.state.reason == "the page was lost"
    rig.guard.on_interlock(Interlock(rig.now_s, "the page", False), rig.now_s)
    rig.run(1)
    assert rig.run(1, lift=0.1)


def test_only_a_resume_gives_up_on_a_lost_interlock(rig):
    rig.guard.on_interlock(Interlock(rig.now_s, "one page", True), rig.now_s)
    rig.run(0.3)
    for name, engaged in (("a new page", False), ("a live page", True)):
        rig.guard.on_interlock(Interlock(rig.now_s, name, engaged), rig.now_s)
    rig.run(0.02)
    assert rig.guard.state.reason == "one page was lost"
    rig.guard.resume(rig.now_s)
    assert rig.run(0.03, lift=0.1) == {}
    rig.run(0.03)
    assert rig.run(0.03, lift=0.1)
    assert rig.run(0.2, lift=0.1) == {}
    assert rig.guard.state.reason == "a live page was lost"


def head_by_the_tool(robot, offset):
    tool = link_transform(robot.urdf, Rig(robot).positions, robot.tool)[:3, 3]
    return [(tuple(tool + offset), 0.11)]


def test_the_zone_slows_but_never_stops_and_says_so(stretch):
    rig = Rig(stretch, head_by_the_tool(stretch, (0, -0.13, 0)))
    assert 0.03 < rig.run(1, arm=0.4)["arm"] <= 0.05
    assert (rig.guard.state.state, rig.guard.state.reason) == ("ready", SLOWED)
    both = rig.run(1, arm=0.4, base_forward=0.3)
    assert 0.03 < both["arm"] + both["base_forward"] <= 0.05
    assert rig.run(1, base_turn=1.0)["base_turn"] < 0.05 / 0.6
    rig.base = Pose((0, 0, 0), (0, 0, 1, 0))  # it faces away
    assert rig.run(1, lift=0.15) == {"lift": 0.15}
    assert rig.guard.state.reason == ""


@pytest.mark.parametrize("is_real", [False, True])
def test_a_reported_speed_uses_up_the_limit_only_if_the_joint_moves(stretch, is_real):
    rig = Rig(stretch, head_by_the_tool(stretch, (0, -0.13, 0)))
    free_m_s = rig.run(0.5, arm=0.4)["arm"]
    rig.reported = {"joint_gripper_finger_left": 0.45, "joint_wrist_yaw": -0.2}
    for step in range(30):
        for joint, speed in rig.reported.items():
            rig.positions[joint] += speed * STEP_S if is_real else 1e-4 * (-1) ** step
        speeds = rig.run(STEP_S, arm=0.4)
    assert speeds == ({} if is_real else {"arm": pytest.approx(free_m_s, rel=0.05)})


def test_the_zone_keeps_the_direction_of_a_motion(stretch):
    speeds = Rig(stretch, head_by_the_tool(stretch, (0, -0.13, 0))).run(1, arm=0.4, lift=0.04)
    assert speeds["arm"] == pytest.approx(10 * speeds["lift"])


def test_a_head_is_found_however_the_robot_came_near_it(stretch):
    rig = Rig(stretch, [((5, 0.3, 1.0), 0.11)])
    assert rig.run(1.1, base_forward=0.3) == {"base_forward": 0.3}
    rig.base = Pose((5, 0, 0))  # the mast is beside it
    assert rig.run(STEP_S, base_forward=0.3)["base_forward"] <= 0.05


@pytest.mark.parametrize(
    ("base", "silent", "reason"),
    [
        (Pose((0, 0, 0)), ["odometry"], "the odometry is stale"),
        (Pose((math.nan, 0, 0)), [], "the odometry held a value that is not finite"),
        (Pose((0, 0, 0), (0, 0, 0, 0)), [], "the odometry's orientation is not a rotation"),
    ],
)
def test_bad_odometry_halts_only_if_there_is_a_head(stretch, base, silent, reason):
    for heads, expected in (([((5, 0, 1), 0.11)], reason), ([], "")):
        rig = Rig(stretch, heads)
        rig.base = base
        assert bool(rig.run(0.22, silent, lift=0.1)) == (not heads)
        assert rig.guard.state.reason == expected


@pytest.mark.parametrize("place", ["1,2", "1,2,up", "1,2,nan"])
def test_a_heads_place_is_three_numbers(place):
    with pytest.raises(InputError, match="head_at_m"):
        GuardSettings(head_at_m=place)


@pytest.mark.parametrize(
    ("efforts", "reason"),
    [
        ({"joint_lift": 78}, "lift met an unexpected force of 30.0 N"),
        ({"joint_lift": 8}, "lift met an unexpected force of 30.0 N"),
        ({"joint_wrist_yaw": -3}, "wrist_yaw met an unexpected force of 3.0 N m"),
        ({"joint_left_wheel": 2, "joint_right_wheel": 2}, "base_forward met an unexpected"),
        ({"joint_left_wheel": -3, "joint_right_wheel": 3}, "base_turn met an unexpected"),
        ({"joint_lift": math.nan}, "no longer gives a finite effort for lift"),
    ],
)
def test_an_unexpected_effort_halts(rig, efforts, reason):
    rig.efforts |= {"joint_gripper_finger_left": -3, "joint_lift": 50}
    assert rig.run(0.2, arm=0.1)
    rig.efforts |= efforts
    assert rig.run(STEP_S, arm=0.1) == {}
    assert reason in rig.guard.state.reason


def test_less_force_is_allowed_near_a_head(stretch):
    for offset, halts in (((0, -0.2, 0), 1), ((0, -1, 0), 0)):
        rig = Rig(stretch, head_by_the_tool(stretch, offset))
        rig.run(0.1, arm=0.1)
        rig.efforts["joint_lift"] = 63
        rig.run(0.1, arm=0.1)
        assert rig.guard.state.halts == halts


def test_every_way_that_presses_is_barred_until_the_robot_is_free(rig):
    rig.run(0.3, base_turn=0.5)
    rig.efforts["joint_wrist_yaw"] = -2.5
    rig.run(0.1)
    assert rig.run(0.3, base_turn=0.5) == rig.run(0.3, wrist_yaw=-1) == {}
    assert (rig.guard.state.reason, rig.guard.state.limited) == (BARRED, ("wrist_yaw",))
    assert rig.run(0.5, base_forward=0.1)
    rig.efforts["joint_wrist_yaw"] = -3.3  # that made it worse
    assert rig.run(STEP_S, base_forward=0.1) == {}
    rig.efforts["joint_wrist_yaw"] = 0  # a force that fades is no sign that the way is clear
    rig.run(1)
    assert rig.run(0.3, base_turn=0.5) == rig.run(0.3, base_forward=0.1) == {}
    assert rig.run(0.5, base_turn=-0.5)
    assert rig.run(0.1, base_turn=0.5)
    assert rig.guard.state.halts == 2


def test_small_pushes_with_rests_between_do_not_add_up(rig):
    for effort in (72, 75, 78, 81):
        assert rig.guard.state.halts == (effort > 72)
        rig.run(0.1, arm=0.1 if effort > 72 else 0)
        rig.efforts["joint_lift"] = effort
        rig.run(1)
    assert rig.guard.state.halts == 2
    assert rig.run(0.1, arm=0.1) == {}


@pytest.mark.parametrize("effort", [0.0, math.nan, None])
def test_a_check_that_cannot_be_made_is_owned_up_to(stretch, effort):
    rig = Rig(stretch)
    rig.guard = Guard(stretch, GuardSettings(), heads=None)
    rig.efforts = {} if effort is None else dict.fromkeys(rig.efforts, effort)
    rig.run(0.05)
    assert rig.run(0.1, lift=-0.1)
    assert rig.guard.state.reason == (
        "no head zone: the head's place is not known; no contact stop: the robot reports no efforts"
    )


def test_a_stop_latches_and_resuming_replays_nothing(rig):
    rig.run(0.5, lift=0.1)
    rig.guard.stop("button")
    assert rig.run(STEP_S, lift=0.1) == rig.run(1) == rig.run(1, lift=0.1) == {}
    assert (rig.guard.state.state, rig.guard.state.reason) == ("stopped", "button")
    rig.guard.resume(rig.now_s)
    assert rig.run(1, lift=0.1) == {}
    rig.run(0.05)
    assert rig.run(0.05, lift=0.1)


@given(st.lists(st.tuples(st.floats(), st.integers(1, 150)), max_size=12))
def test_no_wish_breaks_a_limit(stretch, wishes):
    rig, before = Rig(stretch), 0.0
    rig.positions["joint_lift"] = 0.05
    for wish, steps in wishes:
        for _ in range(steps):
            speed = rig.run(STEP_S, lift=wish).get("lift", 0.0)
            assert abs(speed) <= min(0.15, abs(before) + 0.3 * STEP_S + 1e-9)
            assert speed == 0 or (speed > 0) == (wish > 0)
            assert 0 <= rig.positions["joint_lift"] <= 1.1
            before = speed


def test_a_lagging_decoder_that_freezes_is_not_blamed_on_the_source(rig):
    rig.run(0.05, signal_age_s=0.05, lift=0.1)
    assert rig.run(0.13, silent=["decoder"], lift=0.1) == {}
    assert rig.guard.state.reason == "the decoder went silent"
