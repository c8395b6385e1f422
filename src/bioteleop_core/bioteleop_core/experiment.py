"""An experiment file, and the choices that make one run of it."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from bioteleop_core.errors import InputError
from bioteleop_core.files import find_yaml, record, shipped_names, table, versioned_yaml
from bioteleop_core.model import Model, load_model
from bioteleop_core.robot import RobotModel, load_robot
from bioteleop_core.scene import Scene, load_scene
from bioteleop_core.settings import Settings, param

NO_TASK = "none"
MODES = "modes"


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
        ]
        record("the experiment", document, required, optional)
        scenes = table("scenes", document.get("scenes") or {})
        arbiter = str(document.get("arbiter", MODES))
        mappings, nodes = document.get("mappings", []), document.get("nodes", [])
        if not isinstance(mappings, list) or (arbiter == MODES and not mappings):
            raise InputError("mappings must be a list of one or more")
        if not isinstance(nodes, list):
            raise InputError("nodes must be a list")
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
