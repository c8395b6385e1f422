"""The panels of the experiments in trials, in real, headless Chromium.

Most pages are served by a console that is fed messages. Screenshots are left in the test's folder.
"""

from contextlib import suppress

import pytest
from playwright.sync_api import TimeoutError as PlaywrightTimeoutError
from playwright.sync_api import expect

from bioteleop_core import messages as m
from bioteleop_core.decoders import hand
from bioteleop_core.learning.protocol import ACTIONS
from bioteleop_nodes import topics
from bioteleop_nodes.ros.environment import now_s
from feeding import look

pytestmark = pytest.mark.browser

EEG = m.StreamInfo(("Fz", "FCz", "Cz", "CPz"), 32, "recorded")
EMG = m.StreamInfo(tuple(f"emg{n}" for n in range(8)), 200, "synthetic")
HAND = m.StreamInfo(hand.CHANNELS, 100, "synthetic", hand.UNIT)


def test_supervision(fed, visit, observer, tmp_path):
    console = fed("supervise_baxter", EMG, EEG, labels=("extension", "flexion", "rest"))
    console.tell(topics.SECOND_QUALITY, m.Quality(0, True, flat=("Cz",)))
    first = m.TrialState(0, "hybrid", 1, 40, "pointing", ("left", "centre", "right"), "right")
    state = console.show(first, choice="left", message="<b>Watch</b>")
    page = visit(console)
    expect(page.locator("#trial-cue")).to_have_text("Right ▶")
    expect(page.locator("#trial-message")).to_have_text("<b>Watch</b>")
    assert page.locator(".lit").count() == 0  # a lamp would evoke a response of its own
    expect(page.locator("#trial-continue")).to_be_disabled()
    expect(page.locator("#second-advice")).to_contain_text("Flat (F): Cz")
    expect(page.locator("#advice")).to_have_text("✓ No bad electrodes.")
    expect(page.locator("#second-signal-facts")).to_have_text("recorded, 4 channels, 32 Hz")

    console.tell(topics.ERRP, m.ErrpFlag(0.9, 0, 0, 0.1, "error", 2.4, 0.92))
    console.tell(topics.GESTURE_EVENT, m.GestureEvent(2, 0, 0, "extension", 0.88))
    figures = {"finished": 0, "right": 0, "halts_by_errp": 1, "settle_s": 3.5, "settle_left_s": 2.1}
    state = console.show(state, figures, phase="correcting", choice="centre")
    expect(page.locator(".lit")).to_have_attribute("data-option", "centre")
    expect(page.locator("#verdict-errp strong")).to_have_text("✕ error, 92%")
    expect(page.locator("#events li").first).to_have_text("Trial 1 · Gesture: ▶ extension, 88%")
    expect(page.locator("#settling")).to_have_text("Settles in 2.1 s")
    look(page, tmp_path)

    page.locator("#take-over").click()
    page.keyboard.press("ArrowLeft")  # a tap is held for long enough to be a flick

    def told():
        return [intent.label for intent in console.sent(topics.INTENT)]

    observer.until(lambda: "flexion" in told() and told()[-1] == "rest")
    assert told().count("flexion") > 1

    console.show(state, phase="paused", cue="", choice="")
    page.locator("#trial-continue").dblclick()
    expect(page.locator("#trial-continue")).to_have_text("Continue…")
    page.locator("#trial-continue").click()
    assert console.sent(topics.REQUEST) == []
    page.locator("#trial-continue-confirm").click()
    assert observer.until(lambda: console.sent(topics.REQUEST))[0].label == "continue"

    console.show(state, phase="correcting")
    page.locator("#participant").click()
    expect(page.locator("#events-card")).to_be_hidden()
    expect(page.locator(".lit .bulb")).to_be_visible()
    observer.until(lambda: console.sent(topics.INTERLOCK)[-1].engaged)
    page.screenshot(path=tmp_path / "participant.png")
    console.now_s += 2
    expect(page.locator("#trial-message")).to_have_text("No word from the arbiter.")
    assert page.locator(".lit").count() == 0


