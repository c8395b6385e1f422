"""The campaign's outcomes as lines of JSON, and as the tables of docs/faults.md."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict
from pathlib import Path
from statistics import median

from faults import simulated
from faults.catalogue import CAMERA_NODES, FLATTEN, FREEZE, GO_ON, KILL, KINDS, ONLOOKERS, Fault
from faults.witness import Outcome
from tables import heading, row

VERSION = 1


def append(path: Path, outcome: Outcome) -> None:
    with path.open("a") as file:
        print(json.dumps({"version": VERSION, **asdict(outcome)}), file=file)


def read(path: Path) -> list[Outcome]:
    outcomes = []
    for line in path.read_text().splitlines() if path.exists() else ():
        fields = json.loads(line)
        if fields.pop("version") != VERSION:
            raise SystemExit(f"{path} is from another version of the campaign")
        outcomes.append(Outcome(**fields | {"fault": Fault(**fields["fault"])}))
    return outcomes


def describe(outcome: Outcome) -> str:
    fault = outcome.fault
    facts = [outcome.halt and f"halted: {outcome.halt}", "not counted" * (not outcome.counted)]
    measures = (outcome.braking_ms, "ms"), (outcome.distance_mm, "mm"), (outcome.lost_s, "s lost")
    facts += [f"{value:g} {unit}" for value, unit in measures if value is not None]
    facts += [f"FAILED: {problem}" for problem in outcome.problems]
    name = f"{fault.experiment}, {fault.kind} {fault.target}, seed {fault.seed}"
    return f"{name}: {'; '.join(filter(None, facts)) or 'went on'}"


def _family(outcome: Outcome) -> str:
    kind, target = outcome.fault.kind, outcome.fault.target
    if (kind, outcome.expected) == (FLATTEN, GO_ON):
        return "Flatten a hand tracker to zero"
    if kind not in (KILL, FREEZE):
        return kind[0].upper() + kind[1:]
    names = {
        **dict.fromkeys(ONLOOKERS, "the console or a watcher"),
        **dict.fromkeys(CAMERA_NODES, "a camera's node"),
        **{role: f"the {role}" for role in ("guard", "arbiter", "manager", "recorder")},
        **dict.fromkeys(("source", "second_source"), "a source"),
        **dict.fromkeys(("decoder", "second_decoder", "buttons"), "a decoder"),
        "robot": "the robot node",
    }
    return f"{kind.title()} {names.get(target, f'the {target}')}"


def _shows_motion(outcome: Outcome) -> bool:
    """Unintended motion can only be seen after a halt, or beside a twin."""
    has_twin = outcome.where.startswith(simulated.WHERE)
    return has_twin or bool(outcome.unintended) or outcome.braking_ms is not None


def _spread(values: Iterable[float | None]) -> str:
    known = [value for value in values if value is not None]
    return f"{median(known):.0f}, {max(known):.0f}" if known else ""


def _table(title: str, outcomes: Sequence[Outcome], name: Callable[[Outcome], str]) -> None:
    groups = defaultdict(list)
    for outcome in outcomes:
        groups[name(outcome)].append(outcome)
    has_files = any(outcome.lost_s is not None for outcome in outcomes)
    measures = "Braking, ms", "To rest, mm", "Unintended", *["Most lost, s"] * has_files
    heading(title, "Faults", "Halts", *measures, "Failed")
    for label, group in [*groups.items(), ("**All**", outcomes)]:
        watched = list(filter(_shows_motion, group))
        lost_s = [outcome.lost_s for outcome in group if outcome.lost_s is not None]
        row(
            label,
            len(group),
            sum(bool(outcome.halt) for outcome in group),
            _spread(outcome.braking_ms for outcome in group),
            _spread(outcome.distance_mm for outcome in group),
            sum(bool(outcome.unintended) for outcome in watched) if watched else "",
            *[f"{max(lost_s):.2f}" if lost_s else ""] * has_files,
            sum(bool(outcome.problems) for outcome in group),
        )


def summarise(outcomes: Sequence[Outcome]) -> bool:
    """Whether all went as it should."""
    for where in dict.fromkeys(outcome.where for outcome in outcomes):
        here = [outcome for outcome in outcomes if outcome.where == where]
        counted = [outcome for outcome in here if outcome.counted]
        print(f"\n### On {where}\n\n{len(counted)} faults; pairs are the median and the worst.")
        print(f"{len(here) - len(counted)} more missed the motion or had no effect.")
        by_kind = sorted(counted, key=lambda o: (KINDS.index(o.fault.kind), _family(o)))
        _table("Fault", by_kind, _family)
        _table("Experiment", counted, lambda outcome: f"`{outcome.fault.experiment}`")
    failed = [outcome for outcome in outcomes if outcome.problems]
    print("", *(f"- On {each.where}: {describe(each)}" for each in failed), sep="\n")
    return not failed
