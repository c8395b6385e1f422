"""How far a flash's marker is from the moment at which its pixels change.

    .venv/bin/python bench/flash_timing.py [--seconds 30]

The real page and server flash the wheelchair's panel in Chromium, on a virtual screen (Xvfb), with
synthetic EEG in the traces. The witness is another process, which polls that screen's memory on
the server's clock and so relies on nothing that the browser says. It cannot see what a real
display adds after that: the desktop's compositor, the scan-out and the pixels' response.
"""

import argparse
import mmap
import os
import shutil
import struct
import subprocess
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing, contextmanager
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from playwright.sync_api import Page, sync_playwright

from bioteleop_console.desk import CalibrationDesk
from bioteleop_console.server import Server
from bioteleop_console.settings import ImageryConsoleSettings
from bioteleop_core.arbiters import panels
from bioteleop_core.calibration.session import Brief
from bioteleop_core.messages import REST, Chunk, Marker, PanelState
from bioteleop_nodes.ros.environment import now_s, take_precedence
from bioteleop_sim.user.synthetic_eeg import SyntheticEeg
from tables import heading, row

BUTTONS, INTERVAL_S = panels.BUTTONS["wheelchair"], panels.INTERVAL_S["wheelchair"]
WIDTH, HEIGHT = 1280, 900
POLL_S = 0.0005
CHUNK_S = 0.04
ARGUMENTS = [
    *("--disable-background-networking", "--disable-component-update", "--disable-quic"),
    *("--disable-gpu", "--window-position=0,0", f"--window-size={WIDTH},{HEIGHT}"),
]
METHODS = {
    "Element Timing (Chromium)": "",
    "Next frame (other browsers' method)": (
        "Object.defineProperty(PerformanceObserver, 'supportedEntryTypes', { value: [] })"
    ),
}
# A pixel of each lamp beside its dot, in the screen's coordinates.
LAMPS = """() => Object.fromEntries([...document.querySelectorAll(".key")].map((key) => {
    const { left, top, height } = key.querySelector(".lamp").getBoundingClientRect();
    const [x, y] = [screenX + (outerWidth - innerWidth) / 2, screenY + outerHeight - innerHeight];
    return [key.dataset.button, [Math.round(x + left + 12), Math.round(y + top + height / 2)]];
}))"""


class FlashingDesk(CalibrationDesk):
    def _panel(self) -> PanelState:
        captions = tuple(panels.CAPTIONS["wheelchair"].values())
        return PanelState(0.0, "wheelchair", BUTTONS, captions, BUTTONS, INTERVAL_S, True)


@contextmanager
def virtual_screen(folder: Path) -> Iterator[str]:
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-fbdir", str(folder)]
    command += ["-screen", "0", f"{WIDTH}x{HEIGHT}x24"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield f":{server.stdout.readline().strip()}"
        finally:
            server.terminate()


def watch(
    screen: Path, lamps: dict[str, list[int]], seconds: float
) -> list[tuple[str, float, float]]:
    """Each lamp that went dark, with the monotonic times of the looks before and after."""
    take_precedence()
    with screen.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as memory:
        header = struct.unpack(">25I", memory[:100])  # of the XWD format
        first, row_bytes = header[0] + 12 * header[19], header[12]
        places = {button: first + y * row_bytes + 4 * x + 1 for button, (x, y) in lamps.items()}
        onsets, were_dark, before_s = [], set(lamps), time.monotonic()
        end_s = before_s + seconds
        while (looked_s := time.monotonic()) < end_s:
            dark = {button for button, place in places.items() if memory[place] < 64}
            onsets += [(button, before_s, time.monotonic()) for button in dark - were_dark]
            were_dark, before_s = dark, looked_s
            time.sleep(POLL_S)
    return onsets


@contextmanager
def browser_page(display: str) -> Iterator[Page]:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"),
            headless=False,
            args=ARGUMENTS,
            env={**os.environ, "DISPLAY": display},
        )
        with closing(browser):
            yield browser.new_page(no_viewport=True)


def measure(name: str, display: str, folder: Path, seconds: float) -> None:
    settings = ImageryConsoleSettings(port=0, open_browser=False)
    brief = Brief(folder, "imagery", "default", {}, (), settings)
    desk, eeg = FlashingDesk("flash timing", brief, now_s, "wheelchair"), SyntheticEeg(0, 0)
    reports: list[tuple[Marker, float]] = []
    desk.pass_on_flash = lambda flash: reports.append((flash, now_s()))
    desk.on_info(eeg.info)
    with (
        closing(Server(desk, settings)) as server,
        browser_page(display) as page,
        ProcessPoolExecutor(1, get_context("spawn")) as pool,
    ):
        page.add_init_script(METHODS[name])
        page.goto(server.url)
        page.get_by_text("I accept").click()
        page.wait_for_selector(".flash")
        pool.submit(int).result()  # it has started
        witness = pool.submit(watch, folder / "Xvfb_screen0", page.evaluate(LAMPS), seconds)
        index, count = 0, round(CHUNK_S * eeg.info.rate_hz)
        while not witness.done():
            desk.on_chunk(Chunk(index, eeg.produce(REST, count), now_s()))
            index += count
            time.sleep(CHUNK_S)
        page.wait_for_timeout(500)  # for the last reports
    report(name, witness.result(), reports)


def report(
    name: str, onsets: list[tuple[str, float, float]], reports: list[tuple[Marker, float]]
) -> None:
    epoch_s = now_s() - time.monotonic()
    errors_ms, delays_ms, doubts_ms = [], [], []
    for button, before_s, after_s in onsets:
        seen_s = epoch_s + (before_s + after_s) / 2
        own = [(m.stamp_s - seen_s, at_s - seen_s) for m, at_s in reports if m.stimulus == button]
        error_s, delay_s = min(own, key=lambda pair: abs(pair[0]), default=(np.inf, np.inf))
        if abs(error_s) < len(BUTTONS) * INTERVAL_S / 2:
            errors_ms.append(1000 * error_s)
            delays_ms.append(1000 * delay_s)
            doubts_ms.append(500 * (after_s - before_s))
    if not errors_ms:
        raise SystemExit("the witness saw no flash that was reported")
    low, median, high = np.percentile(errors_ms, [5, 50, 95])
    row(
        name,
        f"{len(errors_ms)} of {len(onsets)}",
        f"{median:+.1f}",
        f"{np.std(errors_ms):.1f}",
        f"{low:+.1f} to {high:+.1f}",
        f"{max(errors_ms, key=abs):+.1f}",
        f"{np.median(delays_ms):.0f}, {max(delays_ms):.0f}",
        f"{np.median(doubts_ms):.1f}, {max(doubts_ms):.1f}",
        f"{os.getloadavg()[0]:.1f} on {len(os.sched_getaffinity(0))} cores",
    )


def flash_timing(seconds: float = 30) -> None:
    if not shutil.which("chromium") or not shutil.which("Xvfb"):
        raise SystemExit("this needs Debian's chromium and xvfb")
    heading(
        *("Time from", "Flashes reported, of those seen", "Marker less pixels: median, ms"),
        *("SD, ms", "5% to 95%, ms", "Worst, ms", "Report arrives: median, worst, ms"),
        *("Witness's doubt: median, worst, ms", "Load"),
    )
    with tempfile.TemporaryDirectory() as folder, virtual_screen(Path(folder)) as display:
        for name in METHODS:
            measure(name, display, Path(folder), seconds)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=30)
    flash_timing(parser.parse_args().seconds)