def test_learning(fed, visit, observer, tmp_path):
    console = fed("errp_learning", HAND, EEG)
    state, right = m.TrialState(0, "learning", 0, 90, "gesture", ACTIONS, ACTIONS[0]), 0
    for number in range(1, 26):
        console.show(state, {"finished": number - 1, "right": right}, trial=number)
        right += number not in (1, 2, 4, 7, 19)
        figures = {"finished": number, "right": right, "reward": 0.9}
        state = console.show(state, figures, trial=number)
    state = console.show(state, trial=26, choice=ACTIONS[1], beliefs=(0.4, 1.25, -0.2, 0.1))
    for label in ("rest", hand.HELD, hand.HELD, "rest"):
        console.tell(topics.HAND, m.HandFeatures(1, 0, 0, label, 1))
    page = visit(console)  # which has missed all of those trials
    expect(page.locator("#tally")).to_have_text("20 of 25 right")
    expect(page.locator("#curve")).to_have_attribute(
        "aria-label", "90% of the last trials were right"
    )
    assert (page.locator("#curve circle").count(), page.locator("#curve path").count()) == (20, 5)
    expect(page.locator(".lit output")).to_have_text("1.25")
    expect(page.locator(".figures")).to_have_text("reward0.9")
    expect(page.locator("#events li")).to_have_count(1)
    expect(page.locator("#electrodes-card")).to_be_hidden()
    assert page.locator("#sittings button").count() == 0
    look(page, tmp_path)
    page.locator("#take-over").click()
    page.keyboard.press("2")
    observer.until(lambda: ACTIONS[1] in [told.label for told in console.sent(topics.INTENT)])


def test_navigation(fed, visit, tmp_path):
    console = fed("errp_navigation", EEG)
    places = tuple(f"place_{n}" for n in range(1, 10))
    beliefs = 0.01, 0.01, 0.02, 0.03, 0.05, 0.2, 0.5, 0.1, 0.08
    state = m.TrialState(0, "search", 3, 20, "judging", places, "place_7", "place_6", beliefs)
    console.show(state, {"finished": 2, "right": 2, "steps": 14})
    console.tell(topics.SECOND_QUALITY, m.Quality(0, False, "the signal has a gap"))
    console.tell(topics.ERRP, m.ErrpFlag(1, 0, 0, 0, "unknown", 0, 0))
    console.tell(topics.P300, m.TargetScore(1, 0, 0, 0, "nontarget", -1, 0.73))
    page = visit(console)
    expect(page.locator("#trial-count")).to_have_text("Run 3 of 20")
    expect(page.locator(".wanted output")).to_have_text("50%")
    expect(page.locator("#verdict-errp strong")).to_have_text("? unknown")
    expect(page.locator("#verdict-p300 strong")).to_have_text("○ not reached, 73%")
    expect(page.locator("#advice")).to_contain_text("Unusable: the signal has a gap")
    expect(page.locator("#try")).to_be_hidden()
    expect(page.locator("#observing")).to_contain_text("bioteleop calibrate errp_navigation")
    look(page, tmp_path)
    page.locator("#participant").click()
    expect(page.locator(".bulb:visible, .belief:visible")).to_have_count(0)
    page.screenshot(path=tmp_path / "participant.png")


def test_a_run_is_stopped_resumed_and_continued(start, visit, observer, tmp_path):
    trials = observer.collect(topics.TRIAL)
    arguments = "--task", "none", "--set", "port=0"
    page = visit(start(*arguments, experiment="errp_navigation", headless=False))
    expect(page.locator("#trial-continue")).to_be_visible()
    page.keyboard.press("Space")
    expect(page.locator("#trial-cue")).to_have_text("Paused")
    expect(page.locator("#trial-continue")).to_be_disabled()
    page.locator("#resume").click()
    page.locator("#confirm").click()
    expect(page.locator("#trial-continue")).to_be_enabled()
    resumed_s = now_s()
    observer.until(lambda: trials and trials[-1].stamp_s > resumed_s + 1)
    assert trials[-1].phase == "paused"  # resuming alone moves nothing
    judged = page.locator("#verdict-p300", has_text="%")
    paused = page.locator("#trial-continue:enabled")
    for _ in range(10):  # on a busy machine a halt may come between
        with suppress(PlaywrightTimeoutError):
            paused.click(timeout=5000)
            page.locator("#trial-continue-confirm").click(timeout=2000)
            judged.wait_for(timeout=8000)
            break
    observer.until(lambda: any(t.phase != "paused" and t.stamp_s > resumed_s for t in trials))
    expect(judged).to_be_visible()
    page.screenshot(path=tmp_path / "run.png", full_page=True)
