"""The whole chain of wheelchair_jaco, with synthetic signal."""

import signal
from dataclasses import replace

import numpy as np
import pytest

from bioteleop_core.decoders import train
from bioteleop_core.errors import InputError
from bioteleop_core.experiment import Run
from bioteleop_core.kinematics import point_of
from bioteleop_core.messages import STOP, Chunk, Pose, UserIntent
from bioteleop_core.model import save_model
from bioteleop_core.recordings import Recording, open_recording
from bioteleop_core.recordings.npz_file import write_npz
from bioteleop_nodes import topics
from bioteleop_nodes.fast import run_fast, simulate
from bioteleop_nodes.plan import Request, make_plan
from bioteleop_sim.engines import Physics
from bioteleop_sim.tasks.drink import MOUTH, Drink
from bioteleop_sim.user.spliced_eeg import take_runs
from bioteleop_sim.user.synthetic_eeg import SyntheticEeg, synthetic_imagery_calibration

pytestmark = pytest.mark.wheelchair

EXPERIMENT = "wheelchair_jaco"


@pytest.fixture(scope="module")
def model_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "imagery.model"
    save_model(train("imagery", [synthetic_imagery_calibration(0)]), path)
    return path


@pytest.fixture
def plan(model_file, tmp_path):
    def plan(**given):
        out = str(tmp_path / "run")
        return make_plan(Request(EXPERIMENT, model=str(model_file), out=out, record=False, **given))

    return plan


class Ride:
    """A simulation, with the newest message of each topic."""

    def __init__(self, simulation):
        self.simulation, self.news = simulation, {}
        for topic in topics.ALL:
            simulation.listen(topic, lambda twin, _, topic=topic: self.news.update({topic: twin}))
        simulation.start()
        self.until(lambda: topics.PANEL in self.news and "move" in self.news[topics.PANEL].enabled)

    @property
    def speed_m_s(self):
        return self.news[topics.ODOMETRY].forward_m_s

    def tell(self, label):
        intent = UserIntent(self.simulation.now_s, label, 60)
        self.simulation.stages["source"].inputs[topics.INTENT](intent, self.simulation.now_s)

    def until(self, condition, limit_s=10):
        """Returns how long it took."""
        began_s = self.simulation.now_s
        while not condition():
            assert self.simulation.now_s - began_s < limit_s, self.news[topics.GUARD]
            self.simulation.step()
        return self.simulation.now_s - began_s

    def wait(self, seconds):
        end_s = self.simulation.now_s + seconds
        self.until(lambda: self.simulation.now_s >= end_s, seconds + 1)


def test_the_virtual_user_drinks_with_no_other_argument(start):
    run = start("--fast", experiment=EXPERIMENT)
    assert (run.wait(400), run.errors) == (0, "")
    summary = run.summary
    assert (summary["task"], summary["success"], summary["collisions"]) == ("drink", True, 0)


@pytest.mark.parametrize("intent", ["rest", "shuffled"])
def test_a_signal_without_intent_fails_and_moves_nothing(plan, intent):
    said = []
    summary = run_fast(plan(changes={"intent": intent}, duration_s=60), said.append)
    assert summary["success"] is False
    assert any("guard ready" in line for line in said)
    assert not any("Move" in line or "Back" in line for line in said)


def test_the_stop_gesture_brakes_the_chair_within_half_a_second(plan):
    with simulate(plan(task="none")) as simulation:
        ride = Ride(simulation)
        for button in ("move", "back", "move"):
            ride.tell(f"press:{button}")
            ride.until(lambda: abs(ride.speed_m_s) > 0.195)
            ride.wait(1.0)
            ride.tell(STOP)
            assert ride.until(lambda: abs(ride.speed_m_s) < 0.19) < 0.5
            ride.wait(2.0)
            assert abs(ride.speed_m_s) < 0.005


def test_a_second_raise_straight_after_move_stops_the_chair(plan):
    with simulate(plan(task="none")) as simulation:
        ride = Ride(simulation)
        ride.tell("press:move")
        ride.until(lambda: ride.news[topics.PANEL].motion != "stopped")
        ride.wait(0.6)
        ride.tell(STOP)
        assert ride.until(lambda: ride.news[topics.PANEL].motion == "stopped") < 0.5


def test_a_real_chair_needs_calibrated_buttons_and_a_page(plan):
    real = {"robot": "ros", "source": "lsl"}
    with pytest.raises(InputError, match="blink and stop gesture"):
        plan(**real)
    with pytest.raises(InputError, match="for simulators"):
        plan(**real, changes={"blink_delay_s": 0.33, "flashes": "clock"})
    assert not plan(**real, changes={"blink_delay_s": 0.33}).run.armed


