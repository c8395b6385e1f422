from dataclasses import replace

import pytest

from bioteleop_console.run_desk import RunDesk
from bioteleop_console.settings import ImageryConsoleSettings
from bioteleop_core.arbiters.panels import BUTTONS, CHAIR
from bioteleop_core.decoders import method_settings
from bioteleop_core.errors import InputError
from bioteleop_core.experiment import Run
from bioteleop_core.messages import (
    DISARMED,
    AdaptationState,
    GuardState,
    OperatorRequest,
    PanelState,
    StreamInfo,
    TrialState,
)
from bioteleop_core.model import Model, save_model
from bioteleop_nodes import topics

NOW_S = 100.0
PANEL = PanelState(NOW_S, CHAIR, BUTTONS[CHAIR], BUTTONS[CHAIR], (), 0.2, True)


class Console:
    def __init__(self, folder):
        settings = method_settings("imagery", "paper").values()
        model = Model("imagery", "paper", (), 250.0, ("left", "rest", "right"), settings, {}, {})
        save_model(model, folder / "model")
        run = Run("wheelchair_jaco", "lsl", model_file=str(folder / "model"), out=str(folder))
        self.now_s, self._published = NOW_S, []
        self.desk = RunDesk(run, ImageryConsoleSettings(), self._publish, lambda: self.now_s)
        self.desk.on_info(StreamInfo(("Fp2",), 250.0, "live"))
        self.desk.hear("panel", PANEL, NOW_S)

    def _publish(self, topic, twin):
        self._published.append((topic, twin))

    def send(self, action, **details):
        """What it makes the console publish."""
        self._published.clear()
        self.desk.answer({"action": action, "page": "one", **details})
        return dict(self._published)


@pytest.fixture
def console(tmp_path):
    console = Console(tmp_path)
    assert console.send("showing", stimuli=True, flashing=True)[topics.INTERLOCK].engaged
    return console


def test_the_flashers_reports_are_passed_on_and_its_stopping_halts(console):
    assert console.send("flash", button="move", at_s=99.9, page="two") == {}
    flash = console.send("flash", button="move", at_s=99.9)[topics.STIMULI]
    assert (flash.stamp_s, flash.stimulus, flash.duration_s) == (99.9, "move", 0.2)
    assert topics.HALT not in console.send("showing", stimuli=False, page="two")
    stopped = console.send("showing", stimuli=False)
    assert (topics.HALT in stopped, stopped[topics.INTERLOCK].engaged) == (True, False)


def test_only_a_decoder_that_adapts_is_rolled_back(console):
    with pytest.raises(InputError, match="no decoder is adapting"):
        console.send("roll_back")
    console.desk.hear("adaptation", AdaptationState(NOW_S, enabled=True), NOW_S)
    assert console.send("roll_back")[topics.REQUEST].label == OperatorRequest.ROLL_BACK


def test_a_flasher_that_draws_nothing_is_not_vouched_for(console):
    console.now_s += 0.9
    console.desk.hear("panel", replace(PANEL, stamp_s=console.now_s), console.now_s)
    assert console.send("showing", stimuli=True, flashing=True) == {}


def test_the_virtual_user_is_told_only_what_it_can_do(console):
    asked = "left", "stop", "press:move", "press:item_1", "<b>"
    told = [console.send("intend", gesture=label)[topics.INTENT].label for label in asked]
    assert told == ["left", "stop", "press:move", "rest", "rest"]


def test_a_button_calibration_stops_the_robot_and_keeps_the_runs_pace(console):
    calls = []
    console.desk.call_guard = calls.append
    console.desk.hear("guard", GuardState(0, "ready"), NOW_S)
    console.send("calibrate", kind="buttons")
    assert (calls, console.desk.brief.flash_slowdown) == ([topics.STOP_SERVICE], 2)
    assert console.desk.state()["panel"]["flash_interval_s"] == 0  # during the contact check


def test_a_real_robot_is_watched_over_once_stop_was_pressed_and_while_a_page_is_open(console):
    def vouches(after_s):
        console.now_s += after_s
        console._published.clear()
        console.desk.tick(console.now_s)
        return topics.INTERLOCK in dict(console._published)

    console.send("state")
    assert not vouches(0)
    console.send("stop")
    assert (vouches(1), vouches(2)) == (True, False)
    console.send("state")
    assert vouches(0)


def test_a_calibration_does_not_test_the_stop_in_a_persons_place(console):
    calls = []
    console.desk.call_guard = calls.append
    console.send("calibrate", kind="buttons")  # before any word from the guard
    console.desk.hear("guard", GuardState(0, "stopped", DISARMED), NOW_S)
    console.desk.tick(NOW_S)
    assert calls == []
    console.send("stop")
    assert calls == [topics.STOP_SERVICE]


@pytest.mark.parametrize(
    ("guard", "phase", "age_s", "refusal"),
    [
        ("stopped", "paused", 0, "only when the guard is ready"),
        ("halted", "paused", 0, "only when the guard is ready"),
        ("ready", "paused", 2, "only when the guard is ready"),
        ("ready", "pointing", 0, "no trials are paused"),
    ],
)
def test_continue_needs_paused_trials_and_a_ready_guard(console, guard, phase, age_s, refusal):
    console.desk.hear("guard", GuardState(0, guard), NOW_S - age_s)
    console.desk.hear("trial", TrialState(0, "hybrid", 1, 2, phase), NOW_S)
    with pytest.raises(InputError, match=refusal):
        console.send("continue")


def test_continue_yields_to_a_stop_that_is_on_its_way_and_to_a_calibration(console):
    console.desk.hear("guard", GuardState(0, "ready"), NOW_S)
    console.desk.hear("trial", TrialState(0, "hybrid", 1, 2, "paused"), NOW_S)
    assert console.send("continue") == {topics.REQUEST: OperatorRequest(NOW_S, "continue")}
    console.send("stop")
    with pytest.raises(InputError, match="guard is ready"):
        console.send("continue")
    console.send("calibrate", kind="buttons")
    with pytest.raises(InputError, match="end the calibration"):
        console.send("continue")
