"""`bioteleop run`."""

from argparse import Namespace
from collections.abc import Callable
from contextlib import nullcontext

from bioteleop_cli.main import EXIT_INTERRUPTED
from bioteleop_cli.text import tell
from bioteleop_core.errors import InputError
from bioteleop_nodes.fast import run_fast
from bioteleop_nodes.interrupts import interrupts
from bioteleop_nodes.link import robot_side
from bioteleop_nodes.link.laptop import joined
from bioteleop_nodes.link.terms import Serving
from bioteleop_nodes.plan import Plan, Request, make_plan, model_pair
from bioteleop_nodes.processes import run_graph


def run(options: Namespace) -> int:
    """A run that went as it should exits with 0, whether or not its task was done."""
    model, second_model = model_pair(options.experiment, options.model)
    if options.duration is not None and not options.duration > 0:
        raise InputError(f"--duration must be above 0 s, not {options.duration:g}")
    if options.robot_at and options.fast:
        raise InputError("--fast runs in one process, so it cannot have its robot elsewhere")
    request = Request(
        experiment=options.experiment,
        source=options.source,
        robot=options.robot,
        model=model,
        second_model=second_model,
        second_source=options.second_source,
        user=options.user,
        task=options.task,
        seed=options.seed,
        changes=dict(options.set),
        out=options.out,
        namespace=options.namespace,
        profile=options.profile,
        duration_s=options.duration or 0.0,
    )
    host = options.robot_at
    planning = joined(request, host, tell) if host else nullcontext(make_plan(request, tell))
    with planning as plan, interrupts() as is_interrupted:
        carry_out(plan, is_interrupted, fast=options.fast, headless=options.headless)
        return EXIT_INTERRUPTED if is_interrupted() else 0


def serve(options: Namespace) -> int:
    asked = options.experiment, options.laptop_at, options.robot, dict(options.set)
    with interrupts() as is_interrupted:
        robot_side.serve(Serving(*asked, options.namespace, options.patience), tell, is_interrupted)
        return EXIT_INTERRUPTED if is_interrupted() else 0


def carry_out(
    plan: Plan, is_interrupted: Callable[[], bool], *, fast: bool, headless: bool
) -> None:
    if fast:
        run_fast(plan, tell, is_interrupted)
    else:
        run_graph(plan, tell, is_interrupted, [] if headless else ["console", "markers"])
