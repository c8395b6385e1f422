"""The thresholds of the waveform check. Calibration finds a person's own."""

from dataclasses import dataclass

from bioteleop_core.settings import Settings, param


@dataclass(frozen=True)
class ButtonSettings(Settings):
    channel: str = param("Fp2", "The channel on the forehead")
    polarity: str = param(
        "positive", "Which way a blink moves the channel", choices=("positive", "negative")
    )
    blink_uv: float = param(100.0, "Least height of a deliberate blink", "uV", (10, 5000))
    blink_longest_s: float = param(0.5, "Greatest width of a blink at half height", "s", (0.1, 0.8))
    blink_delay_s: float = param(0.3, "From a flash to the peak of the blink", "s", (0, 1.5))
    blink_tolerance: float = param(
        0.4, "How far a blink may miss that delay, as a share of the flash interval", "", (0.1, 0.5)
    )
    confirm_within_s: float = param(
        2.0, "A preselection lapses this long after its blink", "s", (0.5, 10)
    )
    stop_uv: float = param(15.0, "Muscle activity that stops the robot", "uV", (1, 300))
    eyebrow_uv: float = param(24.0, "Muscle activity of a raise that confirms", "uV", (1, 500))
    eyebrow_swing_uv: float = param(
        150.0, "Slow swing, either way, of a raise that confirms", "uV", (0, 5000)
    )
