"""The figures of imagery scores: around cues, trial by trial, and through a run."""

from collections import defaultdict
from typing import Any

import numpy as np

from bioteleop_cli.reports.page import Plot
from bioteleop_cli.reports.plotting import BLUE, GREY, INK, ORANGE, VERMILION, canvas, finish, short
from bioteleop_cli.reports.run_folder import RunFolder
from bioteleop_cli.reports.timeline import bars, lay_out, longest, mark_halts
from bioteleop_cli.reports.tracks import within
from bioteleop_core.decoders.imagery.scoring import ScoredCues
from bioteleop_core.decoders.imagery.settings import LEFT, RIGHT, ImagerySettings
from bioteleop_core.messages import REST, STOP, Floats, StreamInfo

_STYLES = {LEFT: (ORANGE, "<"), RIGHT: (BLUE, ">"), REST: (GREY, "o")}
_ABOVE: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0}
_THRESHOLD: dict[str, Any] = {"color": INK, "linestyle": "--", "linewidth": 0.6}
_COURSE_STEP_S, _BEFORE_CUE_S, _LONGEST_COURSE_S = 0.2, 1.0, 10.0
_MOST_VECTOR_POINTS = 4000
_MOST_NAMED_PRESSES = 40
_SCORE = "Score (left below 0)"


def cue_scores(name: str, info: StreamInfo, scored: ScoredCues, settings: ImagerySettings) -> Plot:
    rate_hz = info.rate_hz
    length_s = min(np.median([cue.length for cue, _ in scored.cues]) / rate_hz, _LONGEST_COURSE_S)
    since_s = np.arange(-_BEFORE_CUE_S, length_s + 1e-6, _COURSE_STEP_S)
    times_s = np.array([decision.sample_index for decision in scored.decisions]) / rate_hz
    scores = [decision.score for decision in scored.decisions]
    courses, means = defaultdict(list), defaultdict(list)
    for cue, own in scored.cues:
        courses[cue.label].append(np.interp(cue.onset / rate_hz + since_s, times_s, scores))
        means[cue.label].append((cue.onset / rate_hz, np.mean([each.score for each in own])))
    with canvas(2.8, [info.origin]) as figure:
        panels: Any = figure.subplots(1, 2, sharey=True)
        course, trials = panels
        for label, (colour, marker) in _STYLES.items():
            if label in courses:
                low, middle, high = np.percentile(courses[label], [25, 50, 75], axis=0)
                course.fill_between(since_s, low, high, color=colour, alpha=0.2, linewidth=0)
                course.plot(since_s, middle, color=colour)
                size = 2 if label == REST else 4
                trials.plot(
                    *zip(*means[label], strict=True), marker, color=colour, ms=size, label=label
                )
        for axes in panels:
            axes.axhline(0, color=INK, linewidth=0.4)
            axes.axhline(-settings.left_threshold, **_THRESHOLD)
            axes.axhline(settings.right_threshold, label="thresholds", **_THRESHOLD)
        course.set(xlabel="Time since the cue (s)", ylabel=_SCORE, xlim=since_s[[0, -1]])
        course.set_title(short(name, 40), loc="left")
        trials.set(xlabel="Time of the cue (s)")
        trials.legend(ncols=4, columnspacing=1, handletextpad=0.3, **_ABOVE)
        return finish(
            figure,
            "scores",
            f"Scores of {name} after each kind of cue, and the mean score of each cue",
            f"Scores in {name}. On the left, the median and the middle half of the cues of each "
            "kind, which shows how soon the score answers. On the right, each cue's mean score: "
            "a trial is right if it is on its own side of zero, and drift shows as a slope.",
            [
                ("cued", "onset_s", "mean_score", *(f"at_{time_s:.1f}_s" for time_s in since_s)),
                *(
                    (label, *mean, *each)
                    for label in courses
                    for mean, each in zip(means[label], courses[label], strict=True)
                ),
            ],
        )


