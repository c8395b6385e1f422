"""Whether a headband's signal can be trusted with a robot, and if not, what to do about it."""

import math

from bioteleop_core.decoders.headband.contact import FAULTS, FLAT, Contact
from bioteleop_core.decoders.headband.montage import HEAD_PARTS, Montage
from bioteleop_core.decoders.headband.settings import HeadbandSettings
from bioteleop_core.messages import Floats, Quality
from bioteleop_core.signal.faults import Mask

_WAITING = "waiting for the first window of signal"
_GAP = "Bluetooth packets were dropped: bring the receiver nearer to the headband"
_OFF = "the headband is off, or has lost contact with the skin: put it on again"
_SETTLING = "the headband has contact again: keep still while it settles"
_NO_MOTION = "the headband's accelerometer gives no readings"
_AFTER_START_S = 0.15
_AFTER_GAP_S = 0.5
_UNREAD_S = 0.5
_LEAST_G = 0.05


class Health:
    """It bears one bad electrode of the two ears, and one of the two brows, but not of Pz or Fz.

    A mode of head movements alone bears any, until all are bad: then the headband is off.
    """

    def __init__(
        self,
        montage: Montage,
        contact: Contact | None,
        needed: set[str],
        settings: HeadbandSettings,
    ) -> None:
        self._names, self._contact, self._settings = montage.names, contact, settings
        self._worn = (*montage.ears, *montage.brows)
        self._groups = sorted({montage.sensors(part) for part in needed - {"alpha"}} - {()})
        self._groups += [(electrode,) for electrode in montage.midline if "alpha" in needed]
        self._needs_motion = bool(needed & set(HEAD_PARTS))
        self._read_s = 0.0
        self._wait = self.problem = _WAITING
        self.sound_from_s = -math.inf  # a gesture that began earlier commands nothing

    def restart(self, now_s: float, is_gap: bool) -> None:
        self._read_s = now_s
        if is_gap or now_s >= self.sound_from_s:
            self._wait = _GAP if is_gap else _WAITING
        self.problem = self._wait
        wait_s = _AFTER_GAP_S if is_gap else _AFTER_START_S
        self.sound_from_s = max(self.sound_from_s, now_s + wait_s)

    def forget(self) -> None:
        """The stream's clock has been set back."""
        self.sound_from_s = -math.inf

    def push(self, now_s: float, accel_g: Floats) -> None:
        lacks_motion = self._needs_motion and self._lacks_motion(now_s, accel_g)
        if self._contact and self._contact.is_losing and not self._contact.is_blank:
            if self.problem != _OFF:  # whose missing samples are still counted
                self.problem = self._wait = _GAP
            self.sound_from_s = max(self.sound_from_s, now_s + _AFTER_GAP_S)
        elif problem := self._contact_problem():
            self.problem, self._wait = problem, _SETTLING
            self.sound_from_s = now_s + self._settings.settle_s
        elif lacks_motion:
            self.problem = self._wait = _NO_MOTION
            self.sound_from_s = max(self.sound_from_s, now_s + _AFTER_GAP_S)
        else:
            self.problem = self._wait if now_s < self.sound_from_s else ""

    def quality(self, stamp_s: float, lack: str, stuck: Mask) -> Quality:
        """`stuck` electrodes halt the robot before the step that they are in has ended."""
        problem, faults = self.problem or lack, self._contact.faults if self._contact else []
        if not problem and self._contact and stuck.any():
            problem = self._loss([FLAT * is_stuck for is_stuck in stuck.tolist()])
        if not any(faults):
            return Quality(stamp_s, not problem, problem)
        named = list(zip(self._names, faults, strict=True))
        bad = (tuple(name for name, own in named if own == fault) for fault in FAULTS)
        return Quality(stamp_s, not problem, problem, *bad)

    def _contact_problem(self) -> str:
        contact = self._contact
        if not contact or not (contact.is_blank or any(contact.faults)):
            return ""
        return _OFF if contact.is_blank else self._loss(contact.faults)

    def _loss(self, faults: list[str]) -> str:
        if self._worn and all(faults[e] for e in self._worn):
            return _OFF
        for group in self._groups:
            if all(faults[e] for e in group):
                bad = " and ".join(f"{self._names[e]} is {faults[e]}" for e in group)
                return f"poor contact, {bad}: move hair aside, wet the skin, tighten the headband"
        return ""

    def _lacks_motion(self, now_s: float, accel_g: Floats) -> bool:
        if (abs(accel_g) > _LEAST_G).any():  # NaN is not
            self._read_s = now_s
        return now_s - self._read_s > _UNREAD_S
