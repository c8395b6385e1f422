"""Button selection and the stop gesture, on the synthetic forehead."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from bioteleop_core.arbiters.panels import BUTTONS, flashes_between
from bioteleop_core.errors import InputError
from bioteleop_core.forehead.buttons import Buttons, Preselection
from bioteleop_core.forehead.detector import BLINK, EYEBROW, Detection
from bioteleop_core.forehead.fitting import fit_buttons
from bioteleop_core.forehead.selector import Selector
from bioteleop_core.forehead.settings import ButtonSettings
from bioteleop_core.messages import STOP, Chunk, Gesture, Selection, StreamInfo
from bioteleop_nodes import topics
from bioteleop_nodes.stages.buttons import ButtonsStage
from bioteleop_sim.user.synthetic_forehead import SyntheticForehead, synthetic_button_trial

INFO = StreamInfo(("Cz", "FP2"), 250.0, "synthetic", full_scale=100_000)
NAMES = BUTTONS["wheelchair"]
FLASHES = flashes_between(NAMES, 0.1, 0, 6)
DEFAULTS = ButtonSettings()
BACK_S = 1.0  # when `back` flashes


def background(seconds, info=INFO, seed=0):
    spread_uv = 7 * np.sqrt(info.rate_hz / 250)
    return np.random.default_rng(seed).normal(0, spread_uv, (round(seconds * info.rate_hz), 2))


def acted(flashes_s=(BACK_S,), raises_s=(2.0,), info=INFO, seconds=5):
    forehead = SyntheticForehead(info, 0, 0, natural_blinks=False)
    for at_s in flashes_s:
        forehead.blink_at_flash(round(at_s * info.rate_hz))
    for at_s in raises_s:
        forehead.raise_eyebrows(round(at_s * info.rate_hz))
    return forehead.add_to(background(seconds, info), 0)


def stream(samples, info=INFO, settings=DEFAULTS, size=25, markers_late_s=0.0):
    buttons, flashes, reports, qualities = Buttons(info, settings), list(FLASHES), [], []
    for first in range(0, len(samples), size):
        while flashes and flashes[0].stamp_s + markers_late_s <= (first + size) / info.rate_hz:
            reports += buttons.on_flash(flashes.pop(0))
        reports += buttons.push(Chunk(first, samples[first : first + size], first / info.rate_hz))
        reports += buttons.push(Chunk(min(first + size, len(samples)), samples[:0]))
        qualities.append(buttons.quality)
    return reports, qualities


def story(reports):
    """`?button` is a preselection, and `!button` a selection."""
    return [
        f"?{report.selection.label}"
        if isinstance(report, Preselection)
        else "!" * isinstance(report, Selection) + report.label
        for report in reports
    ]


CHOSEN = [BLINK, "?back", STOP, EYEBROW, "!back", "?"]


@pytest.mark.parametrize(
    ("rate_hz", "sign", "mains_hz"), [(128, 1, 60), (160, -1, 50), (256, -1, 60), (2000, 1, 50)]
)
def test_selects_at_any_rate_polarity_and_offset_despite_hum(rate_hz, sign, mains_hz):
    info = replace(INFO, rate_hz=rate_hz)
    samples = acted(info=info)
    hum = 300 * np.sin(2 * np.pi * mains_hz * np.arange(len(samples)) / rate_hz)[:, None]
    settings = ButtonSettings(polarity="positive" if sign > 0 else "negative")
    reports, qualities = stream(np.float32(sign * samples + hum - 40_000), info, settings)
    assert story(reports) == CHOSEN
    assert all(quality.usable for quality in qualities if quality.stamp_s > 0.25)


def test_chunking_changes_nothing():
    def indices(size):
        reports = stream(acted(), size=size)[0]
        return story(reports), [getattr(r, "selection", r).sample_index for r in reports]

    assert indices(3) == indices(77) == indices(10_000)


@pytest.mark.parametrize("late_s", [-3, 0.7, 1.35])
def test_markers_may_come_before_or_after_their_samples(late_s):
    told = story(stream(acted(), markers_late_s=late_s)[0])
    assert told[-2:] == ["!back", "?"]


def test_a_marker_that_comes_long_after_the_raise_selects_nothing():
    assert story(stream(acted(), markers_late_s=2)[0]) == [BLINK, STOP, EYEBROW]


def test_a_preselection_lapses():
    assert story(stream(acted(raises_s=[3.6]))[0]) == [BLINK, "?back", "?", STOP, EYEBROW]


def test_a_weak_blink_preselects_nothing():
    assert story(stream(acted(), settings=ButtonSettings(blink_uv=400))[0]) == [STOP, EYEBROW]


def test_a_raise_stops_within_its_budget_and_again_after_a_selection():
    reports = stream(acted(raises_s=[2.0, 3.5]))[0]
    assert story(reports) == [*CHOSEN, STOP, EYEBROW]
    assert 3.5 < reports[-2].stamp_s < 3.9


def test_a_confirming_raise_stops_only_if_it_is_held_and_lasting_tension_is_unusable():
    samples = acted(seconds=9)
    samples[525:] += 25 * background(9, seed=1)[525:]
    reports, qualities = stream(samples)
    assert story(reports)[:7] == [*CHOSEN, STOP]
    assert 4.0 < reports[6].stamp_s < 4.7
    assert qualities[-1].noisy == ("Fp2",)
    assert not qualities[-1].usable


def test_a_clench_stops_but_does_not_confirm():
    samples = acted(raises_s=[])
    samples[500:600] += 120 * np.sin(2 * np.pi * 35 * np.arange(100) / 250)[:, None]
    assert story(stream(samples)[0]) == [BLINK, "?back", STOP, "?"]


def test_natural_blinks_are_frequent_and_neither_stop_nor_select():
    samples = SyntheticForehead(INFO, 0, 0).add_to(background(180), 0)
    told = story(stream(samples, settings=ButtonSettings(blink_uv=45), size=5000)[0])
    assert 30 <= told.count(BLINK) <= 60
    assert not [label for label in told if label == STOP or label.startswith("!")]


def test_a_tense_forehead_does_not_stop_but_its_raise_does():
    samples = acted([], [28], seconds=30) + 2.3 * background(30, seed=1)
    reports = stream(samples, size=500)[0]
    stops_s = [r.stamp_s for r in reports if r.label == STOP and r.stamp_s > 3]
    assert 28 < stops_s[0] < 28.4


@pytest.mark.parametrize(
    ("blinks", "expected"),
    [
        ([(1.35, 200)], []),  # between two flashes
        ([(1.3, 200), (1.8, 150)], ["back"]),  # a natural blink follows
        ([(1.1, 150), (1.3, 200)], ["back"]),  # or leads
        ([(1.3, 200), (2.1, 150)], ["move"]),  # a second try
        ([(1.3, 200), (2.15, 200)], []),  # that misses
        ([(1.3, 200), (2.6, 900)], ["back"]),  # the raise begins with a bump
        ([(2.6, 900)], []),  # and cannot confirm itself
    ],
)
def test_which_blink_a_raise_confirms(blinks, expected):
    selector = Selector(DEFAULTS)
    for flash in FLASHES:
        selector.on_flash(flash)
    for at_s, height_uv in blinks:
        selector.on_detection(Detection(BLINK, at_s, height_uv), at_s + 0.1)
    choices = selector.on_detection(Detection(EYEBROW, 2.7, 50), 2.9)
    assert [choice.button for choice in choices if choice.is_confirmed] == expected


@pytest.mark.parametrize(
    ("value", "length", "words"),
    [
        (3.0, 50, "is flat"),
        (np.nan, 1, "not numbers"),
        (-np.inf, 9, "not numbers"),
        (1e5, 1, "limit"),
    ],
)
@pytest.mark.parametrize("size", [5, 700])
def test_a_fault_is_unusable_ends_the_preselection_and_passes(value, length, words, size):
    samples = acted()
    samples[420 : 420 + length, 1] = value
    reports, qualities = stream(samples, size=size)
    assert story(reports)[:3] == [BLINK, "?back", "?"]
    assert "!back" not in story(reports)
    assert any(words in quality.reason and not quality.usable for quality in qualities)
    assert stream(samples)[1][-1].usable


@pytest.mark.parametrize(
    ("factor", "unit", "words"),
    [
        (1e-6, "uV", "too small"),
        (1e-3, "uV", "too small"),
        (1e3, "uV", "too large"),
        (1, "g", "'g'"),
    ],
)
def test_a_wrong_scale_is_never_usable(factor, unit, words):
    reports, qualities = stream(factor * acted(), replace(INFO, unit=unit, full_scale=0))
    assert not reports
    assert not any(quality.usable for quality in qualities)
    assert words in qualities[-1].reason


def test_a_gap_is_unusable():
    buttons, samples = Buttons(INFO, DEFAULTS), background(2)
    buttons.push(Chunk(0, samples[:250]))
    assert buttons.quality.usable
    buttons.push(Chunk(251, samples[251:255]))
    assert (buttons.quality.usable, buttons.quality.reason[-9:]) == (False, "has a gap")


@pytest.mark.parametrize(
    ("change", "words"), [({"channels": ("Cz", "Pz")}, "Fp2"), ({"rate_hz": 100}, "128 Hz")]
)
def test_an_unfit_stream_is_refused(change, words):
    with pytest.raises(InputError, match=words):
        Buttons(replace(INFO, **change), DEFAULTS)


def test_the_stage_publishes_each_report_on_its_topic_and_keeps_a_heartbeat():
    sent, samples = [], acted()
    stage = ButtonsStage(None, DEFAULTS, lambda topic, message: sent.append((topic, message)))
    assert stage.waiting_for()
    stage.inputs[topics.INFO](INFO, 0.0)
    for flash in FLASHES:
        stage.inputs[topics.STIMULI](flash, 0.0)
    for first in range(0, len(samples), 5):
        stage.inputs[topics.SIGNAL](
            Chunk(first, samples[first : first + 5], first / 250), first / 250
        )

    def on(wanted):
        return [message for topic, message in sent if topic is wanted]

    assert [message.label for message in on(topics.PRESELECTION)] == ["back", ""]
    assert [message.label for message in on(topics.SELECTION)] == ["back"]
    assert [type(message) for message in on(topics.FOREHEAD)] == [Gesture] * 3
    beats = on(topics.FOREHEAD_QUALITY)
    assert max(b.stamp_s - a.stamp_s for a, b in pairwise(beats)) < 0.1
    assert beats[-1].stamp_s > 4.9


def trials(count=10, interval_s=0.1, **habits):
    forehead = SyntheticForehead(INFO, 0, 1, natural_blinks=False)
    forehead.habits = forehead.habits._replace(**habits)
    seconds = 3 + 9 * interval_s
    flashes = [(f.stamp_s, f.stimulus) for f in flashes_between(NAMES, interval_s, 0, seconds)]
    return [
        synthetic_button_trial(
            forehead, INFO, background(seconds, seed=n), flashes, NAMES[n % 9], 10_000 * n
        )
        for n in range(count)
    ]


def test_fitting_finds_the_delay_the_height_and_the_polarity():
    fit = fit_buttons(trials(delay_s=0.47, blink_uv=-90), DEFAULTS)
    fitted = DEFAULTS.updated(fit.changes)
    assert fit.is_usable
    assert fitted.polarity == "negative"
    assert fitted.blink_delay_s == pytest.approx(0.45, abs=0.02)
    assert 40 < fitted.blink_uv < 75
    assert fitted.stop_uv < fitted.eyebrow_uv


def test_irregular_blinks_are_told_to_slow_the_flashing_which_helps():
    fit = fit_buttons(trials(jitter_s=0.07), DEFAULTS)
    assert not fit.is_usable
    assert "too irregular" in " ".join(fit.findings)
    assert fit_buttons(trials(interval_s=0.4, jitter_s=0.07), DEFAULTS).is_usable


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"count": 0}, "needs 5 good trials"),
        ({"blink_uv": 0}, "show a blink"),
        ({"muscle_uv": 0}, "hardly stand out"),
    ],
)
def test_an_unusable_calibration_says_why(changes, words):
    fit = fit_buttons(trials(**changes), DEFAULTS)
    assert (fit.is_usable, fit.changes) == (False, {})
    assert words in fit.findings[-1]


def test_a_calibration_in_volts_names_the_unit():
    fit = fit_buttons([replace(t, samples=t.samples * 1e-6) for t in trials(5)], DEFAULTS)
    assert not fit.is_usable
    assert "check the source's unit" in fit.findings[0]


def test_the_synthetic_forehead_is_the_same_in_any_chunks_and_keeps_to_its_channel():
    def made(size):
        forehead, silence = SyntheticForehead(INFO, 3, 5), np.zeros((size, 2))
        forehead.blink_at_flash(500)
        forehead.make_stop(900)
        return np.vstack([forehead.add_to(silence, first) for first in range(0, 5000, size)])

    np.testing.assert_allclose(made(10), made(5000))
    assert made(5000).any(axis=0).tolist() == [False, True]
