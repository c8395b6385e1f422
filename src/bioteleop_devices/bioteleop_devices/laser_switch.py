"""The laser's switch at the end of a serial line. Nothing here waits for the device."""

import math
import time
from collections.abc import Callable
from contextlib import suppress

from bioteleop_core.errors import InputError
from bioteleop_core.highlighting.pulses import Switch
from bioteleop_core.serial_line import SerialLine
from bioteleop_devices.laser_frames import ANSWER, BAUD, COMMAND, Frame, Reader

# While the laser is dark it is told so this often, which shows whether the line is alive.
_PROBE_S = 0.1
_ANSWER_S = 0.2
# The device's clock is not ours, and a probe must not cut a pulse short.
_SLACK_S = 0.03


class SerialSwitch(Switch):
    def __init__(self, device: str, clock: Callable[[], float] = time.monotonic) -> None:
        self._line = SerialLine(device, BAUD, "the laser")
        self._reader = Reader(ANSWER)
        self._clock = clock
        self._offset_s = -math.inf  # from `clock` to the caller's
        self._number = 0
        self._unanswered: dict[int, tuple[float, Frame]] = {}  # by number, oldest first
        self._probe_s = -math.inf
        self.problem = f"{self._line.name} has not answered yet"

    def pulse(self, length_s: float, now_s: float) -> float:
        # `now_s` was read a while ago, so the largest difference ever seen is the truest.
        self._offset_s = max(self._offset_s, now_s - self._clock())
        sent_s = self._send(round(1000 * length_s))
        self._probe_s = sent_s + length_s + _SLACK_S
        return sent_s + self._offset_s

    def off(self) -> None:
        self._probe_s = self._send(0) + _PROBE_S

    def check(self, now_s: float) -> None:
        clock_s = self._clock()
        self._offset_s = max(self._offset_s, now_s - clock_s)
        self._attend(clock_s)

    def waiting_for(self) -> str:
        """Many boards restart when their port is opened, and are deaf for a second or two."""
        self._attend(self._clock())
        return f"an answer on {self._line.name}" if self.problem else ""

    def close(self) -> None:
        if self.problem:
            self._line.drop_unsent()
        with suppress(InputError):
            self._line.send(Frame(COMMAND, 0, 0).encoded())
        self._line.close()

    def _attend(self, clock_s: float) -> None:
        """`clock_s` is from before the reading, so that a stall of ours is not the line's fault."""
        try:
            answers = self._reader.feed(self._line.receive())
        except InputError as error:
            return self._fail(str(error))
        for answer in answers:
            if answer and answer.number in self._unanswered:
                self._on_answer(answer)
        if any(clock_s - sent_s > _ANSWER_S for sent_s, _ in self._unanswered.values()):
            self._line.drop_unsent()  # a pulse that is stuck in the line must not come late
            self._fail(f"{self._line.name} does not answer: check the switch's power and cable")
        if clock_s >= self._probe_s:
            self.off()
        return None

    def _on_answer(self, answer: Frame) -> None:
        skipped_ms = 0
        for number in list(self._unanswered):
            command = self._unanswered.pop(number)[1]
            if number == answer.number:
                break
            skipped_ms += command.length_ms
        if skipped_ms:
            self._fail(f"a pulse was lost on {self._line.name}: check its cable")
        elif answer.length_ms != command.length_ms:
            self._fail(f"the switch on {self._line.name} refused a pulse")
        else:
            self.problem = ""

    def _send(self, length_ms: int) -> float:
        self._number = (self._number + 1) % 256
        frame = Frame(COMMAND, self._number, length_ms)
        data, sent_s = frame.encoded(), self._clock()
        try:
            self._line.send(data)
        except InputError as error:
            self._fail(str(error))
        else:
            self._unanswered[frame.number] = sent_s, frame
        return sent_s

    def _fail(self, problem: str) -> None:
        """It stands until a command that is sent from now on has been answered."""
        self.problem = problem
        self._unanswered.clear()
