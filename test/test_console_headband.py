"""The panel of headband_arm in real, headless Chromium. Screenshots stay in the test's folder."""

from contextlib import suppress
from dataclasses import replace
from itertools import count
from pathlib import Path

import pytest
from playwright.sync_api import TimeoutError as PlaywrightTimeoutError
from playwright.sync_api import expect

from bioteleop_core import messages as m
from bioteleop_core.decoders import model_settings
from bioteleop_core.decoders.headband.settings import MODES, parts
from bioteleop_core.model import load_model
from bioteleop_nodes import topics
from bioteleop_sim.user.synthetic_headband import INFO, SyntheticHeadband
from feeding import look

pytestmark = pytest.mark.browser

CLICK_HZ = 2400
CHUNK = 24
FIGURES = {"commands": 12, "grasps": 2, "drops": 1, "failed_grasps": 1}


@pytest.fixture
def console(fed):
    return fed("headband_arm", INFO, changes={"mode": 3, "standby": "tilt"})


def test_a_newcomer_is_led_through_a_grasp(console, visit, observer, tmp_path):
    first = m.SortingState(0, "standby", figure_names=(*FIGURES,), figures=(*FIGURES.values(),))

    def show(state, **changes):
        console.tell(topics.SORTING, replace(first, state=state, **changes))

    def gesture(label, command, strength=1.0):
        console.tell(topics.HEADBAND, m.HeadbandGesture(0, 0, 0, label, 1, 0, command, strength))

    show("standby", message="<b>Hello</b>")
    gesture("look_left", "left", 0.25)
    console.tell(topics.SIGNAL, m.Chunk(0, SyntheticHeadband(0, 0).produce("tilt", 1280)))
    console.tell(topics.QUALITY, m.Quality(0, True, noisy=("TP10",)))
    page = visit(console)
    expect(page.locator("#how")).to_contain_text("Tilt your head")
    expect(page.locator("#machine .now")).to_have_text("standby")
    expect(page.locator("#sorting-message")).to_have_text("<b>Hello</b>")
    expect(page.locator("#commands li")).to_contain_text("25%look left, ignored in standby")
    expect(page.locator("#electrodes div")).to_have_count(6)
    expect(page.locator("#electrodes .bad")).to_have_text("TP10 N right ear")
    expect(page.locator("#motion-reading")).to_contain_text(" g, z ")

    expect(page.locator(".mute")).to_be_visible()
    page.locator("#take-over").click()
    expect(page.locator(".mute")).to_be_hidden()
    for key in ("w", "ArrowDown"):
        page.keyboard.press(key)
    told = {"wake", "grasp_strong"}
    observer.until(lambda: told < {intent.label for intent in console.sent(topics.INTENT)})

    show("turning_right", rate_rad_s=-0.2)
    expect(page.locator("#sorting-state")).to_have_text("turning right, 11° a second")
    gesture("", "arm")
    show("still", prompt="set")
    expect(page.locator("#advice-box.prompt")).to_contain_text("Look up for a light grip")
    assert CLICK_HZ not in page.evaluate("tones")
    show("still", prompt="release")
    expect(page.locator("#aim")).to_have_text("Relax")
    gesture("", "grasp", 0.9)
    gesture("blink", "")
    show("grasping", step="lifting", holding="red", wanted_force_n=6, force_n=5.8)
    console.tell(
        topics.BLOBS,
        m.Blobs(1, "left_camera", ("red", "green"), (0.6, 0.2), (0.5, 0.3), (0.02, 0.01)),
    )
    console.tell(topics.BLOBS, m.Blobs(1, "right_camera", problem="the image is dark"))
    expect(page.locator("#grip")).to_have_text("Grip 5.8 N of 6.0 N wanted, on a red pawn")
    expect(page.locator("figcaption")).to_have_text(
        ["left camera: 1 green, 1 red", "right camera: ✕ the image is dark"]
    )
    expect(page.locator("#commands li").first).to_contain_text("Grasp, strong90%")
    assert page.evaluate("tones").count(CLICK_HZ) == 1
    look(page, tmp_path)

    show("still")  # the longest words, which must fit on a tablet
    expect(page.locator("#how")).to_contain_text("To grasp: Shut your eyes")
    assert page.locator("#advice-box").evaluate("box => box.scrollHeight <= box.clientHeight")

    console.now_s += 3
    expect(page.locator("#advice-box.held")).to_contain_text("no word from the guard")
    expect(page.locator("#machine .now, .cameras svg:not(.old)")).to_have_count(0)


def test_a_sitting_ends_in_a_model_of_the_same_mode(console, visit, observer, tmp_path):
    desk, wearer, sent = console.stage.desk, SyntheticHeadband(1, 0), count(0, CHUNK)
    page = visit(console)
    page.locator("#sittings button", has_text="Calibration").click()
    expect(page.locator("#cue-title")).to_have_text("Contact check")
    expect(page.locator("#world-card")).to_be_hidden()

    def follow_cues(until):
        while desk.session.phase == "cueing" and desk.cued_gesture != until:
            samples = wearer.produce(desk.cued_gesture, CHUNK)
            console.tell(topics.SIGNAL, m.Chunk(next(sent), samples, console.now_s))

    follow_cues(until="gaze_up")
    expect(page.locator("#cue-instruction")).to_contain_text("Eyes only: look up")
    page.screenshot(path=tmp_path / "cue.png")
    follow_cues(until="rest")
    expect(page.locator("#cue-title")).to_have_text("Wait")
    assert page.evaluate("tones")[-1] == CLICK_HZ
    follow_cues(until=None)
    expect(page.locator("#cue-note")).to_contain_text("saved in")
    rows = page.locator("#confusion tr")
    # Saying nothing is the right answer to a rest, and is never cued itself.
    expect(rows.nth(1).locator("th, .right:last-child")).to_have_text(["rest", "100%"])
    assert "nothing" not in rows.locator("th:first-child").all_inner_texts()
    look(page, tmp_path)
    desk.tick(console.now_s)
    (swap,) = console.sent(topics.SWAP)
    assert parts(model_settings(load_model(Path(swap.path)))) == MODES[3]._replace(standby="tilt")


def test_keys_wake_and_turn_the_arm_through_the_wearers_signal(start, visit, tmp_path):
    arguments = "--task", "none", "--set", "port=0"
    page = visit(start(*arguments, experiment="headband_arm", headless=False))
    page.locator("#take-over").click()
    state, turning = page.locator("#sorting-state"), page.locator("#aim", has_text="Stop at a pawn")
    for _ in range(12):  # on a busy machine a halt may come between
        expect(page.locator("#advice-box")).to_have_class("plain")
        before = state.inner_text().lower()
        if turning.count():
            break
        page.keyboard.press("w" if before == "standby" else "ArrowLeft")
        with suppress(PlaywrightTimeoutError):
            state.filter(has_not_text=before).wait_for(timeout=6000)
    expect(page.locator("#commands li").first).to_contain_text("look left")
    assert turning.count()
    page.screenshot(path=tmp_path / "run.png", full_page=True)
    page.keyboard.press("Space")
    expect(page.locator("#aim")).to_have_text("Stopped")
    expect(state).to_have_text("standby")
