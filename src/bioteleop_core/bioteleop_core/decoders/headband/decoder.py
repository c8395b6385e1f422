"""The live decoder."""

import logging
from collections.abc import Callable, Iterator

import numpy as np

from bioteleop_core.decoders.headband import paper
from bioteleop_core.decoders.headband.blinks import Blinks, RapidBlinks
from bioteleop_core.decoders.headband.commands import Commands, Told
from bioteleop_core.decoders.headband.detector import Detector, Found, Step
from bioteleop_core.decoders.headband.forces import Alpha, Force, Gaze
from bioteleop_core.decoders.headband.head import head_detectors
from bioteleop_core.decoders.headband.health import Health
from bioteleop_core.decoders.headband.jaw import Clenches
from bioteleop_core.decoders.headband.looks import Looks
from bioteleop_core.decoders.headband.montage import HEAD_PARTS, PARTS, Montage
from bioteleop_core.decoders.headband.senses import Senses
from bioteleop_core.decoders.headband.settings import HeadbandSettings, parts
from bioteleop_core.decoders.headband.traces import STEP_S
from bioteleop_core.errors import InputError, abridge
from bioteleop_core.messages import Chunk, Floats, HeadbandGesture, Quality, StreamInfo
from bioteleop_core.model import Model
from bioteleop_core.signal.blocks import Blocker, bridged
from bioteleop_core.signal.faults import StuckChannels

# Each part's detector, for `default` and for `paper`.
_DETECTORS: dict[str, tuple[Callable[[Senses, HeadbandSettings], Detector], ...]] = {
    "rapid_blink": (RapidBlinks, paper.PaperRapidBlinks),
    "blink": (Blinks, paper.PaperBlinks),
    "look": (Looks, paper.PaperLooks),
    "clench": (Clenches, paper.PaperClenches),
}
FORCES: dict[str, tuple[Callable[[Senses, HeadbandSettings], Force], ...]] = {
    "gaze": (Gaze, paper.PaperGaze),
    "alpha": (Alpha, Alpha),
}
_STUCK_S = 0.15
_LARGEST = 1e9  # no sensor gives more, so such a value counts as missing

_log = logging.getLogger(__name__)


def check_stream(info: StreamInfo, settings: HeadbandSettings) -> None:
    if lacks := Montage.of(info).lacks(parts(settings), info):
        raise InputError(
            f"{lacks}, but the signal has {abridge(info.channels)}; "
            "--set decoder.mode=N chooses other gestures"
        )


