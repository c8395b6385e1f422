"""Each task's judge, on MuJoCo's physics from a posed start."""

import math
from dataclasses import replace

import numpy as np
import pytest

from bioteleop_core.errors import InputError
from bioteleop_core.experiment import Run
from bioteleop_core.kinematics import heading_rad, link_transform
from bioteleop_core.scene import load_scene
from bioteleop_sim.engines import sdf, start_positions
from bioteleop_sim.engines.mujoco_engine import MujocoEngine
from bioteleop_sim.simulated_robot import SimulatedRobot
from bioteleop_sim.tasks import make_task

TASKS = ("feed", "pour", "blanket", "lightbulb")


def scene_of(task, seed=0):
    return Run(experiment_file="hdemg_stretch", task=task, seed=seed).scene


def changed(scene, name, **changes):
    return replace(scene, bodies=scene.bodies | {name: replace(scene.bodies[name], **changes)})


def shifted(scene, names, way):
    for name in names:
        scene = changed(scene, name, at=tuple(np.add(scene.bodies[name].at, way)))
    return scene


def posed(robot, scene, tool_at, **axes):
    """The robot's base and lift bring its tool to a point."""
    scene = replace(scene, robot_axes=axes)
    x, y, lift = (
        tool_at - link_transform(robot.urdf, start_positions(robot, scene), robot.tool)[:3, 3]
    )
    return replace(scene, robot_at=(x, y, 0), robot_axes=axes | {"lift": lift})


@pytest.fixture
def play(stretch):
    """The scene's state after some (seconds, velocities) in turn."""

    def play(task, scene, *moves):
        judge = make_task(task, scene)
        backend, now_s = SimulatedRobot(MujocoEngine(stretch, scene), stretch, scene, judge), 0.0
        for seconds, velocities in moves or [(1.3, {})]:
            backend.command(velocities, now_s)
            for _ in range(round(seconds / 0.05)):
                now_s += 0.05
                state = backend.read(now_s).scene
        return state

    return play


@pytest.mark.parametrize("task", TASKS)
def test_a_scene_has_a_head_varies_with_the_seed_and_starts_undone(play, task):
    first, second = scene_of(task, 1), scene_of(task, 2)
    assert len(first.heads) == 1
    assert all(first.bodies[name].at != second.bodies[name].at for name in first.movable)
    state = play(task, first)
    assert (state.outcome, state.collisions) == ("running", 0)


@pytest.mark.parametrize(
    ("short_m", "velocities", "outcome"),
    [
        (0.015, {}, "succeeded"),
        (0.035, {}, "running"),
        (0.015, {"base_forward": 0.02}, "running"),
        (0.015, {"gripper": 0.3}, "failed"),
    ],
)
def test_feed_needs_the_bar_held_still_in_the_zone(play, short_m, velocities, outcome):
    scene = scene_of("feed")
    # The person moves to the bar, and leaves the couch behind.
    goal = np.add(scene.bodies["bar"].at, (0.075 + short_m, 0, 0))
    way = goal - make_task("feed", scene).zone
    scene = shifted(scene, ["person", "mouth"], way)
    scene = changed(scene, "person", shapes=scene.bodies["person"].shapes[:1])
    assert play("feed", scene, (1.3, velocities)).outcome == outcome


def with_beads_at(scene, count, place):
    way = np.subtract(place, scene.bodies["bead_5"].at)
    return shifted(scene, [f"bead_{n}" for n in range(1, count + 1)], way)


@pytest.mark.parametrize(("count", "outcome"), [(7, "succeeded"), (6, "running")])
def test_pour_counts_the_beads_on_the_plate(play, count, outcome):
    scene = scene_of("pour")
    state = play(
        "pour", with_beads_at(scene, count, np.add(scene.bodies["plate"].at, (0, 0, 0.03)))
    )
    assert (state.outcome, state.collisions) == (outcome, 0)


@pytest.mark.parametrize(("count", "outcome"), [(2, "running"), (3, "failed")])
def test_a_spilt_bead_is_a_collision_and_too_many_fail(play, count, outcome):
    state = play("pour", with_beads_at(scene_of("pour"), count, (0.4, -1.1, 0.74)), (0.1, {}))
    assert (state.outcome, state.collisions) == (outcome, count)


