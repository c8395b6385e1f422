"""The highlighter's node, which finds objects by their TF frames if it is asked to."""

from collections.abc import Mapping, Sequence
from functools import partial
from importlib import import_module
from typing import Any

from rclpy.time import Time

from bioteleop_core.errors import InputError
from bioteleop_core.experiment import Run
from bioteleop_core.highlighting.highlighter_settings import TF, HighlighterSettings
from bioteleop_core.highlighting.objects import Thing, sightings_of
from bioteleop_core.highlighting.tracking import Tracker
from bioteleop_core.messages import Sightings
from bioteleop_core.settings import Settings
from bioteleop_nodes.ros.environment import now_s
from bioteleop_nodes.ros.stage_node import StageNode
from bioteleop_nodes.stages.highlighter import HighlighterStage
from bioteleop_robots.ros_link import from_time

_LOOK_S = 0.1


class Frames:
    """Objects by the frames at their centres."""

    def __init__(self, node: Any, root: str, sizes: Mapping[str, Sequence[float]]) -> None:
        try:
            self._tf2 = import_module("tf2_ros")
        except ImportError as error:
            raise InputError(
                f"objects_from=tf needs tf2_ros, which a full ROS 2 has and pip's lacks ({error}); "
                "install ros-jazzy-tf2-ros-py, or use objects_from=parameters or vision"
            ) from None
        self._root, self._sizes = root, sizes
        self._buffer = self._tf2.Buffer()
        self._listener = self._tf2.TransformListener(self._buffer, node)

    def look(self, now_s: float) -> list[Sightings]:
        """One for each frame that is known, since each has a stamp of its own. Never waits."""
        found = []
        for name, size in self._sizes.items():
            try:
                stamped = self._buffer.lookup_transform(self._root, name, Time())
            except self._tf2.TransformException:
                continue
            at = stamped.transform.translation
            stamp_s = from_time(stamped.header.stamp) or now_s  # a static one has none
            found.append(sightings_of([Thing(name, (at.x, at.y, at.z), *size)], stamp_s, TF))
        return found

    def report_to(self, tracker: Tracker, now_s: float) -> None:
        # tf2 keeps a frame's last transform for ever, so an old one is an object that has gone.
        fresh = [each for each in self.look(now_s) if tracker.is_fresh(each, now_s)]
        lack = f"no frame has a recent transform to {self._root}"
        for sightings in fresh or [Sightings(now_s, TF, problem=lack)]:
            tracker.see(sightings, now_s)

    def close(self) -> None:
        self._listener.unregister()


class HighlighterNode(StageNode):
    def __init__(self, role: str) -> None:
        super().__init__(role)
        self._frames: Frames | None = None
        self._looking: Any = None

    def configure(self, run: Run, settings: Settings) -> None:
        super().configure(run, settings)
        assert isinstance(settings, HighlighterSettings)
        assert isinstance(self.stage, HighlighterStage)
        if settings.objects_from == TF:
            self._frames = Frames(self, run.robot_model.urdf.root, settings.frame_sizes())
            self._looking = self.every(_LOOK_S, partial(self._look, self.stage.tracker))

    def _look(self, tracker: Tracker) -> None:
        if self._frames and not self.has_failed:
            self.attempt(self._frames.report_to, tracker, now_s())

    def clean_up(self) -> None:
        frames, self._frames = self._frames, None
        if frames:
            self.destroy_timer(self._looking)
            frames.close()
        super().clean_up()
