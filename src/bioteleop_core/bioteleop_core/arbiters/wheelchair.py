"""Buttons drive a wheelchair and its arm, and imagery steers (Huang et al., section 2.3)."""

import math
from dataclasses import dataclass

from bioteleop_core.arbiters.panels import ARM, BUTTONS, CAPTIONS, CHAIR, INTERVAL_S
from bioteleop_core.arbiters.stamps import is_ahead
from bioteleop_core.arbiters.steering import Steering
from bioteleop_core.manipulation.drinking import DrinkingArm, DrinkingSettings
from bioteleop_core.messages import (
    REST,
    STOP,
    ArbiterState,
    Command,
    Gesture,
    ImageryScore,
    PanelState,
    Selection,
)
from bioteleop_core.robot import BASE_FORWARD, BASE_TURN
from bioteleop_core.settings import param

# The raise that stopped the robot must not also confirm a button.
_DEAF_S = 1.0
_LONGEST_SELECTION_S = 0.5  # one that took longer to arrive is dropped
_SIDES = {"left": 1, "right": -1}
_STEPS = [f"{side}_{size}" for side in _SIDES for size in ("more", "less")]


@dataclass(frozen=True)
class WheelchairSettings(DrinkingSettings):
    steering: str = param(
        "imagery",
        "With `buttons`, the threshold buttons turn the chair",
        choices=("imagery", "buttons"),
    )
    drive_m_s: float = param(0.2, "Speed of Move and Back", "m/s", (0.02, 1))
    turn_deg_s: float = param(18.0, "Speed of a turn", "°/s", (2, 90))
    turn_in_place: bool = param(False, "Whether imagery also turns a chair that is standing")
    threshold_step: float = param(0.2, "Of the + and - buttons", "", (0.01, 10))
    renew_s: float = param(3.0, "Renew averages the scores of", "s", (1, 60))
    large_turn_deg: float = param(45.0, "When steering by buttons", "°", (1, 180))
    small_turn_deg: float = param(10.0, "When steering by buttons", "°", (1, 180))
    flash_slowdown: float = param(1.0, "Multiplies the time between flashes", "", (1, 5))
    flashes: str = param(
        "auto",
        "Who times the flashes; `auto` is the clock for the virtual user, else the page",
        choices=("auto", "page", "clock"),
    )


