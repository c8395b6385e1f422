"""Held gestures move one axis at a time, in modes (Yang et al., section 4.3)."""

import math
from dataclasses import dataclass

from bioteleop_core.arbiters.mapping import GestureMapping
from bioteleop_core.messages import REST, ArbiterState, Command, Gesture
from bioteleop_core.settings import Settings, param


@dataclass(frozen=True)
class ModeSettings(Settings):
    mapping: str = param("", "A shipped mapping or a YAML file; empty: the first that fits")
    ramp_s: float = param(8.0, "A held gesture reaches full speed after", "s", (0.01, 60))
    ramp_exponent: float = param(1.5, "Power of the ramp", "", (0, 5))
    ramp_start_s: float = param(1 / 6, "The ramp's head start: one decision", "s", (0, 60))
    intent_timeout_s: float = param(0.5, "A decision is acted on for at most", "s", (0.05, 1))
    rest_confidence: float = param(0.6, "From which a rest counts as relaxing", "", (0.01, 1))
    relax_s: float = param(0.3, "After a halt, the user must relax for", "s", (0.1, 5))


class ModeArbiter:
    """Durations are measured on the signal's clock, so a replay gives the same commands."""

    def __init__(self, mapping: GestureMapping, settings: ModeSettings) -> None:
        self._mapping = mapping
        self._settings = settings
        self._modes = tuple(mapping.modes)
        self._mode = 0
        self._switches = 0
        self._gesture = Gesture(0.0, 0.0, 0, REST, 0.0)
        self._held_since_s = 0.0
        self._cooling_until_s = -math.inf
        self._relaxed_s = 0.0
        self._resting_since_s = math.inf
        self.is_halted = False  # the user must find the mode as it was left

    def on_gesture(self, gesture: Gesture) -> None:
        if gesture.stamp_s < self._gesture.stamp_s:
            return  # it was overtaken, and may be from before a halt
        settings, lapsed = self._settings, self._has_lapsed(gesture.stamp_s)
        if gesture.label != self._gesture.label or lapsed or self.is_halted:
            self._held_since_s = gesture.stamp_s
        self._gesture = gesture
        is_resting = gesture.label == REST and gesture.confidence >= settings.rest_confidence
        if lapsed or not is_resting:
            self._resting_since_s = math.inf
        if is_resting:
            # Muscles pass through rest between two gestures, which is not relaxing.
            self._resting_since_s = min(self._resting_since_s, gesture.stamp_s)
            if gesture.stamp_s - settings.relax_s >= self._resting_since_s:
                self._relaxed_s = gesture.stamp_s - settings.relax_s
        if self._switch_progress() >= 1:
            self._mode = (self._mode + self._mapping.switches[gesture.label]) % len(self._modes)
            self._switches += 1
            self._cooling_until_s = gesture.stamp_s + self._mapping.cooldown_s

    def command(self, now_s: float) -> Command:
        gesture = self._gesture
        binding = self._mapping.modes[self._modes[self._mode]].get(gesture.label)
        velocities = {}
        if binding and not self._has_lapsed(now_s):
            velocities[binding.axis] = binding.velocity * (self._ramp() if binding.ramp else 1.0)
        return Command(
            stamp_s=now_s,
            axes=tuple(velocities),
            velocities=tuple(velocities.values()),
            acquired_s=gesture.stamp_s,
            arrived_s=gesture.arrived_s,
            intent_began_s=self._relaxed_s,
            confidence=gesture.confidence,
        )

    def state(self, now_s: float) -> ArbiterState:
        mode, lapsed = self._modes[self._mode], self._has_lapsed(now_s)
        actions = {name: binding.says for name, binding in self._mapping.modes[mode].items()}
        for name, step in self._mapping.switches.items():
            actions[name] = f"hold for {self._modes[(self._mode + step) % len(self._modes)]}"
        return ArbiterState(
            stamp_s=now_s,
            mode=mode,
            modes=self._modes,
            mode_switches=self._switches,
            switch_progress=0.0 if lapsed else self._switch_progress(),
            gesture=REST if lapsed else self._gesture.label,
            confidence=0.0 if lapsed else self._gesture.confidence,
            gestures=tuple(actions),
            actions=tuple(actions.values()),
        )

    def _has_lapsed(self, now_s: float) -> bool:
        return now_s - self._gesture.stamp_s > self._settings.intent_timeout_s

    def _ramp(self) -> float:
        held_s = self._gesture.stamp_s - self._held_since_s + self._settings.ramp_start_s
        fraction = min(max(held_s, 0.0) / self._settings.ramp_s, 1.0)
        return float(fraction**self._settings.ramp_exponent)

    def _switch_progress(self) -> float:
        if self._gesture.label not in self._mapping.switches:
            return 0.0
        held_s = self._gesture.stamp_s - max(self._held_since_s, self._cooling_until_s)
        # Rounded, so that a hold of exactly hold_s does not hang on the stamps' last bits.
        return min(max(round(held_s, 4), 0.0) / self._mapping.hold_s, 1.0)
