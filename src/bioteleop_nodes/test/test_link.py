"""Two machines, without a network: the clock's offset, and what each side accepts."""

import json
import random
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bioteleop_core.decoders import untrained_model
from bioteleop_core.errors import InputError
from bioteleop_core.experiment import LAPTOP, experiment_names
from bioteleop_core.files import share_dir
from bioteleop_core.model import Model
from bioteleop_core.pace import MOST_SLEW
from bioteleop_nodes import plan as planning
from bioteleop_nodes.link.network import opened_to
from bioteleop_nodes.link.offset import MOST_AHEAD_S, MOST_DRIFT, Offset
from bioteleop_nodes.link.terms import (
    RUNNING,
    Host,
    Offer,
    Serving,
    Terms,
    from_json,
    terms_of,
    to_json,
    with_offer,
)
from bioteleop_nodes.node_plan import read_arguments, serving_node
from bioteleop_nodes.plan import Request, make_plan, managed_roles
from bioteleop_nodes.ros import environment
from bioteleop_nodes.stages import chain

DELAYS_S = st.floats(0, 0.002) | st.floats(0, 5)


@given(
    st.floats(-1e4, 1e4),
    st.floats(-MOST_DRIFT, MOST_DRIFT),
    st.lists(st.tuples(DELAYS_S, DELAYS_S), min_size=1, max_size=40),
)
def test_no_delay_puts_our_clock_ahead_of_the_guards(offset_s, drift, trips):
    offset, now_s = Offset(), 0.0
    for there_s, back_s in trips:
        theirs_s = offset_s + (now_s + there_s) * (1 + drift)
        offset.on_trip(now_s, theirs_s, now_s := now_s + there_s + back_s)
        assert offset.value_s <= offset_s + now_s * drift + MOST_AHEAD_S + 1e-9
        assert offset.distance_s(offset_s + now_s * drift) < 1e-9


def test_the_offset_follows_drift_through_a_jittery_link_and_shows_a_jump():
    offset, rng = Offset(), random.Random(0)
    for trip in range(4000):
        asked_s, there_s, back_s = trip / 20, rng.expovariate(100), rng.expovariate(100)
        true_s = -7 + 2e-4 * asked_s
        offset.on_trip(asked_s, asked_s + there_s + true_s, asked_s + there_s + back_s)
        assert trip < 40 or abs(offset.value_s - true_s) < 0.002
    offset.on_trip(201.0, 201.0 + true_s + 3, 201.002)
    assert offset.distance_s(true_s) == pytest.approx(3, abs=0.01)


def test_a_clock_slews_and_never_steps(monkeypatch):
    ticks_s = [100.0]
    monkeypatch.setattr(environment.time, "monotonic", lambda: ticks_s[0])
    monkeypatch.setattr(environment, "_course", environment._course)
    environment.set_clock(50.0)
    environment.slew_clock(49.99)
    assert environment.now_s() == 150
    ticks_s[0] = 110
    assert environment.now_s() == pytest.approx(160 - 10 * MOST_SLEW)
    ticks_s[0] = 200
    assert environment.now_s() == pytest.approx(249.99)


@pytest.fixture
def agree(tmp_path, small_model_file):
    """Both sides plan a run. Gives the host and the laptop's terms, as they come off the wire."""

    def agree(robot="mujoco", theirs=(), **asked):
        host = Host(Serving("hdemg_stretch", "laptop", robot, dict(theirs)))
        offer = from_json(Offer, to_json(host.offer))
        request = Request("hdemg_stretch", robot=robot, model=str(small_model_file), **asked)
        plan = make_plan(with_offer(replace(request, out=str(tmp_path)), offer))
        return host, from_json(Terms, to_json(terms_of(plan, offer)))

    return agree


@pytest.mark.parametrize("experiment", experiment_names())
def test_each_experiment_splits_with_every_node_on_one_machine(experiment, tmp_path, monkeypatch):
    def untrained(run, *more):
        model = untrained_model(run.decoder_name, run.experiment.method(run.decoder_name))
        return Model(**vars(model) | {"labels": ("rest", "fist", "open", "raise", "lower")})

    monkeypatch.setattr(planning, "trained_model", untrained)
    host = Host(Serving(experiment, "laptop"))
    laptop = make_plan(with_offer(Request(experiment, seed=3, out=str(tmp_path)), host.offer))
    robot = host.plan(from_json(Terms, to_json(terms_of(laptop, host.offer))), tmp_path)
    here, there = managed_roles(laptop.run), managed_roles(robot.run)
    assert sorted(here + there) == sorted(("recorder", *chain(laptop.run)))
    assert {"source", "decoder"} <= set(here)
    assert there[:2] == ("robot", "guard")
    assert ("arbiter" in there) == (experiment == "synergy_arm")
    assert (robot.run.task, robot.run.seed, laptop.run.side) == (laptop.run.task, 3, LAPTOP)
    assert all(robot.settings[role] == laptop.settings[role] for role in there)


