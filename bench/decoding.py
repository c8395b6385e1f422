"""How well and how soon hdemg decodes recorded signal, always trained on session1a alone."""

import statistics
from collections.abc import Sequence
from functools import cache
from itertools import product

import numpy as np

from bioteleop_core.decoders import decode, decoder_kind
from bioteleop_core.decoders.evaluation import CUE_MARGIN_S, score_cues
from bioteleop_core.messages import REST, Floats, Gesture
from flexemg import PEOPLE, model, sitting
from libemg_peer import LibEmg
from scoring import LINGERING_S, accuracy, are_wrong, moved_by, response_times_s
from tables import heading, row

UNTURNED = ("1b", "2")
SIDE_BY_SIDE = ("default", "paper")
FINDING_S = 30.0
LIBEMG_CLASSIFIERS = ["LDA", "QDA", "SVM", "KNN", "RF", "NB", "MLP"]


@cache
def decided(person: str, name: str, method: str = "default") -> list[Gesture]:
    return list(decode(model(person, method), sitting(person, name)))


def _heading_of_sittings(first: str) -> None:
    heading(first, "Same day (`1b`)", "Next day (`2`)", f"Turned (`3`), from {FINDING_S:g} s")


def _row_of_sittings(name: str, decisions: dict[tuple[str, str], list[Gesture]]) -> None:
    def cell(sat: str) -> str:
        from_s = 0.0 if sat in UNTURNED else FINDING_S
        shares = (accuracy(decisions[p, sat], sitting(p, sat), from_s) for p in PEOPLE)
        return " / ".join(f"{share:.1%}" for share in shares)

    row(name, *map(cell, (*UNTURNED, "3")))


def accuracies() -> None:
    _heading_of_sittings("Method")
    sittings = list(product(PEOPLE, (*UNTURNED, "3")))
    for method in decoder_kind("hdemg").methods:
        _row_of_sittings(f"`{method}`", {key: decided(*key, method) for key in sittings})


def libemg_accuracies() -> None:
    decisions: dict[str, dict[tuple[str, str], list[Gesture]]] = {n: {} for n in LIBEMG_CLASSIFIERS}
    with LibEmg(sitting(PEOPLE[0], "1a").info.rate_hz) as peer:
        for person in PEOPLE:
            labels = peer.fit(sitting(person, "1a"), LIBEMG_CLASSIFIERS, CUE_MARGIN_S)
            for sat in (*UNTURNED, "3"):
                recording = sitting(person, sat)
                ends = [*range(peer.window, recording.length, peer.window // 2)]
                answers = peer.ask("classify", path=peer.hand_over(recording), ends=ends)
                for name, classes in answers.items():
                    decisions[name][person, sat] = [
                        Gesture(0, 0, end - 1, labels[number], 1)
                        for end, number in zip(ends, classes, strict=True)
                    ]
    _heading_of_sittings("LibEMG")
    for name, own in decisions.items():
        _row_of_sittings(name, own)


def response() -> None:
    print(f"\nEach cell is {' / '.join(SIDE_BY_SIDE)}.")
    heading(
        "Recordings", "Cue to gesture, ms", "Release to rest, ms", "Not cued", "Nor just before"
    )
    _response_row("All four", list(product(PEOPLE, UNTURNED)))
    for person in PEOPLE:
        _response_row(f"{person}, both", [(person, sat) for sat in UNTURNED])
    for person, sat in product(PEOPLE, UNTURNED):
        _response_row(f"{person} `{sat}`", [(person, sat)])


def _response_row(name: str, keys: Sequence[tuple[str, str]]) -> None:
    sides = [[(decided(*key, method), sitting(*key)) for key in keys] for method in SIDE_BY_SIDE]
    cells = []
    for to_rest in (False, True):
        times_s = (
            [time_s for pair in side for time_s in response_times_s(*pair, to_rest=to_rest)]
            for side in sides
        )
        cells.append(" / ".join(f"{1000 * statistics.median(own):.0f}" for own in times_s))
    for lingering_s in (0.0, LINGERING_S):
        wrong = ([w for pair in side for w in are_wrong(*pair, lingering_s)] for side in sides)
        cells.append(" / ".join(f"{statistics.fmean(own):.1%}" for own in wrong))
    row(name, *cells)


def rejection() -> None:
    gestures = [label for label in model(PEOPLE[0]).labels if label != REST]
    print(f"\nEach cell is {' / '.join(SIDE_BY_SIDE)}.")
    heading("Left out", *(f"`{gesture}`" for gesture in gestures), "Mean", "Accuracy on the others")
    for person in PEOPLE:
        sides = [np.array([_untaught(person, m, g) for g in gestures]) for m in SIDE_BY_SIDE]
        columns = zip(*([*side[:, 0], *side.mean(axis=0)] for side in sides), strict=True)
        row(person, *(" / ".join(f"{share:.0%}" for share in pair) for pair in columns))


def _untaught(person: str, method: str, left_out: str) -> Floats:
    """How often that gesture moves the robot, and the accuracy on those that were taught."""
    figures = []
    for recording in (sitting(person, sat) for sat in UNTURNED):
        decisions = list(decode(model(person, method, left_out), recording))
        recalls = score_cues(decisions, recording).recalls
        others = statistics.fmean(share for label, share in recalls.items() if label != left_out)
        figures.append((moved_by(decisions, recording, left_out), others))
    return np.mean(figures, axis=0)
