import math
from itertools import pairwise

import pytest

from bioteleop_core.arbiters.panels import BUTTONS, flashes_between
from bioteleop_core.arbiters.steering import Steering
from bioteleop_core.arbiters.wheelchair import WheelchairArbiter, WheelchairSettings
from bioteleop_core.messages import STOP, Gesture, ImageryScore, Selection

TURN = math.radians(18)


class Arm:
    """Stands in for DrinkingArm, and always wants to move a joint."""

    is_busy = is_holding = False
    is_stowed = True
    activity = message = ""

    def __init__(self):
        self.orders = []

    def _order(self, *order):
        self.orders.append(order)
        self.is_busy, self.is_stowed = True, False

    def fetch(self, item, now_s):
        self._order("fetch", item)

    def put_back(self, now_s):
        self._order("put_back")

    def go_home(self, now_s):
        self._order("go_home")

    def pause(self):
        self.is_busy = False


class Seat:
    def __init__(self, **changes):
        self.arm, self.now_s = Arm(), 100.0
        self.arbiter = WheelchairArbiter(
            WheelchairSettings(**changes), Steering(0.4, 0.6), self.arm
        )
        self.arbiter.on_guard(True, self.now_s)

    def wait(self, seconds=0.2, score=0.0, confidence=1.0):
        """Returns the last velocities."""
        for _ in range(round(seconds / 0.1)):
            self.now_s += 0.1
            self.arbiter.on_score(ImageryScore(self.now_s, self.now_s, 0, "", score, confidence))
            self.command = self.arbiter.command({"joint_1": 0.1}, self.now_s)
        return dict(zip(self.command.axes, self.command.velocities, strict=True))

    def blink(self, button):
        self.wait()
        self.arbiter.on_preselection(Selection(self.now_s, self.now_s, 0, button, 1.0))

    def confirm(self, button):
        self.arbiter.on_selection(Selection(self.now_s, self.now_s, 0, button, 1.0), self.now_s)
        return self.wait()

    def press(self, button):
        self.blink(button)
        return self.confirm(button)

    def stop(self):
        self.arbiter.on_gesture(Gesture(self.now_s, self.now_s, 0, STOP, 1.0), self.now_s)

    @property
    def panel(self):
        return self.arbiter.panel_state(self.now_s, page_flashes=False)


@pytest.mark.parametrize(("button", "speed"), [("move", 0.2), ("back", -0.2)])
def test_imagery_beyond_a_threshold_steers_a_moving_chair(button, speed):
    seat = Seat()
    assert seat.wait(score=-2) == {}
    assert seat.press(button) == {"base_forward": speed}
    assert seat.wait(score=-0.5) == {"base_forward": speed, "base_turn": TURN}
    assert seat.wait(score=0.5) == {"base_forward": speed}
    assert seat.wait(score=0.7) == {"base_forward": speed, "base_turn": -TURN}
    assert seat.wait(score=0.7, confidence=0) == {"base_forward": speed}
    assert seat.press("stop") == {}


def test_the_stop_gesture_needs_no_flash_and_confirms_nothing():
    seat = Seat()
    seat.press("move")
    seat.blink("back")
    seat.stop()
    assert seat.confirm("back") == {}
    for _ in range(4):
        seat.wait(0.4)
        seat.blink("move")
        seat.stop()
        assert seat.confirm("move") == {}
    seat.wait(1.0)
    assert seat.press("back") == {"base_forward": -0.2}


def test_a_raise_that_comes_just_after_a_turn_has_ended_starts_nothing():
    seat = Seat(steering="buttons")
    seat.press("left_less")
    seat.blink("move")
    assert seat.wait(0.4) == {}
    seat.stop()
    assert seat.confirm("move") == {}


def test_a_selection_that_a_stop_overtook_is_dropped():
    seat = Seat()
    seat.blink("move")
    selection = Selection(seat.now_s, seat.now_s, 0, "move", 1.0)
    seat.wait()
    seat.stop()
    seat.arbiter.on_selection(selection, seat.now_s)
    assert seat.wait() == {}


