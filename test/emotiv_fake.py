"""EmotivPRO's LSL outlet, as its manual describes it. Only for a network namespace."""

import threading
import time

import numpy as np

from bioteleop_core.decoders.imagery.settings import EMOTIV_CHANNELS
from bioteleop_devices.lsl.discovery import load_pylsl
from bioteleop_sim.user.synthetic_eeg import EMOTIV, SyntheticEeg

LABELS = "Timestamp", "Counter", "Interpolate", *EMOTIV_CHANNELS, "HardwareMarker", "Markers"


class Headset:
    """Its float32 Timestamp is useless, it calls every column microvolts, and 0 V is 4200 uV.

    The samples whose numbers are in `lost` never come, and those in `invented` are flagged.
    """

    def __init__(self, name="EmotivDataStream-EEG", rate_hz=128, chunk=4, speed=1.0, labels=LABELS):
        self._lsl = lsl = load_pylsl()
        info = lsl.StreamInfo(name, "EEG", len(LABELS), rate_hz, "float32", name)
        channels = info.desc().append_child("channels")
        for label in labels:
            channel = channels.append_child("channel")
            channel.append_child_value("label", label).append_child_value("unit", "microvolts")
        cap = EMOTIV._replace(info=type(EMOTIV.info)(EMOTIV_CHANNELS, rate_hz, "synthetic"))
        self._head = SyntheticEeg(0, (0, 2), cap=cap)
        self.imagining, self.sent = "rest", 0
        self.lost, self.invented, self.railed = (), (), []
        self._outlet, self._ending = lsl.StreamOutlet(info), threading.Event()
        self._thread = threading.Thread(target=self._send, args=(rate_hz, chunk, speed))
        self._thread.start()

    def _send(self, rate_hz, chunk, speed):
        epoch_s = self._lsl.local_clock()
        while True:
            numbers = np.arange(self.sent, self.sent + chunk)
            stamps_s = epoch_s + numbers / (rate_hz * speed)
            if self._ending.wait(stamps_s[-1] - self._lsl.local_clock()):
                return
            sensors_uv = (4200 + self._head.produce(self.imagining, chunk)).clip(0, 8400)
            sensors_uv[:, self.railed] = 8400
            for number, stamp_s, row in zip(numbers, stamps_s, sensors_uv, strict=True):
                if number not in self.lost:
                    leading = time.time(), number % rate_hz, number in self.invented
                    self._outlet.push_sample([*leading, *row, 0, 0], stamp_s)
            self.sent += chunk

    def close(self):
        self._ending.set()
        self._thread.join()
        self._outlet = None
