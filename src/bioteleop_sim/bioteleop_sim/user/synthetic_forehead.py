"""A seeded model of the blinks and eyebrow raises that an electrode on the forehead picks up."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import signal

from bioteleop_core.channels import find_columns
from bioteleop_core.forehead.fitting import ButtonTrial
from bioteleop_core.messages import Floats, StreamInfo

CHANNEL = "Fp2"

_NATURAL_SHARE = 0.5  # of a deliberate blink's height
_LEAST_BLINK_GAP_S = 0.5
_MUSCLE_HZ = (20.0, 120.0)


class Habits(NamedTuple):
    """What is typical of a person. The sizes are those of recorded gestures."""

    delay_s: float = 0.32  # from a flash to the very top of the blink
    jitter_s: float = 0.012  # a standard deviation; Huang et al. give a range of 40 ms
    blink_uv: float = 220.0
    closing_s: float = 0.1
    muscle_uv: float = 55.0  # root mean square in any 20 Hz of the muscle's band
    swing_uv: float = 600.0
    blinks_per_minute: float = 15.0

    @classmethod
    def of(cls, person: int) -> "Habits":
        if not person:
            return cls()
        body = np.random.default_rng((person, 7))
        return cls(
            delay_s=body.uniform(0.26, 0.38),
            jitter_s=body.uniform(0.009, 0.016),
            blink_uv=body.uniform(130, 380),
            closing_s=body.uniform(0.08, 0.12),
            muscle_uv=body.uniform(40, 90),
            swing_uv=body.choice([-1, 1]) * body.uniform(350, 1000),
            blinks_per_minute=body.uniform(10, 20),
        )


class _Wave(NamedTuple):
    first_index: int
    values_uv: Floats
    is_natural: bool = False


class SyntheticForehead:
    """`person` fixes the habits; `seed`, all that differs between takes. Indices count samples."""

    def __init__(
        self, info: StreamInfo, person: int, seed: int | Sequence[int], natural_blinks: bool = True
    ) -> None:
        (self._column,) = find_columns(info, [CHANNEL], info.rate_hz, "the virtual user")
        self._rate_hz = info.rate_hz
        self.habits = Habits.of(person)
        self._deliberate, self._natural = np.random.default_rng(seed).spawn(2)
        self._blinks_naturally = natural_blinks
        self._next_natural: int | None = None
        self._blinked_index = -np.inf  # the peak of the last deliberate blink
        self._end_index = 0
        self._waves: list[_Wave] = []

    def blink_at_flash(self, flash_index: int) -> None:
        rng, habits = self._deliberate, self.habits
        peak = flash_index + round(rng.normal(habits.delay_s, habits.jitter_s) * self._rate_hz)
        self._blinked_index = peak
        self._waves = [wave for wave in self._waves if not self._gives_way(wave)]
        self._waves.append(self._blink(peak, habits.blink_uv * rng.lognormal(0, 0.15), rng))

    def raise_eyebrows(self, index: int) -> None:
        """A burst of the forehead's muscle, and a slow swing as the skin moves."""
        rng, habits = self._deliberate, self.habits
        held_s = rng.uniform(0.3, 0.5)
        time_s = np.arange(round((held_s + 1.0) * self._rate_hz)) / self._rate_hz
        effort = _ramp(time_s / rng.uniform(0.1, 0.2)) * (1 - _ramp((time_s - held_s) / 0.15))
        low_hz, high_hz = _MUSCLE_HZ[0], min(_MUSCLE_HZ[1], 0.45 * self._rate_hz)
        band = signal.butter(2, (low_hz, high_hz), "bandpass", fs=self._rate_hz, output="sos")
        firing = signal.sosfilt(band, rng.standard_normal(len(time_s)))
        muscle_uv = habits.muscle_uv * rng.lognormal(0, 0.2) * np.sqrt(self._rate_hz / 2 / 20)
        skin = _ramp(time_s / 0.25) * (1 - _ramp((time_s - held_s) / 0.6))
        swing_uv = habits.swing_uv * rng.lognormal(0, 0.3)
        self._waves.append(_Wave(index, muscle_uv * effort * firing + swing_uv * skin))

    def make_stop(self, index: int) -> None:
        self.raise_eyebrows(index)

    def add_to(self, samples: Floats, first_index: int) -> Floats:
        """A copy of [samples, channels] with the gestures that fall within it."""
        end_index = self._end_index = first_index + len(samples)
        if self._blinks_naturally:
            self._plan_natural_blinks(first_index, end_index)
        added_uv = np.zeros(len(samples))
        for start, values_uv, _ in self._waves:
            low, high = max(start, first_index), min(start + len(values_uv), end_index)
            if low < high:
                added_uv[low - first_index : high - first_index] += values_uv[
                    low - start : high - start
                ]
        self._waves = [w for w in self._waves if w.first_index + len(w.values_uv) > end_index]
        result = samples.copy()
        result[:, self._column] += added_uv
        return result

    def _plan_natural_blinks(self, first_index: int, end_index: int) -> None:
        rng, habits = self._natural, self.habits
        if self._next_natural is None:
            self._next_natural = first_index + self._natural_gap()
        while self._next_natural < end_index + _LEAST_BLINK_GAP_S * self._rate_hz:
            height_uv = _NATURAL_SHARE * habits.blink_uv * rng.lognormal(0, 0.25)
            wave = self._blink(self._next_natural, height_uv, rng)._replace(is_natural=True)
            if not self._is_near_deliberate(wave):
                self._waves.append(wave)
            self._next_natural += self._natural_gap()

    def _natural_gap(self) -> int:
        free_s = 60 / self.habits.blinks_per_minute - _LEAST_BLINK_GAP_S
        return round((_LEAST_BLINK_GAP_S + self._natural.exponential(free_s)) * self._rate_hz)

    def _is_near_deliberate(self, wave: _Wave) -> bool:
        """Eyelids cannot make two blinks at once."""
        return abs(wave.first_index - self._blinked_index) < _LEAST_BLINK_GAP_S * self._rate_hz

    def _gives_way(self, wave: _Wave) -> bool:
        has_begun = wave.first_index < self._end_index
        return wave.is_natural and not has_begun and self._is_near_deliberate(wave)

    def _blink(self, peak_index: int, height_uv: float, rng: np.random.Generator) -> _Wave:
        """The lids close quickly and open slowly."""
        closing_s = self.habits.closing_s * rng.lognormal(0, 0.1)
        opening_s = closing_s * rng.uniform(1.8, 2.8)
        before = round(closing_s * self._rate_hz)
        time_s = np.arange(-before, round(opening_s * self._rate_hz)) / self._rate_hz
        shape = _ramp(1 + time_s / closing_s) * (1 - _ramp(time_s / opening_s))
        return _Wave(peak_index - before, height_uv * shape)


def _ramp(progress: Floats) -> Floats:
    """Smoothly from 0 to 1."""
    eased: Floats = np.sin(np.pi / 2 * np.clip(progress, 0, 1)) ** 2
    return eased


def synthetic_button_trial(
    forehead: SyntheticForehead,
    info: StreamInfo,
    background: Floats,
    flashes: Sequence[tuple[float, str]],
    target: str,
    first_index: int = 0,
) -> ButtonTrial:
    """Blinks at the target's first flash after half a second, and raises 0.7 s after the blink."""
    flash_s = next(at_s for at_s, button in flashes if button == target and at_s >= 0.5)
    forehead.blink_at_flash(first_index + round(flash_s * info.rate_hz))
    raised_s = flash_s + forehead.habits.delay_s + 0.7
    forehead.raise_eyebrows(first_index + round(raised_s * info.rate_hz))
    return ButtonTrial(info, forehead.add_to(background, first_index), flashes, target)
