"""How a real Stretch must be slowed, whichever way it is driven."""

import math


def braking_share(real: float, described: float) -> float:
    """The share of a speed at which it rests within the distance that the guard allowed for."""
    return math.sqrt(min(real / described, 1.0))


def upright(
    forward_m_s: float, turn_rad_s: float, track_m: float, most_m_s: float
) -> tuple[float, float]:
    """Hello Robot's limit on a wheel's speed against tipping, which it leaves out of a twist."""
    wheel_m_s = abs(forward_m_s) + abs(turn_rad_s) * track_m / 2
    share = most_m_s / wheel_m_s if wheel_m_s > most_m_s else 1.0
    return share * forward_m_s, share * turn_rad_s
