"""The wheelchair's panel in real, headless Chromium. Screenshots are left in the test's folder."""

import re
from contextlib import closing, suppress

import numpy as np
import pytest
from playwright.sync_api import TimeoutError as PlaywrightTimeoutError
from playwright.sync_api import expect

from bioteleop_cli.main import main
from bioteleop_core.arbiters.panels import BUTTONS
from bioteleop_core.profile import open_profile
from bioteleop_nodes import topics
from browsing import sit_until
from graph import BIOTELEOP, Process

pytestmark = pytest.mark.browser

TABLET = {"width": 820, "height": 1180}


def select(page, button, outcome):
    """On a busy machine a halt may come between; then a person would try again."""
    for _ in range(8):
        expect(page.locator("#guard-state")).to_have_text("▶ Ready")
        page.locator(f"[data-button={button}]").click()
        with suppress(PlaywrightTimeoutError):
            return page.locator(outcome).wait_for(timeout=5000)
    pytest.fail(f"{button} was never selected")


def test_the_page_flashes_and_the_robot_depends_on_it(start, visit, observer, tmp_path):
    flashes, scores = observer.collect(topics.STIMULI), observer.collect(topics.IMAGERY)
    arguments = "--task", "none", "--set", "port=0", "arbiter.flashes=page"
    run = start(*arguments, experiment="wheelchair_jaco", headless=False)
    page = visit(run)
    expect(page.locator(".key")).to_have_count(9)
    assert len({str(key.bounding_box()) for key in page.locator(".key").all()}) == 9
    expect(page.locator(".warning")).to_contain_text("arbiter.flash_slowdown")
    page.screenshot(path=tmp_path / "warning.png")
    observer.until(lambda: len(scores) > 10)
    assert (flashes, page.locator(".flash").count()) == ([], 0)

    page.get_by_text("I accept").click()
    observer.until(lambda: len(flashes) > 45)
    steps = [BUTTONS["wheelchair"].index(flash.stimulus) for flash in flashes]
    assert np.median(np.diff(steps) % 9) == 1
    assert np.median(np.diff([flash.stamp_s for flash in flashes])) == pytest.approx(0.1, abs=0.02)

    # The blink is timed by the page's own reports, and goes through the real detector.
    page.locator("#take-over").click()
    select(page, "switch", ".keys[data-panel=arm]")
    expect(page.locator(".key")).to_have_count(6)
    page.screenshot(path=tmp_path / "arm.png")
    select(page, "switch", ".keys[data-panel=wheelchair]")
    page.keyboard.down("ArrowLeft")
    expect(page.locator("#panel .imagery-words")).to_contain_text("◀ Left")
    observer.until(lambda: scores[-1].label == "left")
    page.keyboard.up("ArrowLeft")
    page.set_viewport_size(TABLET)
    assert page.evaluate("document.documentElement.scrollWidth") <= TABLET["width"]
    page.screenshot(path=tmp_path / "tablet.png", full_page=True)

    halts = observer.collect(topics.HALT)
    page.set_viewport_size({"width": 820, "height": 700})
    page.locator("#calibrate-card").scroll_into_view_if_needed()
    expect(page.locator(".flash")).to_have_count(0)
    observer.until(lambda: halts)
    page.evaluate("scrollTo(0, 0)")
    expect(page.locator(".flash")).to_have_count(1)
    halts.clear()
    page.keyboard.press("Escape")
    assert page.locator(".flash").count() == 0
    observer.until(lambda: any("flashing was stopped" in halt.reason for halt in halts))

    page.get_by_text("Start flashing", exact=True).click()
    count = len(flashes)
    observer.until(lambda: len(flashes) > count + 9 and observer.guard[-1].state == "ready")
    other = visit(run)
    other.get_by_text("I accept").click()
    expect(other.locator(".message")).to_contain_text("Another page is flashing")
    expect(other.locator("#flash-toggle")).to_have_text("Start flashing")
    assert other.locator(".flash").count() == 0
    other.screenshot(path=tmp_path / "other.png")
    interlocks = observer.collect(topics.INTERLOCK)
    observer.until(lambda: interlocks and interlocks[-1].engaged)
    page.close()
    lost = f"{interlocks[-1].name} was lost"
    observer.until(lambda: all(state.reason == lost for state in observer.guard[-30:]))


def test_calibrating_the_buttons_and_the_feedback_run_in_a_page(visit, tmp_path):
    calibrate = ["calibrate", "wheelchair_jaco", "--profile", str(tmp_path / "ada"), "--set"]
    calibrate += ["repetitions=5", "short_repetitions=5", "button_repetitions=1", "rest_s=3"]
    assert main([*calibrate, "--fast"]) == 0
    ideal_s = open_profile(tmp_path / "ada").settings["buttons.blink_delay_s"]
    command = [BIOTELEOP, *calibrate, "move_s=0.8", "return_s=0.5", "port=0", "--console"]
    with closing(Process(command, tmp_path / "x")) as process:
        page = visit(process, 1180, 820)
        page.get_by_text("Button calibration").click()
        expect(page.locator("#cue-note")).to_contain_text("Start the flashing")
        page.get_by_text("I accept").click()
        page.locator("#cue-pause", has_text="Go on").click()
        sit_until(page, ".key.chosen", "this one")
        page.screenshot(path=tmp_path / "buttons.png")
        sit_until(page, "#cue-note", "are saved")
        page.screenshot(path=tmp_path / "buttons_done.png")
        found_s = open_profile(tmp_path / "ada").settings["buttons.blink_delay_s"]
        assert found_s == pytest.approx(ideal_s, abs=0.025)

        page.locator("[data-kind=matching]").click()
        sit_until(page, "#calibration.cued #cue-bar:has(.beyond)", "threshold")
        expect(page.locator("#cue-title")).to_have_text(re.compile("[←→]"))
        page.screenshot(path=tmp_path / "feedback.png")
        process.press_ctrl_c()
        assert (process.wait(), process.errors) == (0, "")
