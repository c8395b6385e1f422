"""A servo that measures nothing: its calibration, and the pulses that it was told to follow."""

import math

from bioteleop_core.errors import InputError
from bioteleop_core.robot import Axis
from bioteleop_core.settings import Parameter, listed

_PULSES_US = 500, 2500
_PARTS = {
    "channel": Parameter(0, "", bounds=(0, 31)),
    "pulse at zero": Parameter(0.0, "", "us", (-3000, 6000)),
    "pulse per unit": Parameter(0.0, ""),
}


class HobbyServo:
    """Its place, in the axis's units, goes evenly from point to point, as on the board."""

    def __init__(self, axis: Axis, calibration: str) -> None:
        name, words = f"{axis.name}_servo", listed(calibration)
        if len(words) != len(_PARTS):
            raise InputError(
                f"{name} must be its channel, its pulse in us where the axis is at zero, and "
                f"the us for each radian or metre, as in 0,1500,-637; not {calibration!r}"
            )
        channel, self._zero_us, self._scale_us = (
            float(part.check(f"the {what} of {name}", word))
            for (what, part), word in zip(_PARTS.items(), words, strict=True)
        )
        if not 100 <= abs(self._scale_us) * (axis.upper - axis.lower) <= 5000:
            raise InputError(
                f"{name} would span the axis's range with "
                f"{abs(self._scale_us) * (axis.upper - axis.lower):.0f} us; "
                "its last number is in us for each radian, or for each metre of a gripper's gap"
            )
        self.axis, self.channel = axis, int(channel)
        self.least, self.most = sorted(map(self.place_of, _PULSES_US))
        self.is_limp = True
        self.velocity = 0.0  # as last asked
        self._legs = [(-math.inf, math.nan, 1.0, math.nan)]  # each begins when, where, lasts, ends

    def place_of(self, pulse_us: float) -> float:
        return (pulse_us - self._zero_us) / self._scale_us

    def pulse_us(self, place: float) -> int:
        return round(self._zero_us + place * self._scale_us)

    def rest_at(self, place: float) -> None:
        self._legs, self.velocity = [(-math.inf, place, 1.0, place)], 0.0

    def state(self, now_s: float) -> tuple[float, float]:
        """Its place and speed."""
        began_s, start, lasts_s, end = next(
            (leg for leg in reversed(self._legs) if leg[0] <= now_s), self._legs[0]
        )
        if now_s - began_s >= lasts_s:
            return end, 0.0
        speed = (end - start) / lasts_s
        return start + speed * max(now_s - began_s, 0.0), speed

    def go(self, velocity: float, from_s: float, lasts_s: float) -> int:
        """The pulse to head for. An axis that is out of its range already is not pulled back."""
        start, _ = self.state(from_s)
        lower, upper = min(self.axis.lower, start), max(self.axis.upper, start)
        lower = -math.inf if self.axis.squeezes else lower  # it presses by going further
        end = min(max(start + velocity * lasts_s, lower, self.least), upper, self.most)
        self._legs = [*self._legs[-2:], (from_s, start, lasts_s, end)]
        self.velocity = velocity
        return self.pulse_us(end)
