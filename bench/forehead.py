"""Every figure of button selection and of the stop gesture, as Markdown.

    .venv/bin/python bench/forehead.py [SECTION ...]

The form of the method was chosen on these recordings, so their figures are development figures.
"""

import argparse
import statistics
import sys
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
from scipy import ndimage, signal

from bioteleop_core.arbiters import panels
from bioteleop_core.forehead.buttons import Buttons, Preselection
from bioteleop_core.forehead.detector import BLINK, EYEBROW, Detector
from bioteleop_core.forehead.fitting import fit_buttons, raise_thresholds
from bioteleop_core.forehead.settings import ButtonSettings
from bioteleop_core.forehead.trace import Frame, Tracer
from bioteleop_core.messages import REST, STOP, Chunk, Floats, Gesture, Selection, StreamInfo
from bioteleop_core.recordings import Recording, open_recording
from bioteleop_sim.user.synthetic_eeg import SyntheticEeg
from bioteleop_sim.user.synthetic_forehead import SyntheticForehead, synthetic_button_trial
from flexemg import DATA
from sections import parse_sections
from tables import heading, row

DEFAULTS = ButtonSettings()
EYES = ("none", "blink", "look_left", "look_up")
CLASSES = (*EYES, "eyebrow", "head_movement", "jaw_clench", "jaw_movement")
# Each is chosen in turn: its grid, the class to find, and the classes to leave alone.
SEARCHES = {
    STOP: ({"stop_uv": (8, 10, 12, 15, 20, 25)}, "eyebrow", EYES),
    BLINK: ({"blink_uv": (40, 60, 80, 100, 120, 160)}, "blink", set(CLASSES) - {"blink"}),
    EYEBROW: (
        {"eyebrow_uv": (15, 20, 25, 35), "eyebrow_swing_uv": (50, 100, 150, 250)},
        "eyebrow",
        set(CLASSES) - {"eyebrow"},
    ),
}
# With `arbiter.steering=buttons` the threshold buttons turn the chair, so they count too.
STILL_BUTTONS = ("stop", "renew", "switch")
PEOPLE = (0, *range(10, 17))  # the others served to choose the method
SELECTIONS = 60
STEP_S = 0.1


@dataclass(frozen=True, eq=False)
class Window:
    person: str
    label: str
    take: int
    raw_uv: Floats
    rate_hz: float
    frames: list[Frame]
    frame_s: float


def recordings(name: str) -> dict[str, Recording]:
    paths = sorted((DATA / name).glob("*.npz"))
    if not paths:
        sys.exit(f"{DATA / name} is missing; point BIOTELEOP_DATA at the recordings")
    return {path.stem: open_recording(path) for path in paths}


@cache
def windows(name: str, channel: str = "") -> list[Window]:
    """Each is traced afresh, since they are not continuous."""
    found = []
    for person, recording in recordings(name).items():
        info, samples = recording.info, np.vstack([c.samples for c in recording.chunks()])
        column = info.channels.index(channel) if channel else 0
        with np.load(recording.name) as arrays:
            takes = arrays.get("event_take", np.ones(len(recording.events)))
        tracer = Tracer(info, info.channels[column])
        for event, take in zip(recording.events, takes, strict=True):
            own = samples[event.onset : event.onset + event.length]
            traced = tracer.push(Chunk(0, own, restart=True)), tracer.frame_s
            found.append(
                Window(person, event.label, int(take), own[:, column], info.rate_hz, *traced)
            )
    return found


@cache
def detected_s(window: Window, settings: ButtonSettings) -> dict[str, float]:
    """When each kind of gesture is first reported."""
    detector, first_s = Detector(settings, window.frame_s), {}
    for frame in window.frames:
        for detection in detector.step(frame):
            first_s.setdefault(detection.label, frame.stamp_s)
    return first_s


@cache
def chosen_without(person: str) -> ButtonSettings:
    """The thresholds with the most hits less false alarms on everyone else."""
    others = [window for window in windows("frontal_gestures") if window.person != person]
    settings = DEFAULTS
    for label, (grid, wanted, unwanted) in SEARCHES.items():
        merits = {}
        for values in product(*grid.values()):
            tried = settings.updated(dict(zip(grid, values, strict=True)))
            hits = [label in detected_s(w, tried) for w in others if w.label == wanted]
            alarms = [label in detected_s(w, tried) for w in others if w.label in unwanted]
            merits[tried] = statistics.fmean(hits) - statistics.fmean(alarms)
        settings = max(merits, key=merits.__getitem__)
    return settings


