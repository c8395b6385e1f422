"""Publishes a source's samples."""

from bioteleop_core.decoders import check_stream
from bioteleop_core.errors import InputError
from bioteleop_core.experiment import Run
from bioteleop_core.messages import StreamInfo
from bioteleop_core.recordings.units import COUNT
from bioteleop_core.settings import Settings
from bioteleop_nodes import topics
from bioteleop_nodes.registry import source_kind
from bioteleop_nodes.stages.stage import Publish, Stage

_LONGEST_BIN_S = 0.1


def require_fit(run: Run, info: StreamInfo) -> None:
    if info.unit == COUNT and (bin_s := 1 / info.rate_hz) > _LONGEST_BIN_S:
        raise InputError(
            f"the bins of spike counts last {1000 * bin_s:.0f} ms; unless they last at most "
            f"{1000 * _LONGEST_BIN_S:.0f} ms, the guard finds the signal stale between them"
        )
    try:
        check_stream(run.model, info)
    except InputError as error:
        raise InputError(f"{error}. {source_kind(run.source).mismatch_hint}".strip()) from None


class SourceStage(Stage):
    outputs = (topics.INFO, topics.SIGNAL, topics.CUES)

    def __init__(self, run: Run, settings: Settings, publish: Publish) -> None:
        super().__init__(run, settings, publish)
        self._source = source = source_kind(run.source).build(run, settings)
        info_topic, self._signal_topic, self._cues_topic = topics.signal_topics(run)
        try:
            require_fit(run, source.info)
        except InputError:
            source.close()
            raise
        self.period_s = source.period_s
        self.inputs = {
            topic: lambda sight, now_s: source.see(sight)
            for topic in topics.ALL
            if topic.kind in source.watches and topic not in self.outputs
        }
        publish(info_topic, source.info)

    @classmethod
    def defaults(cls, run: Run) -> Settings:
        return source_kind(run.source).defaults

    def start(self, now_s: float) -> None:
        self._source.start(now_s)

    def wait(self, timeout_s: float) -> None:
        self._source.wait(timeout_s)

    def tick(self, now_s: float) -> None:
        reading = self._source.read(now_s)
        for chunk in reading.chunks:
            self.publish(self._signal_topic, chunk)
        for cue in reading.cues:
            self.publish(self._cues_topic, cue)
        self.finished = reading.finished

    def concern(self) -> str:
        return self._source.concern()

    def stop(self, now_s: float) -> None:
        self._source.stop()

    def close(self) -> None:
        self._source.close()


class SecondSourceStage(SourceStage):
    outputs = (topics.SECOND_INFO, topics.SECOND_SIGNAL, topics.SECOND_CUES)

    def __init__(self, run: Run, settings: Settings, publish: Publish) -> None:
        super().__init__(run.second, settings, publish)

    @classmethod
    def defaults(cls, run: Run) -> Settings:
        return super().defaults(run.second)
