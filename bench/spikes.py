"""The figures of docs/spikes.md, on recorded spikes: the first 75% trains and the rest tests.

Name the parts to run, or none for all. `table` takes about nine CPU minutes, the others three.
"""

import argparse
import logging
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter1d
from sklearn.linear_model import Ridge

from bioteleop_core.decoders import start_decoder, train
from bioteleop_core.decoders.spikes.bins import hand_velocity
from bioteleop_core.decoders.spikes.scoring import Agreement
from bioteleop_core.decoders.spikes.settings import REPRESENTATIONS
from bioteleop_core.messages import Chunk, Floats
from bioteleop_core.model import Model
from bioteleop_core.recordings import Recording, open_recording
from bioteleop_core.recordings.stretch import stretch
from flexemg import DATA
from sections import parse_sections
from tables import heading, row

TRAINING_SHARE = 0.75


def counts_of(recording: Recording) -> Floats:
    return np.concatenate([chunk.samples for chunk in recording.chunks()])


def with_counts(recording: Recording, counts: Floats) -> Recording:
    info = replace(recording.info, channels=recording.info.channels[: counts.shape[1]])
    return replace(recording, info=info, chunks=lambda: iter([Chunk(0, counts, restart=True)]))


def split(recording: Recording) -> tuple[Recording, Recording]:
    middle_s = TRAINING_SHARE * recording.duration_s
    return stretch(recording, to_s=middle_s), stretch(recording, middle_s)


def streamed(model: Model, recording: Recording) -> tuple[Floats, Floats, Floats]:
    """A bin at a time through the live decoder: velocities, confidences and CPU times in ms."""
    decoder, rows = start_decoder(model, recording.info), []
    for index, counts in enumerate(counts_of(recording)):
        began_s = time.thread_time()
        (one,) = decoder.push(Chunk(index, counts[np.newaxis]))
        rows.append((one.vx, one.vy, one.confidence, 1000 * (time.thread_time() - began_s)))
    found = np.array(rows)
    return found[:, :2], found[:, 2], found[:, 3]


def agreement(model: Model, test: Recording) -> Agreement:
    return Agreement.of(hand_velocity(test), streamed(model, test)[0])


def pair(values: Any) -> str:
    return ", ".join(f"{value:.3f}" for value in values)


def cell(recording: Recording, method: str, **changes: Any) -> str:
    training, test = split(recording)
    found = agreement(train("spikes", [training], method, changes), test)
    return f"{pair(found.correlation)} ({100 * found.error_m_s:.2f})"


def methods(recording: Recording) -> None:
    heading(
        *("Method", "Units", "r", "R²", "Error, cm/s", "Unusable bins"),
        *("ms a bin: median, 99th percentile", "Training, CPU s"),
    )
    training, test = split(recording)
    for method in ("default", "ridge", "kalman", "paper"):
        is_slow = method == "paper"  # `table` has it with its search
        began_s = time.process_time()
        model = train("spikes", [training], method, {"search_trials": 0} if is_slow else {})
        training_s = time.process_time() - began_s
        decoded, confidences, times_ms = streamed(model, test)
        found = Agreement.of(hand_velocity(test), decoded)
        row(
            *(
                f"`{method}`" + ", no search" * is_slow,
                len(model.channels),
                pair(found.correlation),
                pair(found.explained),
            ),
            *(f"{100 * found.error_m_s:.2f}", int((confidences == 0).sum())),
            *("{:.2f}, {:.2f}".format(*np.percentile(times_ms, [50, 99])), f"{training_s:.0f}"),
        )


