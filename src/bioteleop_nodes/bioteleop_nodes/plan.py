"""From what a user asks for to the nodes of a run and their parameters."""

import os
import re
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from bioteleop_core.arbiters.mapping import choose_mapping
from bioteleop_core.decoders import method_settings, model_settings
from bioteleop_core.errors import InputError, look_up
from bioteleop_core.experiment import (
    MODES,
    NO_TASK,
    SECOND_DECODER,
    SECOND_SOURCE,
    WHOLE,
    Run,
    load_experiment,
)
from bioteleop_core.files import names_a_file, naming, user_path
from bioteleop_core.model import Model, save_model
from bioteleop_core.profile import Profile, open_profile
from bioteleop_core.settings import Settings, Value
from bioteleop_nodes import registry
from bioteleop_nodes.highlighter_plan import sharing_heads, with_vision
from bioteleop_nodes.run_models import check_for_hardware, chosen_models, trained_model
from bioteleop_nodes.stages import ARBITERS, SECONDS, chain, is_here, named_stage, stage_class
from bioteleop_nodes.workload_plan import watchers, with_workload, without_switch

RECORDING_FILE = "recording.mcap"
SUMMARY_FILE = "summary.json"
MODEL_FILE = "decoder.model"
SECOND_MODEL_FILE = "second_decoder.model"
RUN_PREFIX = "run."

_SOURCES = {"source", SECOND_SOURCE}


@dataclass(frozen=True)
class Request:
    experiment: str
    source: str = "virtual"
    robot: str = "mujoco"
    model: str = ""
    user: Sequence[str] = ()
    task: str = ""
    seed: int = 0
    changes: Mapping[str, Any] = field(default_factory=dict)  # by `role.name`, or a unique name
    out: str = ""
    duration_s: float = 0.0
    record: bool = True
    namespace: str = ""
    profile: str = ""
    second_source: str = ""  # if not of the first one's kind
    second_model: str = ""
    observe: bool = False  # event-locked decoders judge nothing, as while they are calibrated
    side: str = WHOLE


@dataclass(frozen=True)
class Plan:
    run: Run
    settings: dict[str, Settings]  # by role
    model: Model
    second_model: Model | None = None
    terms: str = ""  # what a laptop tells the robot's computer

    def parameters(self, role: str) -> dict[str, Value]:
        """The ROS parameters of a node."""
        own = self.settings[role].values() if role in self.settings else {}
        return {RUN_PREFIX + name: value for name, value in self.run.values().items()} | own


def managed_roles(run: Run) -> tuple[str, ...]:
    """The lifecycle nodes of a run on this machine, in the order in which they start."""
    roles = ("recorder", *chain(run)) if run.record else chain(run)
    return tuple(role for role in roles if is_here(role, run))


def model_pair(experiment: str, given: Sequence[str]) -> tuple[str, str]:
    decoders = 1 + bool(load_experiment(absolute_if_file(experiment)).second_decoder)
    if len(given) > decoders:
        words = ("one decoder, so it takes one", "two decoders, so it takes two files as")
        raise InputError(f"this experiment has {words[decoders - 1]} --model")
    first, second, *_ = *given, "", ""
    return first, second


def _decoder_runs(run: Run) -> dict[str, Run]:
    return {"decoder": run, **({SECOND_DECODER: run.second} if run.has_second_decoder else {})}


