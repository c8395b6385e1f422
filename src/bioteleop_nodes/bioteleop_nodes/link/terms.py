"""What the two machines tell each other. They share no file, so each plans its own nodes."""

import hashlib
import json
import uuid
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import Any, TypeVar, get_origin
from xml.etree import ElementTree

from bioteleop_core.errors import InputError
from bioteleop_core.experiment import LAPTOP, NO_TASK, ROBOT_SIDE, SECOND_DECODER, Run
from bioteleop_core.files import check_version, find_yaml, read_yaml
from bioteleop_core.model import Model
from bioteleop_core.settings import Parameter, Settings
from bioteleop_nodes import registry
from bioteleop_nodes.highlighter_plan import sharing_heads, with_vision
from bioteleop_nodes.plan import (
    MODEL_FILE,
    SECOND_MODEL_FILE,
    Plan,
    Request,
    absolute_if_file,
    apply_changes,
    by_role,
    checked_namespace,
)
from bioteleop_nodes.run_models import check_for_hardware
from bioteleop_nodes.stages import BESIDE_THE_ROBOT, chain, stage_class

VERSION = 1
WAITING, STARTING, RUNNING, ENDED = "waiting", "starting", "running", "ended"
# Fast DDS forgets a peer that has been silent for 20 s.
PATIENCE = Parameter(15.0, "A link that is cut for this long ends the run", "s", (1, 15))

# The rest of a run, and above all whether the robot is hardware, is not the laptop's to say.
_FROM_THE_LAPTOP = ("source", "second_source", "decoder", "task", "seed", "workload")


@dataclass(frozen=True)
class Serving:
    """What the robot's computer was asked for."""

    experiment: str
    laptop_at: str
    robot: str = "mujoco"
    changes: dict[str, Any] = field(default_factory=dict)
    namespace: str = ""
    patience_s: float = float(PATIENCE.default)


@dataclass(frozen=True)
class Offer:
    """The robot's computer keeps this up to date."""

    name: str  # new with each start, so that nothing meant for an earlier one counts
    experiment: str
    digests: dict[str, str]
    robot: str
    changes: dict[str, Any]  # by `role.name`
    patience_s: float
    phase: str = WAITING
    laptop: str = ""  # the name of the one that it serves, or has last refused
    reason: str = ""  # of the refusal, or of the end


@dataclass(frozen=True)
class Terms:
    """The laptop's answer."""

    name: str
    offer: str
    digests: dict[str, str]
    run: dict[str, Any]
    settings: dict[str, dict[str, Any]]  # by role
    models: dict[str, dict[str, Any]]  # by role, without their weights
    farewell: str = ""  # once the run is over


Document = TypeVar("Document", Serving, Offer, Terms)


def to_json(document: Serving | Offer | Terms) -> str:
    return json.dumps({"version": VERSION, **asdict(document)}, default=str)


def from_json(kind: type[Document], text: str) -> Document:
    what = f"message from the other machine ({kind.__name__.lower()})"
    try:
        entries = json.loads(text)
        check_version(what, entries.pop("version"), VERSION)
        for entry in fields(kind):
            expected: Any = get_origin(entry.type) or entry.type
            if not isinstance(entries[entry.name], expected):
                raise TypeError(entry.name)
        return kind(**entries)
    except (AttributeError, KeyError, TypeError, ValueError, RecursionError) as error:
        raise InputError(f"a {what} is damaged ({error!r})") from None


def digests(run: Run) -> dict[str, str]:
    """Of what the files say, so that their places and their comments may differ."""

    def content(what: str, name: str, package: str = "bioteleop_description") -> Any:
        return read_yaml(what, find_yaml(what, name, package, f"{what}s"))

    experiment = run.experiment
    parts = {
        "experiment's file": content("experiment", run.experiment_file, "bioteleop_bringup"),
        "robot's description": content("robot", experiment.description),
        "URDF": ElementTree.canonicalize(run.robot_model.urdf.text, strip_text=True),
        "scene": [content("scene", s) for s in (experiment.scene, *experiment.scenes.values())],
    }
    return {part: hashlib.sha256(repr(held).encode()).hexdigest() for part, held in parts.items()}


def _require_same_files(ours: Mapping[str, str], theirs: Mapping[str, str]) -> None:
    if differing := [part for part in ours if theirs.get(part) != ours[part]]:
        raise InputError(
            f"the {differing[0]} is not the same on the two machines; "
            "give both the same files, and the same version of bioteleop"
        )


def with_offer(request: Request, offer: Offer) -> Request:
    """The laptop's request, with the settings that the robot's computer has chosen."""
    run = Run(experiment_file=absolute_if_file(request.experiment))
    if offer.phase != WAITING:
        raise InputError("the robot's computer serves another run; end that, and start it again")
    if offer.experiment != run.experiment.name:
        raise InputError(
            f"the robot's computer serves {offer.experiment}, not {run.experiment.name}"
        )
    if offer.robot != request.robot:
        raise InputError(
            f"the robot's computer drives {offer.robot}, not {request.robot}; "
            f"if that is the robot that you mean, give --robot {offer.robot}"
        )
    _require_same_files(digests(run), offer.digests)
    return replace(request, changes=offer.changes | dict(request.changes), side=LAPTOP)


