"""Turns the forehead channel and the panel's flashes into selections and stops."""

from bioteleop_core.experiment import Run
from bioteleop_core.forehead.buttons import Buttons, Preselection, Report
from bioteleop_core.forehead.settings import ButtonSettings
from bioteleop_core.messages import Chunk, Gesture, Marker, StreamInfo
from bioteleop_nodes import topics
from bioteleop_nodes.stages.stage import HEARTBEAT_TICK_S, Publish, Stage
from bioteleop_nodes.stages.vouching import Voucher


class ButtonsStage(Stage):
    outputs = (topics.FOREHEAD, topics.PRESELECTION, topics.SELECTION, topics.FOREHEAD_QUALITY)

    def __init__(self, run: Run, settings: ButtonSettings, publish: Publish) -> None:
        super().__init__(run, settings, publish)
        self._settings = settings
        self._info: StreamInfo | None = None
        self._buttons: Buttons | None = None
        self._voucher = Voucher(topics.FOREHEAD_QUALITY, publish)
        self.period_s = HEARTBEAT_TICK_S
        self.inputs = {
            topics.INFO: self._on_info,
            topics.SIGNAL: self._on_chunk,
            topics.STIMULI: self._on_flash,
        }

    @classmethod
    def defaults(cls, run: Run) -> ButtonSettings:
        return ButtonSettings()

    def waiting_for(self) -> str:
        return "" if self._buttons else "the source's description of its signal"

    def _on_info(self, info: StreamInfo, now_s: float) -> None:
        if info != self._info:
            if self._buttons:
                self._report(self._buttons.cancel())
            self._buttons, self._info = Buttons(info, self._settings), info

    def _on_flash(self, flash: Marker, now_s: float) -> None:
        assert self._buttons
        self._report(self._buttons.on_flash(flash))

    def _on_chunk(self, chunk: Chunk, now_s: float) -> None:
        assert self._buttons
        self._report(self._buttons.push(chunk))
        self._voucher.after_chunk(self._buttons.quality, now_s)

    def _report(self, reports: list[Report]) -> None:
        for report in reports:
            if isinstance(report, Preselection):
                self.publish(topics.PRESELECTION, report.selection)
            else:
                topic = topics.FOREHEAD if isinstance(report, Gesture) else topics.SELECTION
                self.publish(topic, report)

    def tick(self, now_s: float) -> None:
        assert self._buttons
        self._voucher.tick(self._buttons.quality, now_s)

    def concern(self) -> str:
        return self._buttons.quality.reason if self._buttons else ""
