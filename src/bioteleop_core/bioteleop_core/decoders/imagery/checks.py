"""Judging each block of EEG against the signal that the model was trained on."""

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from bioteleop_core.decoders.imagery.settings import BLOCK_S, ImagerySettings
from bioteleop_core.errors import abridge
from bioteleop_core.messages import Floats, StreamInfo
from bioteleop_core.signal.faults import ElectrodeMonitor, Mask

_UNIT_RATIO = 100.0  # between any noise of all channels at once and a factor of 1000
# Milder noise counts once it has outlasted any blink or eyebrow raise.
_LASTING_S = 2.0
_LASTING_SHARE = 0.33  # of noisy_ratio; the alpha of closed eyes stays under it
_CULPRIT_SHARE = 0.7  # of the worst, since a noisy channel makes its neighbours look odd too


class Trouble(NamedTuple):
    reason: str
    flat: tuple[str, ...] = ()
    saturated: tuple[str, ...] = ()
    noisy: tuple[str, ...] = ()


class SignalCheck:
    """Without the `usual` covariance, it finds only what is constant, railed or not a number."""

    def __init__(
        self,
        info: StreamInfo,
        columns: Sequence[int],
        settings: ImagerySettings,
        usual: Floats | None,
    ) -> None:
        width = len(columns)
        self._names = [info.channels[column] for column in columns]
        self._monitor = ElectrodeMonitor(width, 1, 0.0, info.full_scale)
        self._settings = settings
        self._usual_uv = None if usual is None else np.sqrt(np.diag(usual))
        if usual is not None:
            # What the other channels cannot tell of each one, scaled to a usual power of 1.
            precision = np.linalg.inv(usual + 1e-3 * np.diag(np.diag(usual)))
            self._own_part = precision / np.sqrt(np.diag(precision))
        self._was_over = np.zeros((2 * round(_LASTING_S / BLOCK_S), width), bool)  # oldest first

    def reset(self) -> None:
        self._monitor.reset()
        self._was_over[:] = False

    def raw(self, samples: Floats) -> Trouble | None:
        """Before the filters, whose ringing would hide a channel that has just gone flat."""
        if names := self._named(np.count_nonzero(~np.isfinite(samples), axis=0) > 0):
            return Trouble(f"values that are not numbers on {abridge(names)}", flat=names)
        self._monitor.push(samples)
        if faults := self._monitor.faults:
            if railed := self._named(faults.saturated):
                return Trouble(
                    f"{abridge(railed)} at the amplifier's limit: check the contact",
                    saturated=railed,
                )
            return self._flat(faults.flat)
        if self._usual_uv is None:
            return None
        return self._too_small(samples.std(axis=0) / self._usual_uv)

    def filtered(self, covariance: Floats) -> Trouble | None:
        if self._usual_uv is None:
            return None
        ratios = np.sqrt(np.diag(covariance)) / self._usual_uv
        if ratios.min() > _UNIT_RATIO:
            return Trouble(
                "every channel is hundreds of times larger than in training: check the reference, "
                "and that the source's unit is microvolts"
            )
        own_powers = (covariance @ self._own_part * self._own_part).sum(axis=0)
        worst = np.maximum(ratios, np.sqrt(abs(own_powers)))
        self._was_over[:-1] = self._was_over[1:]
        self._was_over[-1] = worst > _LASTING_SHARE * self._settings.noisy_ratio
        has_lasted = self._was_over.sum(axis=0) > _LASTING_S / BLOCK_S
        is_noisy = (worst > self._settings.noisy_ratio) | has_lasted
        if is_noisy.any():
            names = self._named(is_noisy & (ratios >= _CULPRIT_SHARE * ratios[is_noisy].max()))
            reason = f"much more noise than in training on {abridge(names)}: check the contact"
            return Trouble(reason, noisy=names)
        return None

    def _too_small(self, ratios: Floats) -> Trouble | None:
        is_flat = ratios < 1 / self._settings.flat_ratio
        if is_flat.all():
            unit = "volts" if np.median(ratios) < 10**-4.5 else "millivolts"
            return Trouble(
                "every channel is far smaller than in training: "
                f"the source's unit seems to be {unit}, and must be microvolts"
            )
        return self._flat(is_flat) if is_flat.any() else None

    def _flat(self, channels: Mask) -> Trouble:
        names = self._named(channels)
        return Trouble(f"a flat or railed signal on {abridge(names)}: check the lead", flat=names)

    def _named(self, channels: Mask) -> tuple[str, ...]:
        return tuple(compress(self._names, channels))
