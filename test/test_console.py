"""The console in real, headless Chromium. Each view's screenshot is left in the test's folder."""

from contextlib import closing

import numpy as np
import pytest
from playwright.sync_api import expect

from bioteleop_core.decoders import train
from bioteleop_core.model import save_model
from bioteleop_core.profile import open_profile
from bioteleop_core.recordings import open_recording
from bioteleop_nodes import topics
from browsing import sit_until
from graph import BIOTELEOP, Process

pytestmark = pytest.mark.browser

BRISK = "rest_s=0.2", "return_s=0.1", "hold_s=1.5", "repetitions=3", "short_repetitions=3"


@pytest.fixture
def two_gestures(tmp_path):
    path = tmp_path / "two.yaml"
    path.write_text("version: 1\nmodes: {up: {raise: {axis: lift, velocity: 0.1}}}")
    return f"mapping={path}"


def test_a_newcomer_drives_stops_and_resumes_by_keyboard(start, visit, observer, tmp_path):
    # Now and then a first `raise` looks like `left` under a turned sleeve, which is a halt.
    run = start("--set", "port=0", "ramp_s=1", "intent=rest", "align=false", headless=False)
    page = visit(run)
    state = page.locator("#guard-state")
    expect(state).to_have_text("▶ Ready")
    expect(page.locator("#nodes")).to_contain_text("✓ decoder: running")
    expect(page.locator("#latency")).to_contain_text("ms")
    expect(page.locator("#task")).to_contain_text("Collisions: 0")
    assert page.locator("#electrodes div").count() == 64
    for button in page.locator("button:visible").all():
        assert min(button.bounding_box()["width"], button.bounding_box()["height"]) >= 48

    def key_for(gesture):
        return page.locator(".gesture", has_text=gesture).first.locator("kbd").inner_text()

    def hold(gesture, element, text):
        """On a busy machine a halt may come between; then a person would relax and try again."""
        for _ in range(20):
            expect(state).to_have_text("▶ Ready")
            page.keyboard.down(key_for(gesture))
            page.locator(element, has_text=text).or_(page.locator("#guard.halted")).first.wait_for()
            if text in page.locator(element).inner_text():
                return
            page.keyboard.up(key_for(gesture))
        pytest.fail("the robot kept halting")

    page.locator("#take-over").press("Enter")
    hold("raise", "#guard-reason", "Lift is at its limit")
    expect(page.locator(".axis.limited")).to_contain_text("LIMIT 1.10 m")
    expect(page.locator(".gesture.acting")).to_contain_text("arm up")
    page.screenshot(path=tmp_path / "driving.png")
    page.keyboard.up(key_for("raise"))
    hold("pinch", "#mode", "wrist and gripper")
    page.keyboard.up(key_for("pinch"))
    expect(page.locator(".gesture", has_text="raise")).to_contain_text("pitch up")

    page.keyboard.press("Space")  # the focus is on a button, which this must not press
    expect(state).to_have_text("■ Stopped")
    expect(page.locator("#take-over")).to_have_attribute("aria-pressed", "true")
    assert {880, 330} <= set(page.evaluate("tones"))
    page.set_viewport_size({"width": 820, "height": 1180})
    page.locator("#resume").dblclick()
    expect(page.locator("#confirm")).to_be_hidden()
    page.locator("#resume").press("Enter")
    assert page.evaluate("document.documentElement.scrollWidth") <= 820
    page.screenshot(path=tmp_path / "tablet.png", full_page=True)
    expect(state).to_have_text("■ Stopped")
    if page.locator("#confirm").is_hidden():  # it lapses
        page.locator("#resume").press("Enter")
    page.locator("#confirm").press("Enter")
    expect(state).to_have_text("▶ Ready")

    run.press_ctrl_c()
    expect(state).to_have_text("✕ Not connected")


