"""The sitting that learns a person's blink and eyebrow raise, on the wheelchair's panel."""

from dataclasses import replace

import numpy as np

from bioteleop_core.arbiters.panels import BUTTONS, CAPTIONS, CHAIR, INTERVAL_S, flashes_between
from bioteleop_core.calibration.assessment import Assessment
from bioteleop_core.calibration.imagery_session import STEERING
from bioteleop_core.calibration.protocol import Step
from bioteleop_core.calibration.session import CUEING, DONE, Brief, Session
from bioteleop_core.errors import InputError
from bioteleop_core.forehead.fitting import ButtonTrial, fit_buttons
from bioteleop_core.forehead.settings import ButtonSettings
from bioteleop_core.messages import FLASH, REST, Floats, Marker, PanelState, StreamInfo
from bioteleop_core.profile import PROFILE_FILE, open_profile, update_profile
from bioteleop_core.recordings import Event, Recording

_ROUNDS = 3  # of flashes in a trial
_CONFIRMING_S = 1.5  # after the last round, for the eyebrows
_LEAST_DRAWN = 0.7  # of the flashes that were due


def as_button_trial(trial: Recording) -> ButtonTrial:
    cue, *flashes = trial.events
    samples = np.concatenate([chunk.samples for chunk in trial.chunks()])
    timed = [(flash.onset / trial.info.rate_hz, flash.stimulus) for flash in flashes]
    return ButtonTrial(trial.info, samples, timed, cue.label)


class ButtonSession(Session):
    _BREAK_WORDS = "Rest your eyes."

    def __init__(self, kind: str, brief: Brief, info: StreamInfo) -> None:
        if not brief.model:
            raise InputError("the buttons are calibrated after the imagery; calibrate that first")
        self._settings = ButtonSettings().updated(brief.button_settings)
        self._interval_s = INTERVAL_S[CHAIR] * brief.flash_slowdown
        self._flashes: list[Marker] = []
        brief = replace(brief, labels=BUTTONS[CHAIR])
        super().__init__(kind, brief, info, [self._settings.channel])

    def _rounds(self) -> int:
        return int(self._brief.settings.values()["button_repetitions"])

    def _trial(self, label: str) -> list[Step]:
        settings, name = self._brief.settings, CAPTIONS[CHAIR][label]
        flashing_s = _ROUNDS * len(self._brief.labels) * self._interval_s + _CONFIRMING_S
        words = "Blink firmly once as it flashes. A moment later, raise your eyebrows."
        return [
            Step(name, "Look at the blue button.", settings.move_s, REST),
            Step(name, words, flashing_s, f"press:{label}", is_cued=True),
            Step("Relax", "", settings.return_s, REST),
        ]

    @property
    def panel(self) -> PanelState | None:
        if self.phase == DONE:
            return None
        buttons, now = tuple(self._brief.labels), self.step
        captions = tuple(CAPTIONS[CHAIR][button] for button in buttons)
        interval_s = self._interval_s if now and now[0].is_cued else 0.0
        is_sought = now and now[0].title in captions
        target = self._queue[0] if is_sought else ""
        return PanelState(0.0, CHAIR, buttons, captions, buttons, interval_s, True, target)

    def on_flash(self, flash: Marker) -> None:
        if self.phase == CUEING and flash.stimulus in self._brief.labels:
            self._flashes.append(flash)

    def flash_ideally(self, from_s: float, to_s: float) -> list[Marker]:
        panel = self.panel
        if not panel or not panel.flash_interval_s:
            return []
        flashes = flashes_between(panel.buttons, panel.flash_interval_s, from_s, to_s)
        self._flashes += flashes
        return flashes

    def _start_over(self, note: str) -> None:
        super()._start_over(note)
        self._flashes = []

    def _keep(self, samples: Floats, cue: Event) -> None:
        rate_hz = self._info.rate_hz
        flashes = [
            Event(
                onset,
                min(round(f.duration_s * rate_hz), len(samples) - onset),
                FLASH,
                0,
                f.stimulus,
            )
            for f in self._flashes
            if 0 <= (onset := round((f.stamp_s - self._began_s) * rate_hz)) < len(samples)
        ]
        if len(flashes) < _LEAST_DRAWN * cue.length / rate_hz / self._interval_s:
            self.pause("The buttons did not flash steadily, so this cue will start again.")
        else:
            self._store.add(samples, cue, flashes)

    def _train(self) -> None:
        brief, trials = self._brief, self._store.trials
        fit = fit_buttons(list(map(as_button_trial, trials)), self._settings)
        basis = f"Buttons selected, in {len(trials)} trials"
        findings = list(fit.findings)
        if brief.spliced_from:
            findings.append("Only the EEG is recorded: the blinks and raises are synthetic.")
        self.assessment = Assessment(
            fit.accuracy, len(trials), basis, [], [], findings, fit.is_usable
        )
        if not fit.is_usable:
            self.note = (
                "This button calibration cannot be used, and the profile is unchanged. "
                f"The trials are kept in {self._store.folder}."
            )
            return
        fitted = {"channel": self._settings.channel, **fit.changes}
        changes = {**brief.to_keep, **{f"buttons.{name}": fitted[name] for name in fitted}}
        if changes.get(STEERING) == "imagery":  # only the imagery's own sitting can allow that
            del changes[STEERING]
        if (brief.profile / PROFILE_FILE).exists():
            update_profile(brief.profile, open_profile(brief.profile).model_path, changes)
        elif brief.model:  # a run that was given no profile
            self._save(brief.model, changes)
        self.has_succeeded = True
        self.note = f"Your blink and eyebrow raise are saved in {brief.profile}, for its next run."
