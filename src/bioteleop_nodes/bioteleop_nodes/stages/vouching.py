"""A decoder's verdict on its signal, which is also its heartbeat."""

from bioteleop_core.messages import Quality
from bioteleop_core.pace import Pace
from bioteleop_nodes.stages.stage import HEARTBEAT_S, Publish
from bioteleop_nodes.topics import Topic

_ROUTINE_S = 0.07


class Voucher:
    def __init__(self, topic: Topic, publish: Publish) -> None:
        self._topic = topic
        self._publish = publish
        self._told = Quality(0.0, usable=False)
        self._pace = Pace(HEARTBEAT_S)

    def after_chunk(self, quality: Quality, now_s: float) -> None:
        """Routine news waits for the tick, so that it does not compete with a decision."""
        if quality.usable != self._told.usable or quality.stamp_s - self._told.stamp_s > _ROUTINE_S:
            self.tick(quality, now_s)

    def tick(self, quality: Quality, now_s: float) -> None:
        if self._pace.allows(now_s, quality):
            self._told = quality
            self._publish(self._topic, quality)
