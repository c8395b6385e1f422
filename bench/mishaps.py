"""hdemg's default method when the sleeve turns or electrodes fail.

Recorded signal, trained on session1a alone. Only session3's turn is real: the rest is done to the
recordings afterwards.
"""

import statistics
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from bioteleop_core.decoders import start_decoder
from bioteleop_core.messages import Chunk, Floats, Gesture, Quality
from bioteleop_core.recordings import Recording
from decoding import FINDING_S, UNTURNED, decided
from flexemg import PEOPLE, model, sitting
from scoring import LINGERING_S, accuracy, are_wrong
from tables import heading, row

STEP = 120
FAILS_AT_S = 12.3  # in the middle of a gesture
SLIPS_AT_S = 28.0  # after the first trial
FAILING = 6

Change = Callable[[Floats, float], Floats]  # given samples and their time


def streamed(person: str, sat: str, change: Change) -> tuple[list[Gesture], list[Quality]]:
    """Each decision, and what the decoder said of the signal then."""
    recording = sitting(person, sat)
    decoder, decisions, qualities = start_decoder(model(person), recording.info), [], []
    for chunk in _short_chunks(recording):
        time_s = chunk.first_index / recording.info.rate_hz
        for decision in decoder.push(replace(chunk, samples=change(chunk.samples, time_s))):
            decisions.append(decision)
            qualities.append(decoder.quality)
    return decisions, qualities


def _short_chunks(recording: Recording) -> Iterator[Chunk]:
    for chunk in recording.chunks():
        for start in range(0, len(chunk.samples), STEP):
            samples = chunk.samples[start : start + STEP]
            yield Chunk(chunk.first_index + start, samples, restart=chunk.restart and not start)


def turning(person: str, rows_at: Callable[[float], float]) -> Change:
    """Between two rows, each electrode gets a mix of two, which is smoother than a real slip."""
    info = sitting(person, "1a").info
    grid = np.reshape(info.grid, (-1, info.grid_columns))

    def change(samples: Floats, time_s: float) -> Floats:
        whole, part = divmod(rows_at(time_s), 1)
        before, after = (samples[:, np.roll(grid, int(whole) + n, axis=0)] for n in (0, 1))
        turned = np.empty_like(samples)
        turned[:, grid] = (1 - part) * before + part * after
        return turned

    return change


def turns() -> None:
    heading(
        "Sleeve", "Turn reported", "After", "Accuracy from 30 s", "Wrong in 30 s", "Nor just before"
    )
    for person in PEOPLE:
        _turn_row(f"{person}, `session3` as recorded", person, [("3", 0)])
    for person in PEOPLE:
        cases = [(UNTURNED[rows % 2], rows) for rows in range(1, 16)]
        _turn_row(f"{person}, `1b` or `2` turned by 1, 2 … 15 rows", person, cases)
    for person in PEOPLE:
        cases = list(product(["2"], range(2, 16, 2)))
        _turn_row(f"{person}, `2` slipping in use by 2, 4 … 14 rows", person, cases, SLIPS_AT_S)


def _turn_row(name: str, person: str, cases: list[tuple[str, int]], at_s: float = 0.0) -> None:
    figures = []
    for sat, rows in cases:
        recording = sitting(person, sat)
        change = turning(person, lambda time_s, rows=rows: rows * (time_s >= at_s))
        decisions, qualities = streamed(person, sat, change)
        times_s = np.array([d.sample_index for d in decisions]) / recording.info.rate_hz - at_s
        early = (times_s >= 0) & (times_s < FINDING_S)
        found_s = times_s[[q.usable and "turned" in q.reason for q in qualities]]
        wrong = (np.mean(are_wrong(decisions, recording, s), where=early) for s in (0, LINGERING_S))
        share = accuracy(decisions, recording, at_s + FINDING_S)
        figures.append((found_s[0] if len(found_s) else np.nan, share, *wrong))
    found_s, shares, *wrong = np.transpose(figures)
    row(
        name,
        f"{np.isfinite(found_s).sum()} of {len(cases)}",
        _spread(found_s[np.isfinite(found_s)], max, "{:.0f} s"),
        _spread(shares, min, "{:.1%}"),
        *(_spread(share, max, "{:.1%}") for share in wrong),
    )


