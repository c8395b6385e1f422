"""What every robot back end offers, simulated or real."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass

from bioteleop_core.errors import InputError
from bioteleop_core.messages import (
    HighlighterState,
    JointState,
    LaserScan,
    LaserSpot,
    Odometry,
    SceneState,
    SortingState,
    TorqueCommand,
    TrialState,
)


@dataclass(frozen=True)
class RobotReading:
    joints: JointState
    odometry: Odometry | None = None
    scene: SceneState | None = None  # simulators only
    scan: LaserScan | None = None  # only when there is a new one


class Backend(ABC):
    """Building, reading and closing one never starts a motion, and no call waits for the robot."""

    # Whether the robot's own driver is on our `joint_states`, so that it must not be repeated.
    publishes_joints = False

    @abstractmethod
    def command(self, velocities: Mapping[str, float], now_s: float) -> None:
        """Move these axes, and brake all others as hard as the robot can."""

    @abstractmethod
    def read(self, now_s: float) -> RobotReading | None:
        """The newest state, or None if there is nothing new."""

    def fault(self) -> str:
        """Why the robot must not move, and what to do about it, as of the last call. Or nothing."""
        return ""

    def exert(self, torque: TorqueCommand | None, now_s: float) -> None:
        """Drive its axes by torque until the next call. All others hold, or follow `command`."""
        if torque:
            raise InputError("this robot back end takes no torques")

    def see(self, trial: TrialState) -> None:  # noqa: B027
        """Take in what the user is shown: for lamps, and for a simulator's judge."""

    def see_sorting(self, state: SortingState) -> None:  # noqa: B027
        """The same, for the arm that sorts."""

    def see_highlighter(self, state: HighlighterState) -> LaserSpot | None:
        """Where a pulse that has just begun falls. Only a simulator can tell."""
        return None

    def close(self) -> None:  # noqa: B027
        """Release the robot."""
