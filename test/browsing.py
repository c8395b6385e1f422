"""Opens the console in real, headless Chromium."""

import re
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
SOFTWARE_GL = ["--disable-gpu", "--enable-unsafe-swiftshader"]
COUNT_TONES = """
    window.tones = [];
    const start = OscillatorNode.prototype.start;
    OscillatorNode.prototype.start = function (at) {
        tones.push(this.frequency.value);
        start.call(this, at);
    };
"""
expect.set_options(timeout=60_000)


@contextmanager
def visiting(observer):
    if not shutil.which("chromium"):
        pytest.skip("chromium is not installed")
    problems = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=QUIET + SOFTWARE_GL
        )

        def visit(process, width=1366, height=1024):
            url = observer.until(lambda: re.search(r"http://\S+", process.output), 120)[0]
            page = browser.new_page(viewport={"width": width, "height": height})
            page.add_init_script(COUNT_TONES)
            page.on("pageerror", problems.append)
            page.on(
                "request", lambda asked: asked.url.startswith(url) or problems.append(asked.url)
            )
            page.goto(url)
            return page

        yield visit
        browser.close()
    assert problems == []


def sit_until(page, element, text):
    """A busy machine can stall the page, which pauses the cues; a person would then go on."""
    wanted = page.locator(element, has_text=text)
    stalled = page.locator("#cue-note", has_text=re.compile("no page was showing|flash steadily"))
    for _ in range(10):
        wanted.or_(stalled).first.wait_for(timeout=90_000)
        if not stalled.count():
            return
        page.locator("#cue-pause", has_text="Go on").click()
        expect(stalled).to_have_count(0)
    pytest.fail("the cues kept pausing")
