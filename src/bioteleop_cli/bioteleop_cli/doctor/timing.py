"""A device's rate, gaps and clock, from when its chunks arrived."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from bioteleop_cli.doctor.findings import FAULT, NOTE, OK, Finding
from bioteleop_core.messages import Chunk, Floats, StreamInfo

_RATE_TOLERANCE = 0.01
_SETTLING_S = 0.5  # a device may begin with a backlog
_MOST_GROWTH_S = 0.01  # of the lag, while it is listened to
_CLOSE_SHARE = 0.8  # of the guard's timeout


def _trend(times_s: Floats, lateness_s: Floats) -> tuple[float, float]:
    """How much later the promptest chunk of the last third is than that of the first, and when."""
    third = max(len(times_s) // 3, 1)
    first, last = np.argmin(lateness_s[:third]), np.argmin(lateness_s[-third:]) - third
    return float(lateness_s[last] - lateness_s[first]), float(times_s[last] - times_s[first])


def check_rate(info: StreamInfo, chunks: Sequence[Chunk]) -> Finding:
    """By this computer's clock. Samples that are known to be lost count, as gaps are told apart."""
    arrived_s = np.array([chunk.arrived_s for chunk in chunks])
    sampled_s = np.array([chunk.end_index for chunk in chunks]) / info.rate_hz
    later_s, span_s = _trend(arrived_s, arrived_s - sampled_s)
    share = later_s / span_s if span_s > 0 else 1.0
    text = f"{info.rate_hz * (1 - share):.1f} Hz measured, and {info.rate_hz:g} Hz stated"
    if abs(share) <= _RATE_TOLERANCE:
        return Finding("rate", OK, text)
    advice = "Set the true rate in the device's program; if it is right, samples are being dropped."
    return Finding("rate", FAULT, text, advice)


def check_gaps(info: StreamInfo, chunks: Sequence[Chunk], bearable_s: float) -> Finding:
    lost = [after.first_index - before.end_index for before, after in pairwise(chunks)]
    gaps_s = [count / info.rate_hz for count in lost if count > 0]
    advice = "Bring a receiver nearer, use no USB hub or Wi-Fi, and close other programs."
    if restarts := sum(chunk.restart for chunk in chunks[1:]):
        return Finding("gaps", FAULT, f"the stream started anew {restarts} time(s)", advice)
    if not gaps_s:
        return Finding("gaps", OK, "no sample was lost")
    text = (
        f"{len(gaps_s)}, of {1000 * sum(gaps_s):.0f} ms in all; the longest was "
        f"{1000 * max(gaps_s):.0f} ms, and the decoder bears {1000 * bearable_s:.0f} ms"
    )
    return Finding("gaps", FAULT if max(gaps_s) > bearable_s else NOTE, text, advice)


def check_clock(
    info: StreamInfo, chunks: Sequence[Chunk], ended_s: float, timeout_s: float, note: str
) -> Finding:
    """The guard halts when the newest sample is `timeout_s` old, which is just before the next."""
    settled = [c for c in chunks if c.arrived_s >= chunks[0].arrived_s + _SETTLING_S] or chunks
    newest = {c.arrived_s: c.stamp_s + (len(c.samples) - 1) / info.rate_hz for c in settled}
    arrived_s, newest_s = np.array([*newest]), np.array([*newest.values()])
    lags_s = arrived_s - newest_s
    oldest_s = float(np.max(np.append(arrived_s[1:], ended_s) - newest_s))
    growth_s, span_s = _trend(arrived_s, lags_s)
    least_s, usual_s, most_s = np.percentile(lags_s, [0, 50, 99])
    text = (
        f"lag {1000 * usual_s:.0f} ms, jitter {1000 * (most_s - least_s):.0f} ms, "
        f"drift {1000 * growth_s / (span_s or 1):+.1f} ms/s; the newest sample got "
        f"{1000 * oldest_s:.0f} ms old, and the guard halts at {1000 * timeout_s:.0f} ms"
    ) + f"; {note}" * bool(note)
    if growth_s > _MOST_GROWTH_S:
        advice = "The lag grows, and will halt the robot: the device is slower than it states."
        return Finding("clock", FAULT, text, f"{advice} Correct its rate, or send fewer channels.")
    if oldest_s < _CLOSE_SHARE * timeout_s:
        return Finding("clock", OK, text)
    advice = "Have the device send smaller chunks, use a cable, and close other programs."
    return Finding("clock", FAULT if oldest_s > timeout_s else NOTE, text, advice)
