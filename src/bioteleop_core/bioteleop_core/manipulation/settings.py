"""The parameters of drinking."""

from dataclasses import dataclass

from bioteleop_core.settings import Settings, param


@dataclass(frozen=True)
class DrinkingSettings(Settings):
    hand_speed_m_s: float = param(0.25, "The hand's top speed in the open", "m/s", (0.05, 0.3))
    mouth_speed_m_s: float = param(0.04, "Its top speed near the mouth", "m/s", (0.01, 0.05))
    straw_m: float = param(0.09, "How far a straw stands above its bottle", "m", (0.03, 0.15))
    mouth_gap_m: float = param(0.025, "The straw stops this far before the lips", "m", (0.015, 0.1))
    mouth_moved_m: float = param(0.03, "The arm pauses if the mouth moves by", "m", (0.01, 0.1))
    path_margin_m: float = param(0.015, "The room that a path leaves all round", "m", (0.005, 0.03))
    camera_timeout_s: float = param(1.5, "Silence after which a camera is lost", "s", (0.7, 5))