class WheelchairArbiter:
    """Every motion begins with a selection that was made while the robot stood and was ready."""

    def __init__(self, settings: WheelchairSettings, steering: Steering, arm: DrinkingArm) -> None:
        self.steering = steering
        self.panel = CHAIR
        # A button is confirmed by the stop gesture itself. Only turning in place needs no button.
        self.awaits_stop = False
        self._settings = settings
        self._arm = arm
        self._switches = 0
        self._drive = 0
        self._turn_direction, self._turn_until_s = 0, -math.inf  # of a button's turn
        self._has_rested = False  # imagery that goes on through a stop must not turn the chair
        self._direction = 0
        self._is_ready = False
        self._deaf_until_s = -math.inf
        self._idle_s = 0.0
        self._last_stop_s = -math.inf
        self._preselected = ""
        self._blink = Selection(-math.inf, 0.0, 0, "", 0.0)
        self._cause: ImageryScore | Selection | Gesture = self._blink
        self._last_action = REST
        self._note = ""

    @property
    def flash_interval_s(self) -> float:
        return INTERVAL_S[self.panel] * self._settings.flash_slowdown

    @property
    def _by_imagery(self) -> bool:
        return self._settings.steering == "imagery"

    @property
    def is_moving(self) -> bool:
        return bool(self._drive or self._turn_direction or self._direction or self._arm.is_busy)

    def on_guard(self, is_ready: bool, now_s: float) -> None:
        was_ready, self._is_ready = self._is_ready, is_ready
        if not (is_ready and was_ready):
            self.stop(now_s, deaf_s=0.0)

    def on_score(self, score: ImageryScore) -> None:
        self.steering.on_score(score)
        self._cause = max(self._cause, score, key=lambda cause: cause.stamp_s)

    def on_gesture(self, gesture: Gesture, now_s: float) -> None:
        if gesture.label != STOP:
            return
        self._last_stop_s, self.awaits_stop = gesture.stamp_s, False
        # Someone in a fright raises the eyebrows again and again.
        if self.is_moving or now_s < self._deaf_until_s:
            self._cause, self._last_action = gesture, STOP
            self.stop(now_s)

    def on_preselection(self, preselection: Selection) -> None:
        self._preselected = preselection.label
        if preselection.label:  # it is kept, since its selection may arrive after it has ended
            self._blink = preselection

    def on_selection(self, selection: Selection, now_s: float) -> None:
        is_fresh = (
            self._blink.label == selection.label
            and self._blink.stamp_s > self._deaf_until_s
            and selection.stamp_s >= max(self._last_stop_s, now_s - _LONGEST_SELECTION_S)
            and selection.stamp_s >= self._blink.stamp_s
            and not is_ahead(selection.stamp_s, now_s)
        )
        if selection.label == "stop" or (is_fresh and selection.label in self.enabled):
            self._cause, self._last_action, self._note = selection, selection.label, ""
            press = self._press_for_chair if self.panel == CHAIR else self._press_for_arm
            press(selection.label, now_s)
            if is_fresh:  # the guard judges the blink too: news of a halt may not have got here
                self._idle_s = min(self._idle_s, self._blink.stamp_s)
        elif (is_fresh or self.is_moving) and selection.label in BUTTONS[self.panel]:
            self._note = self._why_not(selection.label)

    def stop(self, now_s: float, deaf_s: float = _DEAF_S) -> None:
        """What was begun before now is forgotten."""
        self._drive = self._turn_direction = self._direction = 0
        self._has_rested = False
        self._deaf_until_s = max(self._deaf_until_s, now_s + deaf_s)
        self.steering.cancel_renewal()
        if self._arm.is_busy:
            self._arm.pause()

    @property
    def enabled(self) -> tuple[str, ...]:
        if not self._is_ready or self.is_moving or self.steering.is_renewing:
            return ("stop",) if self.panel == CHAIR else ()
        return tuple(button for button in BUTTONS[self.panel] if not self._why_not(button))

    def _why_not(self, button: str) -> str:
        if self.is_moving or self.steering.is_renewing:
            return "Stop first."
        if self.panel == ARM:
            if button == "switch" and (self._arm.is_holding or not self._arm.is_stowed):
                return "The chair cannot move while the arm is out: choose Back, or Init."
            return "The arm holds nothing." if button == "back" and not self._arm.is_holding else ""
        if button == "renew" and not self._by_imagery:
            return "Renew is only for steering by imagery."
        moves = button in ("move", "back") or (button in _STEPS and not self._by_imagery)
        if moves and not self._arm.is_stowed:
            return "The chair cannot move while the arm is out: choose Switch, then Init."
        return ""

    def _press_for_chair(self, button: str, now_s: float) -> None:
        settings, (side, _, size) = self._settings, button.partition("_")
        if button in ("move", "back"):
            self._drive = 1 if button == "move" else -1
        elif button == "renew":
            self.steering.renew(now_s, settings.renew_s)
        elif button == "switch":
            self._switch()
        elif button in _STEPS and self._by_imagery:
            sign = 1 if size == "more" else -1
            self.steering.step_threshold(side, sign * settings.threshold_step)
        elif button in _STEPS:
            self._turn_direction = _SIDES[side]
            self._turn_until_s = now_s + self._turn_deg(size) / settings.turn_deg_s
        else:
            self.stop(now_s, deaf_s=0.0)

    def _turn_deg(self, size: str) -> float:
        return self._settings.large_turn_deg if size == "more" else self._settings.small_turn_deg

    def _press_for_arm(self, button: str, now_s: float) -> None:
        if button.startswith("item_"):
            self._arm.fetch(int(button.removeprefix("item_")), now_s)
        elif button == "back":
            self._arm.put_back(now_s)
        elif button == "init":
            self._arm.go_home(now_s)
        elif button == "switch":
            self._switch()
        else:
            self.stop(now_s, deaf_s=0.0)

    def _switch(self) -> None:
        self.panel = ARM if self.panel == CHAIR else CHAIR
        self._switches += 1
        self._has_rested = False

    def _chair_velocities(self, now_s: float) -> dict[str, float]:
        settings, wished = self._settings, self.steering.direction(now_s)
        if now_s >= self._turn_until_s:
            self._turn_direction = 0
        is_free = self._is_ready and not self.awaits_stop
        self._has_rested |= is_free and not wished and now_s > self._deaf_until_s
        in_place = settings.turn_in_place and self._has_rested and self._arm.is_stowed
        steers = self._by_imagery and self.panel == CHAIR and (self._drive or in_place)
        self._direction = wished if steers else 0
        turn_rad_s = (self._direction or self._turn_direction) * math.radians(settings.turn_deg_s)
        velocities = {BASE_FORWARD: self._drive * settings.drive_m_s, BASE_TURN: turn_rad_s}
        return {axis: velocity for axis, velocity in velocities.items() if velocity}

    def command(self, arm_velocities: dict[str, float], now_s: float) -> Command:
        velocities = self._chair_velocities(now_s)
        if self.panel == ARM:
            velocities = arm_velocities if self._arm.is_busy else {}
        if self.is_moving:  # a raise that comes just too late to stop it must start nothing
            self._deaf_until_s = max(self._deaf_until_s, now_s)
        else:
            self._idle_s = now_s
        return Command(
            stamp_s=now_s,
            axes=tuple(velocities),
            velocities=tuple(velocities.values()),
            acquired_s=max(self._cause.stamp_s, 0.0),
            arrived_s=self._cause.arrived_s,
            intent_began_s=self._idle_s,
            confidence=self._cause.confidence,
        )

    def _captions(self) -> tuple[str, ...]:
        captions = dict(CAPTIONS[self.panel])
        if self.panel == CHAIR and not self._by_imagery:
            for button in _STEPS:
                side, _, size = button.partition("_")
                captions[button] = f"{side.capitalize()} {self._turn_deg(size):g}°"
        return tuple(captions.values())

    def _motion(self) -> str:
        if self.panel == ARM:
            return self._arm.activity
        if self.steering.is_renewing:
            return "renewing"
        turning = {1: "turning left", -1: "turning right"}.get(
            self._direction or self._turn_direction
        )
        driving = {1: "driving", -1: "reversing"}.get(self._drive)
        return ", ".join(filter(None, [driving, turning])) or "stopped"

    def panel_state(self, now_s: float, page_flashes: bool) -> PanelState:
        message = self._note or (self._arm.message if self.panel == ARM else "")
        return PanelState(
            now_s,
            self.panel,
            BUTTONS[self.panel],
            self._captions(),
            self.enabled,
            self.flash_interval_s,
            page_flashes,
            self._preselected,
            self._motion(),
            "Relax, and imagine nothing." if self.steering.is_renewing else message,
            self._settings.steering,
            self.steering.score,
            *self.steering.thresholds.values(),
        )

    def state(self, now_s: float) -> ArbiterState:
        return ArbiterState(
            stamp_s=now_s,
            mode=self.panel,
            modes=tuple(BUTTONS),
            mode_switches=self._switches,
            switch_progress=0.0,
            gesture=self._last_action,
            confidence=self._cause.confidence,
            gestures=BUTTONS[self.panel],
            actions=self._captions(),
        )
