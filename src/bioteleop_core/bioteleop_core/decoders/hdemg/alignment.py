"""Finding how far the sleeve has turned about the arm, with no labels.

The evidence is the last few *different* maps that were held steady, and never the decoder's own
decisions. However long a gesture is held, and however often, it counts once: one gesture may look
like another one turned, but several will not agree on the same wrong turn.
"""

from typing import NamedTuple

import numpy as np

from bioteleop_core.decoders.hdemg.misfit import Misfit
from bioteleop_core.messages import Floats

_PIECE_S = 0.3  # a hold is two pieces in a row that are alike
_STEADY = 0.12**2
_SAME_HOLD = 0.18**2
_HOLDS = 6
_FADING = 0.75  # a hold's weight, against the one after it
_NEAR = 1 / 20  # of a whole turn; so much is drift, and more is another way of wearing it
# Misfits are in units of a gesture's limit, and so are these.
_CAP = 1.5  # an untaught gesture says no more against a turn than this
_CLEAR = 0.2  # the lead over all distant turns that proves one
_UNPROVEN = 0.1  # the lead of a distant turn that puts an unproven one in doubt
_SLIPPED = 0.3  # the same, for a proven one
_POOR_SHARE = 0.4  # of the distant turn's own misfit: a poor fit needs a longer lead
# Different gestures that must fit.
_TO_STAY = 2
_TO_JUMP = 3
_TO_SUSPECT = 2  # holds in a row that pass for a gesture, but fit better when turned
ADVICE = "the sleeve seems to have turned; hold each gesture for two seconds, then relax"


class _Hold(NamedTuple):
    seen: Floats
    misfits: Floats  # [turns], to the best gesture
    gestures: Floats  # [turns], which that is


class Alignment:
    def __init__(self, misfit: Misfit, limits: Floats, rest: int | None, frame_hz: float) -> None:
        self._misfit = misfit
        self._limits = limits
        self._rest = rest
        self._gesture_count = len(limits) - (rest is not None)
        self._piece_frames = max(round(_PIECE_S * frame_hz), 1)
        steps = np.arange(misfit.turns)
        half = misfit.turns // 2
        self._offsets = (steps - steps[:, np.newaxis] + half) % misfit.turns - half  # [from, to]
        self._near = abs(self._offsets) <= _NEAR * misfit.turns
        self._holds: list[_Hold] = []  # newest first
        self._piece: list[Floats] = []
        self._last_piece: Floats | None = None
        self._margin = _UNPROVEN if misfit.turns > 1 else None
        self._suspicious = 0
        self.turn = 0
        self.doubt = ""

    @property
    def notice(self) -> str:
        if self._near[0, self.turn]:
            return ""
        degrees = 360 * self._offsets[0, self.turn] / self._misfit.turns
        return f"the sleeve has turned by {degrees:+.0f}°, which is allowed for"

    def allows(self, seen: Floats, gesture: int) -> bool:
        """While the turn is unproven, no other turn may explain a map much better."""
        if self._margin is None:
            return True
        relative = self._of_gestures(self._misfit(seen))
        here, best = relative[self._near[self.turn], gesture].min(), relative.min()
        return bool(here - best < max(self._margin, _POOR_SHARE * best))

    def interrupt(self) -> None:
        self._piece, self._last_piece = [], None

    def push(self, seen: Floats) -> None:
        """The next map in which muscles are at work."""
        if self._misfit.turns == 1:
            return
        self._piece.append(seen)
        if len(self._piece) < self._piece_frames:
            return
        piece, last = np.add.reduce(self._piece) / self._piece_frames, self._last_piece
        self._piece, self._last_piece = [], piece
        if last is not None and self._misfit.between(piece, last) < _STEADY:
            self._last_piece = None
            self._consider((piece + last) / 2)

    def _of_gestures(self, misfits: Floats) -> Floats:
        relative: Floats = misfits / self._limits
        if self._rest is not None:
            relative[:, self._rest] = np.inf
        return relative

    def _consider(self, seen: Floats) -> None:
        misfits = self._misfit(seen)
        if misfits.argmin() % len(self._limits) == self._rest:
            return
        relative = self._of_gestures(misfits)
        hold = _Hold(seen, np.minimum(relative.min(axis=1), _CAP), relative.argmin(axis=1))
        others = [old for old in self._holds if self._misfit.between(seen, old.seen) > _SAME_HOLD]
        self._holds = [hold, *others[: _HOLDS - 1]]
        self._judge()

    def _judge(self) -> None:
        weights = _FADING ** np.arange(len(self._holds))
        total = weights @ [hold.misfits for hold in self._holds] / weights.sum()
        best = int(total.argmin())
        is_near = self._near[self.turn, best]
        fitted = {hold.gestures[best] for hold in self._holds if hold.misfits[best] < 1}
        needed = min(_TO_STAY if is_near else _TO_JUMP, self._gesture_count)
        lead = total[~self._near[best]].min() - total[best]
        if len(fitted) >= needed and lead > _CLEAR:
            step = int(self._offsets[self.turn, best])
            if is_near and self._margin is None:
                step = np.sign(step)
            self.turn, self.doubt = int(self.turn + step) % len(total), ""
            self._margin = _SLIPPED if self._behind(self._holds[0].misfits) > _SLIPPED else None
        elif is_near:
            self.doubt = ""
        elif fitted and self._behind(total) > max(_UNPROVEN, _POOR_SHARE * total[best]):
            self._margin, self.doubt = _UNPROVEN, ADVICE
        self._watch_for_a_slip(self._holds[0].misfits)

    def _watch_for_a_slip(self, misfits: Floats) -> None:
        """A gesture that passes for another is repeated, so no other evidence would come."""
        is_suspicious = misfits[self.turn] < _CAP and self._behind(misfits) > _SLIPPED
        self._suspicious = self._suspicious + 1 if is_suspicious else 0
        if self._suspicious >= _TO_SUSPECT:
            self.doubt = ADVICE

    def _behind(self, misfits: Floats) -> float:
        """How much worse the present turn is than the best."""
        return float(misfits[self._near[self.turn]].min() - misfits.min())
