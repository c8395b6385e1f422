"""The cues of Huang et al. (2019) for imagined hand movements, and a check of EEG contact."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import compress

import numpy as np
from scipy.signal import welch

from bioteleop_core.calibration.protocol import CalibrationSettings, Contact, Step
from bioteleop_core.errors import abridge
from bioteleop_core.messages import REST, Floats, StreamInfo
from bioteleop_core.settings import Value, param

REST_S, CROSS_S, ARROW_S = 5.0, 2.0, 5.0
ARROWS = {"left": "←", "right": "→"}

_CHECK_S = 8.0
_BAND_HZ = (8.0, 30.0)
_LEAST_UV, _MOST_UV = 0.5, 50.0  # RMS of scalp EEG in that band, generously
_MAINS_HZ = (50, 60)
_MOST_HUM_UV = 100.0
_WRONG_UNIT = 30  # times beyond the plausible


@dataclass(frozen=True)
class ImageryCalibrationSettings(CalibrationSettings):
    repetitions: int = param(20, "Cues of each hand in a calibration", "", (5, 100))
    short_repetitions: int = param(10, "In a recalibration or a feedback run", "", (5, 100))
    button_repetitions: int = param(2, "Cues of each button", "", (1, 100))
    rest_s: float = param(REST_S, "Rest before each cross", "s", (3, 30))
    move_s: float = param(CROSS_S, "Time to look at the cross, or find a button", "s", (0.1, 30))
    hold_s: float = param(ARROW_S, "Time for which an arrow is shown", "s", (3, 30))
    return_s: float = param(2.0, "Rest after each button", "s", (0.1, 30))
    gate: float = param(0.8, "10-fold accuracy that steering by imagery needs", "", (0, 1))


def band_and_hum_uv(
    samples: Floats, rate_hz: float, band_hz: tuple[float, float]
) -> tuple[Floats, Floats]:
    """Each channel's RMS in the band, and that of its mains hum."""
    samples = np.nan_to_num(samples.astype(float), posinf=0, neginf=0)
    # The median of the seconds, so that a blink or a swallow does not count.
    hz, density = welch(samples, rate_hz, nperseg=round(rate_hz), axis=0, average="median")

    def rms_uv(low_hz: float, high_hz: float) -> Floats:
        return np.asarray(np.sqrt(density[(hz >= low_hz) & (hz <= high_hz)].sum(0) * hz[1]))

    hums_uv = [rms_uv(f - 2, f + 2) - rms_uv(f - 7, f - 3) for f in _MAINS_HZ]
    return rms_uv(*band_hz), np.max(hums_uv, axis=0)


class ImageryCues:
    def trial(self, label: str, settings: CalibrationSettings) -> list[Step]:
        words = f"Imagine moving your {label} hand, and keep it still."
        return [
            Step("Rest", "Relax, with your eyes open.", settings.rest_s, REST),
            Step("Ready", "Look at the cross.", settings.move_s, REST, sign="+"),
            Step(label.capitalize(), words, settings.hold_s, label, True, ARROWS.get(label, "")),
        ]

    def contact_check(self, settings: CalibrationSettings) -> list[Step]:
        return [Step("Sit still", "First a check of the contact. Relax your jaw.", _CHECK_S, REST)]

    def judge_contact(
        self, info: StreamInfo, steps: list[Floats], decoder: Mapping[str, Value]
    ) -> Contact:
        """Whether each channel at rest is as large as EEG, and free of hum."""
        band_uv, hum_uv = band_and_hum_uv(steps[0], info.rate_hz, _BAND_HZ)
        typical_uv = float(np.median(band_uv))
        faults = {
            "No signal on {}: check their cables.": band_uv < _LEAST_UV,
            "Too large for EEG on {}: add gel, and relax the jaw and neck.": band_uv > _MOST_UV,
            "Mains hum on {}: add gel, and check the ground.": hum_uv > _MOST_HUM_UV,
        }
        advice = [
            words.format(abridge(list(compress(info.channels, has_it))))
            for words, has_it in faults.items()
            if has_it.any()
        ]
        if typical_uv and not _LEAST_UV / _WRONG_UNIT < typical_uv < _MOST_UV * _WRONG_UNIT:
            advice = ["EEG is a few µV in this band, so the signal's unit is probably wrong."]
        weak = tuple(compress(info.channels, np.any(list(faults.values()), axis=0)))
        summary = f"typically {typical_uv:.3g} µV RMS from {_BAND_HZ[0]:g} to {_BAND_HZ[1]:g} Hz"
        return Contact(summary, weak, tuple(advice), not weak)
