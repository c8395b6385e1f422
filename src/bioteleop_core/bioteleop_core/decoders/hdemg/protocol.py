"""The paper's cues, and its check of the contact."""

from collections.abc import Mapping
from itertools import compress

import numpy as np

from bioteleop_core.calibration.protocol import CalibrationSettings, Contact, Step
from bioteleop_core.decoders.hdemg.settings import HdemgSettings
from bioteleop_core.decoders.hdemg.training import with_low_impedance
from bioteleop_core.errors import abridge
from bioteleop_core.messages import REST, Floats, StreamInfo
from bioteleop_core.settings import Value
from bioteleop_core.signal.filters import StreamingFilter

_WORDS = {
    REST: "Keep your hand loose and still.",
    "fist": "Close your fingers into a fist.",
    "open": "Spread your fingers wide.",
    "raise": "Bend your wrist up.",
    "lower": "Bend your wrist down.",
    "left": "Tilt your hand to the left.",
    "right": "Tilt your hand to the right.",
    "palm_down": "Turn your palm down.",
    "palm_up": "Turn your palm up.",
    "pinch": "Press your thumb and fingertips together.",
}
_MEASURED_S = 2.0
_GOOD_SNR = 3.0
_WEAK_CHANNEL_SNR = 1.5


class HeldGestures:
    def trial(self, label: str, settings: CalibrationSettings) -> list[Step]:
        name = label.replace("_", " ")
        words = _WORDS.get(label, f"Make the gesture: {name}.")
        return [
            Step("Relax", f"Next: {name}.", settings.rest_s, REST),
            Step(name.capitalize(), words, settings.move_s, label, is_cued=True),
            Step(name.capitalize(), "Hold it.", settings.hold_s, label, is_cued=True),
            Step("Relax", "Let go.", settings.return_s, REST),
        ]

    def contact_check(self, settings: CalibrationSettings) -> list[Step]:
        length_s = settings.move_s + settings.hold_s
        return [
            Step("Relax", "First a check of the contact. Next: a fist.", length_s, REST),
            Step("Squeeze", "Make a fist, as hard as you comfortably can.", length_s, "fist"),
            Step("Relax", "Let go.", settings.return_s, REST),
        ]

    def judge_contact(
        self, info: StreamInfo, steps: list[Floats], decoder: Mapping[str, Value]
    ) -> Contact:
        """The RMS of a maximum contraction over that of rest, after the decoder's high-pass."""
        settings = HdemgSettings().updated({n: decoder[n] for n in HdemgSettings.parameters()})
        highpass = StreamingFilter.butterworth(
            "highpass", settings.highpass_order, settings.highpass_hz, info.rate_hz
        )
        measured = round(min(_MEASURED_S * info.rate_hz, len(steps[0]) / 2))
        rest, squeeze = (
            np.mean(highpass(np.nan_to_num(samples, posinf=0, neginf=0))[-measured:] ** 2, axis=0)
            for samples in steps[:2]
        )
        floor = settings.flat_uv**2 + 1e-12
        channel_snr = np.sqrt(squeeze / np.maximum(rest, floor))
        kept = with_low_impedance(info.channels, settings)
        is_kept = np.isin(info.channels, kept)
        snr = float(np.sqrt(squeeze[is_kept].sum() / max(rest[is_kept].sum(), floor)))
        weak = list(compress(info.channels, (channel_snr < _WEAK_CHANNEL_SNR) & is_kept))

        advice = []
        if snr < _GOOD_SNR:
            advice.append(
                f"The squeeze is only {snr:.1f} times the rest, and {_GOOD_SNR:g} is wanted. "
                "Tighten the sleeve, and check the ground and the reference."
            )
        if weak:
            advice.append(f"Little signal on {abridge(weak)}: press them down, or moisten them.")
        if high := list(compress(info.channels, ~is_kept)):
            limit_kohm = settings.max_impedance_ohm / 1000
            advice.append(f"Above {limit_kohm:g} kΩ, and so left out: {abridge(high)}.")
        is_good = snr >= _GOOD_SNR and len(weak) <= len(kept) / 2
        summary = f"signal-to-noise ratio {snr:.1f}"
        return Contact(
            summary, tuple(weak), tuple(advice), is_good, snr, tuple(channel_snr.tolist())
        )
