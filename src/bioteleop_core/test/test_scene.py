import pytest

from bioteleop_core.drawing import draw_scene
from bioteleop_core.errors import InputError
from bioteleop_core.experiment import Run
from bioteleop_core.messages import SceneState
from bioteleop_core.scene import load_scene

BALL = "at: [0, 0, 1], shapes: [{sphere: [0.1]}]"
HINGE = "hinge: {at: [0, 0, 0], axis: [1, 0, 0]}"
SCREW = "screw: {turns: 1, pitch_m: 0.001, friction_nm: 0}"


@pytest.fixture
def write_scene(tmp_path):
    def write(bodies):
        path = tmp_path / "room.yaml"
        path.write_text(f"version: 1\nrobot: {{at: [0, 0, 0]}}\nbodies: {{{bodies}}}")
        return str(path)

    return write


def test_a_body_follows_the_jitter_of_the_one_that_it_is_relative_to(write_scene):
    path = write_scene(f"a: {{{BALL}, jitter: [1, 1, 0.5]}}, b: {{{BALL}, relative_to: a}}")
    heights = set()
    for seed in range(3):
        (x, y, z), b = (body.at for body in load_scene(path, seed).bodies.values())
        assert b == pytest.approx((x, y, z + 1))
        heights.add(z)
    assert len(heights) == 3


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("relative_to: b", "unknown earlier body 'b'"),
        ("jitter: [1]", "jitter must be a list of 2 or 3"),
        (f"relative_to: a, {HINGE}", "needs a mass_kg"),
        (f"mass_kg: 1, {HINGE}", "a hinge needs relative_to"),
        (f"mass_kg: 1, relative_to: robot, {HINGE}", "a hinge needs relative_to"),
        (f"mass_kg: 1, relative_to: a, {HINGE.replace('1', '0')}", "axis of a hinge cannot"),
        (f"mass_kg: 1, relative_to: a, {HINGE}, {SCREW}", "not both"),
        (f"mass_kg: 1, {SCREW.replace('turns: 1', 'turns: -1')}", "turns"),
        ("mass_kg: 1, screw: {turns: 1}", "screw lacks 'pitch_m'"),
    ],
)
def test_a_mistake_names_its_file_and_body(write_scene, entry, message):
    with pytest.raises(InputError, match=f"room.yaml: b: .*{message}"):
        load_scene(write_scene(f"a: {{{BALL}}}, b: {{{BALL}, {entry}}}"))


@pytest.mark.parametrize("name", ["robot", "floor"])
def test_a_body_cannot_take_a_reserved_name(write_scene, name):
    with pytest.raises(InputError, match=f"cannot be named '{name}'"):
        load_scene(write_scene(f"{name}: {{{BALL}}}"))


def test_a_task_brings_its_own_scene_from_beside_the_experiment(write_scene, tmp_path):
    write_scene(f"a: {{{BALL}}}")
    path = tmp_path / "mine.yaml"
    path.write_text(
        "version: 1\ndecoder: hdemg\nmappings: [stretch_ten]\ndescription: stretch\n"
        "scene: kitchen\nscenes: {feed: room.yaml}"
    )
    scenes = [Run(experiment_file=str(path), task=task).scene.name for task in ("feed", "fetch")]
    assert scenes == ["room", "kitchen"]


def test_the_bulb_is_drawn_lit_only_once_the_task_has_succeeded():
    scene = load_scene("lamp")
    glass = scene.bodies["bulb"].shapes[0]
    for outcome, colour in (("running", glass.colour), ("succeeded", glass.lit_colour)):
        figures = draw_scene(scene, SceneState(0, (), (), outcome)).figures
        assert [figure.colour for figure in figures if figure.name == "bulb/0"] == [colour]