def test_the_robots_settings_are_its_own(agree, tmp_path):
    host, terms = agree(theirs={"speed_scale": "0.5"})
    assert host.plan(terms, tmp_path).settings["guard"].speed_scale == 0.5
    host, terms = agree(changes={"avoid_obstacles": "false"})
    with pytest.raises(InputError, match="avoid_obstacles is False on the laptop and True"):
        host.plan(terms, tmp_path)
    with pytest.raises(InputError, match="ramp_s is set on the laptop"):
        Host(Serving("hdemg_stretch", "laptop", changes={"arbiter.ramp_s": 1}))


def test_no_laptop_can_make_hardware_a_simulator_or_spare_it_a_good_model(agree, tmp_path):
    host, terms = agree("ros")
    assert not host.plan(terms, tmp_path).run.armed
    weak = terms.models["decoder"] | {"training": {"validation_accuracy": 0.5}}
    for change, complaint in (
        ({"run": terms.run | {"armed": True}}, "planned for another robot"),
        ({"run": terms.run | {"task": "fetch"}}, "only a simulator"),
        ({"models": {"decoder": weak}}, "needs a model with 80%"),
        ({"models": {}}, "damaged"),
        ({"digests": {}}, "not the same on the two machines"),
    ):
        with pytest.raises(InputError, match=complaint):
            host.plan(replace(terms, **change), tmp_path)


def test_a_laptop_refuses_another_experiment_robot_or_file(tmp_path):
    offer = Host(Serving("hdemg_stretch", "laptop", "joy")).offer
    text = (share_dir("bioteleop_bringup") / "experiments/hdemg_stretch.yaml").read_text()
    (copy := tmp_path / "hdemg_stretch.yaml").write_text(f"# Ours\n{text}")
    same = Request(str(copy), robot="joy")
    assert with_offer(same, offer).side == LAPTOP
    with pytest.raises(InputError, match="serves another run"):
        with_offer(same, replace(offer, phase=RUNNING))
    with pytest.raises(InputError, match="serves hdemg_stretch, not spike_reach"):
        with_offer(Request("spike_reach"), offer)
    with pytest.raises(InputError, match="give --robot joy"):
        with_offer(Request("hdemg_stretch"), offer)
    copy.write_text(text.replace("kitchen", "couch"))
    with pytest.raises(InputError, match="experiment's file is not the same"):
        with_offer(same, offer)


@pytest.mark.parametrize("text", ["", "[]", "3", '{"version": 1}', '{"version": 2}', "[" * 5000])
def test_a_damaged_or_newer_message_is_named(text):
    with pytest.raises(InputError, match="message from the other machine"):
        from_json(Offer, text)


def test_opening_the_graph_is_undone_and_leaves_a_users_profile_alone(monkeypatch):
    for name in (environment.PEERS, environment.PROFILE):
        monkeypatch.delenv(name, raising=False)
    before = dict(environment.os.environ)
    with opened_to("127.0.0.1"):
        assert environment.os.environ[environment.PROFILE].endswith("link.xml")
    assert dict(environment.os.environ) == before
    monkeypatch.setenv(environment.PROFILE, "mine.xml")
    with opened_to("127.0.0.1"):
        assert environment.os.environ[environment.PROFILE] == "mine.xml"
        assert environment.os.environ[environment.PEERS] == "127.0.0.1"


def test_a_launch_file_on_the_robots_computer_takes_only_what_is_the_robots():
    node = serving_node("spike_reach", read_arguments({"laptop_at": "laptop", "robot": "iiwa"}))
    assert json.loads(node.arguments[-1])["robot"] == "iiwa"
    with pytest.raises(InputError, match="source is for the laptop"):
        serving_node("spike_reach", read_arguments({"laptop_at": "laptop", "source": "lsl"}))
