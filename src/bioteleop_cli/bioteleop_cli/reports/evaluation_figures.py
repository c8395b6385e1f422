"""The figures of a model's confusions, and of the RMS maps of sittings."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize, PowerNorm

from bioteleop_cli.reports.page import Plot
from bioteleop_cli.reports.plotting import INK, canvas, finish, short
from bioteleop_cli.reports.sittings import UNUSED, Comparison, Sitting, has_grid, layout
from bioteleop_core.decoders.evaluation import Confusion
from bioteleop_core.messages import Floats, StreamInfo
from bioteleop_core.model import Model

_MOST_MAP_ROWS, _MOST_MAP_COLUMNS = 4, 10
_MOST_NUMBERED = 12  # a larger matrix has no room for a number in each cell
_LONGEST_NAME = 34


def confusion_matrix(
    name: str, origin: str, model: Model, confusion: Confusion, measure: str = "balanced accuracy"
) -> Plot:
    cued = list(confusion.recalls)
    # In this order the right answers are on the diagonal, whichever gestures were cued.
    decided = list(dict.fromkeys([*cued, *model.labels, *(pair[1] for pair in confusion.counts)]))
    counts = np.array([[confusion.counts[row, column] for column in decided] for row in cued])
    percents = 100 * counts / counts.sum(axis=1, keepdims=True)
    accuracy = f"{measure} {confusion.balanced_accuracy:.1%}"
    with canvas(min(1.7 + 0.24 * len(cued), 7), [origin]) as figure:
        axes: Any = figure.subplots()
        image = _matrix(axes, percents, cued, decided, "Blues", Normalize(0, 100), "{:.0f}")
        axes.set(xlabel="Decided", ylabel="Cued", title=f"{short(name, 40)}: {accuracy}")
        key = axes.inset_axes([1.04, 0, 0.04, 1])
        figure.colorbar(image, cax=key, label="Share of the row (%)")
        return finish(
            figure,
            "confusion",
            f"Confusion matrix of {name}, with a {accuracy}",
            f"What was decided during each gesture's cues in {name}, in percent of that row. "
            f"There are {counts.sum()} decisions; the CSV has their counts.",
            [("cued", *decided), *((label, *row) for label, row in zip(cued, counts, strict=True))],
        )


def heat_maps(sittings: Sequence[Sitting], model: Model, info: StreamInfo) -> Iterator[Plot]:
    """As many figures as it takes, all on one scale."""
    labels = list(dict.fromkeys(label for sitting in sittings for label in sitting.maps_uv))
    levels = np.array([each for sitting in sittings for each in sitting.maps_uv.values()])
    # A linear scale hides the weak gestures, and a logarithmic one spends half of itself on rest.
    scale = PowerNorm(0.5, 0, max(float(np.percentile(levels, 99.5)), 1))
    for row in range(0, len(sittings), _MOST_MAP_ROWS):
        for column in range(0, len(labels), _MOST_MAP_COLUMNS):
            rows = sittings[row : row + _MOST_MAP_ROWS]
            yield _heat_maps(rows, labels[column : column + _MOST_MAP_COLUMNS], model, info, scale)


def _heat_maps(
    sittings: Sequence[Sitting], labels: Sequence[str], model: Model, info: StreamInfo, scale: Any
) -> Plot:
    places = layout(model, info)
    # Lying down, a sleeve's long side leaves room for more sittings on a page.
    is_turned = has_grid(info) and len(places) > places.shape[1] and len(labels) <= 5
    places = places.T if is_turned else places
    map_in = np.clip(5.4 / len(labels) * len(places) / places.shape[1], 0.55, 1.7)
    origins = [origin for sitting in sittings for origin in sitting.origins]
    with canvas(0.6 + (map_in + 0.1) * len(sittings), origins) as figure:
        panels: Any = figure.subplots(len(sittings), len(labels), squeeze=False)
        for sitting, row in zip(sittings, panels, strict=True):
            row[0].set_ylabel(short(sitting.name), rotation=0, ha="right", va="center")
            for label, axes in zip(labels, row, strict=True):
                axes.set(xticks=[], yticks=[], frame_on=False)
                if label not in sitting.maps_uv:
                    axes.text(0.5, 0.5, "no data", ha="center", transform=axes.transAxes)
                    continue
                shown = np.where(places >= 0, sitting.maps_uv[label][places.clip(0)], np.nan)
                axes.imshow(shown, cmap="viridis", norm=scale, aspect="auto")
                axes.plot(*np.nonzero(places == UNUSED)[::-1], "x", color=INK, markersize=3)
        for label, axes in zip(labels, panels[0], strict=True):
            axes.set_title(
                short(label, max(100 // len(labels), 10)), size=7.5 if len(labels) <= 5 else 6.5
            )
        key = ScalarMappable(scale, "viridis")
        figure.colorbar(key, ax=panels, pad=0.015, aspect=25, extend="max", label="RMS (µV)")
        directions = ("along", "around") if is_turned else ("around", "along")
        return finish(
            figure,
            "heat-maps",
            "Heat maps of RMS, a row for each sitting and a column for each gesture",
            "The mean RMS of each electrode while a gesture is held, on one square-root scale. "
            + (
                "Down a map is {} the limb, and across is {} it.".format(*directions)
                if has_grid(info)
                else "The layout is not recorded, so the channels are in reading order, and "
                "neighbours here may be far apart on the body."
            )
            + " A cross marks an electrode that the model does not use." * (UNUSED in places),
            [
                ("sitting", "gesture", *model.channels),
                *((s.name, g, *s.maps_uv[g]) for s in sittings for g in labels if g in s.maps_uv),
            ],
        )


def matrices(comparison: Comparison) -> Plot:
    first, second = comparison.first, comparison.second
    labels = [f"A {g}" for g in first.maps_uv] + [f"B {g}" for g in second.maps_uv]
    least = np.nan_to_num(comparison.similarities, nan=1).min()
    with canvas(3.6, first.origins + second.origins) as figure:
        panels: Any = figure.subplots(1, 2)
        parts = (
            ("Euclidean distance (µV)", comparison.distances_uv, "Blues", "{:.0f}"),
            ("Cosine similarity", comparison.similarities, "Blues_r", "{:.2f}"),
        )
        scales = Normalize(0, max(comparison.distances_uv.max(), 1)), Normalize(min(least, 0.99), 1)
        for axes, (title, values, colours, form), scale in zip(panels, parts, scales, strict=True):
            image = _matrix(axes, values, labels, labels, colours, scale, form)
            axes.set_title(title)
            for divide in (axes.axhline, axes.axvline):
                divide(len(first.maps_uv) - 0.5, color=INK, linewidth=1)
            figure.colorbar(image, cax=axes.inset_axes([1.03, 0, 0.04, 1]))
        figure.suptitle(
            f"A: {short(first.name, _LONGEST_NAME)}, B: {short(second.name, _LONGEST_NAME)}", size=8
        )
        return finish(
            figure,
            "sittings",
            f"Distance and similarity matrices of the gestures of {first.name} and {second.name}",
            f"Every pair of mean RMS maps in {first.name} (A) and {second.name} (B); lighter is "
            "more alike. Gestures that kept their pattern make a light diagonal in the upper right "
            "and lower left blocks. Distance also follows strength, which similarity ignores.",
            [
                ("measure", "gesture", *labels),
                *(
                    (title, label, *row)
                    for title, values, _, _ in parts
                    for label, row in zip(labels, values, strict=True)
                ),
            ],
        )


def _matrix(
    axes: Any,
    values: Floats,
    rows: Sequence[str],
    columns: Sequence[str],
    colours: str,
    scale: Normalize,
    form: str,
) -> Any:
    image = axes.imshow(values, cmap=colours, norm=scale)
    size = float(np.clip(130 / len(columns), 3, 7))
    slanted = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
    axes.set_xticks(range(len(columns)), [short(c, 16) for c in columns], size=size, **slanted)
    axes.set_yticks(range(len(rows)), [short(row, 16) for row in rows], size=size)
    axes.spines[:].set_visible(True)
    axes.tick_params(length=2)
    if len(columns) <= _MOST_NUMBERED:
        for (row, column), value in np.ndenumerate(values):
            is_dark = np.isfinite(value) and sum(image.to_rgba(value)[:3]) < 1.65
            text = form.format(value) if np.isfinite(value) else "-"
            style = {"color": "white" if is_dark else INK, "size": min(7.5, 54 / len(columns))}
            axes.text(column, row, text, ha="center", va="center", in_layout=False, **style)
    return image
