from dataclasses import replace

import pytest

from bioteleop_core.decoders import untrained_model
from bioteleop_core.experiment import Run
from bioteleop_core.messages import HeadbandGesture, Quality, SortingState
from bioteleop_core.model import save_model
from bioteleop_nodes.commentary.sorting import SortingCommentary


@pytest.fixture
def said():
    return []


@pytest.fixture
def commentary(tmp_path, said):
    save_model(untrained_model("headband", changes={"mode": 3}), tmp_path / "model")
    run = Run("headband_arm", model_file=str(tmp_path / "model"))
    commentary = SortingCommentary(run, lambda text, now_s: said.append(text))
    commentary.on_state(SortingState(1.0, SortingState.STANDBY), 1.0)
    return commentary


def test_a_command_in_standby_is_said_to_be_ignored_but_not_the_grasp_that_began_a_grasp(
    commentary, said
):
    glance = HeadbandGesture(2.0, 2.0, 0, "look_left", 1.0, command="left", strength=0.25)
    commentary.on_gesture(replace(glance, label="blink", command=""), 2.0)
    commentary.on_gesture(glance, 2.0)
    assert said == ["  look_left: left, at 25% of the range of speeds (ignored: standby)"]
    commentary.on_state(SortingState(3.01, SortingState.GRASPING), 3.01)
    commentary.on_gesture(replace(glance, stamp_s=3.0, label="", command="grasp"), 3.02)
    assert said[-1] == "  grasp, with 25% of the range of forces"


def test_each_prompt_is_told_once_and_how_to_steer_only_the_first_time(commentary, said):
    still = SortingState(2.0, SortingState.STILL)
    for prompt in ("", "", "set", "set", "release", ""):
        commentary.on_state(replace(still, prompt=prompt), 2.0)
    commentary.on_state(replace(still, state=SortingState.TURNING_LEFT), 2.0)
    commentary.on_state(still, 2.0)
    assert [line.split()[0] for line in said] == ["STILL.", ">>>", ">>>", "TURNING", "STILL."]
    assert "Glance" in said[0]
    assert "Glance" not in said[-1]


def test_an_electrode_that_flickers_is_not_told_but_one_that_stays_poor_is(commentary, said):
    poor, good = Quality(0.0, True, noisy=("TP9",)), Quality(0.0, True)
    for tick, quality in enumerate([poor, good] * 20 + [poor] * 30 + [good] * 30):
        commentary.on_quality(quality, tick / 10)
    assert said == ["signal: going on with TP9 noisy", "signal: good"]


def test_a_pawns_time_leaves_out_standby(commentary):
    assert commentary.figures("") == {"awake_s": 0, "time_per_pawn_s": None}
    for time_s, state in ((10, "still"), (40, "standby"), (100, "still"), (130, "still")):
        commentary.on_state(SortingState(time_s, state, figure_names=("drops",), figures=(2,)), 0)
    figures = commentary.figures("1 of 2 pawns are right so far")
    assert (figures["time_per_pawn_s"], figures["pawns_right"]) == (30, 1)
