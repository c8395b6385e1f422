"""The figure of what the user meant, what was decoded, the mode and the guard."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from matplotlib.patches import Patch

from bioteleop_cli.reports.page import Plot
from bioteleop_cli.reports.plotting import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    VERMILION,
    canvas,
    finish,
    short,
)
from bioteleop_cli.reports.run_folder import RunFolder
from bioteleop_cli.reports.tracks import Span, totals_s, within
from bioteleop_core.messages import REST, GuardState

_MOST_ROWS = 20
_MOST_VECTOR_BARS = 500  # in a row; more are drawn as pixels, to keep the page small
_MOST_NUMBERED_HALTS = 30
_CLOSE_UP_S = 300.0
_MOST_CLOSE_UPS = 12
_ROW_IN = 0.17
_DEAD_MAN, _COLLISION = "dead-man", "collision"
_GUARD_COLOURS = {GuardState.READY: GREEN, GuardState.WAITING: GREY}


def close_ups(
    run: RunFolder, draw: Callable[[RunFolder, float, float], Plot] | None = None
) -> list[Plot]:
    """A long run in pieces in which single gestures can be seen."""
    if run.shown_s <= 1.5 * _CLOSE_UP_S:
        return []
    length_s = _CLOSE_UP_S * math.ceil(run.shown_s / _CLOSE_UP_S / _MOST_CLOSE_UPS - 0.01)
    starts_s = [number * length_s for number in range(math.ceil(run.shown_s / length_s - 0.01))]
    ends_s = [*starts_s[1:], run.shown_s]
    return [(draw or timeline)(run, *piece) for piece in zip(starts_s, ends_s, strict=True)]


def timeline(run: RunFolder, start_s: float, end_s: float) -> Plot:
    log = run.log
    mode, course = log.course
    held = [span._replace(value=_DEAD_MAN) for span in run.spans(log.dead_man) if span.value]
    whole = {
        "cue": run.cues,
        "decoded": run.spans(log.intents) + run.events,
        "mode": run.spans(course),
        "guard": run.spans(log.guard) + held,
    }
    gestures = sorted(longest(whole["cue"] + whole["decoded"]), key=lambda g: (g == REST, g))
    names = [*log.mode_names, *longest(whole["mode"])]
    if log.trials.is_used:
        names = [span.value for span in whole["mode"]]
    modes = list(dict.fromkeys(names))[:_MOST_ROWS]
    states = list(dict.fromkeys([GuardState.READY, GuardState.HALTED, *longest(whole["guard"])]))
    # An empty row holds the halts' numbers.
    states = [""] * bool(run.halts) + states + [_COLLISION] * bool(run.collisions_s)
    tracks = {name: within(spans, start_s, end_s) for name, spans in whole.items()}
    heights = [max(len(rows), 2) + 0.5 for rows in (gestures, modes, states)]

    with canvas(1.2 + _ROW_IN * sum(heights), run.origins) as figure:
        panels: Any = figure.subplots(3, sharex=True, height_ratios=heights)
        for axes, rows, title in zip(
            panels, (gestures, modes, states), ("Intent", mode.title(), "Guard"), strict=True
        ):
            lay_out(axes, rows, title)
        if not gestures and log.adaptive.velocities:
            panels[0].texts[0].set_text("a velocity, which is drawn under Reaches")
        for row, gesture in enumerate(gestures):
            bars(panels[0], tracks["cue"], gesture, row - 0.42, 0.26, ORANGE)
            bars(panels[0], tracks["decoded"], gesture, row - 0.1, 0.5, BLUE)
        for row, name in enumerate(modes):
            bars(panels[1], tracks["mode"], name, row - 0.3, 0.6, INK)
        for row, state in enumerate(states):
            colour = _GUARD_COLOURS.get(state, VERMILION)
            bars(panels[2], tracks["guard"], state, row - 0.3, 0.6, colour)
        if whole["cue"]:
            keys = [
                Patch(color=ORANGE, label="cued (thin, above)"),
                Patch(color=BLUE, label="decoded (thick, below)"),
            ]
            panels[0].legend(
                handles=keys, ncols=2, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0
            )
        collisions_s = [time_s for time_s in run.collisions_s if start_s <= time_s <= end_s]
        if collisions_s:
            row_of_each = [len(states) - 1] * len(collisions_s)
            panels[2].plot(collisions_s, row_of_each, "x", color=INK, markersize=5, clip_on=False)
        mark_halts(panels, run, start_s, end_s)
        panels[2].set(xlim=(start_s, end_s), xlabel="Time (s)")
        period = f"from {start_s:.0f} to {end_s:.0f} s"
        return finish(
            figure,
            f"timeline-{start_s:.0f}-{end_s:.0f}",
            f"Timeline {period}, with a row for each intent, {mode} and state of the guard",
            f"Intents, {mode}s and the guard {period}. The robot can move only while the guard is "
            "ready."
            + " A dashed line marks each halt, numbered as in the table." * bool(run.halts)
            + " A verdict's bar runs from its onset to the last sample that it used."
            * bool(log.trials.verdicts)
            + " No cues were recorded." * (not whole["cue"])
            + f" At most {_MOST_ROWS} rows are drawn in a panel."
            * (_MOST_ROWS in (len(gestures), len(modes))),
            [
                ("track", "start_s", "end_s", "value"),
                *((name, *span) for name, spans in tracks.items() for span in spans),
            ],
        )


def longest(spans: Sequence[Span]) -> list[str]:
    totals = totals_s(spans)
    return sorted(totals, key=totals.__getitem__, reverse=True)[:_MOST_ROWS]


def lay_out(axes: Any, rows: Sequence[str], title: str) -> None:
    axes.set_title(title, loc="left", weight="bold")
    axes.set_yticks(range(len(rows)), [short(row) for row in rows])
    axes.set_ylim(max(len(rows), 1) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x")
    for row in range(0, len(rows), 2):
        axes.axhspan(row - 0.5, row + 0.5, color="#f3f5f7", linewidth=0, zorder=0)
    if not rows:
        axes.text(0.5, 0.5, "none recorded", transform=axes.transAxes, ha="center", color=GREY)


def bars(
    axes: Any, spans: Sequence[Span], value: str, top: float, height: float, colour: str
) -> None:
    own = [(span.start_s, span.end_s - span.start_s) for span in spans if span.value == value]
    is_crowded = len(own) > _MOST_VECTOR_BARS
    # The outline keeps a single decision visible, but would merge a crowd of them.
    outline = 0 if is_crowded else 0.25
    axes.broken_barh(own, (top, height), color=colour, linewidth=outline, rasterized=is_crowded)


def mark_halts(
    panels: Any, run: RunFolder, start_s: float, end_s: float, *, is_numbered: bool = True
) -> None:
    numbered = [(n, h.time_s) for n, h in enumerate(run.halts, 1) if start_s <= h.time_s <= end_s]
    is_crowded = len(numbered) > _MOST_NUMBERED_HALTS
    for axes in panels[2:] if is_crowded else panels:
        times_s, full_height = [time_s for _, time_s in numbered], axes.get_xaxis_transform()
        axes.vlines(times_s, 0, 1, VERMILION, "dashed", linewidth=0.6, transform=full_height)
    free_s = -math.inf
    for number, time_s in numbered if is_numbered and not is_crowded else []:
        if time_s >= free_s:  # numbers that would overlap are left to the table
            place = {"transform": panels[2].get_xaxis_transform(), "ha": "center", "va": "top"}
            box = {"boxstyle": "round,pad=0.15", "fc": "white", "ec": VERMILION, "lw": 0.6}
            panels[2].text(time_s, 0.94, str(number), size=6.5, bbox=box, **place)
            free_s = time_s + 0.025 * (end_s - start_s)
