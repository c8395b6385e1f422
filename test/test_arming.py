"""Hardware arms only after its stop has been seen to work."""

import subprocess

import pytest
from playwright.sync_api import expect

from bioteleop_nodes import topics
from browsing import visiting
from graph import BIOTELEOP


@pytest.fixture
def on_hardware(start, write_emg, small_model_file):
    signal = "--source", f"replay:{write_emg([('rest', 150)], seed=1)}", "--model", small_model_file
    return lambda *more, **how: start(*signal, "--robot", "joy", *more, **how)


def guard(*arguments):
    done = subprocess.run([BIOTELEOP, "guard", *arguments], capture_output=True, text=True)
    return done.returncode, done.stdout + done.stderr


@pytest.mark.robots
def test_a_headless_run_is_armed_by_a_stop_that_outlasts_the_lifecycle(on_hardware, observer):
    def set_up_anew():
        for transition in ("deactivate", "cleanup", "configure", "activate"):
            assert observer.transition("guard", transition)

    run = on_hardware()
    observer.until(lambda: "bioteleop guard stop" in run.output)
    set_up_anew()
    code, said = guard("resume")
    assert (code, "test the stop" in said) == (2, True)
    assert {state.state for state in observer.guard} == {"stopped"}

    assert guard("stop") == (0, "Stopped.\n")
    observer.until(lambda: "the stop works" in run.output)
    set_up_anew()
    assert observer.trigger(topics.RESUME_SERVICE).success
    observer.until(lambda: observer.guard[-1].state == "ready")

    set_up_anew()  # it starts stopped again, but the stop has been seen
    observer.until(lambda: "set up anew" in observer.guard[-1].reason)
    assert guard("resume")[0] == 0
    observer.until(lambda: observer.guard[-1].state == "ready")


@pytest.mark.browser
def test_the_console_asks_for_the_stop_before_it_offers_resume(on_hardware, observer, tmp_path):
    with visiting(observer) as visit:
        page = visit(on_hardware("--set", "port=0", headless=False))
        expect(page.locator("#guard-state")).to_have_text("Test the stop")
        expect(page.locator("#resume")).to_be_disabled()
        page.screenshot(path=tmp_path / "disarmed.png")
        page.keyboard.press("Space")
        expect(page.locator("#guard-reason")).to_have_text("The stop works")
        page.locator("#resume").click()
        page.locator("#confirm").click()
        expect(page.locator("#guard-state")).to_have_text("▶ Ready")
        page.close()
        observer.until(lambda: "the console's STOP was lost" in {s.reason for s in observer.guard})
