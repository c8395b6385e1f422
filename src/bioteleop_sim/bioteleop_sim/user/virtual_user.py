"""A simulated person: it watches, decides after a reaction time, and gives only signal."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from bioteleop_core.messages import REST, Chunk, Floats, Marker, StreamInfo, UserIntent
from bioteleop_core.settings import Settings, param
from bioteleop_core.source import Reading, Source
from bioteleop_sim.user.operator import View
from bioteleop_sim.user.rider import Rider

_SHUFFLE_S = 1.0
# A longer hold-up leaves a gap, as it would with an amplifier.
_LONGEST_BACKLOG_S = 1.0


@dataclass(frozen=True)
class VirtualSettings(Settings):
    recordings: str = param("", "Recordings to splice, as in --user; one a line")
    person: int = param(0, "Seed of the synthetic anatomy", "", (0, 2**31 - 1))
    runs: str = param("", "Of each recording, splice only these segments, as in 1,3")
    imagery_strength: float = param(1.0, "Of synthetic imagery; 0 for none", "", (0, 2))
    reaction_s: float = param(0.25, "From seeing to acting", "s", (0, 2))
    chunk_s: float = param(0.02, "Length of a chunk", "s", (0.002, 0.1))
    intent: str = param(
        "task",
        "`rest` and `shuffled` are controls, whose signal carries no intent",
        choices=("task", "rest", "shuffled"),
    )


class Body(Protocol):
    info: StreamInfo
    gestures: tuple[str, ...]

    def produce(self, gesture: str, count: int) -> Floats: ...


class Mind(Protocol):
    sights: Sequence[type]  # what makes up a View
    view: View


class VirtualUser(Source):
    def __init__(
        self,
        body: Body,
        mind: Mind,
        skill: Iterator[str],
        time_limit_s: float,
        settings: VirtualSettings,
        seed: int,
    ) -> None:
        """`skill` yields what to do at each new view that `mind` is given."""
        self.watches = (*mind.sights, UserIntent, *([Marker] if isinstance(body, Rider) else []))
        self.info = body.info
        self.period_s = settings.chunk_s
        self.gestures = body.gestures
        self._body = body
        self._told: UserIntent | None = None
        self._mind = mind
        self._settings = settings
        self._time_limit_s = time_limit_s
        self._skill = skill
        self._shuffled = self._shuffle(np.random.default_rng((seed, 2)))
        self._length = max(round(settings.chunk_s * self.info.rate_hz), 1)
        self._sights: dict[type, object] = {}
        self._views: deque[View] = deque()
        self._gesture = ""
        self._index = 0
        self._epoch_s = 0.0
        self._restart = True

    def see(self, sight: object) -> None:
        if isinstance(sight, UserIntent):
            self._told = sight if sight.label else None
            self._time_limit_s = 0.0  # the time is no longer its own
            self._views.clear()
        elif isinstance(sight, Marker) and isinstance(self._body, Rider):
            index = round((sight.stamp_s - self._epoch_s) * self.info.rate_hz)
            self._body.see_flash(sight.stimulus, index)
        else:
            self._sights[type(sight)] = sight

    def start(self, now_s: float) -> None:
        # Half a chunk early, so that the jitter of the reads never decides whether one is due.
        self._epoch_s = now_s - (self._index + self._length / 2) / self.info.rate_hz
        self._restart = True

    def read(self, now_s: float) -> Reading:
        rate_hz = self.info.rate_hz
        due = int((now_s - self._epoch_s) * rate_hz)
        if due - self._index > _LONGEST_BACKLOG_S * rate_hz:
            self._index += (due - self._index) // self._length * self._length
            if isinstance(self._body, Rider):
                self._body.skip_to(self._index)
        chunks, cues = [], []
        while self._index + self._length <= due:
            stamp_s = self._epoch_s + self._index / rate_hz
            gesture = self._decide(stamp_s)
            if gesture != self._gesture:
                self._gesture = gesture
                cues.append(Marker(stamp_s, gesture, sample_index=self._index))
            samples = self._body.produce(gesture, self._length)
            chunks.append(Chunk(self._index, samples, stamp_s, now_s, self._restart))
            self._index, self._restart = self._index + self._length, False
        return Reading(chunks, cues, finished=0 < self._time_limit_s <= self._index / rate_hz)

    def _decide(self, now_s: float) -> str:
        if told := self._told:
            # It relaxes when it hears no more, so that a lost key cannot stay held.
            obeys = now_s < told.stamp_s + told.duration_s and self._can(told.label)
            return told.label if obeys else REST
        if self._settings.intent != "task":
            return next(self._shuffled) if self._settings.intent == "shuffled" else REST
        if len(self._sights) == len(self._mind.sights):
            self._views.append(View(now_s, *(self._sights[kind] for kind in self._mind.sights)))  # type: ignore[arg-type]
        gesture = self._gesture or REST
        while self._views and self._views[0].time_s <= now_s - self._settings.reaction_s:
            self._mind.view = self._views.popleft()
            gesture = next(self._skill, REST)
        return gesture if self._can(gesture) else REST

    def _can(self, gesture: str) -> bool:
        return gesture in self.gestures or (isinstance(self._body, Rider) and Rider.can(gesture))

    def _shuffle(self, rng: np.random.Generator) -> Iterator[str]:
        while True:
            gesture = str(rng.choice(self._body.gestures))
            yield from [gesture] * round(_SHUFFLE_S / self._settings.chunk_s)
