"""The head of someone in a wheelchair: imagery, and the eye gestures that work the buttons."""

from collections.abc import Sequence

from bioteleop_core.messages import REST, STOP, Floats
from bioteleop_sim.user.spliced_eeg import SplicedEeg
from bioteleop_sim.user.synthetic_eeg import SyntheticEeg
from bioteleop_sim.user.synthetic_forehead import SyntheticForehead

# Each is done once, when the intent changes to it. A button's name follows the colon.
BLINK = "blink:"  # at that button's next flash
RAISE = "raise"
PRESS = "press:"  # both, without looking whether the blink was understood

_RAISE_AFTER_S = 0.7


class Rider:
    """The eye gestures are always synthetic, whatever the EEG beneath them."""

    def __init__(self, brain: SyntheticEeg | SplicedEeg, person: int, seed: Sequence[int]) -> None:
        self.info = brain.info
        self.gestures: tuple[str, ...] = brain.gestures
        self._brain = brain
        # A recording has natural blinks of its own.
        self._forehead = SyntheticForehead(
            brain.info, person, seed, isinstance(brain, SyntheticEeg)
        )
        self._intent = REST
        self._index = self._intended_index = 0
        self._awaited = ""

    @staticmethod
    def can(intent: str) -> bool:
        return intent in (STOP, RAISE) or intent.startswith((BLINK, PRESS))

    def see_flash(self, button: str, index: int) -> None:
        if button and button == self._awaited and index >= self._intended_index:
            self._awaited = ""
            self._forehead.blink_at_flash(index)
            if self._intent.startswith(PRESS):
                later_s = self._forehead.habits.delay_s + _RAISE_AFTER_S
                self._forehead.raise_eyebrows(index + round(later_s * self.info.rate_hz))

    def skip_to(self, index: int) -> None:
        self._index = index

    def produce(self, gesture: str, count: int) -> Floats:
        if gesture != self._intent:
            self._intent, self._intended_index = gesture, self._index
            self._awaited = gesture.partition(":")[2]
            if gesture == STOP:
                self._forehead.make_stop(self._index)
            elif gesture == RAISE:
                self._forehead.raise_eyebrows(self._index)
        eeg = self._brain.produce(gesture if gesture in self.gestures else REST, count)
        first, self._index = self._index, self._index + count
        return self._forehead.add_to(eeg, first)
