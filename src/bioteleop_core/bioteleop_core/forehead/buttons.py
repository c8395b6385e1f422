"""The whole path from chunks and flashes to gestures and selections."""

import math
from dataclasses import replace
from typing import NamedTuple

from bioteleop_core.forehead.detector import EYEBROW, Detection, Detector
from bioteleop_core.forehead.selector import Choice, Selector
from bioteleop_core.forehead.settings import ButtonSettings
from bioteleop_core.forehead.trace import STARTING, Tracer
from bioteleop_core.messages import STOP, Chunk, Gesture, Marker, Quality, Selection, StreamInfo

_CONFIRMING_S = 2.0  # a raise that is held for longer is meant to stop


class Preselection(NamedTuple):
    selection: Selection  # its label is empty when it has lapsed or been used


Report = Gesture | Preselection | Selection


class Buttons:
    def __init__(self, info: StreamInfo, settings: ButtonSettings) -> None:
        self._channel = settings.channel
        self._rate_hz = info.rate_hz
        self._tracer = Tracer(info, settings.channel)
        self._detector = Detector(settings, self._tracer.frame_s)
        self._selector = Selector(settings)
        self._newest = (0.0, 0.0, 0)  # the stamp, the arrival and the index of the last frame
        self._raised_s = self._confirmed_s = -math.inf  # when those bursts began
        self.quality: Quality = STARTING.quality(0.0, self._channel)

    def on_flash(self, flash: Marker) -> list[Report]:
        return self._reported(self._selector.on_flash(flash))

    def cancel(self) -> list[Report]:
        """End the preselection, if there is one."""
        return self._reported(self._selector.cancel())

    def push(self, chunk: Chunk) -> list[Report]:
        reports: list[Report] = []
        passed = None  # a fault may begin and end within a long chunk
        for frame in self._tracer.push(chunk):
            self._newest = (frame.stamp_s, chunk.arrived_s, frame.sample_index)
            for detection in self._detector.step(frame):
                reports += self._on_detection(detection, frame.stamp_s)
            if self._detector.fault:
                passed = self._detector.fault if self._detector.fault != STARTING else passed
                reports += self.cancel()
            elif lapsed := self._selector.advance(frame.stamp_s):
                reports += self._reported(lapsed)
        if len(chunk.samples):
            stamp_s = chunk.stamp_s + (len(chunk.samples) - 1) / self._rate_hz
            fault = self._tracer.fault or self._detector.fault or passed
            self.quality = (
                fault.quality(stamp_s, self._channel) if fault else Quality(stamp_s, True)
            )
        return reports

    def _on_detection(self, detection: Detection, now_s: float) -> list[Report]:
        is_confirming = detection.at_s == self._confirmed_s
        if detection.label == STOP and is_confirming and now_s - detection.at_s < _CONFIRMING_S:
            return []
        if detection.label == EYEBROW:
            self._raised_s = detection.at_s
        choices = self._selector.on_detection(detection, now_s)
        return [Gesture(*self._newest, detection.label, 1.0), *self._reported(choices)]

    def _reported(self, choices: list[Choice]) -> list[Report]:
        reports: list[Report] = []
        for choice in choices:
            selection = Selection(*self._newest, choice.button, choice.confidence)
            if choice.blink_s is not None and not choice.is_confirmed:
                # The arbiter must see if the blink came before a halt.
                selection = replace(selection, stamp_s=choice.blink_s)
            reports.append(selection if choice.is_confirmed else Preselection(selection))
            if choice.is_confirmed:
                self._confirmed_s = self._raised_s
        return reports