def test_turning_in_place_needs_rest_after_a_stop():
    seat = Seat(turn_in_place=True)
    seat.wait()
    assert seat.wait(score=-1) == {"base_turn": TURN}
    seat.stop()
    assert seat.wait(3, score=-1) == {}
    seat.wait()
    assert seat.wait(score=-1) == {"base_turn": TURN}


def test_a_real_chair_turns_in_place_only_after_the_stop_gesture_was_seen():
    seat = Seat(turn_in_place=True)
    seat.arbiter.awaits_stop = True
    seat.wait()
    assert seat.wait(score=-1) == {}
    seat.stop()
    seat.wait()
    assert seat.wait(score=-1) == {"base_turn": TURN}


def test_settings_change_only_while_stopped():
    seat = Seat()
    for button in ("left_more", "left_more", "left_less", *["right_less"] * 4):
        seat.press(button)
    assert (seat.panel.left_threshold, seat.panel.right_threshold) == pytest.approx((0.6, 0.1))
    seat.press("move")
    for button in ("left_more", "renew", "switch", "back"):
        assert seat.press(button) == {"base_forward": 0.2}
    assert (seat.panel.left_threshold, seat.panel.message) == (pytest.approx(0.6), "Stop first.")
    assert seat.panel.enabled == ("stop",)


def test_renew_takes_the_idle_score_from_what_follows_the_gestures():
    seat = Seat()
    seat.press("renew")
    seat.wait(1.5, score=9)
    assert seat.press("move") == {}
    seat.wait(3.5, score=0.8)
    seat.wait(score=1.0)
    assert seat.panel.score == pytest.approx(0.2, abs=0.06)


def test_after_a_halt_only_a_new_selection_moves_the_chair():
    seat = Seat()
    seat.press("move")
    seat.arbiter.on_guard(False, seat.now_s)
    seat.blink("move")
    seat.arbiter.on_guard(False, halted_s := seat.now_s)
    seat.arbiter.on_guard(True, seat.now_s)
    assert seat.confirm("move") == {}
    assert seat.press("move") == {"base_forward": 0.2}
    began_s = seat.command.intent_began_s
    seat.wait(2)
    assert halted_s < began_s == seat.command.intent_began_s


def test_the_buttons_alone_can_steer():
    seat = Seat(steering="buttons")
    assert "Left 45°" in seat.panel.captions
    assert seat.press("right_more") == {"base_turn": -TURN}
    assert seat.wait(2.2) == {"base_turn": -TURN}
    assert seat.wait(0.2) == {}
    seat.press("move")
    assert seat.wait(score=-5) == {"base_forward": 0.2}


def test_the_chair_never_moves_while_the_arm_is_out():
    seat = Seat(turn_in_place=True)
    seat.press("switch")
    assert (seat.panel.buttons, seat.panel.flash_interval_s) == (BUTTONS["arm"], 0.15)
    assert seat.press("item_2") == seat.wait(score=-5) == {"joint_1": 0.1}
    seat.stop()
    assert seat.wait(1.2, score=-5) == seat.press("switch") == {}
    assert "arm is out" in seat.panel.message
    seat.arm.is_holding = True
    seat.press("back")
    seat.arm.is_busy = seat.arm.is_holding = False
    seat.press("init")
    assert seat.arm.orders == [("fetch", 2), ("put_back",), ("go_home",)]
    seat.arm.is_busy, seat.arm.is_stowed = False, True
    seat.press("switch")
    seat.arm.is_stowed = False
    assert seat.press("move") == seat.wait(score=-5) == {}


def test_an_ideal_screen_flashes_each_button_in_turn_however_it_is_asked():
    times_s = [1000 + 0.037 * n for n in range(50)]
    asked = [flashes_between("abc", 0.1, a, b) for a, b in pairwise(times_s)]
    assert "".join(flash.stimulus for some in asked for flash in some) == "cab" * 6