def draft_plan(request: Request) -> tuple[Run, dict[str, Settings], dict[str, Model]]:
    """The run, with its settings and the models that were given, by role. None is trained."""
    source, _, replayed = request.source.partition(":")
    robot = registry.robot_kind(request.robot)
    run = Run(
        experiment_file=absolute_if_file(request.experiment),
        source=source,
        robot=request.robot,
        second_source=request.second_source.partition(":")[0],
        armed=not robot.is_hardware,
        open_loop=robot.open_loop,
        seed=request.seed,
        duration_s=request.duration_s,
        record=request.record,
        namespace=checked_namespace(request.namespace),
        side=request.side,
    )
    experiment = run.experiment
    if run.second_source and not experiment.second_decoder:
        raise InputError(f"{experiment.name} has one decoder, so it takes no second source")
    if run.second_source and run.has_second_decoder and not run.has_second_source:
        raise InputError(f"both decoders of {experiment.name} read the signal of --source")
    task = request.task or (NO_TASK if robot.is_hardware else experiment.task)
    registry.check_task(task)
    with naming(f"the scenes of {experiment.name}"):
        for name in experiment.scenes:
            registry.check_task(name)
    if robot.is_hardware and task != NO_TASK:
        raise InputError(f"only a simulator can judge the task {task}, and {run.robot} is not one")
    run = replace(run, task=task)
    run.scene, run.robot_model  # noqa: B018 - reading them checks them
    profile = open_profile(user_path(request.profile)) if request.profile else None
    asked = experiment.settings, profile.settings if profile else {}, request.changes
    run = with_vision(run, *asked)
    offers = _model_names(run, request, replayed, profile)
    run, models = chosen_models(run, offers, request.observe)
    run = with_workload(run, *asked)
    runs = _decoder_runs(run)

    roles = [role for role in (*chain(run), *watchers(run), "console") if role not in runs]
    defaults = {role: stage_class(role, run).defaults(run) for role in roles}
    for role, own in runs.items():
        usual = method_settings(own.decoder_name, experiment.method(own.decoder_name))
        defaults[role] = model_settings(models[role]) if role in models else usual
    stored = experiment.settings, _personal(profile, defaults["arbiter"]) if profile else {}
    layers = [without_roles(layer, set(SECONDS) - set(defaults)) for layer in stored]
    layers += [source_changes(request, run), dict(request.changes)]
    settings = apply_changes(defaults, *(without_switch(layer, run) for layer in layers))
    settings = sharing_heads(run, settings)
    blocks = {each["arbiter"].values().get("block") for each in (defaults, settings)}
    if len(blocks) > 1 and not request.task:  # the experiment's task judges its usual block
        run = replace(run, task=NO_TASK)
    return replace(run, profile=str(profile.folder) if profile else ""), settings, models


def make_plan(request: Request, tell: Callable[[str], None] = print) -> Plan:
    """Checks all that can be checked without starting anything, and writes nothing."""
    run, settings, models = draft_plan(request)
    experiment, robot = run.experiment, registry.robot_kind(run.robot)
    out = _output_folder(request.out, experiment.name)
    for role, own in _decoder_runs(run).items():
        if role not in models:
            feeder = SECOND_SOURCE if own.is_second and run.has_second_source else "source"
            source_settings = _at_the_runs_pace(settings[feeder], settings)
            models[role] = trained_model(own, source_settings, settings[role], tell)
            settings[role] = model_settings(models[role])  # training fills some in
        values = model_settings(models[role], settings[role].values()).values()
        models[role] = replace(models[role], settings=values)
        if robot.is_hardware and settings["arbiter"].values().get("steering") != "buttons":
            check_for_hardware(models[role], request.observe)
    model = models["decoder"]
    if robot.is_hardware and "buttons" in settings and run.source != "virtual":
        _check_buttons(settings, stage_class("buttons", run).defaults(run))
    mapping = ""
    if experiment.arbiter == MODES:
        wanted = absolute_if_file(str(settings["arbiter"].values()["mapping"]))
        candidates = [wanted] if wanted else experiment.mappings
        mapping = choose_mapping(candidates, model.labels, run.robot_model)
        settings["arbiter"] = settings["arbiter"].updated({"mapping": mapping})
    run = replace(run, mapping=mapping, out=str(out), model_file=str(out / MODEL_FILE))
    if run.has_second_decoder:
        run = replace(run, second_model_file=str(out / SECOND_MODEL_FILE))
    return Plan(run, settings, model, models.get(SECOND_DECODER))


def _at_the_runs_pace(source: Settings, settings: Mapping[str, Settings]) -> Settings:
    """Responses overlap by how fast the pulses come, so a synthetic calibration must match."""
    if "highlighter" not in settings or "calibration_interval_s" not in source.parameters():
        return source
    interval_s = settings["highlighter"].values()["interval_s"]
    return source.updated({"calibration_interval_s": interval_s})


def _personal(profile: Profile, arbiter: Settings) -> dict[str, Any]:
    """Its settings, less those for the arbiter of another experiment that shares the profile."""
    names = {name.removeprefix("arbiter.") for name in profile.stored if "arbiter." in name}
    foreign = names - arbiter.parameters().keys()
    if foreign:
        others = (named_stage(stage).defaults(Run()) for stage in ARBITERS.values())
        foreign &= {name for other in others for name in other.parameters()}
    dropped = {f"arbiter.{name}" for name in foreign}
    return {name: value for name, value in profile.settings.items() if name not in dropped}


def _model_names(
    run: Run, request: Request, replayed: str, profile: Profile | None
) -> list[list[str]]:
    """Those that were given, the profile's, and those beside a replayed run."""
    beside = [Path(replayed).parent / name for name in (MODEL_FILE, SECOND_MODEL_FILE)]
    stored = (profile.model, profile.second_model)[: len(run.decoders)] if profile else ()
    is_run = Path(replayed).name == RECORDING_FILE
    return [
        [name for name in (request.model, request.second_model) if name],
        [str(profile.folder / name) for name in stored if name] if profile else [],
        [str(path) for path in beside if is_run and path.exists()],
    ]


