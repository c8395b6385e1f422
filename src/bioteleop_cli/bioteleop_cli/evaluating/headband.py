"""Scoring a headband: the cued gestures that were found, and the commands that nobody asked for."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from bioteleop_cli.text import columns, tell
from bioteleop_core.decoders import Decision
from bioteleop_core.decoders.headband.detector import LABELS
from bioteleop_core.decoders.headband.scoring import Tally, score_gestures
from bioteleop_core.decoders.headband.settings import HeadbandSettings
from bioteleop_core.messages import HeadbandGesture
from bioteleop_core.model import Model
from bioteleop_core.recordings import Recording

PAGE = "bioteleop_cli.reports.headband_page:write_headband_page"


class Scored(NamedTuple):
    gestures: list[HeadbandGesture]
    tally: Tally


def score(
    recording: Recording, decisions: Iterable[Decision], model: Model, settings: HeadbandSettings
) -> Scored:
    gestures = [one for one in decisions if isinstance(one, HeadbandGesture)]
    tally = score_gestures(recording, gestures)
    _tell(f"{recording.name} ({recording.info.origin} signal)", tally)
    return Scored(gestures, tally)


def conclude(results: Sequence[tuple[Recording, Scored]]) -> None:
    _tell(f"All {len(results)} recordings", sum((scored.tally for _, scored in results), Tally()))


def cue_rows(tally: Tally) -> list[list[str | int]]:
    """Under a heading, how many of each kind of cue gave each label."""
    labels = [label for label in LABELS if any(label == told for _, told in tally.gave)]
    rows: list[list[str | int]] = [["cued", "cues", *labels]]
    for cue, count in sorted(tally.cues.items()):
        rows.append([cue, count, *(tally.gave[cue, label] for label in labels)])
    return rows


def facts(tally: Tally) -> list[tuple[str, str]]:
    known = []
    if tally.gestures:
        share = tally.found / tally.gestures
        known.append(("Cued gestures found", f"{tally.found} of {tally.gestures}, {share:.1%}"))
        known.append(("Cues that gave another gesture", f"{tally.mixed} of {tally.gestures}"))
    if tally.unasked_s >= 1:
        known += [
            ("Signal with no gesture cued", f"{tally.unasked_s / 60:.1f} min"),
            ("False wakes in it", str(tally.unasked[HeadbandGesture.WAKE])),
            ("False commands a minute, if awake", f"{tally.false_per_minute:.2f}"),
        ]
    return known


def _tell(title: str, tally: Tally) -> None:
    tables: list[Sequence[Sequence[object]]] = [cue_rows(tally) if tally.cues else [], facts(tally)]
    tell("\n".join([title, *(columns(rows) for rows in tables if rows)]))