def _confusions(tested: Sequence[Window], settings_of: Callable[[Window], ButtonSettings]) -> None:
    heading("Cued", "Windows", "Read as a blink", "Read as a raise", "Stops")
    for cued in dict.fromkeys(sorted((w.label for w in tested), key=str)):
        found = [detected_s(w, settings_of(w)) for w in tested if w.label == cued]
        shares = (statistics.fmean(g in own for own in found) for g in (BLINK, EYEBROW, STOP))
        row(f"`{cued}`", len(found), *(f"{share:.0%}" for share in shares))


def _onset_s(window: Window) -> float | None:
    """Model-labelled: where muscle activity, filtered without lag, last rose from its rest."""
    rest_uv = _rest_uv(window.person)
    level_uv = _muscle_uv(window)
    strong = np.flatnonzero(level_uv > 5 * rest_uv)
    if not len(strong):
        return None
    calm = np.flatnonzero(level_uv[: strong[0]] < 2 * rest_uv)
    return float(calm[-1] if len(calm) else 0) / window.rate_hz


def _muscle_uv(window: Window) -> Floats:
    band = signal.butter(4, 20, "highpass", fs=window.rate_hz, output="sos")
    squares = signal.sosfiltfilt(band, window.raw_uv) ** 2
    return np.sqrt(abs(ndimage.uniform_filter1d(squares, round(0.06 * window.rate_hz))))


@cache
def _rest_uv(person: str) -> float:
    own = [w for w in windows("frontal_gestures") if (w.person, w.label) == (person, "none")]
    return float(np.median([np.median(_muscle_uv(window)) for window in own]))


def _stop_delays_s(raises: Sequence[Window], settings_of: Callable[[Window], ButtonSettings]):
    for window in raises:
        stopped_s, onset_s = detected_s(window, settings_of(window)).get(STOP), _onset_s(window)
        if stopped_s is not None and onset_s is not None:
            yield stopped_s - onset_s


def _delay_cells(delays_s: Sequence[float], gestures: int) -> tuple[str, str]:
    spread = " / ".join(f"{1000 * s:.0f}" for s in np.percentile(delays_s, [50, 95, 100]))
    return spread, f"{sum(s < 0.4 for s in delays_s)} of {gestures}"


def gestures() -> None:
    every = windows("frontal_gestures")

    def held_out(window: Window) -> ButtonSettings:
        return chosen_without(window.person)

    print("\nRecorded, frontal_gestures. Each person's thresholds were chosen on the others.")
    _confusions(every, held_out)
    names = [name for grid, *_ in SEARCHES.values() for name in grid]
    heading("Held out", " / ".join(names), "Blinks found", "Raises found", "Raises that stop")
    for person in dict.fromkeys(window.person for window in every):
        settings, cells = chosen_without(person), []
        for label, cued in ((BLINK, "blink"), (EYEBROW, "eyebrow"), (STOP, "eyebrow")):
            own = [w for w in every if (w.person, w.label) == (person, cued)]
            cells.append(f"{sum(label in detected_s(w, settings) for w in own)} of {len(own)}")
        row(person, " / ".join(f"{getattr(settings, name):g}" for name in names), *cells)

    @cache
    def calibrated(person: str, take: int) -> ButtonSettings:
        own = [w for w in every if (w.person, w.label) == (person, "eyebrow") and w.take != take]
        rest = next(w for w in every if (w.person, w.label) == (person, "none") and w.take != take)
        settled = [[f for f in w.frames if not f.fault] for w in own]
        calm = [f._replace(stamp_s=f.stamp_s - 10) for f in rest.frames if not f.fault]
        return chosen_without(person).updated(raise_thresholds([calm + own for own in settled]))

    choices: dict[str, Callable[[Window], ButtonSettings]] = {
        "Chosen on the others": held_out,
        "Defaults": lambda _: DEFAULTS,
        "Calibrated on the other take": lambda window: calibrated(window.person, window.take),
    }
    print("\nWith the defaults, which were chosen on everyone:")
    _confusions(every, choices["Defaults"])
    print("\nWith the thresholds of the raise calibrated on the person's other take:")
    _confusions(every, choices["Calibrated on the other take"])
    heading("Thresholds", "Gesture", "Start to stop, ms: median / 95% / most", "Within 0.4 s")
    for (name, settings_of), cued in product(choices.items(), ("eyebrow", "jaw_clench")):
        own = [window for window in every if window.label == cued]
        row(name, f"`{cued}`", *_delay_cells([*_stop_delays_s(own, settings_of)], len(own)))


