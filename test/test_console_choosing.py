"""The panel of laser_select in real, headless Chromium. It leaves screenshots in its folder."""

import re
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from bioteleop_core import messages as m
from bioteleop_core.highlighting.aiming import aim
from bioteleop_core.highlighting.objects import scene_things, sightings_of
from bioteleop_core.robot import load_robot
from bioteleop_core.scene import load_scene
from bioteleop_nodes import topics
from feeding import look

pytestmark = pytest.mark.browser

EEG = m.StreamInfo(("Fz", "Cz", "Pz", "Oz"), 128, "synthetic")


def test_choosing(fed, visit, observer, tmp_path):
    robot, scene = load_robot("iiwa"), load_scene("tabletop")
    things = scene_things(scene)
    names = tuple(thing.name for thing in things)
    aimed = aim(robot, robot.ready, things[1], [things[0], *things[2:]], scene.heads)
    beliefs = 0.05, 0.62, 0.02, 0.1
    trial = m.TrialState(0, "select", 3, 5, "highlight", names, names[1], names[1], beliefs)
    pulsing = m.HighlighterState(0, 7, names[1], "pulsing")
    console = fed("laser_select", EEG)
    console.tell(topics.JOINTS, m.JointState(0, aimed, {}))
    console.tell(topics.OBJECTS, sightings_of(things, 0))
    console.tell(topics.PERMIT, m.LaserPermit(0, names[1], 0.1))
    console.tell(topics.HIGHLIGHTER, pulsing)
    trial = console.show(trial, {"finished": 2, "right": 2, "highlighting_s": 30, "pulses": 120})
    page = visit(console)
    expect(page.locator("#trial-cue")).to_have_text("green bottle")
    expect(page.locator(".option output")).to_have_text(["5%", "62%", "2%", "10%", "21%"])
    expect(page.locator(".lit")).to_have_attribute("data-option", "green_bottle")
    expect(page.locator("#laser-permit")).to_have_text("● Permitted on green bottle")
    look(page, tmp_path)

    def shown():
        """A canvas takes a new size only when it is next drawn."""
        return re.sub(r"<canvas.*?>", "", page.locator("main").inner_html())

    dark = shown()
    console.tell(topics.HIGHLIGHTER, replace(pulsing, lit=True, pulses=1))
    console.tell(topics.P300, m.TargetScore(1, 0, 0, 0, "target", 1, 0.7))
    console.show(trial, message="next")
    expect(page.locator("#trial-message")).to_have_text("next")
    assert shown().replace(">next<", "><") == dark  # no flash

    page.locator("#participant").click()
    expect(page.locator("#laser-card:visible, .option:visible")).to_have_count(0)
    page.screenshot(path=tmp_path / "participant.png")
    page.locator("#participant").click()

    console.show(trial, phase="nothing", choice="")
    expect(page.locator(".lit")).to_have_attribute("data-option", "nothing")
    problem = "the <b>port</b> was lost"
    console.tell(topics.HIGHLIGHTER, replace(pulsing, phase="failed", problem=problem))
    console.tell(topics.PERMIT, m.LaserPermit(0, reason="the arm is not settled"))
    console.show(trial, phase="paused", cue="", choice="")
    expect(page.locator("#laser-problem")).to_have_text(f"Problem: {problem}.")
    expect(page.locator("#laser-permit")).to_have_text("○ No permit: the arm is not settled")
    page.locator("#trial-continue").click()
    page.locator("#trial-continue-confirm").click()
    assert observer.until(lambda: console.sent(topics.REQUEST))[0].label == "continue"
    page.screenshot(path=tmp_path / "paused.png", full_page=True)

    console.tell(topics.PERMIT, m.LaserPermit(0, names[1], 0.1))
    console.now_s += 2
    expect(page.locator("#laser-permit")).to_have_text("No word, so no permit")
