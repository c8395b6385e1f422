"""Parses the command line. Each command's module is imported only when it is chosen."""

import argparse
import io
import logging
import os
import sys
from collections.abc import Sequence
from importlib.metadata import distributions
from itertools import chain
from pathlib import Path
from pkgutil import resolve_name
from typing import NoReturn

from bioteleop_cli.text import printable
from bioteleop_core.errors import InputError, NodeError

EXIT_BAD_INPUT = 2
EXIT_INTERRUPTED = 130

_ANY_LISTED = "or another from `bioteleop list`"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")


def _assignment(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals or not name.strip():
        raise argparse.ArgumentTypeError(f"expected KEY=VALUE, not {text!r}")
    return name.strip(), value


def _version() -> str:
    """The wheel is one distribution, and a colcon workspace has one for each package."""
    found = chain(*(distributions(name=name) for name in ("bioteleop", "bioteleop_cli")))
    return next((each.version for each in found), "of an unknown version")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="bioteleop", description="Drive assistive robots with biosignals.")
    parser.add_argument("--version", action="version", version=f"%(prog)s {_version()}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, handler: str, summary: str) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        added.set_defaults(handler=f"bioteleop_cli.{handler}")
        return added

    def settable(added: argparse.ArgumentParser) -> None:
        added.add_argument(
            "--set",
            type=_assignment,
            nargs="+",
            action="extend",
            default=[],
            metavar="KEY=VALUE",
            help="change a parameter; `bioteleop list --parameters` shows them",
        )

    listing = command("list", "listing:show", "show the experiments and their parts")
    pages = listing.add_mutually_exclusive_group()
    pages.add_argument("--parameters", action="store_true", help="show every parameter instead")
    pages.add_argument("--topics", action="store_true", help="show every topic and service instead")

    run = command("run", "running:run", "run an experiment")
    calibrate = command("calibrate", "calibrating:calibrate", "record cued trials, and train")
    for live in (run, calibrate):
        live.add_argument("experiment", help="a name from `bioteleop list`, or a YAML file")
        live.add_argument(
            "--source", default="virtual", help=f"virtual (default), replay:FILE, {_ANY_LISTED}"
        )
        live.add_argument(
            "--second-source",
            default="",
            metavar="SOURCE",
            help="of the EEG, where an experiment has two signals; default: as --source; or none",
        )
        live.add_argument(
            "--user",
            nargs="+",
            action="extend",
            default=[],
            metavar="REC",
            help="splice the virtual user's signal from these recordings",
        )
        live.add_argument("--seed", type=int, default=0, help="of all that is random")
        live.add_argument("--fast", action="store_true", help="one process, on simulated time")
        live.add_argument("--robot", default="mujoco", help=f"mujoco (default), {_ANY_LISTED}")
        live.add_argument("--headless", action="store_true", help="no console, nothing for rviz")
        settable(live)

    calibrate.add_argument(
        "--profile", "--out", default="profile", metavar="DIR", help="default: ./profile"
    )
    calibrate.add_argument("--method", default="", help=f"default, paper, {_ANY_LISTED}")
    calibrate.add_argument(
        "--model", default="", metavar="FILE", help="to adapt or test, in place of the profile's"
    )
    calibrate.add_argument("--console", action="store_true", help="show the cues in a web page")
    kinds = calibrate.add_mutually_exclusive_group()
    calibrate.set_defaults(kind="full")
    for kind, meaning in (
        ("short", "a short recalibration"),
        ("matching", "test with feedback"),
        ("buttons", "only the blink and the eyebrow raise, for wheelchair_jaco"),
        ("observation", "only watch the robot, for the decoders of its effect on the brain"),
    ):
        kinds.add_argument(f"--{kind}", dest="kind", action="store_const", const=kind, help=meaning)

    run.add_argument("--profile", default="", metavar="DIR", help="from `bioteleop calibrate`")
    run.add_argument(
        "--model",
        nargs="+",
        action="extend",
        default=[],
        metavar="FILE",
        help="from `bioteleop train`, one for each decoder; the synthetic user needs none",
    )
    run.add_argument("--task", default="", help="default: the experiment's; `none` to drive freely")
    run.add_argument("--duration", type=float, metavar="S", help="end after this many seconds")
    run.add_argument("--namespace", default="", help="of every node and topic")
    run.add_argument("--out", default="", metavar="DIR", help="default: a new folder under runs/")
    run.add_argument(
        "--robot-at", default="", metavar="HOST", help="the robot's computer, where `serve` runs"
    )

    serve = command("serve", "running:serve", "run the guard and the robot for another machine")
    serve.add_argument("experiment", help="the same as on the laptop")
    serve.add_argument(
        "--laptop-at", required=True, metavar="HOST", help="opens the graph to that network"
    )
    serve.add_argument("--robot", default="mujoco", help="as for `run`, and the same on the laptop")
    serve.add_argument("--namespace", default="", help="the same as on the laptop")
    serve.add_argument(
        "--patience", type=float, default=15.0, metavar="S", help="a longer cut ends the run"
    )
    settable(serve)

    doctor = command("doctor", "doctor.command:doctor", "check the installation, devices and robot")
    doctor.add_argument("experiment", nargs="?", help="without one, only the installation")
    for choice in ("source", "second-source", "robot", "profile", "namespace"):
        doctor.add_argument(f"--{choice}", default="", help="as for `run`")
    doctor.add_argument(
        "--model", nargs="+", action="extend", default=[], metavar="FILE", help="as for `run`"
    )
    settable(doctor)
    doctor.add_argument(
        "--duration", type=float, default=8.0, metavar="S", help="to listen to a source; default: 8"
    )
    doctor.add_argument("--json", action="store_true", help="the findings, for a program to read")

    guard = command("guard", "guarding:call_guard", "stop a run's robot, or let it move again")
    guard.add_argument("action", choices=("stop", "resume"))
    guard.add_argument("--namespace", default="", help="of the run")
    guard.add_argument("--robot-at", default="", metavar="HOST", help="if it is on another machine")

    arm = command(
        "calibrate-arm", "arm_calibration:calibrate_arm", "fit a vision-guided arm's polynomials"
    )
    arm.add_argument("experiment", nargs="?", default="headband_arm", help="default: headband_arm")
    tables = arm.add_mutually_exclusive_group()
    tables.add_argument(
        "--table", type=Path, metavar="FILE.csv", help="a real arm's measurements; else simulated"
    )
    tables.add_argument(
        "--save-table", type=Path, metavar="FILE.csv", help="the simulated ones, as a template"
    )
    arm.add_argument("-o", "--output", required=True, type=Path, metavar="FILE.yaml")

    train = command("train", "models:train_model", "train a decoder on labelled recordings")
    train.add_argument("decoder", help="a name from `bioteleop list`")
    train.add_argument("recordings", nargs="+", type=Path, metavar="REC")
    train.add_argument("--method", default="default", help=f"default, paper, {_ANY_LISTED}")
    settable(train)
    train.add_argument("-o", "--output", required=True, type=Path, metavar="MODEL")

    decode = command("decode", "models:decode_to_csv", "write a model's decisions on a recording")
    decode.add_argument("model", type=Path, metavar="MODEL")
    decode.add_argument("recording", type=Path, metavar="REC")
    settable(decode)
    decode.add_argument("-o", "--output", required=True, type=Path, metavar="FILE.csv")

    evaluate = command("evaluate", "evaluating:evaluate", "score a model on labelled recordings")
    evaluate.add_argument("model", type=Path, metavar="MODEL")
    evaluate.add_argument("recordings", nargs="+", type=Path, metavar="REC")
    settable(evaluate)
    evaluate.add_argument("--report", type=Path, metavar="FILE.html", help="also write a page")

    convert = command("convert", "conversion:convert", "write any recording in the .npz layout")
    convert.add_argument("recording", type=Path, metavar="REC")
    convert.add_argument("output", type=Path, metavar="OUT.npz")
    for edge in ("from", "to"):
        convert.add_argument(
            f"--{edge}", dest=f"{edge}_s", type=float, metavar="S", help=f"only {edge} this time"
        )

    report = command("report", "reporting:report", "write one HTML page about a run")
    report.add_argument("folder", type=Path, metavar="DIR")
    report.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="default: DIR/report.html"
    )

    inspect = command("inspect", "inspection:inspect", "describe a recording or a model")
    inspect.add_argument("file", type=Path, metavar="FILE")
    inspect.add_argument("--json", action="store_true", help="the same facts, for a program")
    for reader in (convert, inspect):
        reader.add_argument(
            "--decoder", default="", help="of a run with two signals, take this decoder's"
        )
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    logging.basicConfig(format="bioteleop: warning: %(message)s")
    if isinstance(sys.stdout, io.TextIOWrapper):  # a terminal's encoding may lack a label's letters
        sys.stdout.reconfigure(errors="backslashreplace")
    # The matrices are small: more BLAS threads only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        options = build_parser().parse_args(arguments)
        return int(resolve_name(options.handler)(options) or 0)
    except (InputError, NodeError, OSError) as error:
        print(printable(f"bioteleop: {error}"), file=sys.stderr)
        return 1 if isinstance(error, NodeError) else EXIT_BAD_INPUT
    except KeyboardInterrupt:
        return EXIT_INTERRUPTED
