"""The wheelchair's two panels of flashing buttons (Huang et al., section 2.3)."""

import math
from collections.abc import Sequence

from bioteleop_core.messages import FLASH, Marker

CHAIR, ARM = "wheelchair", "arm"

CAPTIONS = {
    CHAIR: {
        "move": "Move",
        "back": "Back",
        "stop": "Stop",
        "left_more": "Left +",
        "left_less": "Left -",
        "right_more": "Right +",
        "right_less": "Right -",
        "renew": "Renew",
        "switch": "Switch",
    },
    ARM: {
        "item_1": "Item 1",
        "item_2": "Item 2",
        "item_3": "Item 3",
        "init": "Init",
        "back": "Back",
        "switch": "Switch",
    },
}
BUTTONS = {panel: tuple(captions) for panel, captions in CAPTIONS.items()}
INTERVAL_S = {CHAIR: 0.1, ARM: 0.15}


def flashes_between(
    buttons: Sequence[str], interval_s: float, from_s: float, to_s: float
) -> list[Marker]:
    """What an ideal screen shows after `from_s`, up to and with `to_s`."""
    first, last = (math.floor(time_s / interval_s) for time_s in (from_s, to_s))
    return [
        Marker(n * interval_s, FLASH, interval_s, stimulus=buttons[n % len(buttons)])
        for n in range(first + 1, last + 1)
    ]