def steering(run: RunFolder, start_s: float, end_s: float) -> Plot:
    log, zero_s = run.log.panels, run.log.first_sample_s
    bar = _bar(run)
    bar = bar[(bar[:, 0] >= start_s) & (bar[:, 0] <= end_s)]
    motions = within(run.spans(log.motions), start_s, end_s)
    kinds = sorted(longest(run.spans(log.motions)))
    moments = [
        (time_s - zero_s, row, label)
        for time_s, row, label in (
            *((time_s, label, "") for time_s, label in log.gestures),
            *((time_s, "preselected", label) for time_s, label in log.preselections),
            *((press.time_s, "selected", press.button) for press in log.presses),
        )
        if start_s <= time_s - zero_s <= end_s
    ]
    rows = ["blink", "preselected", "eyebrow", STOP, "selected"]
    heights = [10, len(rows) + 3.5, max(len(kinds), 2) + 0.5]
    with canvas(1.2 + 0.17 * sum(heights), [run.log.info.origin]) as figure:
        panels: Any = figure.subplots(3, sharex=True, height_ratios=heights)
        score, forehead, motion = panels
        _draw_score(score, run, bar)
        lay_out(forehead, rows, "Forehead and buttons")
        forehead.set_ylim(len(rows) + 2.5, -0.6)  # room for the buttons' names
        for number, row in enumerate(rows):
            times_s = [time_s for time_s, kind, _ in moments if kind == row]
            colour = {STOP: VERMILION, "selected": BLUE}.get(row, INK)
            forehead.vlines(times_s, number - 0.35, number + 0.35, colour, linewidth=1)
        presses = [(time_s, label) for time_s, row, label in moments if row == "selected"]
        for time_s, label in presses if len(presses) <= _MOST_NAMED_PRESSES else []:
            style = {"rotation": 90, "ha": "center", "va": "top", "size": 6, "in_layout": False}
            forehead.text(time_s, len(rows) - 0.5, short(label, 10), **style)
        lay_out(motion, kinds, "Motion")
        for number, kind in enumerate(kinds):
            bars(motion, motions, kind, number - 0.3, 0.6, INK)
        mark_halts(panels, run, start_s, end_s, is_numbered=False)
        motion.set(xlim=(start_s, end_s), xlabel="Time (s)")
        period = f"from {start_s:.0f} to {end_s:.0f} s"
        return finish(
            figure,
            f"steering-{start_s:.0f}-{end_s:.0f}",
            f"The imagery score, the forehead's gestures, the buttons and the motion {period}",
            f"The imagery score and its thresholds, what the forehead did and selected, and what "
            f"the robot was told to do, {period}."
            + " A red dashed line marks each halt."
            * bool(run.halts),
            [
                ("time_s", "what", "value", "left_threshold", "right_threshold"),
                *((time_s, "score", *values) for time_s, *values in bar),
                *((*moment, "", "") for moment in sorted(moments)),
                *((span.start_s, "motion", span.value, "", "") for span in motions),
            ],
        )


def _bar(run: RunFolder) -> Floats:
    """Rows of time, score and thresholds. The panel's are preferred: its buttons change them."""
    log = run.log.panels
    bar = np.reshape(log.bar, (-1, 4))
    if not len(bar):
        settings = run.model.settings if run.model else {}
        found = [settings.get(f"{side}_threshold") for side in (LEFT, RIGHT)]
        thresholds = [value if isinstance(value, float) else np.nan for value in found]
        scores = np.reshape(log.scores, (-1, 2))
        bar = np.column_stack([scores, np.tile(thresholds, (len(scores), 1))])
    shifted: Floats = bar - np.array([run.log.first_sample_s, 0, 0, 0])
    return shifted


def _draw_score(axes: Any, run: RunFolder, bar: Floats) -> None:
    times_s, scores, lefts, rights = bar.T
    for side in (LEFT, RIGHT):
        if spans := [(c.start_s, c.end_s - c.start_s) for c in run.cues if c.value == side]:
            style = {"facecolor": _STYLES[side][0], "alpha": 0.2, "label": f"{side} cued"}
            axes.broken_barh(spans, (0, 1), transform=axes.get_xaxis_transform(), **style)
    is_crowded = len(bar) > _MOST_VECTOR_POINTS
    axes.plot(times_s, scores, color=INK, linewidth=0.7, label="score", rasterized=is_crowded)
    axes.plot(times_s, -lefts, drawstyle="steps-post", **_THRESHOLD)
    axes.plot(times_s, rights, drawstyle="steps-post", label="thresholds", **_THRESHOLD)
    axes.set_title("Imagery", loc="left", weight="bold")
    axes.set(ylabel=_SCORE)
    axes.grid(axis="x")
    axes.legend(ncols=4, **_ABOVE)
