"""The panels of synergy_arm and spike_reach, and the workload's tile, in headless Chromium."""

import math

import pytest
from playwright.sync_api import expect

from bioteleop_core import messages as m
from bioteleop_core.decoders.imagery.settings import EMOTIV_CHANNELS
from bioteleop_nodes import topics
from feeding import look

pytestmark = pytest.mark.browser

EEG = m.StreamInfo(EMOTIV_CHANNELS, 128, "synthetic")
COUNTS = m.StreamInfo(tuple(f"unit{n}" for n in range(96)), 20, "synthetic", "count")
TARGETS = tuple(f"target_{n}" for n in range(1, 9))


def test_synergy(fed, visit, observer, tmp_path):
    thresholds = {"left_threshold": 0.8, "right_threshold": 0.6}
    console = fed("synergy_arm", EEG, changes=thresholds, workload="slow")
    state = m.TrialState(0, "online", 0, 10, "learning", ("top", "bottom"))
    for cycle in range(8):  # before the page is opened
        curves = {"error_m": 0.07 / cycle if cycle else math.nan, "energy_j": 3 - cycle / 7}
        figures = {"cycles": cycle, "feedforward_share": cycle / 8, **curves}
        state = console.show(state, figures | {"learnt_s": 5 * cycle, "learning_s": 70})
    page = visit(console)
    expect(page.locator("#synergy-progress")).to_have_text("Learning, 50%")
    expect(page.locator("#cycles-error_m p")).to_have_text("Error, cm: 1")
    assert len(page.locator("#cycles-energy_j polyline").get_attribute("points").split()) == 7
    expect(page.locator("#workload-state")).to_have_text("No word")
    expect(page.locator("#adaptation")).to_be_hidden()

    figures |= {"trial_steps": 3, "most_steps": 20}
    console.show(state, figures, trial=1, phase="imagine", cue="top")
    torques = ("shoulder", "elbow", "wrist"), (0.2, 0.1, 0), (6.5, 2.4, 0.5)
    console.tell(topics.TACIT, m.TacitState(0, (0.5, 0, 1), (0.5, 0, 0.988), *torques))
    console.tell(topics.IMAGERY, m.ImageryScore(0, 0, 0, "left", -1.3, 0.9))
    console.tell(topics.ADAPTATION, m.AdaptationState(0, True, 5, 2, 4, 0, "<b>refitted</b>"))
    console.tell(topics.WORKLOAD, m.Workload(0, "watching", 2.5, 1.6, True, 0.5))
    expect(page.locator("#workload-facts")).to_have_text("index 2.50, +1.6 spreads · speed 50%")
    expect(page.locator("#workload-state")).to_have_text("▲ High")
    expect(page.locator("#trial-cue")).to_have_text("Imagine")
    expect(page.locator("#synergy-progress")).to_have_text("Steps: 3 of at most 20")
    expect(page.locator("#panel .imagery-words strong")).to_have_text("◀ Left")
    expect(page.locator("#tip-error")).to_contain_text("1.2 cm")
    expect(page.locator("#adaptation-message")).to_have_text("<b>refitted</b>")
    page.locator("#roll-back").click()
    assert observer.until(lambda: console.sent(topics.REQUEST))[0].label == "roll_back"
    look(page, tmp_path)

    page.locator("#participant").click()
    for hidden in ("#workload", "#learning-card", "#panel .imagery"):
        expect(page.locator(hidden)).to_be_hidden()
    page.locator("#participant").click()
    console.now_s += 5
    expect(page.locator("#workload-state")).to_have_text("No word")
    expect(page.locator("#roll-back")).to_be_disabled()


def test_reaching(fed, visit, tmp_path):
    console = fed("spike_reach", COUNTS)
    console.tell(topics.QUALITY, m.Quality(0, True, flat=("unit7",)))
    state = m.TrialState(0, "closed_loop", 1, 8, "reach", TARGETS, "target_1")
    figures = {"radius_m": 0.1, "tolerance_m": 0.02, "limit_s": 5, "finished": 0, "right": 0}
    for x_m in (0, 0.05, 0.09):
        console.show(state, figures | {"hand_x_m": x_m, "hand_y_m": x_m / 9})
    figures |= {"finished": 1, "right": 1, "reach_s": 1.25, "elapsed_s": 1.5}
    console.show(state, figures, phase="centre", cue="")
    console.show(state, figures | {"hand_x_m": 0, "hand_y_m": 0.04}, trial=2, cue="target_3")
    console.tell(topics.VELOCITY, m.HandVelocity(0, 0, 0, -0.02, 0.12, 1))
    page = visit(console)
    expect(page.locator("#board .mark.cued")).to_have_attribute("data-option", "target_3")
    expect(page.locator("#board .mark.cued")).to_have_attribute("cy", "-100")
    expect(page.locator("#hand")).to_have_attribute("cy", "-40")
    expect(page.locator("#board polyline.right")).to_have_count(1)
    expect(page.locator("#time-left")).to_have_text("3.5 s left")
    expect(page.locator("#velocity")).to_contain_text("2.0, y +12.0 cm/s")
    expect(page.locator("#last-reach")).to_have_text("1.25 s")
    expect(page.locator("#advice")).to_contain_text("Silent units (S): unit7")
    expect(page.locator("#watchers-card")).to_be_hidden()
    look(page, tmp_path)