def test_only_a_run_that_the_model_has_not_seen_can_be_spliced(flexemg, tmp_path):
    path = flexemg("s001", "1a").parents[1] / "mi_physionet/S042_imagery.npz"
    save_model(train("imagery", [take_runs(open_recording(path), [1, 3])]), tmp_path / "model")

    def ride(runs):
        given = {"model": f"{tmp_path}/model", "user": [str(path)], "changes": {"runs": runs}}
        request = Request(EXPERIMENT, out=f"{tmp_path}/run{runs}", duration_s=1, **given)
        return run_fast(make_plan(request), print)

    assert ride("2")["signals"] == "recorded"
    for runs in ("3", "2,3", ""):
        with pytest.raises(InputError, match="was trained on"):
            ride(runs)


def test_a_lost_camera_halts_the_arm_and_says_so(plan):
    with simulate(plan()) as simulation:
        ride = Ride(simulation)
        ride.until(lambda: ride.news[topics.PANEL].motion == "reaching", 200)
        simulation.frozen.add("camera")
        ride.until(lambda: ride.news[topics.GUARD].state == "halted", 2)
        assert "camera" in ride.news[topics.GUARD].reason
        ride.wait(0.5)
        assert "camera" in ride.news[topics.PANEL].message
        assert not any(ride.news[topics.COMMAND].velocities)


def test_without_a_page_nothing_flashes_and_the_arbiter_says_so(plan):
    with simulate(plan(changes={"flashes": "page"})) as simulation:
        ride = Ride(simulation)
        ride.wait(6)
        assert topics.STIMULI not in ride.news
        assert "no page" in simulation.stages["arbiter"].concern()
        assert not any(ride.news[topics.COMMAND].velocities)


def replayed(tmp_path, kept=slice(None), scale=1.0):
    brain = SyntheticEeg(0, 1)
    info = replace(brain.info, channels=brain.info.channels[kept])
    chunk = Chunk(0, scale * brain.produce("rest", 2000)[:, kept])
    write_npz(Recording("", "", info, 2000, (0,), (), lambda: iter([chunk])), tmp_path / "eeg.npz")
    return f"replay:{tmp_path}/eeg.npz"


@pytest.mark.parametrize(("kept", "name"), [(slice(1, None), "FC3"), (slice(-1), "Fp2")])
def test_a_missing_channel_is_named(plan, tmp_path, kept, name):
    with pytest.raises(InputError, match=f"needs the channels? {name}"):
        run_fast(plan(source=replayed(tmp_path, kept)), print)


def test_millivolts_for_microvolts_never_get_the_robot_ready(plan, tmp_path):
    states = []
    with simulate(plan(source=replayed(tmp_path, scale=1e-3))) as simulation:
        simulation.listen(topics.GUARD, lambda state, _: states.append(state))
        simulation.start()
        while len(states) < 60:
            simulation.step()
    assert {state.state for state in states} == {"waiting"}
    assert "volts" in states[-1].reason


def test_on_the_graph_the_chair_halts_if_its_stop_gesture_can_no_longer_be_seen(
    start, observer, model_file
):
    run = start("--model", model_file, experiment=EXPERIMENT)
    observer.until(lambda: observer.wheel_rad_s > 1.0, timeout_s=150)
    run.node("buttons").send_signal(signal.SIGSTOP)
    observer.until(lambda: "button detector went silent" in observer.guard[-1].reason)
    observer.until(lambda: abs(observer.wheel_rad_s) < 0.02)


def test_the_judge_wants_the_sip_the_bottle_back_and_the_door_in_that_order():
    scene = Run(EXPERIMENT, task="drink").scene
    task, times_s = Drink(scene), iter(np.arange(0, 100, 0.6))
    standing = {name: Pose(scene.bodies[name].at) for name in scene.movable}
    outside = Pose((8.0, 1.2, 0.0))

    def judge(base=outside, touching="table", **moved):
        contacts = {frozenset((name, touching if name in moved else "table")) for name in standing}
        physics = Physics({}, {}, standing | moved | {"base_link": base}, frozenset(contacts))
        return [task.judge(physics, next(times_s)) for _ in range(3)][-1]

    def sip(short_m):
        return Pose(point_of(outside, np.add(MOUTH, (short_m, 0, -0.18))))

    assert judge() == judge(touching="finger_left", bottle_2=sip(0.07))
    assert judge(touching="finger_left", bottle_2=sip(0.03)) == ("running", "has drunk")
    assert judge(touching="finger_left", bottle_2=standing["bottle_2"])[1] == "has drunk"
    assert judge(Pose((7.2, 1.2, 0.0))) == ("running", "the bottle is back")
    assert judge()[0] == "succeeded"
    assert judge(touching="floor", bottle_1=Pose((0, 0, 0)))[0] == "failed"
    assert not task.calls_for(frozenset(("bottle_1", "rider_head")))
    assert not task.calls_for(frozenset(("base_link", "door_left")))
