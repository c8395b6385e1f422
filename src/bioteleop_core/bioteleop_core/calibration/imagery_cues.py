"""The cues of Huang et al. (2019) for imagined hand movements, and a check of EEG contact."""

from collections.abc import Mapping
from itertools import compress

import numpy as np
from scipy.signal import welch

from bioteleop_core.calibration.protocol import CalibrationSettings, Contact, Step
from bioteleop_core.errors import abridge
from bioteleop_core.messages import REST, Floats, StreamInfo
from bioteleop_core.settings import Value

REST_S, CROSS_S, ARROW_S = 5.0, 2.0, 5.0

_CHECK_S = 8.0
_BAND_HZ = (8.0, 30.0)
_LEAST_UV, _MOST_UV = 0.5, 50.0  # RMS of scalp EEG in that band, generously


class ImageryCues:
    def trial(self, label: str, settings: CalibrationSettings) -> list[Step]:
        words = f"Imagine moving your {label} hand, and keep it still."
        return [
            Step("Rest", "Relax, with your eyes open.", REST_S, REST),
            Step("+", "Look at the cross, and get ready.", CROSS_S, REST),
            Step(label.capitalize(), words, ARROW_S, label, is_cued=True),
        ]

    def contact_check(self, settings: CalibrationSettings) -> list[Step]:
        return [Step("Sit still", "First a check of the contact. Relax your jaw.", _CHECK_S, REST)]

    def judge_contact(
        self, info: StreamInfo, steps: list[Floats], decoder: Mapping[str, Value]
    ) -> Contact:
        hz, power = welch(np.nan_to_num(steps[0]), info.rate_hz, nperseg=int(info.rate_hz), axis=0)
        rms_uv = np.sqrt(power[(hz >= _BAND_HZ[0]) & (hz <= _BAND_HZ[1])].sum(axis=0))
        weak = list(compress(info.channels, (rms_uv < _LEAST_UV) | (rms_uv > _MOST_UV)))
        advice = [f"No EEG on {abridge(weak)}."] if weak else []
        return Contact(0.0, (), tuple(weak), tuple(advice), not weak)
