"""The simulators as robot back ends. An engine is imported only when it is used."""

from collections.abc import Callable
from dataclasses import dataclass

from bioteleop_core.errors import InputError
from bioteleop_core.experiment import Run
from bioteleop_core.parts import PartKind
from bioteleop_core.robot import RobotModel
from bioteleop_core.scene import Scene
from bioteleop_core.settings import Settings, param
from bioteleop_robots.backend import Backend
from bioteleop_sim.engines import Engine
from bioteleop_sim.simulated_robot import SimulatedRobot
from bioteleop_sim.tasks import make_task

StartEngine = Callable[[RobotModel, Scene], Engine]


@dataclass(frozen=True)
class GazeboSettings(Settings):
    release: str = param(
        "auto", "`auto` takes Harmonic if it is installed", choices=("auto", "harmonic", "11")
    )


def _simulate(run: Run, engine: StartEngine) -> Backend:
    task = make_task(run.task, run.scene)
    robot, scene = run.robot_model, run.scene
    return SimulatedRobot(engine(robot, scene), robot, scene, task, run.seed)


def _build_mujoco(run: Run, settings: Settings) -> Backend:
    try:
        from bioteleop_sim.engines.mujoco_engine import MujocoEngine
    except ImportError as error:
        raise InputError(f"the simulator MuJoCo is missing ({error}): pip install mujoco") from None
    return _simulate(run, MujocoEngine)


def _build_gazebo(run: Run, settings: GazeboSettings) -> Backend:
    from bioteleop_sim.engines import gazebo11, harmonic

    releases: dict[str, tuple[Callable[[], str], StartEngine]] = {
        "harmonic": (harmonic.what_is_missing, harmonic.start),
        "11": (gazebo11.what_is_missing, gazebo11.Gazebo11Engine),
    }
    lacks = []
    for release, (what_is_missing, engine) in releases.items():
        if settings.release in ("auto", release):
            lacks.append(what_is_missing())
            if not lacks[-1]:
                return _simulate(run, engine)
    raise InputError(f"the simulator Gazebo is missing: {'; '.join(lacks)}")


MUJOCO = PartKind("simulated by MuJoCo, inside the robot node", Settings(), _build_mujoco)
GAZEBO = PartKind("simulated by Gazebo Harmonic or Gazebo 11", GazeboSettings(), _build_gazebo)