def blinks() -> None:
    print("\nRecorded, muse_blinks, TP10, negative polarity, blink_uv=80, otherwise the defaults.")
    settings = DEFAULTS.updated({"polarity": "negative", "blink_uv": 80})
    _confusions(windows("muse_blinks", "TP10"), lambda _: settings)


def _idle_counts(recording: Recording, settings: ButtonSettings) -> Counter[str]:
    buttons, counts = Buttons(recording.info, settings), Counter[str]()
    names, interval_s = panels.BUTTONS["wheelchair"], panels.INTERVAL_S["wheelchair"]
    rate_hz, stopped_s = recording.info.rate_hz, -np.inf
    for whole in recording.chunks():
        for start in range(0, len(whole.samples), round(rate_hz)):
            index, samples = whole.first_index + start, whole.samples[start:][: round(rate_hz)]
            from_s, to_s = index / rate_hz, (index + len(samples)) / rate_hz
            flashes = panels.flashes_between(names, interval_s, from_s, to_s)
            reports = [report for flash in flashes for report in buttons.on_flash(flash)]
            is_joint = whole.restart and not start  # of two recordings
            reports += buttons.push(Chunk(index, samples, from_s, restart=is_joint))
            counts["unusable"] += not buttons.quality.usable and not is_joint
            for report in reports:
                if isinstance(report, Preselection):
                    counts["preselections"] += bool(report.selection.label)
                elif isinstance(report, Selection):
                    counts["commands"] += 1
                    counts["moves"] += report.label not in STILL_BUTTONS
                elif report.label == STOP:
                    counts["stops"] += report.stamp_s - stopped_s > 1  # not its repeats
                    stopped_s = report.stamp_s
    return counts


def _idle_table(cases: Sequence[tuple[str, Sequence[Recording], ButtonSettings]]) -> None:
    print("The wheelchair's panel flashes. Each cell is a minute (and in all).")
    kinds = ("preselections", "commands", "moves", "stops")
    heading("Signal", "Minutes", "Preselections", "Commands", "That move", "Stops", "Unusable, s")
    for name, own, settings in cases:
        minutes = sum(recording.duration_s for recording in own) / 60
        counts = sum((_idle_counts(recording, settings) for recording in own), Counter[str]())
        cells = (f"{counts[kind] / minutes:.2f} ({counts[kind]})" for kind in kinds)
        row(name, f"{minutes:.1f}", *cells, counts["unusable"])


def idle() -> None:
    every = list(recordings("muse_everyday").values())
    print("\nRecorded, muse_everyday. AF7 and AF8 lie beside the reference and show little of a")
    print("blink, so a lower threshold is tried too, and so are TP9 and TP10, which show all.")
    heights_uv = (DEFAULTS.blink_uv, 60)
    cases = [
        *product(("AF7", "AF8"), ("positive", "negative"), heights_uv),
        *product(("TP9", "TP10"), ("negative",), heights_uv),
    ]
    _idle_table(
        [
            (f"{name}, {way}, {uv:g} uV", every, ButtonSettings(name, way, uv))
            for name, way, uv in cases
        ]
    )


def imagining() -> None:
    print("\nRecorded, mi_physionet, Fp2, the defaults: people who rest, move or imagine moving.")
    people = defaultdict(list)
    for name, recording in recordings("mi_physionet").items():
        people[name.split("_")[0]].append(recording)
    _idle_table([(person, own, DEFAULTS) for person, own in people.items()])


def _background(person: int, seed: int, seconds: float) -> tuple[StreamInfo, Floats]:
    eeg = SyntheticEeg(person, (seed, 0))
    info = StreamInfo(("Fp2",), eeg.info.rate_hz, "synthetic")
    samples = eeg.produce(REST, round(seconds * info.rate_hz))
    return info, samples[:, [eeg.info.channels.index("Fp2")]]


