"""The virtual user of laser_select, and Table 2 of Kolkhorst et al. on it, as Markdown.

.venv/bin/python bench/salience.py [differing] [alike] [unseen] [splice] [gate] [--people N]
"""

import argparse
import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import stats

from bioteleop_core.decoders import decode, decoder_kind, method_settings, train
from bioteleop_core.decoders.events.epochs import Epochs, harvest
from bioteleop_core.decoders.events.statistics import Scored
from bioteleop_core.highlighting.settings import CALIBRATION, ChoosingSettings
from bioteleop_core.messages import UNKNOWN, TargetScore
from bioteleop_core.model import Model
from bioteleop_core.recordings import Event, Recording, open_recording
from bioteleop_core.recordings.stretch import halves
from bioteleop_sim.user.highlight_trials import highlight_recording, spliced_brain
from bioteleop_sim.user.synthetic_highlights import SyntheticHighlights
from errp import in_memory
from flexemg import DATA
from sections import parse_sections
from tables import heading, row

NAMES = ("a", "b", "c", "d")
METHODS = ("ts_lda", "separate", "paper")
FOLDS, ROUNDS = 5, 3
TABLE_TRIALS, TABLE_INTERVAL_S = 24, 0.25  # as in the paper's Table 1
TRIALS = ChoosingSettings(block=CALIBRATION).trial_count
TEST_TRIALS, SEEDS = 8, 3


def synthetic(objects, person, trials, interval_s, strength=1.0, sitting=1) -> Recording:
    brain = partial(SyntheticHighlights, NAMES, objects, person, (person, sitting), strength)
    order = person + 1000 * (sitting - 1)
    return in_memory(highlight_recording(brain, NAMES, trials, ROUNDS, interval_s, order))