class HeadbandDecoder:
    """It tells each gesture once. No command comes of one that a fault or a long gap touched."""

    def __init__(self, model: Model, info: StreamInfo, settings: HeadbandSettings) -> None:
        montage, own = Montage.of(info), parts(settings)
        self._rate_hz = info.rate_hz
        self._columns = np.array([*montage.electrodes, *montage.accelerometer], int)
        self._width = len(montage.electrodes)
        running = montage.allowed(own if settings.mode else PARTS, info)
        # The rest can be reported, but a robot is not driven without a way to steer or stop it.
        self._lack = montage.lacks(own, info)
        if self._lack and settings.mode:
            _log.warning("this signal allows only part of mode %d: %s", settings.mode, self._lack)

        self.senses = Senses(montage, info, settings) if montage.has_electrodes(info) else None
        self._detectors = head_detectors(
            running & set(HEAD_PARTS), settings, info.rate_hz, settings.is_paper
        )
        self._force: Force | None = None
        if self.senses:
            self._detectors += [
                methods[settings.is_paper](self.senses, settings)
                for part, methods in _DETECTORS.items()
                if part in running
            ]
            if own.force in running & FORCES.keys():
                self._force = FORCES[own.force][settings.is_paper](self.senses, settings)
        self._commands = Commands(settings, self._force)
        contact = self.senses.contact if self.senses else None
        self._health = Health(montage, contact, running & set(own), settings)
        self._blocker = Blocker(STEP_S * info.rate_hz, 0)
        self._max_gap = round(settings.max_gap_s * info.rate_hz)
        # Longer than a bridged gap and the sample before it.
        stuck_length = max(self._max_gap, round(_STUCK_S * info.rate_hz)) + 2
        self._stuck = StuckChannels(self._width, stuck_length)
        self._next_index: int | None = None
        self._newest_s = 0.0
        self._is_after_gap = False
        self.watcher: Callable[[float, list[Found]], None] | None = None  # hears of each step
        self._accel_g = np.array([0.0, 0.0, 1.0])[: len(montage.accelerometer)]

    @property
    def quality(self) -> Quality:
        return self._health.quality(self._newest_s, self._lack, self._stuck.mask)

    def push(self, chunk: Chunk) -> list[HeadbandGesture]:
        if not len(chunk.samples) and not chunk.restart:
            return []
        chunk, gestures = bridged(chunk, self._next_index, self._max_gap, self._rate_hz), []
        if not self._blocker.continues(chunk):
            gestures += [self._gesture(t, chunk, chunk.first_index) for t in self._restart(chunk)]
        self._stuck.push(chunk.samples[:, self._columns[: self._width]])
        self._next_index = chunk.end_index if len(chunk.samples) else None
        if len(chunk.samples):
            self._newest_s = self._acquired_s(chunk, chunk.end_index - 1)
        for block in self._blocker.push(chunk):
            told = self._step(block.last_index / self._rate_hz, block.samples)
            gestures += [self._gesture(one, chunk, block.last_index) for one in told]
        return gestures

    def _restart(self, chunk: Chunk) -> Iterator[Told]:
        expected = self._next_index
        if expected is None or chunk.first_index < expected:
            self._health.forget()
        is_gap = expected is not None and chunk.first_index > expected
        self._is_after_gap |= is_gap
        self._health.restart(chunk.first_index / self._rate_hz, is_gap)
        self._stuck.reset()
        if self.senses:
            self.senses.restart()
        for detector in self._detectors:
            detector.restart()
        return self._commands.restart()

    def _step(self, now_s: float, block: Floats) -> Iterator[Told]:
        samples = block[:, self._columns].astype(float)
        if not abs(samples).max() < _LARGEST:
            samples[~(abs(samples) < _LARGEST)] = np.nan
        eeg_uv, accel_g = samples[:, : self._width], samples[:, self._width :]
        if self.senses:
            eeg_uv = self.senses.push(now_s, eeg_uv)
        health, commands = self._health, self._commands
        health.push(now_s, accel_g)
        if health.problem:
            yield from commands.cancel()
        step = Step(now_s, eeg_uv, self._held(accel_g), self._is_after_gap)
        self._is_after_gap = False
        finds = [found for detector in self._detectors for found in detector.push(step)]
        if self.watcher:
            self.watcher(now_s, finds)
        for found in finds:
            is_trusted = not health.problem and found.began_s >= health.sound_from_s
            yield from commands.take(now_s, found, is_trusted)
        if self._force:
            self._force.push(now_s, commands.is_armed)
        yield from commands.tick(now_s)

    def _held(self, accel_g: Floats) -> Floats:
        """Each missing reading is the one before it."""
        if np.isnan(accel_g.sum()):
            for row, reading in enumerate(accel_g):
                if np.isnan(reading.sum()):
                    reading[:] = accel_g[row - 1] if row else self._accel_g
        self._accel_g = accel_g[-1]
        return accel_g

    def _gesture(self, told: Told, chunk: Chunk, index: int) -> HeadbandGesture:
        found = told.found
        return HeadbandGesture(
            stamp_s=self._acquired_s(chunk, index),
            arrived_s=chunk.arrived_s,
            sample_index=index,
            label=found.label if found.is_news else "",
            confidence=float(found.confidence),
            began_s=self._acquired_s(chunk, min(round(found.began_s * self._rate_hz), index)),
            command=told.command,
            strength=float(found.strength),
            measure=float(found.measure),
        )

    def _acquired_s(self, chunk: Chunk, index: int) -> float:
        return chunk.stamp_s + (index - chunk.first_index) / self._rate_hz