@cache
def _calibrated(person: int) -> ButtonSettings:
    names, interval_s = panels.BUTTONS["wheelchair"], panels.INTERVAL_S["wheelchair"]
    flashes = [(f.stamp_s, f.stimulus) for f in panels.flashes_between(names, interval_s, 0, 4)]
    info, samples = _background(person, 1, 4 * 18)
    forehead = SyntheticForehead(info, person, (1, 1))
    trials = [
        synthetic_button_trial(forehead, info, own, flashes, names[n % len(names)], n * len(own))
        for n, own in enumerate(np.split(samples, 18))
    ]
    return DEFAULTS.updated(fit_buttons(trials, DEFAULTS).changes)


def _attempts(person: int, panel: str) -> Iterator[tuple[str, float]]:
    """One blink and one raise for each, whatever is highlighted: the outcome, and its time."""
    names, interval_s = panels.BUTTONS[panel], panels.INTERVAL_S[panel]
    info, samples = _background(person, 4, 4 * SELECTIONS)
    forehead = SyntheticForehead(info, person, (4, len(names)))
    buttons, rng = Buttons(info, _calibrated(person)), np.random.default_rng(person)
    for number, own in enumerate(np.split(samples, SELECTIONS)):
        from_s, target = 4.0 * number, str(rng.choice(names))
        wished_s = from_s + 0.5 + rng.uniform(0, interval_s)
        flashes = panels.flashes_between(names, interval_s, from_s, from_s + 4)
        flash_s = next(f.stamp_s for f in flashes if f.stimulus == target and f.stamp_s > wished_s)
        forehead.blink_at_flash(round(flash_s * info.rate_hz))
        forehead.raise_eyebrows(round((flash_s + forehead.habits.delay_s + 0.7) * info.rate_hz))
        reports = [report for flash in flashes for report in buttons.on_flash(flash)]
        first = number * len(own)
        reports += buttons.push(Chunk(first, forehead.add_to(own, first), from_s))
        chosen = [report for report in reports if isinstance(report, Selection)]
        outcome = "right" if [choice.label for choice in chosen] == [target] else "wrong"
        yield (outcome, chosen[0].stamp_s - wished_s) if chosen else ("none", np.nan)


def _synthetic_stops(person: int) -> tuple[list[float], int]:
    """The delays of 20 stops, and the false stops in five idle minutes."""
    info, samples = _background(person, 3, 360)
    forehead = SyntheticForehead(info, person, (3, 0))
    starts_s = np.arange(301, 360, 3)
    for start_s in starts_s:
        forehead.make_stop(round(start_s * info.rate_hz))
    reports = Buttons(info, _calibrated(person)).push(Chunk(0, forehead.add_to(samples, 0)))
    stops_s = np.array([r.stamp_s for r in reports if isinstance(r, Gesture) and r.label == STOP])
    delays_s = [min(stops_s[stops_s >= s] - s, default=np.inf) for s in starts_s]
    return delays_s, int(np.sum(stops_s < starts_s[0]))


def synthetic() -> None:
    print("\nSynthetic, with natural blinks. Calibrated on 18 other trials; one attempt for each.")
    heading("Panel", "Person", "Right", "Wrong", "Nothing chosen", "Wish to selection, s")
    for panel in panels.BUTTONS:
        outcomes = defaultdict(list)
        for person in PEOPLE:
            outcomes[str(person)] = list(_attempts(person, panel))
        outcomes["All"] = [attempt for own in outcomes.values() for attempt in own]
        for name, own in outcomes.items():
            counts = Counter(outcome for outcome, _ in own)
            mean_s = statistics.fmean(taken_s for outcome, taken_s in own if outcome == "right")
            right = f"{counts['right'] / len(own):.1%} of {len(own)}"
            row(panel, name, right, counts["wrong"], counts["none"], f"{mean_s:.2f}")
    stops = [_synthetic_stops(person) for person in PEOPLE]
    delays_s = [delay_s for own, _ in stops for delay_s in own]
    heading("Start to stop, ms: median / 95% / most", "Within 0.4 s", "False stops")
    false = f"{sum(count for _, count in stops)} in {5 * len(stops)} idle minutes"
    row(*_delay_cells(delays_s, len(delays_s)), false)


SECTIONS = {section.__name__: section for section in (gestures, blinks, idle, imagining, synthetic)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    asked = parse_sections(parser, SECTIONS).sections
    for title in asked:
        print(f"\n## {title}", flush=True)
        SECTIONS[title]()
