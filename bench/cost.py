"""What a decision of hdemg costs, beside LibEMG and with more channels. Synthetic signal."""

import os
import statistics
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import cycle, islice

import numpy as np
from threadpoolctl import threadpool_limits

from bioteleop_core.decoders import start_decoder, train
from bioteleop_core.decoders.evaluation import CUE_MARGIN_S
from bioteleop_core.messages import Chunk
from bioteleop_core.recordings import Recording
from bioteleop_sim.user.synthetic_emg import COLUMNS, GESTURES, INFO, RATE_HZ, SyntheticEmg
from bioteleop_sim.user.synthetic_emg import synthetic_calibration as calibration
from libemg_peer import WINDOW_S, LibEmg
from tables import heading, row

ROUNDS = 21
STEP = 160  # samples between decisions
DECISIONS = 250  # in a round: each gesture for a second


def use() -> Recording:
    forearm = SyntheticEmg(0, (0, 7))
    chunks = [
        Chunk(n * STEP, forearm.produce(GESTURES[n * len(GESTURES) // DECISIONS], STEP))
        for n in range(DECISIONS)
    ]
    return Recording("use", "synthetic", INFO, DECISIONS * STEP, (0,), (), chunks.__iter__)


def with_failures(recording: Recording) -> Recording:
    working = np.arange(len(INFO.channels)) % 11 != 0
    chunks = [replace(chunk, samples=chunk.samples * working) for chunk in recording.chunks()]
    return replace(recording, chunks=chunks.__iter__)


def denser(recording: Recording, times: int) -> Recording:
    """Each electrode becomes several, with sensor noise of their own."""
    count = len(INFO.channels) * times
    names = tuple(f"e{n}" for n in range(count))
    info = replace(INFO, channels=names, grid=tuple(range(count)), grid_columns=COLUMNS * times)
    rng = np.random.default_rng(times)

    def chunks() -> Iterator[Chunk]:
        for chunk in recording.chunks():
            noise_uv = 3 * rng.standard_normal((len(chunk.samples), count), np.float32)
            yield replace(chunk, samples=chunk.samples.repeat(times, axis=1) + noise_uv)

    return replace(recording, info=info, chunks=chunks)


class Ours:
    """A decoder that goes on from round to round, as in use."""

    def __init__(self, taught: Recording, used: Recording) -> None:
        changes = {"window_s": WINDOW_S, "decision_hz": RATE_HZ / STEP}
        self._decoder = start_decoder(train("hdemg", [taught], changes=changes), used.info)
        samples = cycle([chunk.samples for chunk in used.chunks()])
        self._chunks = (Chunk(number * STEP, part) for number, part in enumerate(samples))
        self.cost_s()

    def cost_s(self) -> float:
        """The mean over a round, so that the checks that run only now and then count too."""
        chunks, decoder, decided = list(islice(self._chunks, DECISIONS)), self._decoder, 0
        began_s = time.thread_time()
        for chunk in chunks:
            decided += len(decoder.push(chunk))
            quality = decoder.quality
        elapsed_s = time.thread_time() - began_s
        assert quality.usable, quality.reason
        return elapsed_s / decided


@contextmanager
def one_thread() -> Iterator[None]:
    """For this process and those that it starts, on one and the same core."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        with threadpool_limits(1):
            yield
    finally:
        os.sched_setaffinity(0, cores)


def beside_libemg() -> None:
    taught, used = calibration(trials=2), use()
    ours, bearing = Ours(taught, used), Ours(taught, with_failures(used))
    with one_thread(), LibEmg(RATE_HZ) as peer:
        peer.fit(taught, ["LDA", "MLP"], CUE_MARGIN_S)
        given = {"path": peer.hand_over(used), "ends": [*range(peer.window, used.length, STEP)]}
        rounds = [
            (
                ours.cost_s(),
                bearing.cost_s(),
                *(peer.ask("cost_s", name=name, **given) for name in ("LDA", "MLP")),
            )
            for _ in range(ROUNDS)
        ]
    heading("Pipeline", "A decision", "Against ours, median (range) of the rounds")
    for number, name in enumerate(
        ("`default`", "`default`, with six electrodes flat", "LibEMG, LDA", "LibEMG, MLP")
    ):
        ratios = [costs[number] / costs[0] for costs in rounds]
        against = f"{statistics.median(ratios):.1f} ({min(ratios):.1f} to {max(ratios):.1f})"
        cost_us = 1e6 * statistics.median(costs[number] for costs in rounds)
        row(name, f"{cost_us:.0f} µs", against if number else "")


def with_more_channels() -> None:
    taught, used, sizes = calibration(trials=2), use(), (1, 2, 4, 6, 8, 10)
    decoders = [Ours(denser(taught, size), denser(used, size)) for size in sizes]
    with one_thread():
        rounds = [[decoder.cost_s() for decoder in decoders] for _ in range(ROUNDS)]
    channels, costs_us = len(INFO.channels) * np.array(sizes), 1e6 * np.median(rounds, axis=0)
    slope, fixed = np.polyfit(channels, costs_us, 1)
    heading("Channels", *channels)
    row("A decision, µs", *(f"{cost:.0f}" for cost in costs_us))
    row(f"{fixed:.0f} + {slope:.2f} a channel", *(f"{fixed + slope * n:.0f}" for n in channels))
