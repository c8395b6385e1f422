"""Runs the checks in turn, and shows what they find."""

import json
import shutil
import tempfile
import textwrap
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import asdict
from functools import partial
from pathlib import Path

from bioteleop_cli.doctor.findings import FAULT, NOTE, Checks, Finding, guarded
from bioteleop_cli.doctor.installation import check_installation
from bioteleop_cli.text import printable, tell
from bioteleop_core.errors import InputError, abridge

JSON_VERSION = 1

_LISTENING_S = 6, 120  # a decoder must fill its window in the first half
_CHOICES = ("source", "second_source", "robot", "model", "profile", "set")


def doctor(options: Namespace) -> None:
    if not options.experiment and any(getattr(options, name) for name in _CHOICES):
        raise InputError("name the experiment too, as for `run`; `bioteleop list` shows them")
    if not _LISTENING_S[0] <= options.duration <= _LISTENING_S[1]:
        raise InputError("--duration must be from {} to {} s".format(*_LISTENING_S))
    say = (lambda text: None) if options.json else tell
    found: list[tuple[str, Finding]] = []
    with tempfile.TemporaryDirectory(prefix="bioteleop-") as folder:
        for section, title, checks in _sections(options, Path(folder)):
            say(title)
            for finding in guarded(section, checks):
                found.append((section, finding))
                say(_lines(finding))
            say("")
    faults = [f"{section}: {each.check}" for section, each in found if each.level == FAULT]
    if options.json:
        findings = [{"section": section, **asdict(finding)} for section, finding in found]
        report = {"version": JSON_VERSION, "healthy": not faults, "findings": findings}
        tell(json.dumps(report, indent=2))
    if faults:
        count = f"{len(faults)} fault{'s' * (len(faults) > 1)}"
        raise InputError(f"the doctor found {count} ({abridge(dict.fromkeys(faults))})")
    notes = sum(finding.level == NOTE for _, finding in found)
    say("No faults" + f", and {notes} note{'s' * (notes > 1)}" * bool(notes) + ".")
    if not options.experiment:
        say("To check devices too: bioteleop doctor EXPERIMENT --source NAME --robot NAME")


def _sections(options: Namespace, folder: Path) -> Iterator[tuple[str, str, Checks]]:
    """Each one's name, title and checks. A mistake on the command line is raised before any."""
    visit, failure = None, None
    if options.experiment:
        try:
            from bioteleop_cli.doctor.visit import Visit

            visit = Visit(options, folder)
        except ImportError as error:
            failure = Finding("import", FAULT, str(error), "Mend the installation first.")
    yield "installation", "Installation", check_installation
    if failure:
        yield "experiment", "Experiment", partial(list, [failure])
    if visit:
        yield from visit.sections()


def _lines(finding: Finding) -> str:
    """A device's own line breaks go too, so that it cannot forge a finding."""
    level = finding.level.upper() if finding.level == FAULT else finding.level
    lead = f"  {level:<6}{finding.check:<12}"
    width, indent = max(min(shutil.get_terminal_size((100, 0)).columns, 120), 50), " " * len(lead)
    wrap = partial(textwrap.fill, width=width, subsequent_indent=indent, break_on_hyphens=False)
    text, advice = (printable(" ".join(words.split())) for words in (finding.text, finding.advice))
    lines = wrap(text, initial_indent=lead), advice and wrap(advice, initial_indent=f"{indent}-> ")
    return "\n".join(filter(None, lines))
