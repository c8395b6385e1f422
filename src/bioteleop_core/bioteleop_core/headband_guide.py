"""Plain words for a headband's wearer: how each command is made, and what to do next."""

from typing import Any, NamedTuple

from bioteleop_core.decoders.headband.settings import HeadbandSettings, parts
from bioteleop_core.messages import DISARMED, GuardState, Quality, SortingState

# What the virtual wearer can be told. It makes the gestures that each takes in the mode in force.
COMMANDS = "wake", "left", "right", "left_fast", "right_fast", "grasp_light", "grasp_strong"

_WAKE = {
    "tilt": "Tilt your head toward each shoulder, twice over.",
    "rapid_blink": "Blink firmly {blinks} times, about three a second.",
}
# How to turn, how to turn faster, and how to stop a turn.
_STEER = {
    "turn": (
        "Turn your head briskly a little to one side, and back.",
        "The brisker, the faster the arm turns.",
        "Turn your head briskly to the {}, and back.",
    ),
    "look": (
        "Glance to one side and straight back, with your head still.",
        "The wider the glance, the faster the arm turns.",
        "Glance to the {} and straight back.",
    ),
}
_TRIGGER = {
    "nod": "Keep your head still for a moment, then nod",
    "clench": "Clench your jaw",
    "blink": "Shut your eyes for a second",
}
_FORCE = {
    "nod": "nod gently for a light grip, or fast and deep for a strong one",
    "clench": "clench a good half second for a light grip, or two seconds for a strong one",
    "gaze": "look up for a light grip, or down for a strong one, and hold it until {until}",
    "alpha": "squeeze something until the click: lightly for a light grip, hard for a strong one",
}
_RELEASE = "release"


class Advice(NamedTuple):
    aim: str
    how: str
    kind: str = "plain"  # or prompt, or held: nothing that the wearer does will move the arm


def _sentence(words: str) -> str:
    return f"{words[:1].upper()}{words[1:].rstrip('.')}." if words else ""


class Guide:
    def __init__(self, settings: HeadbandSettings) -> None:
        self._settings = settings
        self._parts = own = parts(settings)
        # The paper takes any blink, and reads the gaze until well after the click.
        self._is_paper = settings.method == "paper"
        self._wake = _WAKE[own.standby].format(blinks=settings.rapid_blinks + 2)  # two to spare
        self._turn, self._faster, self._stop = _STEER[own.steering]
        self._force = _FORCE[own.force].format(
            until="the arm moves" if self._is_paper else "the click"
        )
        is_any_blink = self._is_paper and own.trigger == "blink"
        trigger = "Blink once" if is_any_blink else _TRIGGER[own.trigger]
        self._grasp = _sentence(
            self._force if own.trigger == own.force else f"{trigger}. Then {self._force}"
        )

    def describe(self) -> dict[str, Any]:
        settings = self._settings
        is_mixed = self._parts != parts(HeadbandSettings(mode=settings.mode))
        return {
            "mode": "A mix of modes" if is_mixed else f"Mode {settings.mode or 2}",
            "method": settings.method,
            "how": [
                ("Wake, or stand by", self._wake),
                ("Turn", f"{self._turn} {self._faster}"),
                ("Stop turning", "The same, to the other side."),
                ("Grasp", f"{self._grasp} Felt needs a light grip, and steel a strong one."),
                ("Drop", "Turn until the arm faces a cup: red to the left, green to the right."),
            ],
        }

    def advice(
        self, sorting: SortingState | None, guard: GuardState | None, quality: Quality | None
    ) -> Advice:
        """None is what has not been heard of lately."""
        if guard and guard.reason.startswith(DISARMED):
            return Advice("Disarmed", "Press STOP once to test it. Then resume.", "held")
        if guard and guard.state == GuardState.STOPPED:
            return Advice("Stopped", "Press Resume… and Yes, move. Then wake the arm.", "held")
        if quality and not quality.usable:
            return Advice("Waiting for a good signal", _sentence(quality.reason), "held")
        if not guard or guard.state != GuardState.READY:
            why = _sentence(guard.reason) if guard else "There is no word from the guard."
            return Advice("The arm is held still", why, "held")
        if not sorting:
            return Advice("The arm is held still", "There is no word from the arbiter.", "held")
        return self._prompt(sorting.prompt) if sorting.prompt else self._next(sorting)

    def _prompt(self, prompt: str) -> Advice:
        force = self._parts.force
        if prompt == _RELEASE and force == "alpha":
            return Advice("Let go", "Keep still until the arm moves.", "prompt")
        if prompt == _RELEASE and force == "gaze" and not self._is_paper:
            return Advice("Relax", "Look at the arm again.", "prompt")
        return Advice("Choose the grip now", _sentence(self._force), "prompt")

    def _next(self, sorting: SortingState) -> Advice:
        state, colour = sorting.state, sorting.holding
        side = {"red": "left", "green": "right"}.get(colour, "")
        if state == SortingState.STANDBY:
            return Advice("Wake the arm", self._wake)
        if state in (SortingState.GRASPING, SortingState.DROPPING):
            return Advice("Relax", "The arm is moving by itself.")
        if state == SortingState.STILL:
            if colour:
                way = self._stop.format(side) if side else self._turn
                return Advice(f"Turn to the {side} cup" if side else "Turn to a cup", way)
            return Advice("Turn to a pawn, or grasp", f"{self._turn} To grasp: {self._grasp}")
        going = state.removeprefix("turning_")
        stop = self._stop.format("right" if going == "left" else "left")
        if not colour:
            return Advice("Stop at a pawn", stop)
        if side and going != side:
            return Advice(f"Stop: {colour} goes to the {side}", stop)
        return Advice("Wait", "The arm drops the pawn when it faces the cup.")
