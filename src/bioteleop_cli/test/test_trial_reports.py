"""The page about a run in trials, from recordings whose every figure is known."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from bioteleop_cli.main import main
from bioteleop_cli.reports.run_folder import read_run
from bioteleop_cli.reports.trial_section import trial_section
from bioteleop_core import messages as m
from bioteleop_core.decoders import untrained_model
from bioteleop_core.experiment import Run
from bioteleop_core.model import save_model
from bioteleop_nodes import topics
from bioteleop_nodes.ros.bag import Bag

ZERO_S, TRIAL_S = 1000.0, 4.0
ODD = "<b>$x$"
# The cue, the robot's choice, the verdict's score, what halted it and when, and where it ended.
SUPERVISED = [
    ("left", "left", -2.0, None, "left"),
    ("right", "left", 3.0, ("errp", 0.8), "right"),
    (ODD, "left", -1.0, ("gesture", 1.5), ODD),
    ("left", "right", m.UNKNOWN, None, "right"),
    ("left", "left", -0.5, None, "left"),
    ("right", "right", None, None, "right"),
]


def verdict(kind, labels, onset_s, score):
    said = (m.UNKNOWN, 0, 0) if score == m.UNKNOWN else (labels[score < 0], score, 0.9)
    return kind(onset_s + 0.8, 0, 0, onset_s + 0.004, *said)


def state(time_s, number, phase, cue, choice, figures):
    shown = m.TrialState(
        time_s,
        "main",
        number,
        6,
        phase,
        (),
        cue,
        choice,
        (),
        "",
        tuple(figures),
        tuple(figures.values()),
    )
    return topics.TRIAL, shown


def supervised():
    figures = dict.fromkeys(("finished", "right", "halts_by_errp", "halts_by_gesture"), 0)
    for number, (cue, choice, score, halt, end) in enumerate(SUPERVISED, 1):
        onset_s = ZERO_S + (number - 1) * TRIAL_S + 1
        yield state(onset_s - 1, number, "cue", cue, "", figures)
        yield state(onset_s, number, "pointing", cue, choice, figures)
        for topic, label in (
            (topics.STIMULI, m.ONSET),
            (topics.SECOND_CUES, ("error", "correct")[cue == choice]),
        ):
            yield topic, m.Marker(onset_s, label, trial=number, stimulus=choice)
        if score:
            yield topics.ERRP, verdict(m.ErrpFlag, ("error", "correct"), onset_s, score)
        if halt:
            figures[f"halts_by_{halt[0]}"] += 1
            yield state(onset_s + halt[1], number, "correcting", cue, choice, figures)
            yield topics.GESTURE_EVENT, m.GestureEvent(onset_s + 1.5, 0, 0, "extension", 1)
            yield state(onset_s + 2, number, "reaching", cue, end, figures)
        figures.update(finished=number, right=figures["right"] + (end == cue))
        yield state(onset_s + 2.5, number, "returning", cue, end, figures)
    yield topics.REQUEST, m.OperatorRequest(ZERO_S + 2, "continue")
    yield topics.SECOND_QUALITY, m.Quality(ZERO_S + 1, False, "the cap slipped", flat=("Cz",))


def navigated():
    for number, (places, is_right) in enumerate([("abc", True), ("b", False)], 1):
        figures = {"finished": number - 1, "right": number - 1, "steps": 0}
        for step, place in enumerate(places):
            onset_s = ZERO_S + (number - 1) * TRIAL_S + step
            yield state(onset_s - 0.1, number, "stepping", "c", place, figures)
            yield topics.STIMULI, m.Marker(onset_s, m.ONSET, trial=number, stimulus=place)
            for truth in ("correct", ("nontarget", "target")[place == "c"]):
                yield topics.CUES, m.Marker(onset_s, truth, trial=number, stimulus=place)
            yield topics.ERRP, verdict(m.ErrpFlag, ("error", "correct"), onset_s, -1)
            score = 1 if place in "ac" else -1
            yield topics.P300, verdict(m.TargetScore, ("target", "nontarget"), onset_s, score)
        figures |= {"finished": number, "right": number - 1 + is_right}
        yield state(onset_s + 0.9, number, "stopped", "c", place, figures)


def write_run(folder, experiment, messages, namespace=""):
    run = Run(experiment, out=str(folder), namespace=namespace, second_model_file="second")
    for role, decoder in run.decoders.items():
        save_model(untrained_model(decoder), folder / f"{role}.model")
    signals = [(topics.INFO, topics.SIGNAL, m.StreamInfo(("e1", "e2"), 200, "synthetic"))]
    if run.has_second_source:
        signals += [
            (topics.SECOND_INFO, topics.SECOND_SIGNAL, m.StreamInfo(("Cz",), 32, "recorded"))
        ]
    with closing(Bag(run, namespace)) as bag:
        for info_topic, topic, info in signals:
            shape = round(24 * info.rate_hz), len(info.channels)
            bag.inputs[info_topic](info, ZERO_S)
            bag.inputs[topic](
                m.Chunk(0, np.random.default_rng(0).normal(size=shape), ZERO_S), ZERO_S
            )
        for topic, message in messages:
            bag.inputs[topic](message, message.stamp_s)
    return folder


@pytest.fixture(scope="module")
def page(tmp_path_factory, read_page):
    folder = write_run(tmp_path_factory.mktemp("run"), "supervise_baxter", supervised(), "/second")
    assert main(["report", str(folder)]) == 0
    return read_page(folder / "report.html")


def test_each_trial_is_listed_with_its_outcome(page):
    assert "Trials finished 6 of 6 Right 5 (83%) Time to halt, median 1.15 s" in page.text
    header, *rows = page.rows("trials")
    assert dict(zip(header, rows[2], strict=True)) == {
        "Trial": "3",
        "Start": "8.0 s",
        "Length": "4.0 s",
        "Cue": ODD,
        "Robot's choices": f"left → {ODD}",
        "Verdict of errp": "correct 90%",
        "Gestures": "extension",
        "Halted after": "1.50 s, by gesture",
        "Outcome": "✓ right",
    }
    assert [row[1:] for row in page.rows("outcomes")[4:6]] == [
        ["0", "0.75", "1"],
        ["1", "0.8", "1"],
    ]
    assert page.rows("time-to-halt")[1:] == [
        ["2", "error potential", "0.8"],
        ["3", "gesture", "1.5"],
    ]
    assert "b" not in {tag for tag, _ in page.tags}


def test_verdicts_are_set_against_the_truths_and_none_is_guessed(page):
    assert "error correct unknown none error 1 1 1 0 correct 0 2 0 1" in page.text
    assert "Balanced accuracy 75.0% of 4 judged events Area under the ROC curve 0.750" in page.text
    cued = {row[3] for row in page.rows("timeline-0-24") if row[0] == "cue"}
    assert cued == {"error", "correct"}


def test_the_two_signals_are_kept_apart(page):
    for words in (
        "EMG: synthetic signal",
        "EEG: recorded signal",
        "Signal capture: EEG Signal recorded",
        "Electrodes Cz Sampling rate 32 Hz",
        "Processing by the second decoder Decoder errp",
    ):
        assert words in page.text
    assert page.text.index("the cap slipped") > page.text.index("Signal quality: EEG")
    assert [row[0] for row in page.rows("electrodes")[1:]] == ["e1", "e2"]
    assert "recorded signal" in page.drawn_text("second-spectrum")
    assert "recorded signal" in page.drawn_text("errp-scores")
    assert "recorded and synthetic signal" in page.drawn_text("outcomes")


def test_steps_are_counted_and_each_decoder_has_its_own_truths(tmp_path):
    section = trial_section(read_run(write_run(tmp_path, "errp_navigation", navigated())))
    assert (section.tiles["Right"], section.tiles["Steps, mean"]) == ("1 (50%)", "2.0")
    errp, p300 = section.verdicts
    assert errp.counts == {"error": [0, 0, 0, 0], "correct": [0, 4, 0, 0]}
    assert errp.facts["Balanced accuracy"] == "needs verdicts on both kinds of event"
    assert p300.counts == {"target": [1, 0, 0, 0], "nontarget": [1, 2, 0, 0]}


def test_a_repeated_step_is_counted(tmp_path):
    states = [
        state(ZERO_S + step, 1, "moving" if way else "imagine", "target_1", way, {"finished": 0})
        for step, way in enumerate(["up", "up", "", "up", "", "down", "", "up"])
    ]
    section = trial_section(read_run(write_run(tmp_path, "errp_navigation", states)))
    assert "up (2 times) → down → up" in section.rows[0]


def test_a_run_that_never_began_and_lost_a_model(tmp_path):
    write_run(tmp_path, "errp_navigation", [state(ZERO_S, 0, "paused", "", "", {"finished": 0})])
    (tmp_path / "second_decoder.model").unlink()
    run = read_run(tmp_path)
    assert "second_decoder.model is missing, so the processing is unknown." in run.notes
    section = trial_section(run)
    assert (section.tiles, section.plots, section.rows) == ({"Trials finished": "0 of 6"}, [], [])


def highlighted():
    """Three trials. In the last, one pulse has no permit, misses, and is cut short."""
    for number, (cue, chosen) in enumerate([(ODD, ODD), ("nothing", ""), ("nothing", "cup")], 1):
        start_s = ZERO_S + (number - 1) * TRIAL_S
        figures = {
            "finished": number - 1,
            "right": number - 1,
            "highlighting_s": 2.0 * (number - 1),
        }
        yield state(start_s, number, "cue", cue, "", figures)
        yield topics.HIGHLIGHTER, m.HighlighterState(start_s)
        for onset_s, name in ((start_s + 0.5, ODD), (start_s + 1.5, "cup")):
            is_stray = (number, name) == (3, "cup")
            _, shown = state(onset_s, number, "highlight", cue, name, figures)
            yield topics.TRIAL, replace(shown, options=(ODD, "cup"), beliefs=(0.5, 0.125 * number))
            yield topics.PERMIT, m.LaserPermit(onset_s - 0.05 - 0.1 * is_stray, name, 0.1)
            lit = m.HighlighterState(onset_s, 1, name, lit=True, switched_s=onset_s, pulse_s=0.1)
            yield from [(topics.HIGHLIGHTER, lit)] * 2
            yield topics.SPOT, m.LaserSpot(onset_s, "table" if is_stray else name)
            yield topics.STIMULI, m.Marker(onset_s, m.FLASH, stimulus=name)
            yield (
                topics.CUES,
                m.Marker(onset_s, ("nontarget", "target")[name == cue], stimulus=name),
            )
            score = m.UNKNOWN if is_stray else 2 if name == cue else -1
            yield topics.P300, verdict(m.TargetScore, ("target", "nontarget"), onset_s, score)
        if is_stray:
            cut_s = onset_s + 0.04
            failed = m.HighlighterState(cut_s, phase="failed", switched_s=cut_s, problem=ODD)
            yield topics.HIGHLIGHTER, failed
        figures["highlighting_s"] += 2
        yield topics.SELECTION, m.Selection(start_s + 3, 0, 0, chosen or "nothing", 1)
        yield state(start_s + 3, number, "selected" if chosen else "nothing", cue, chosen, figures)
        figures.update(finished=number, right=min(number, 2))
        yield state(start_s + 3.5, number, "rest", cue, chosen, figures)


def test_choices_and_pulses_are_set_against_cues_and_permits(tmp_path, read_page):
    assert main(["report", str(write_run(tmp_path, "laser_select", highlighted()))]) == 0
    page = read_page(tmp_path / "report.html")
    assert "Right 2 (67%) Highlighting, mean 2.0 s False selections 1 of 2" in page.text
    assert [row[2] for row in page.rows("highlighting")[1:]] == [ODD, "nothing", "cup"]
    assert f"{ODD} 3 0 +2.00 -1.00 1 1 cup 3 1 -1.00 0 1" in page.text
    assert "Begun without a permit 1 Met their object in the simulator 5 of 6" in page.text
    assert page.rows("pulses")[-1][1:] == ["cup", "0.04", "0", "table"]
    assert ["3", "0.5", "nothing", "0.125"] in page.rows("beliefs")
    assert f"problem 9.5 s {ODD}" in page.text
    assert "Steering and buttons" not in page.text
    assert "b" not in {tag for tag, _ in page.tags}