def terms_of(plan: Plan, offer: Offer) -> Terms:
    models = {"decoder": plan.model, SECOND_DECODER: plan.second_model}
    told = [role for role in plan.settings if role in (*BESIDE_THE_ROBOT, "arbiter")]
    return Terms(
        uuid.uuid4().hex,
        offer.name,
        digests(plan.run),
        {name: plan.run.values()[name] for name in (*_FROM_THE_LAPTOP, "robot", "armed")},
        {role: plan.settings[role].values() for role in told},
        {role: model.header() for role, model in models.items() if model},
    )


class Host:
    """The robot's side. Making one checks all that can be checked without a laptop."""

    def __init__(self, serving: Serving) -> None:
        kind = registry.robot_kind(serving.robot)
        run = Run(
            experiment_file=absolute_if_file(serving.experiment),
            robot=serving.robot,
            armed=not kind.is_hardware,
            open_loop=kind.open_loop,
            record=False,
            namespace=checked_namespace(serving.namespace),
            side=ROBOT_SIDE,
        )
        registry.check_task(run.experiment.task)
        self.run = run = with_vision(run, run.experiment.settings, serving.changes)
        roles = [role for role in chain(run) if role in BESIDE_THE_ROBOT]
        defaults = {role: stage_class(role, run).defaults(run) for role in roles}
        for name in serving.changes:
            if (role := name.partition(".")[0]) in chain(run) and role not in roles:
                raise InputError(f"{name} is set on the laptop")
        names = {name for settings in defaults.values() for name in settings.parameters()}
        stored = {
            name: value
            for name, value in run.experiment.settings.items()
            if name in names or name.partition(".")[0] in roles
        }
        self._settings = apply_changes(defaults, stored, serving.changes)
        self._with_arbiter(run, {})
        chosen = {
            f"{role}.{name}": self._settings[role].values()[name]
            for layer in (stored, serving.changes)
            for role, changes in by_role(layer, defaults).items()
            for name in changes
        }
        patience_s = float(PATIENCE.check("the patience", serving.patience_s))
        name = run.experiment.name
        self.offer = Offer(uuid.uuid4().hex, name, digests(run), run.robot, chosen, patience_s)

    def _with_arbiter(self, run: Run, values: Mapping[str, Any]) -> dict[str, Settings]:
        arbiter = stage_class("arbiter", run).defaults(run).updated(values)
        return sharing_heads(run, self._settings | {"arbiter": arbiter})

    def plan(self, terms: Terms, folder: Path) -> Plan:
        """Raises InputError if the laptop means another run than this one."""
        try:
            return self._plan(terms, folder)
        except (AttributeError, KeyError, TypeError, ValueError) as error:
            raise InputError(f"the laptop's terms are damaged ({error!r})") from None

    def _plan(self, terms: Terms, folder: Path) -> Plan:
        _require_same_files(self.offer.digests, terms.digests)
        run = self.run.updated({name: terms.run[name] for name in _FROM_THE_LAPTOP})
        if (terms.run["robot"], terms.run["armed"]) != (run.robot, run.armed):
            raise InputError(f"the laptop has planned for another robot than {run.robot}")
        registry.check_task(run.task)
        if not run.armed and run.task != NO_TASK:
            raise InputError(f"only a simulator can judge the task {run.task}")
        settings = self._with_arbiter(run, terms.settings["arbiter"])
        for role in self._settings:
            for name, value in settings[role].values().items():
                if (theirs := terms.settings[role].get(name)) != value:
                    raise InputError(
                        f"{role}.{name} is {theirs!r} on the laptop and {value!r} on the robot's "
                        "computer, which is where it is set"
                    )
        models = {role: _model(terms, role, decoder) for role, decoder in run.decoders.items()}
        if not run.armed and settings["arbiter"].values().get("steering") != "buttons":
            for model in models.values():
                check_for_hardware(model, observe=False)
        run = replace(run, out=str(folder), model_file=str(folder / MODEL_FILE))
        if run.has_second_decoder:
            run = replace(run, second_model_file=str(folder / SECOND_MODEL_FILE))
        return Plan(run, settings, models["decoder"], models.get(SECOND_DECODER))


def _model(terms: Terms, role: str, decoder: str) -> Model:
    header = terms.models[role]
    model = Model(
        **{f.name: header[f.name] for f in fields(Model) if f.name != "arrays"}, arrays={}
    )
    if model.decoder != decoder:
        raise InputError(f"the laptop has a model for {model.decoder}, not for {decoder}")
    return model
