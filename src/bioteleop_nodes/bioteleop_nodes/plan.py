"""From what a user asks for to the nodes of a run and their parameters."""

import os
import re
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from bioteleop_core.arbiters.mapping import choose_mapping
from bioteleop_core.decoders import method_settings, model_settings, train
from bioteleop_core.errors import InputError, look_up
from bioteleop_core.experiment import MODES, NO_TASK, Experiment, Run
from bioteleop_core.files import names_a_file, naming, user_path
from bioteleop_core.model import Model, load_model, save_model
from bioteleop_core.profile import open_profile
from bioteleop_core.settings import Settings, Value
from bioteleop_nodes import registry
from bioteleop_nodes.stages import chain, stage_class

RECORDING_FILE = "recording.mcap"
SUMMARY_FILE = "summary.json"
MODEL_FILE = "decoder.model"
RUN_PREFIX = "run."
HARDWARE_GATE = 0.8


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


@dataclass(frozen=True)
class Plan:
    run: Run
    settings: dict[str, Settings]  # by role
    model: Model

    def parameters(self, role: str) -> dict[str, Value]:
        """The ROS parameters of a node."""
        own = self.settings[role].values() if role in self.settings else {}
        return {RUN_PREFIX + name: value for name, value in self.run.values().items()} | own


def managed_roles(run: Run) -> tuple[str, ...]:
    """The lifecycle nodes of a run, in the order in which they start."""
    return ("recorder", *chain(run)) if run.record else chain(run)


def make_plan(request: Request, tell: Callable[[str], None] = print) -> Plan:
    """Checks all that can be checked without starting anything, and writes nothing."""
    source, _, replayed = request.source.partition(":")
    robot = registry.robot_kind(request.robot)
    run = Run(
        experiment_file=absolute_if_file(request.experiment),
        source=source,
        robot=request.robot,
        armed=not robot.is_hardware,
        open_loop=robot.open_loop,
        seed=request.seed,
        duration_s=request.duration_s,
        record=request.record,
        namespace=_checked_namespace(request.namespace),
    )
    experiment = run.experiment
    task = request.task or (NO_TASK if robot.is_hardware else experiment.task)
    registry.check_task(task)
    with naming(f"the scenes of {experiment.name}"):
        for name in experiment.scenes:
            registry.check_task(name)
    if robot.is_hardware and task != NO_TASK:
        raise InputError(f"only a simulator can judge the task {task}, and {run.robot} is not one")
    run = replace(run, task=task)
    run.scene, run.robot_model  # noqa: B018 - reading them checks them
    out = _output_folder(request.out, experiment.name)
    profile = open_profile(user_path(request.profile)) if request.profile else None
    own_model = str(profile.model_path) if profile else ""
    model = _given_model(request.model or own_model, replayed, experiment)

    roles = [role for role in (*chain(run), "console") if role != "decoder"]
    defaults = {role: stage_class(role, run).defaults(run) for role in roles}
    defaults["decoder"] = (
        model_settings(model) if model else method_settings(experiment.decoder, "default")
    )
    layers = experiment.settings, profile.settings if profile else {}, source_changes(request)
    settings = apply_changes(defaults, *layers, request.changes)

    if not model:
        model = _trained_model(run, settings, tell)
        settings["decoder"] = model_settings(model)  # training fills some in
    model = replace(model, settings=model_settings(model, settings["decoder"].values()).values())
    accuracy = float(model.training.get("validation_accuracy", 0))
    is_relied_on = settings["arbiter"].values().get("steering") != "buttons"
    if robot.is_hardware and is_relied_on and accuracy < HARDWARE_GATE:
        raise InputError(
            f"a real robot needs a model with {HARDWARE_GATE:.0%} on its validation trials, "
            f"and this one has {accuracy:.0%}; calibrate again"
        )
    if robot.is_hardware and "buttons" in settings and source != "virtual":
        _check_buttons(settings, defaults["buttons"])
    mapping = ""
    if experiment.arbiter == MODES:
        wanted = absolute_if_file(str(settings["arbiter"].values()["mapping"]))
        candidates = [wanted] if wanted else experiment.mappings
        mapping = choose_mapping(candidates, model.labels, run.robot_model)
        settings["arbiter"] = settings["arbiter"].updated({"mapping": mapping})
    run = replace(run, mapping=mapping, out=str(out), model_file=str(out / MODEL_FILE))
    run = replace(run, profile=str(profile.folder) if profile else "")
    return Plan(run, settings, model)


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
        yield
    finally:
        if not (out / RECORDING_FILE).exists() and not (out / SUMMARY_FILE).exists():
            Path(plan.run.model_file).unlink(missing_ok=True)
            if not existed:
                with suppress(OSError):
                    out.rmdir()


def _checked_namespace(given: str) -> str:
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
    for name in (RECORDING_FILE, SUMMARY_FILE, MODEL_FILE):
        if (out / name).exists():
            raise InputError(f"{out / name} exists; choose another folder, so that nothing is lost")
    return out


def _given_model(given: str, replayed: str, experiment: Experiment) -> Model | None:
    if not given and Path(replayed).name == RECORDING_FILE:
        beside = Path(replayed).with_name(MODEL_FILE)
        given = str(beside) if beside.exists() else ""
    if not given:
        return None
    model = load_model(user_path(given))
    if model.decoder != experiment.decoder:
        raise InputError(
            f"{given} is a model for {model.decoder}, and {experiment.name} needs "
            f"one for {experiment.decoder}"
        )
    return model


def _trained_model(run: Run, settings: dict[str, Settings], tell: Callable[[str], None]) -> Model:
    calibrate, decoder = registry.source_kind(run.source).calibration, run.experiment.decoder
    calibration = calibrate(run, settings["source"]) if calibrate else None
    if not calibration:
        raise InputError(
            "this signal needs --model, from `bioteleop train`, or --profile, from `calibrate`"
        )
    tell(f"Training {decoder} on {calibration.duration_s:.0f} s of {calibration.name}")
    return train(decoder, [calibration], changes=settings["decoder"].values())


def source_changes(request: Request) -> dict[str, str]:
    changes = {}
    if replayed := request.source.partition(":")[2]:
        if not request.source.startswith("replay:"):
            raise InputError(f"only replay takes a file, not {request.source!r}")
        changes["source.file"] = str(user_path(replayed))
    if request.user:
        if request.source != "virtual":
            raise InputError("--user feeds the virtual user, so it needs --source virtual")
        changes["source.recordings"] = "\n".join(str(user_path(p)) for p in request.user)
    return changes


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
        if len(matches) > 1:
            raise InputError(f"the parameter {key!r} could be {' or '.join(matches)}")
        role, name = look_up("parameter", matches[0] if matches else key, qualified)
        sorted_out[role][name] = value
    return sorted_out