def _spread(values: Floats, worst: Callable[[Floats], float], form: str) -> str:
    """The median, and the worst."""
    usual = form.format(statistics.median(values))
    return f"{usual} ({form.format(worst(values))})" if len(values) > 1 else usual


def drift() -> None:
    heading("Creeping by 3 rows over `session2`", "Accuracy", "Without `align`", "Time halted")
    for person in PEOPLE:
        recording = sitting(person, "2")
        change = turning(person, lambda time_s, whole_s=recording.duration_s: 3 * time_s / whole_s)
        decisions, qualities = streamed(person, "2", change)
        fixed = start_decoder(model(person), recording.info, {"align": False})
        unaligned = [
            decision
            for c in _short_chunks(recording)
            for decision in fixed.push(
                replace(c, samples=change(c.samples, c.first_index / recording.info.rate_hz))
            )
        ]
        halted = statistics.fmean(not quality.usable for quality in qualities)
        shares = accuracy(decisions, recording), accuracy(unaligned, recording), halted
        row(person, *(f"{share:.1%}" for share in shares))


def _failures(full_scale_uv: float) -> dict[str, Callable[[Floats], Floats]]:
    rng = np.random.default_rng(0)
    noisy = {
        f"Noise of {size} µV": lambda x, size=size: x + rng.normal(0, size, x.shape)
        for size in (15, 50, 200, 2000)
    }
    elapsed = 0

    def hum(samples: Floats) -> Floats:
        nonlocal elapsed
        elapsed += len(samples)
        phase = 2 * np.pi * 60 * np.arange(elapsed - len(samples), elapsed)[:, np.newaxis] / 1000
        phase = phase + np.linspace(0, 1, FAILING)
        return samples + 400 * (np.sin(phase) + 0.1 * np.sin(3 * phase))

    noisy |= {
        "The same noise of 50 µV": lambda x: x + rng.normal(0, 50, (len(x), 1)),
        "Hum of 400 µV": hum,
    }
    return {"Flat": np.zeros_like, "Railed": lambda x: np.full_like(x, full_scale_uv), **noisy}


def _victims(person: str) -> list[np.ndarray]:
    """Each class's strongest electrodes, which is the worst case, and two sets at random."""
    templates_uv, rng = model(person).arrays["templates_uv"], np.random.default_rng(1)
    at_random = [rng.choice(templates_uv.shape[1], FAILING, replace=False) for _ in range(2)]
    return [*templates_uv.argsort()[:, -FAILING:], *at_random]


def electrodes() -> None:
    heading("Fault", "Runs", "Points lost", "Time named", "Time halted")
    for fault, fail in _failures(sitting(PEOPLE[0], "1a").info.full_scale).items():
        figures = [
            _with_failure(person, "2", victims, fail)
            for person in PEOPLE
            for victims in _victims(person)
        ]
        lost, named, halted = np.transpose(figures)
        cells = _spread(lost, max, "{:.1f}"), _spread(named, min, "{:.0%}")
        row(fault, len(figures), *cells, _spread(halted, max, "{:.1%}"))


def _with_failure(
    person: str, sat: str, victims: np.ndarray, fail: Callable[[Floats], Floats]
) -> tuple[float, float, float]:
    def change(samples: Floats, time_s: float) -> Floats:
        samples = samples.copy()
        if time_s >= FAILS_AT_S:
            samples[:, victims] = fail(samples[:, victims])
        return samples

    recording = sitting(person, sat)
    decisions, qualities = streamed(person, sat, change)
    whole, failed = (accuracy(d, recording, FAILS_AT_S) for d in (decided(person, sat), decisions))
    names = {recording.info.channels[column] for column in victims}
    later = qualities[round(FAILS_AT_S / recording.duration_s * len(qualities)) :]
    named = statistics.fmean(
        len(names & {*q.flat, *q.saturated, *q.noisy}) / FAILING for q in later
    )
    return 100 * (whole - failed), named, statistics.fmean(not q.usable for q in later)
