"""What the decoder told during a recording's cues, and what it commanded outside them."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from bioteleop_core.decoders.headband.cues import gesture_of
from bioteleop_core.decoders.headband.detector import BLINK
from bioteleop_core.messages import HeadbandGesture
from bioteleop_core.recordings import Recording

LATE_S = 1.0  # after a cue's end, within its segment
_MOVING = (HeadbandGesture.LEFT, HeadbandGesture.RIGHT, HeadbandGesture.GRASP)


@dataclass
class Tally:
    cues: Counter[str] = field(default_factory=Counter)
    gave: Counter[tuple[str, str]] = field(default_factory=Counter)  # cues, by cue and label
    unasked: Counter[str] = field(default_factory=Counter)  # commands outside any gesture's cue
    unasked_s: float = 0.0
    mixed: int = 0  # cued gestures that gave another one, a plain blink aside

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            self.cues + other.cues,
            self.gave + other.gave,
            self.unasked + other.unasked,
            self.unasked_s + other.unasked_s,
            self.mixed + other.mixed,
        )

    @property
    def gestures(self) -> int:
        return sum(count for cue, count in self.cues.items() if gesture_of(cue))

    @property
    def found(self) -> int:
        return sum(self.gave[cue, gesture_of(cue)] for cue in self.cues)

    @property
    def false_per_minute(self) -> float:
        """Commands that would move a robot which is out of standby."""
        moving = sum(self.unasked[command] for command in _MOVING)
        return 60 * moving / self.unasked_s if self.unasked_s else 0.0


def score_gestures(recording: Recording, gestures: Iterable[HeadbandGesture]) -> Tally:
    """An event with no length, such as a flash or a headband's own detection, is no cue."""
    rate_hz, tally = recording.info.rate_hz, Tally()
    cues = [e for e in recording.events if e.length > 1 or gesture_of(e.label)]
    cues.sort(key=lambda cue: cue.onset)
    onsets, edges = [cue.onset for cue in cues], [*recording.segment_onsets, recording.length]
    ends = [
        min(
            cue.onset + cue.length + LATE_S * rate_hz,
            edges[bisect_right(edges[:-1], cue.onset)],
            last,
        )
        for cue, last in zip(cues, [*onsets[1:], recording.length], strict=False)
    ]
    asked = [bool(gesture_of(cue.label)) for cue in cues]
    told = set()
    is_asked_for = False  # the grasp that is armed
    for gesture in gestures:
        cue = bisect_right(onsets, gesture.sample_index) - 1
        is_during = cue >= 0 and gesture.sample_index < ends[cue]
        if is_during and gesture.label:
            told.add((cue, gesture.label))
        is_asked = is_during and asked[cue]
        if gesture.command and not (is_asked or is_asked_for):
            tally.unasked[gesture.command] += 1
        if gesture.command:
            is_asked_for = is_asked and gesture.command == HeadbandGesture.ARM
    tally.cues.update(cue.label for cue in cues)
    tally.gave.update((cues[cue].label, label) for cue, label in told)
    others = {cue for cue, label in told if label not in (BLINK, gesture_of(cues[cue].label))}
    tally.mixed = sum(asked[cue] for cue in others)
    spans = zip(onsets, ends, asked, strict=True)
    held = sum(recording.segment_lengths) or recording.length
    tally.unasked_s = max(held - sum(end - onset for onset, end, own in spans if own), 0) / rate_hz
    return tally
