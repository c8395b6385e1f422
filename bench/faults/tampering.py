"""Spoils the signal between a source and its node."""

import json
import os
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np

from bioteleop_core.messages import Chunk, StreamInfo
from bioteleop_core.source import Reading, Source
from bioteleop_nodes.stages.source import SourceStage
from faults.catalogue import FLATTEN, GAP, NAN, SATURATE, SILENCE, Fault

ORDERS = "FAULT_ORDERS"  # the variable that names a folder of them

# For streams that state no full scale: a hand tracker's, spike counts, and the rest.
_RAILS, _ANY_RAIL = {"1": 1.0, "count": 255.0}, 1e5
_NOT_ZERO = 0.55  # on every channel of a hand tracker, a possible hand


@dataclass(frozen=True)
class Order:
    fault: Fault
    from_s: float


class Tamperer:
    """Takes the place of the source's `read`. `on_effect` hears of each chunk that it changed."""

    def __init__(
        self, source: Source, order: Callable[[], Order | None], on_effect: Callable[[], object]
    ) -> None:
        self._info: StreamInfo = source.info
        self._read, self._order, self._on_effect = source.read, order, on_effect
        self._withheld: list[Chunk] = []
        self._last_sound = np.zeros(len(source.info.channels), np.float32)
        source.read = self.read

    def read(self, now_s: float) -> Reading:
        reading, order = self._read(now_s), self._order()
        if (
            order
            and order.fault.kind == SILENCE
            and 0 <= now_s - order.from_s < order.fault.length_s
        ):
            self._withheld += reading.chunks
            self._on_effect()
            return replace(reading, chunks=[])
        late, self._withheld = self._withheld, []
        chunks = [part for chunk in reading.chunks for part in self._spoil(chunk, order)]
        return replace(reading, chunks=late + chunks)

    def _spoil(self, chunk: Chunk, order: Order | None) -> list[Chunk]:
        rate_hz = self._info.rate_hz
        times_s = chunk.stamp_s + np.arange(len(chunk.samples)) / rate_hz
        span_s = (order.from_s, order.from_s + order.fault.length_s) if order else (np.inf,) * 2
        first, end = np.searchsorted(times_s, span_s).tolist()
        if first:
            self._last_sound = chunk.samples[first - 1]
        if not order or first == end or order.fault.kind == SILENCE:
            return [chunk]
        before, hit, after = (
            Chunk(
                chunk.first_index + a,
                chunk.samples[a:b],
                chunk.stamp_s + a / rate_hz,
                chunk.arrived_s,
            )
            for a, b in ((0, first), (first, end), (end, None))
        )
        spoilt = self._spoilt(hit, order.fault)
        if spoilt.stamp_s != hit.stamp_s or not np.array_equal(spoilt.samples, hit.samples):
            self._on_effect()
        return [part for part in (before, spoilt, after) if len(part.samples)]

    def _spoilt(self, chunk: Chunk, fault: Fault) -> Chunk:
        if fault.kind == GAP:
            return replace(chunk, samples=chunk.samples[:0])
        held = self._last_sound if self._last_sound.any() else _NOT_ZERO
        rail = self._info.full_scale or _RAILS.get(self._info.unit, _ANY_RAIL)
        levels = {
            FLATTEN: held if fault.is_other_level else 0.0,
            SATURATE: -rail if fault.is_other_level and self._info.full_scale else rail,
            NAN: np.nan,
        }
        if fault.kind in levels:
            return replace(chunk, samples=np.full_like(chunk.samples, levels[fault.kind]))
        return replace(chunk, stamp_s=chunk.stamp_s + fault.step_s)


def give_order(folder: Path, order: Order) -> Path:
    """To a source in another process. The file that this returns appears if it has an effect."""
    effect = folder / f"{order.fault.target}.effect"
    effect.unlink(missing_ok=True)
    (draft := folder / "draft").write_text(json.dumps([asdict(order.fault), order.from_s]))
    draft.replace(folder / order.fault.target)
    return effect


def take_orders(role: str) -> None:
    """In the process of a source, before its stage is built."""
    file, build = Path(os.environ[ORDERS], role), SourceStage.__init__

    def order() -> Order | None:
        if not file.exists():
            return None
        fault, from_s = json.loads(file.read_text())
        return Order(Fault(**fault), from_s)

    def build_and_tamper(stage: SourceStage, *arguments: object) -> None:
        build(stage, *arguments)
        Tamperer(stage._source, order, file.with_suffix(".effect").touch)

    SourceStage.__init__ = build_and_tamper