def plain(recording: Recording) -> None:
    """A baseline that shares no code with ours: scikit-learn's ridge on 0.5 s of bare counts."""
    counts, velocity = counts_of(recording), hand_velocity(recording)
    padded = np.pad(counts, ((9, 0), (0, 0)))
    history = np.hstack([padded[lag : lag + len(counts)] for lag in range(10)])
    end = round(TRAINING_SHARE * len(counts))

    def scored(alpha: float, cut: int, stop: int) -> Agreement:
        fitted = Ridge(alpha).fit(history[:cut], velocity[:cut])
        return Agreement.of(velocity[cut:stop], fitted.predict(history[cut:stop]))

    alpha = max((3e2, 1e3, 3e3, 1e4), key=lambda a: sum(scored(a, end * 4 // 5, end).explained))
    print(f"\nRidge on bare counts: r = {pair(scored(alpha, end, len(counts)).correlation)}")


def table(recording: Recording) -> None:
    heading("Representation", "Kalman filter", "LSTM")
    for name, title in REPRESENTATIONS.items():
        if name != "predictive":
            cells = [
                cell(recording, "paper", representation=name, readout=readout)
                for readout in ("kalman", "lstm")
            ]
            row(title, *cells)
    filtered = cell(recording, "paper", representation="lds", readout="linear", history_s=0)
    print(f"\nThe dynamical system with the paper's linear filter: {filtered}")


def foresight(recording: Recording) -> None:
    """The paper's smoothing, which no live decoder can have, is done to the file beforehand."""
    heading("Linear CCA, SD 80 ms", "Kalman filter", "LSTM")
    roots = gaussian_filter1d(np.sqrt(counts_of(recording)), 0.08 * recording.info.rate_hz, axis=0)
    kinds = {"causal": (recording, 0.08), "centred": (with_counts(recording, roots**2), 0)}
    for name, (signal, sd_s) in kinds.items():
        fixed = {"representation": "lcca", "smoothing_s": sd_s, "search_trials": 0}
        row(name, *(cell(signal, "paper", readout=r, **fixed) for r in ("kalman", "lstm")))


def less(recording: Recording) -> None:
    heading("Trained on", "`default`", "`ridge`")
    training, test = split(recording)

    def figures(*pairs: tuple[Recording, Recording]) -> list[str]:
        return [
            pair(np.mean([agreement(train("spikes", [a], m), b).correlation for a, b in pairs], 0))
            for m in ("default", "ridge")
        ]

    rng, counts = np.random.default_rng(0), counts_of(recording)
    draws = [rng.permutation(counts.shape[1])[:52] for _ in range(3)]
    few = [split(with_counts(recording, counts[:, units])) for units in draws]
    row("52 random units, mean of 3 draws", *figures(*few))
    row("the last 2 minutes", *figures((stretch(training, training.duration_s - 120), test)))
    moved = np.roll(counts_of(training), training.length // 2, axis=0)
    row("counts shifted by half their length", *figures((with_counts(training, moved), test)))


def silence(recording: Recording) -> None:
    heading("Units silenced", "Halts, of 10", "After, s: median, most", "r, where it went on")
    training, test = split(recording)
    model, rng, onset = train("spikes", [training]), np.random.default_rng(0), 200
    for share in (0.05, 0.1, 0.2, 0.35, 0.5, 1):
        delays_s, correlations = [], []
        for draw in range(10):
            part = stretch(test, 13 * draw, 13 * draw + 70)
            counts = counts_of(part).copy()
            counts[onset:, rng.permutation(counts.shape[1])[: round(share * counts.shape[1])]] = 0
            decoded, confidences, _ = streamed(model, with_counts(part, counts))
            if len(void := np.flatnonzero(confidences[onset:] == 0)):
                delays_s.append((void[0] + 1) / part.info.rate_hz)
            else:
                found = Agreement.of(hand_velocity(part)[onset:], decoded[onset:])
                correlations.append(found.correlation)
        row(
            *(f"{share:.0%}", len(delays_s)),
            f"{np.median(delays_s):.2f}, {max(delays_s):.2f}" if delays_s else "-",
            pair(np.mean(correlations, axis=0)) if correlations else "-",
        )


PARTS: dict[str, Callable[[Recording], None]] = {
    part.__name__: part for part in (methods, plain, table, foresight, less, silence)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parts = parse_sections(parser, PARTS).sections
    logging.disable(logging.WARNING)  # some models here are meant to be weak
    for chosen in parts:
        PARTS[chosen](open_recording(DATA / "spikes_reaching" / "m1.npz"))
