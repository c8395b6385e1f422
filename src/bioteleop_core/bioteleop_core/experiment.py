"""An experiment file, and the choices that make one run of it."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

from bioteleop_core.errors import InputError
from bioteleop_core.files import find_yaml, record, shipped_names, table, versioned_yaml
from bioteleop_core.model import Model, load_model
from bioteleop_core.robot import RobotModel, load_robot
from bioteleop_core.scene import Scene, load_scene
from bioteleop_core.settings import Settings, param

NO_TASK = "none"
MODES = "modes"
SECOND_SOURCE, SECOND_DECODER = "second_source", "second_decoder"  # roles
NO_SOURCE = "none"
WHOLE, LAPTOP, ROBOT_SIDE = SIDES = "whole", "laptop", "robot"  # of a run on two machines


@dataclass(frozen=True)
class Experiment:
    name: str
    summary: str
    decoder: str
    arbiter: str
    mappings: tuple[str, ...]  # for the arbiter `modes`
    nodes: tuple[str, ...]  # beyond those of every chain
    description: str
    scene: str
    scenes: dict[str, str]  # by task, for those that do not play in `scene`
    task: str
    panel: str  # of the console
    settings: dict[str, Any]
    other_decoders: tuple[str, ...] = ()  # that a model may bring in place of `decoder`
    second_decoder: str = ""  # it reads the second source if `nodes` has one, or else the first
    methods: dict[str, str] = field(default_factory=dict)  # by decoder, where not `default`

    def method(self, decoder: str) -> str:
        """Of a model that a run or a calibration trains, unless it is told another."""
        return self.methods.get(decoder, "default")


def experiment_names() -> list[str]:
    return shipped_names("bioteleop_bringup", "experiments")


def load_experiment(name: str) -> Experiment:
    """`name` is an experiment in bioteleop_bringup, or the path of a YAML file like theirs."""
    path = find_yaml("experiment", name, "bioteleop_bringup", "experiments")

    def beside(entry: object) -> str:
        """A file that the experiment names is found from the experiment's folder."""
        text = str(entry)
        return str(path.parent / text) if text.lower().endswith((".yaml", ".yml")) else text

    with versioned_yaml("experiment", path) as document:
        required = ["decoder", "description", "scene"]
        optional = [
            "summary",
            "arbiter",
            "mappings",
            "nodes",
            "scenes",
            "task",
            "panel",
            "settings",
            "other_decoders",
            "methods",
            SECOND_DECODER,
        ]
        record("the experiment", document, required, optional)
        scenes = table("scenes", document.get("scenes") or {})
        arbiter = str(document.get("arbiter", MODES))
        mappings, nodes = document.get("mappings", []), document.get("nodes", [])
        if not isinstance(mappings, list) or (arbiter == MODES and not mappings):
            raise InputError("mappings must be a list of one or more")
        others = document.get("other_decoders", [])
        for key, value in (("nodes", nodes), ("other_decoders", others)):
            if not isinstance(value, list):
                raise InputError(f"{key} must be a list")
        if SECOND_SOURCE in nodes and not document.get(SECOND_DECODER):
            raise InputError(f"a {SECOND_SOURCE} needs a {SECOND_DECODER}")
        return Experiment(
            name=path.stem,
            summary=str(document.get("summary", "")),
            decoder=str(document["decoder"]),
            arbiter=arbiter,
            mappings=tuple(map(beside, mappings)),
            nodes=tuple(map(str, nodes)),
            description=beside(document["description"]),
            scene=beside(document["scene"]),
            scenes={task: beside(scene) for task, scene in scenes.items()},
            task=str(document.get("task", NO_TASK)),
            panel=str(document.get("panel", "")),
            settings={
                name: beside(value) if isinstance(value, str) else value
                for name, value in table("settings", document.get("settings") or {}).items()
            },
            other_decoders=tuple(map(str, others)),
            second_decoder=str(document.get(SECOND_DECODER) or ""),
            methods={
                decoder: str(method)
                for decoder, method in table("methods", document.get("methods") or {}).items()
            },
        )


@dataclass(frozen=True)
class Run(Settings):
    """What every node of a run is told. Files are read on first use."""

    experiment_file: str = param("", "A shipped experiment or a YAML file")
    source: str = param("virtual", "The kind of source")
    robot: str = param("mujoco", "The robot back end")
    armed: bool = param(False, "Whether motion needs no resume first; only for simulators")
    open_loop: bool = param(False, "Whether the robot reports no joints, and keeps its own ranges")
    model_file: str = param("", "The decoder's model")
    mapping: str = param("", "The gesture mapping in use")
    task: str = param(NO_TASK, "The simulated task")
    seed: int = param(0, "Seed of the scene and the virtual user", "", (0, 2**31 - 1))
    out: str = param("", "Folder for the recording and the summary")
    profile: str = param("", "The person's profile, if there is one")
    namespace: str = param("", "Of every node and topic")
    record: bool = param(True, "Whether there is a recorder")
    duration_s: float = param(0.0, "The run ends after; 0 for no limit", "s", (0, 1e7))
    decoder: str = param("", "The decoder, if it is not the experiment's usual one")
    second_source: str = param("", "Its kind, if not that of the first; none to do without")
    second_model_file: str = param("", "The second decoder's model")
    adds_vision: bool = param(False, "Whether the highlighter brings the vision and camera nodes")
    workload: str = param("off", "What the workload monitor does", choices=("off", "show", "slow"))
    side: str = param(WHOLE, "Which part of the run is on this machine", choices=SIDES)

    is_second: ClassVar[bool] = False

    @property
    def decoder_name(self) -> str:
        return self.decoder or self.experiment.decoder

    @property
    def nodes(self) -> tuple[str, ...]:
        """Beyond those of every chain."""
        return self.experiment.nodes + (("vision", "camera") if self.adds_vision else ())

    @property
    def has_highlighter(self) -> bool:
        return bool(self.experiment_file) and "highlighter" in self.experiment.nodes

    @property
    def has_second_decoder(self) -> bool:
        return bool(self.experiment.second_decoder) and self.second_source != NO_SOURCE

    @property
    def has_second_source(self) -> bool:
        return self.has_second_decoder and SECOND_SOURCE in self.experiment.nodes

    @property
    def decoders(self) -> dict[str, str]:
        """By role."""
        second = {SECOND_DECODER: self.experiment.second_decoder} if self.has_second_decoder else {}
        return {"decoder": self.decoder_name, **second}

    @cached_property
    def second(self) -> "Run":
        """The same run, with the second source, decoder and model in the place of the first."""
        changes = {
            "source": self.second_source or self.source,
            "decoder": self.experiment.second_decoder,
            "model_file": self.second_model_file,
        }
        return _SecondRun().updated(self.values() | changes)

    @cached_property
    def experiment(self) -> Experiment:
        return load_experiment(self.experiment_file)

    @cached_property
    def model(self) -> Model:
        if not self.model_file:
            raise InputError("this needs a model, and there is none yet")
        return load_model(Path(self.model_file))

    @cached_property
    def robot_model(self) -> RobotModel:
        robot = load_robot(self.experiment.description)
        return robot.without_joints() if self.open_loop else robot

    @cached_property
    def scene(self) -> Scene:
        experiment = self.experiment
        return load_scene(experiment.scenes.get(self.task, experiment.scene), self.seed)


@dataclass(frozen=True)
class _SecondRun(Run):
    is_second: ClassVar[bool] = True