def first_rounds(recording: Recording, trials: int) -> Recording:
    """The paper's third of the data."""
    each = len(recording.events) // trials
    kept = (event for n, event in enumerate(recording.events) if n % each < each // ROUNDS)
    return replace(recording, events=tuple(kept))


def epochs_and_folds(recording: Recording, trials: int) -> tuple[Epochs, np.ndarray]:
    """Chronological folds of whole trials. The three methods cut their epochs in the same way."""
    tagged = (replace(e, stimulus=f"{e.stimulus} {e.trial - 1}") for e in recording.events)
    tagged_recording = replace(recording, events=tuple(tagged))
    epochs = harvest([tagged_recording], method_settings("p300", METHODS[0])).epochs
    names, _, numbers = np.char.partition(epochs.stimuli, " ").T
    return replace(epochs, stimuli=names), numbers.astype(int) * FOLDS // trials


def scores_of(name: str, taught: Epochs, held: Epochs) -> np.ndarray:
    method = method_settings("p300", name)
    return method.merge(method.outputs(method.fit(taught), held.features, held.stimuli))


def held_out_auc(name: str, epochs: Epochs, folds: np.ndarray) -> float:
    aucs = []
    for fold in range(FOLDS):
        held = epochs.where(folds == fold)
        scores = scores_of(name, epochs.where(folds != fold), held)
        aucs.append(Scored(scores, held.is_positive).auc)
    return float(np.mean(aucs))


def paired(differences: np.ndarray) -> str:
    """The mean, its 95% interval by Student's t, and how many people gained."""
    low, high = stats.ttest_1samp(differences, 0).confidence_interval()
    return f"{differences.mean():+.3f} ({low:+.3f} to {high:+.3f}), {(differences > 0).sum()}"


def table(objects: str, people: int) -> None:
    heading("Synthetic objects", "Data", *METHODS, "paper - ts_lda", "separate - ts_lda")
    aucs = np.zeros((2, people, len(METHODS)))
    for person in range(people):
        whole = synthetic(objects, person, TABLE_TRIALS, TABLE_INTERVAL_S)
        for size, recording in enumerate((first_rounds(whole, TABLE_TRIALS), whole)):
            epochs, folds = epochs_and_folds(recording, TABLE_TRIALS)
            aucs[size, person] = [held_out_auc(name, epochs, folds) for name in METHODS]
    for size, own in zip(("33%", "100%"), aucs, strict=True):
        pooled, separate, paper = own.T
        means = (f"{each.mean():.3f} ± {each.std(ddof=1):.2f}" for each in own.T)
        row(objects, size, *means, paired(paper - pooled), paired(separate - pooled))


def unseen(people: int) -> None:
    """Trained with and without one object, which each person takes in turn."""
    heading("Method", "That object, seen", "Unseen", "All four, seen", "One unseen")
    aucs: dict[str, list[list[float]]] = {name: [] for name in ("default", *METHODS)}
    for person in range(people):
        new = NAMES[person % len(NAMES)]
        sittings = (
            synthetic("differing", person, TRIALS, 0.5),
            synthetic("differing", person, TEST_TRIALS, 0.5, sitting=2),
        )
        for names in (("default",), METHODS):
            cutter = method_settings("p300", names[0])
            taught, held = (harvest([sitting], cutter).epochs for sitting in sittings)
            lessons = taught, taught.where(taught.stimuli != new)
            parts = held.stimuli == new, slice(None)
            for name in names:
                both = [scores_of(name, lesson, held) for lesson in lessons]
                aucs[name].append(
                    [Scored(s[part], held.is_positive[part]).auc for part in parts for s in both]
                )
    for name, own in aucs.items():
        row(name, *(f"{mean:.3f}" for mean in np.mean(own, axis=0)))


def judged(model: Model, recordings: Sequence[Recording]) -> tuple[np.ndarray, np.ndarray]:
    """Each event's score, or NaN if it was rejected, and whether it is a target."""
    verdicts = [verdict for recording in recordings for verdict in decode(model, recording)]
    scores = [np.nan if verdict.label == UNKNOWN else verdict.score for verdict in verdicts]
    truths = [event.label == TargetScore.TARGET for each in recordings for event in each.events]
    return np.array(scores), np.array(truths)


def auc(scores: np.ndarray, truths: np.ndarray) -> str:
    sound = np.isfinite(scores)
    return f"{Scored(scores[sound], truths[sound]).auc:.3f}"


def noise(scores: np.ndarray, truths: np.ndarray, pulses: int = 1) -> float:
    """The spread within a class of the mean of so many scores, times the root of their number."""
    own = scores.copy()
    for truth in np.unique(truths):
        own[truths == truth] -= np.nanmean(scores[truths == truth])
    sums = np.nansum(own[: len(own) // pulses * pulses].reshape(-1, pulses), axis=1)
    return float(np.sqrt(np.sum(sums**2) / np.isfinite(own).sum()))


def usual_noise(model: Model, recording: Recording, interval_s: float) -> float:
    """That of a sequence, had its pulses been laid over the untouched recording."""
    onsets = np.arange(0, recording.length, interval_s * recording.info.rate_hz).astype(int)
    events = tuple(Event(int(onset), 0, TargetScore.NONTARGET) for onset in onsets)
    return noise(*judged(model, [replace(recording, events=events)]), round(3 / interval_s))


def spliced(source: Recording, interval_s: float, seed: int) -> Recording:
    brain = partial(spliced_brain, [source], seed)
    return in_memory(highlight_recording(brain, NAMES, TEST_TRIALS, ROUNDS, interval_s, seed))


def seam_auc(source: Recording, interval_s: float) -> str:
    """Both labels hold the same epochs, so only the joins could tell them apart."""
    events = [replace(e, label=label) for e in source.events for label in ("target", "nontarget")]
    twins = replace(source, events=tuple(events))
    model = train("p300", [spliced(twins, interval_s, SEEDS)])
    return auc(*judged(model, [spliced(twins, interval_s, seed) for seed in range(SEEDS)]))


def splice(_: int) -> None:
    parts = halves(in_memory(open_recording(DATA / "p300_brain_invaders/s01_training.npz")))
    heading(
        *("Held-out half", "Signal", "AUC, trained on the untouched half", "On its splice"),
        *("Joins alone", "Noise of a score", "Of a sequence", "Rejected"),
    )
    for name, (taught, held) in {"Second": parts, "First": parts[::-1]}.items():
        model = train("p300", [taught])
        scores, truths = judged(model, [held])
        usual = noise(scores, truths)
        row(name, "untouched", auc(scores, truths), "", "", 1, "", f"{np.isnan(scores).mean():.0%}")
        for interval_s in (0.25, 0.5):
            tests = [spliced(held, interval_s, seed) for seed in range(SEEDS)]
            scores, truths = judged(model, tests)
            of_a_sequence = noise(scores, truths, round(3 / interval_s))
            calibrated = train("p300", [spliced(taught, interval_s, SEEDS)])
            row(
                *(name, f"spliced, {interval_s * 1000:.0f} ms", auc(scores, truths)),
                *(auc(*judged(calibrated, tests)), seam_auc(held, interval_s)),
                f"{noise(scores, truths) / usual:.2f}",
                f"{of_a_sequence / usual_noise(model, held, interval_s):.2f}",
                f"{np.isnan(scores).mean():.0%}",
            )


def gate(people: int) -> None:
    """Whether a calibration of the usual length would go into the profile."""
    heading("Synthetic responses", "Passed", "AUC")
    least = decoder_kind("p300").hardware_gate
    for strength in (1.0, 0.0):
        sittings = (synthetic("differing", p, TRIALS, 0.5, strength) for p in range(people))
        found = [train("p300", [sitting]).training for sitting in sittings]
        passed = sum(f["beats_chance"] and f["validation_accuracy"] >= least for f in found)
        aucs = [f["auc"] for f in found]
        spread = f"{min(aucs):.2f} to {max(aucs):.2f}"
        row("usual" if strength else "none", f"{passed} of {people}", spread)


if __name__ == "__main__":
    sections = {objects: partial(table, objects) for objects in ("differing", "alike")}
    sections |= {section.__name__: section for section in (unseen, splice, gate)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--people", type=int, default=12)
    options = parse_sections(parser, sections)
    logging.disable(logging.WARNING)
    for section in options.sections:
        sections[section](options.people)