def _check_buttons(settings: Mapping[str, Settings], uncalibrated: Settings) -> None:
    """On a real robot, the rider must be able to stop, and see the flashes that select."""
    if settings["buttons"] == uncalibrated:
        raise InputError(
            "a real robot needs this person's blink and stop gesture; "
            "give the --profile from `bioteleop calibrate --console`"
        )
    if settings["arbiter"].values().get("flashes") == "clock":
        raise InputError(
            "with flashes=clock no one may be seeing the panel, so it is for simulators"
        )


@contextmanager
def output_folder(plan: Plan) -> Iterator[None]:
    """Make the run's folder, with the model as the decoder will run it, so that it can replay.

    A run that never starts leaves nothing behind.
    """
    out = Path(plan.run.out)
    existed = out.exists()
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {out}: {error.strerror}") from None
    try:
        save_model(plan.model, Path(plan.run.model_file))
        if plan.second_model:
            save_model(plan.second_model, Path(plan.run.second_model_file))
        yield
    finally:
        if not (out / RECORDING_FILE).exists() and not (out / SUMMARY_FILE).exists():
            for name in (MODEL_FILE, SECOND_MODEL_FILE):
                (out / name).unlink(missing_ok=True)
            if not existed:
                with suppress(OSError):
                    out.rmdir()


def checked_namespace(given: str) -> str:
    names = given.strip("/")
    if names and not re.fullmatch(r"[A-Za-z_]\w*(/[A-Za-z_]\w*)*", names, re.ASCII):
        raise InputError(
            f"a namespace is names of letters, digits and _ between slashes: {given!r}"
        )
    return f"/{names}" if names else ""


def absolute_if_file(name: str) -> str:
    return str(user_path(name)) if names_a_file(name) else name


def _output_folder(given: str, experiment: str) -> Path:
    out = user_path(given)
    if not given:
        out /= f"runs/{experiment}-{time.strftime('%Y%m%d-%H%M%S')}-{os.getpid()}"
    for name in (RECORDING_FILE, SUMMARY_FILE, MODEL_FILE, SECOND_MODEL_FILE):
        if (out / name).exists():
            raise InputError(f"{out / name} exists; choose another folder, so that nothing is lost")
    return out


def source_changes(request: Request, run: Run) -> dict[str, str]:
    asked = {"source": request.source}
    if run.has_second_source:
        asked[SECOND_SOURCE] = request.second_source or request.source
    changes = {}
    for role, source in asked.items():
        if replayed := source.partition(":")[2]:
            if not source.startswith("replay:"):
                raise InputError(f"only replay takes a file, not {source!r}")
            changes[f"{role}.file"] = str(user_path(replayed))
        if request.user and source == "virtual":
            changes[f"{role}.recordings"] = "\n".join(str(user_path(p)) for p in request.user)
    if request.user and "virtual" not in asked.values():
        raise InputError("--user feeds the virtual user, so it needs --source virtual")
    return changes


def without_roles(changes: Mapping[str, Any], roles: Iterable[str]) -> dict[str, Any]:
    prefixes = tuple(f"{role}." for role in roles)
    return {name: value for name, value in changes.items() if not name.startswith(prefixes)}


def apply_changes(
    defaults: Mapping[str, Settings], *layers: Mapping[str, Any]
) -> dict[str, Settings]:
    """Each role's settings. A later layer beats an earlier one."""
    sorted_layers = [by_role(layer, defaults) for layer in layers]
    settings = {}
    for role in defaults:
        with naming(role):
            changes = {
                name: value for layer in sorted_layers for name, value in layer[role].items()
            }
            settings[role] = defaults[role].updated(changes)
    return settings


def by_role(
    changes: Mapping[str, Any], defaults: Mapping[str, Settings]
) -> dict[str, dict[str, Any]]:
    qualified = {
        f"{role}.{name}": (role, name)
        for role, settings in defaults.items()
        for name in settings.parameters()
    }
    sorted_out: dict[str, dict[str, Any]] = {role: {} for role in defaults}
    for key, value in changes.items():
        matches = [full for full, (_, name) in qualified.items() if name == key]
        # Two sources are one person, so a name that both have is for both.
        if len(matches) > 1 and {qualified[full][0] for full in matches} != _SOURCES:
            raise InputError(f"the parameter {key!r} could be {' or '.join(matches)}")
        for full in matches or [key]:
            role, name = look_up("parameter", full, qualified)
            sorted_out[role][name] = value
    return sorted_out
