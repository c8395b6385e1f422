"""The trials of a run, put together from the arbiter's states. The console and reports share it."""

from dataclasses import dataclass, field

from bioteleop_core.messages import TrialState

FINISHED, RIGHT = "finished", "right"  # running totals that every arbiter in trials has


@dataclass
class Trial:
    number: int
    start_s: float
    end_s: float
    before: dict[str, float]  # the figures as it began
    after: dict[str, float]
    cue: str = ""
    choices: list[tuple[float, str]] = field(default_factory=list)  # each one made, and its time
    phases: list[tuple[float, str]] = field(default_factory=list)
    beliefs: tuple[float, ...] = ()  # the last

    @property
    def is_finished(self) -> bool:
        """If not, a halt or the end of the run broke it off."""
        return self.gain(FINISHED) > 0

    @property
    def is_right(self) -> bool | None:
        """None where only the person knows what was wanted."""
        return self.gain(RIGHT) > 0 if RIGHT in self.after else None

    def gain(self, figure: str) -> float:
        """What it added to a running total."""
        return self.after.get(figure, 0.0) - self.before.get(figure, 0.0)


class TrialBook:
    def __init__(self) -> None:
        self.trials: list[Trial] = []
        self.state: TrialState | None = None
        self._open: Trial | None = None

    @property
    def finished(self) -> list[Trial]:
        return [trial for trial in self.trials if trial.is_finished]

    def at(self, time_s: float) -> Trial | None:
        """The last trial to have begun by then."""
        return next((trial for trial in reversed(self.trials) if trial.start_s <= time_s), None)

    def add(self, state: TrialState) -> None:
        before, self.state = self.state or state, state
        figures = figures_of(state)
        is_on = state.trial > 0 and state.phase not in (TrialState.PAUSED, TrialState.DONE)
        # A trial may be counted in the very state that moves on from it.
        if (trial := self._open) and not (is_on and state.trial == trial.number):
            if figures.get(FINISHED, 0.0) > trial.after.get(FINISHED, 0.0):
                trial.after = figures
            trial.end_s, self._open = state.stamp_s, None
        if not is_on:
            return
        if not self._open:
            if self._is_epilogue(state):
                return
            began_with = figures if trial else figures_of(before)
            self._open = Trial(state.trial, state.stamp_s, state.stamp_s, began_with, figures)
            self.trials.append(self._open)
        self._note(self._open, state, figures, before.choice)

    def _is_epilogue(self, state: TrialState) -> bool:
        """After a halt, the arm may first have to come back from a trial that is finished."""
        last = self.trials[-1] if self.trials else None
        return bool(last and last.is_finished and last.number == state.trial)

    @staticmethod
    def _note(trial: Trial, state: TrialState, figures: dict[str, float], was_chosen: str) -> None:
        if not trial.is_finished:
            trial.cue, trial.beliefs = state.cue or trial.cue, state.beliefs or trial.beliefs
            # After a spell with no choice, the same one is a new step.
            if state.choice and (state.choice != was_chosen or not trial.choices):
                trial.choices.append((state.stamp_s, state.choice))
        if state.phase and (not trial.phases or trial.phases[-1][1] != state.phase):
            trial.phases.append((state.stamp_s, state.phase))
        trial.end_s, trial.after = state.stamp_s, figures


def figures_of(state: TrialState) -> dict[str, float]:
    return dict(zip(state.figure_names, state.figures, strict=False))