def test_standing_the_carafe_on_the_plate_is_not_pouring(play):
    scene = scene_of("pour")
    way = np.add(scene.bodies["plate"].at, (0, 0, 0.09)) - scene.bodies["carafe"].at
    assert play("pour", shifted(scene, scene.movable, way)).outcome == "running"


@pytest.mark.parametrize(
    ("way", "outcome"), [((0, -0.7, -0.5), "succeeded"), ((0, 0.06, 0), "running")]
)
def test_the_blanket_must_be_wholly_off_the_legs(play, way, outcome):
    scene = scene_of("blanket")
    state = play("blanket", shifted(scene, scene.movable, way))
    assert (state.outcome, state.collisions) == (outcome, 0)


def test_a_blanket_in_the_air_above_the_legs_still_covers_them(play):
    scene = scene_of("blanket")
    state = play("blanket", shifted(scene, scene.movable, (0, 0, 4)), (0.1, {}))
    assert state.pose("blanket_1").position[2] > 2
    assert state.detail == "the legs are covered"


@pytest.mark.parametrize(
    ("gripper", "roll", "turns", "outcome"),
    [
        (-0.1, 1.5, 0.25, "succeeded"),
        (-0.1, 1.5, 0.5, "running"),
        (-0.1, -1.5, 0.25, "running"),
        (0.5, 1.5, 0.25, "running"),
    ],
)
def test_the_bulb_lights_when_gripped_and_turned_home(stretch, play, gripper, roll, turns, outcome):
    scene = scene_of("lightbulb")
    bulb = scene.bodies["bulb"]
    scene = changed(scene, "bulb", joint=replace(bulb.joint, turns=turns))
    scene = posed(stretch, scene, bulb.at, arm=0.35, wrist_pitch=-1.57, gripper=gripper)
    state = play("lightbulb", scene, (1.3, {"wrist_roll": roll}))
    assert (state.outcome, state.collisions) == (outcome, 0)


def test_the_bulb_sinks_as_it_is_screwed_in(stretch, play):
    scene = scene_of("lightbulb")
    bulb = scene.bodies["bulb"]
    scene = posed(stretch, scene, bulb.at, arm=0.35, wrist_pitch=-1.57, gripper=-0.1)
    moves = (1.7, {"wrist_roll": math.pi / 1.7 * 0.9}), (1.0, {"gripper": 0.5})
    sunk_m = bulb.at[2] - play("lightbulb", scene, *moves).pose("bulb").position[2]
    assert sunk_m == pytest.approx(bulb.joint.pitch_m * 0.42, rel=0.2)


def test_the_bulb_does_not_turn_by_itself(play):
    state = play("lightbulb", scene_of("lightbulb"), (3, {}))
    assert heading_rad(state.pose("bulb")) == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize(
    ("task", "message"),
    [
        ("feed", "unknown body in the scene kitchen: 'bar'"),
        ("pour", "unknown body in the scene kitchen: 'carafe'"),
        ("blanket", "unknown body in the scene kitchen: 'legs'"),
        ("lightbulb", "unknown body in the scene kitchen: 'bulb'"),
    ],
)
def test_a_task_names_the_body_that_its_scene_lacks(task, message):
    with pytest.raises(InputError, match=message):
        make_task(task, load_scene("kitchen"))


@pytest.mark.parametrize(
    ("task", "body", "changes", "message"),
    [
        ("feed", "person", {"shapes": ()}, "shape with head: true"),
        ("pour", "bead_3", {"mass_kg": 0}, "bead_3 needs a mass_kg"),
        ("lightbulb", "bulb", {"joint": None}, "bulb needs a screw"),
    ],
)
def test_a_task_refuses_a_body_that_cannot_play_its_part(task, body, changes, message):
    with pytest.raises(InputError, match=message):
        make_task(task, changed(scene_of(task), body, **changes))


@pytest.mark.parametrize("task", ["pour", "blanket", "lightbulb"])
def test_gazebo_refuses_what_it_cannot_simulate(stretch, task):
    with pytest.raises(InputError, match="use --robot mujoco"):
        sdf.build_world(stretch, scene_of(task))