def test_bad_electrodes_hostile_names_and_a_stalled_browser(
    start, visit, observer, write_emg, tmp_path
):
    markup = "<img src=x onerror=alert(1)>"
    paths = [
        write_emg([(g, 3) for g in ("rest", markup)] * 20, n, gestures=("rest", markup))
        for n in (0, 1)
    ]
    for number, path in enumerate(paths):
        arrays = dict(np.load(path))
        arrays["channels"] = np.array([markup, *arrays["channels"][1:]])
        arrays["signal"][:, 0] *= 1 - number
        np.savez(path, **arrays)
    save_model(train("hdemg", [open_recording(paths[0])]), tmp_path / "model")
    mapping = f"version: 1\nmodes: {{'{markup}': {{'{markup}': {{axis: lift, velocity: 0.1}}}}}}"
    (tmp_path / "mapping.yaml").write_text(mapping)
    run = start(
        *("--source", f"replay:{paths[1]}", "--model", tmp_path / "model"),
        *("--set", "port=0", f"mapping={tmp_path}/mapping.yaml"),
        headless=False,
    )
    page = visit(run)
    expect(page.locator("#advice")).to_contain_text(f"Flat (F): {markup}: check their connector")
    expect(page.locator("#mode")).to_have_text(markup)
    assert (page.locator("#electrodes .bad").count(), page.locator("img").count()) == (1, 0)
    expect(page.locator("#try")).to_be_hidden()
    page.screenshot(path=tmp_path / "electrodes.png")

    # A page that shows stimuli and then stalls halts the robot, and delays nothing else.
    expect(page.locator("#guard-state")).to_have_text("▶ Ready")
    page.evaluate(
        """() => {
            const socket = new WebSocket(`ws://${location.host}/socket`);
            socket.onopen = () => {
                for (let n = 0; n < 500; n++) socket.send('{"action": "state"}');
                socket.send('{"action": "showing", "page": "stalled", "stimuli": true}');
                for (const end = Date.now() + 8000; Date.now() < end; );
            };
        }"""
    )
    observer.until(lambda: observer.guard and "(stalled) was lost" in observer.guard[-1].reason)
    decided = len(observer.gestures)
    observer.until(lambda: len(observer.gestures) > decided + 50)
    assert set(np.diff([gesture.sample_index for gesture in observer.gestures[decided:]])) == {40}

    # A new page cannot answer for the lost one; someone must choose to go on without it.
    interlocks = observer.collect(topics.INTERLOCK)
    page.reload()
    observer.until(lambda: any(not interlock.engaged for interlock in interlocks))
    reports = len(observer.guard)
    observer.until(lambda: len(observer.guard) > reports + 10)
    assert "(stalled) was lost" in observer.guard[-1].reason
    expect(page.locator("#guard-reason")).to_contain_text("resume without it")
    page.locator("#resume").click()
    page.locator("#confirm").click()
    expect(page.locator("#guard-state")).to_have_text("▶ Ready")


def test_recalibrating_swaps_the_model_while_the_robot_is_stopped(
    start, visit, observer, two_gestures, tmp_path
):
    swaps, interlocks = observer.collect(topics.SWAPPED), observer.collect(topics.INTERLOCK)
    run = start("--task", "none", "--set", "port=0", two_gestures, *BRISK, headless=False)
    page = visit(run)
    expect(page.locator("#guard-state")).to_have_text("▶ Ready")
    page.get_by_text("Short recalibration").click()
    expect(page.locator("#guard-state")).to_have_text("■ Stopped")
    sit_until(page, "#cue-title", "Raise")
    page.screenshot(path=tmp_path / "cue.png")
    page.locator("#resume").click()
    page.locator("#confirm").click()
    expect(page.locator("#refusal")).to_contain_text("end the calibration")
    assert observer.trigger(topics.RESUME_SERVICE).success  # which the console must undo
    sit_until(page, "#cue-note", "The decoder uses it now")
    sit_until(page, "#cue-title", "100% right")
    expect(page.locator("#guard-state")).to_have_text("■ Stopped")
    page.screenshot(path=tmp_path / "result.png")
    observer.until(
        lambda: swaps and any(i.engaged for i in interlocks) and not interlocks[-1].engaged
    )
    assert swaps[0].path == str(open_profile(run.out / "profile").model_path)
    observer.until(lambda: observer.gestures[-1].labels == ("raise", "rest"))
    lifts = [joints.positions["joint_lift"] for joints in observer.joints]
    assert max(lifts) - min(lifts) < 0.001


def test_calibrating_in_a_page_without_a_robot(visit, two_gestures, tmp_path):
    command = [BIOTELEOP, "calibrate", "hdemg_stretch", "--console", "--profile", tmp_path / "ada"]
    with closing(
        Process([*command, "--set", "port=0", two_gestures, *BRISK], tmp_path / "x")
    ) as process:
        page = visit(process, 1180, 820)
        expect(page.locator("#guard-state")).to_have_text("Calibration only")
        expect(page.get_by_text("Matching test")).to_be_disabled()
        page.get_by_text("Full calibration").press("Enter")
        sit_until(page, "#cue-findings", "signal-to-noise ratio")
        sit_until(page, "#cue-count", "1 of 6")
        page.locator("#cue-pause").click()
        expect(page.locator("#cue-title")).to_have_text("Paused")
        page.locator("#cue-redo").click()
        expect(page.locator("#cue-note")).to_contain_text("Discarded the last")
        sit_until(page, "#cue-title", "100% right")
        assert open_profile(tmp_path / "ada").model_path.exists()
        page.locator("[data-kind=matching]").click()
        sit_until(page, "#cue-feedback", "✓ Decoded: raise")
        page.screenshot(path=tmp_path / "matching.png")
        process.press_ctrl_c()
        assert (process.wait(), process.errors) == (0, "")
