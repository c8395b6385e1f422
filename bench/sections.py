"""The command line of a bench that is made of sections."""

import argparse
import logging
from collections.abc import Callable, Collection, Sequence


def parse_sections(
    parser: argparse.ArgumentParser,
    names: Collection[str],
    argv: Sequence[str] | None = None,
    usual: Sequence[str] = (),
) -> argparse.Namespace:
    """The options, with `sections`: those that were named, or else the `usual` ones or all."""
    by_default = ", ".join(usual) or "all"
    parser.add_argument(
        "sections", nargs="*", help=f"of {', '.join(names)}; {by_default} by default"
    )
    options = parser.parse_args(argv)
    if unknown := set(options.sections) - set(names):
        parser.error(f"there is no section {unknown.pop()!r}")
    options.sections = options.sections or list(usual or names)
    return options


def run_sections(description: str | None, *functions: Callable[[], None]) -> None:
    sections = {function.__name__: function for function in functions}
    options = parse_sections(argparse.ArgumentParser(description=description), sections)
    logging.disable(logging.WARNING)  # of weak models, which the tables show
    for section in options.sections:
        sections[section]()
