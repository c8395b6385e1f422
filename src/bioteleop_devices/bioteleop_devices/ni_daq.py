"""A National Instruments DAQ's analog inputs, sampled by its own clock through NI-DAQmx."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from bioteleop_core.channels import require_distinct
from bioteleop_core.decoders import decoder_kind
from bioteleop_core.errors import InputError
from bioteleop_core.experiment import Run
from bioteleop_core.messages import Chunk, Floats, StreamInfo
from bioteleop_core.parts import PartKind
from bioteleop_core.settings import Settings, listed, param
from bioteleop_core.source import Reading, Source
from bioteleop_devices.sample_clock import SampleClock

_TERMINALS = {"differential": "DIFF", "pseudo": "PSEUDO_DIFF", "rse": "RSE", "nrse": "NRSE"}
_CHUNK_S = 0.01
_BUFFER_S = 2.0
# A read that times out loses what it had got, so it waits far longer than a USB burst takes.
_READ_TIMEOUT_S = 0.5
_CONCERN_S = 10.0

_TIMED_OUT = -200284
_OVERRUNS = -200279, -200361  # of the driver's buffer, and of the device's
_UNPLUGGED = "the device was unplugged or lost its power; connect it, and start again"
_ADVICE = {
    **dict.fromkeys((-88705, -88708, -88709, -50405, -201003), _UNPLUGGED),
    -200220: "no device has that name; see `nilsdev` or NI MAX, and --set source.inputs=Dev1/ai0:1",
    -200170: "the device has no such input; correct source.inputs",
    -50103: "another program is using the device; close it",
    -200077: "the device cannot do that; change source.range_v, terminal or rate_hz",
    **dict.fromkeys((-200081, -200332), "the device is not that fast; lower source.rate_hz"),
}


@dataclass(frozen=True)
class DaqSettings(Settings):
    """The defaults are those of DelPreto et al. (2020), whose electrodes had no amplifier."""

    inputs: str = param("Dev1/ai0:1", "The DAQ's analog inputs, as NI writes them")
    channel_names: str = param("", "Their names in order, with commas; empty for ai0, ai1, ...")
    rate_hz: float = param(2000.0, "Asked for; the device takes one near it", "Hz", (50, 50_000))
    gain: float = param(1.0, "Of the amplifier between the skin and the DAQ", "", (1e-3, 1e6))
    range_v: float = param(0.2, "The largest voltage expected at the DAQ", "V", (0.01, 100))
    terminal: str = param("differential", "How the inputs are wired", choices=tuple(_TERMINALS))
    timeout_s: float = param(5.0, "How long it may be silent", "s", (0.5, 120))


def _load_nidaqmx() -> Any:
    try:
        import nidaqmx
        import nidaqmx.stream_readers
    except ImportError:
        raise InputError("this source needs nidaqmx: pip install 'bioteleop[nidaqmx]'") from None
    return nidaqmx


class DaqSource(Source):
    def __init__(self, settings: DaqSettings) -> None:
        self._settings = settings
        self._ni = ni = _load_nidaqmx()
        with self._asking():
            self._task = ni.Task()
        try:
            with self._asking():
                self.info = self._set_up()
                self._reader = ni.stream_readers.AnalogMultiChannelReader(self._task.in_stream)
        except InputError:
            self.close()
            raise
        self._taken: list[tuple[int, Floats]] = []  # each with its first index
        self._index = 0
        self._clock = SampleClock(self.info.rate_hz)
        self._is_overrun = False
        self._heard_s = self._now_s = 0.0
        self._overrun_s = -math.inf

    def _set_up(self) -> StreamInfo:
        settings, task, constants = self._settings, self._task, self._ni.constants
        inputs = task.ai_channels.add_ai_voltage_chan(
            settings.inputs,
            terminal_config=constants.TerminalConfiguration[_TERMINALS[settings.terminal]],
            min_val=-settings.range_v,
            max_val=settings.range_v,
        )
        task.timing.cfg_samp_clk_timing(
            settings.rate_hz,
            sample_mode=constants.AcquisitionType.CONTINUOUS,
            samps_per_chan=round(_BUFFER_S * settings.rate_hz),
        )
        # Only now does the driver check the settings, and take the device.
        task.control(constants.TaskMode.TASK_COMMIT)
        names = _names(task.channel_names, listed(settings.channel_names))
        # The device has a few ranges and divides one clock, so it gives neither as asked.
        full_scale_uv = 1e6 * float(inputs.ai_max) / settings.gain
        return StreamInfo(names, float(task.timing.samp_clk_rate), "live", "uV", full_scale_uv)

    @contextmanager
    def _asking(self) -> Iterator[None]:
        errors = self._ni.errors
        try:
            yield
        except errors.DaqError as error:
            said = str(error).strip().partition("\n")[0]
            advice = _ADVICE.get(error.error_code, "test it in NI's own program")
            raise InputError(
                f"the DAQ {self._settings.inputs}: {advice} (NI-DAQmx {error.error_code}: {said})"
            ) from None
        except errors.Error as error:
            raise InputError(
                f"NI's driver is missing or too old; install NI-DAQmx from ni.com ({error})"
            ) from None

    def start(self, now_s: float) -> None:
        with self._asking():
            self._task.start()
        self._taken.clear()
        if self._index:  # what was not sampled meanwhile is a gap
            missed = (now_s - self._clock.acquired_s(self._index)) * self.info.rate_hz
            self._index += max(round(missed), 1) if math.isfinite(missed) else 1
        self._clock = SampleClock(self.info.rate_hz)
        self._is_overrun, self._heard_s = False, now_s

    def wait(self, timeout_s: float) -> None:
        """Asking for a number of samples, unlike polling, makes a USB device send them at once."""
        with self._asking(), self._bearing_loss():
            if not self._is_overrun:
                self._take(max(round(_CHUNK_S * self.info.rate_hz), 1), _READ_TIMEOUT_S)

    @contextmanager
    def _bearing_loss(self) -> Iterator[None]:
        try:
            yield
        except self._ni.errors.DaqError as error:
            if error.error_code in _OVERRUNS:
                self._is_overrun = True
            elif error.error_code == _TIMED_OUT:
                self._index += getattr(error, "samps_per_chan_read", 0)
            else:
                raise

    def _take(self, count: int, timeout_s: float) -> None:
        volts = np.empty((len(self.info.channels), count))
        self._reader.read_many_sample(volts, count, timeout_s)
        microvolts = np.ascontiguousarray(volts.T * (1e6 / self._settings.gain), np.float32)
        self._taken.append((self._index, microvolts))
        self._index += count

    def read(self, now_s: float) -> Reading:
        self._now_s = now_s
        with self._asking(), self._bearing_loss():
            if not self._is_overrun and (count := self._task.in_stream.avail_samp_per_chan):
                self._take(count, 0.0)
        chunks = []
        if self._taken:
            self._heard_s = now_s
            self._clock.observe(self._index - 1, now_s)
            chunks = [Chunk(n, each, self._clock.acquired_s(n), now_s) for n, each in self._taken]
            self._taken.clear()
        if self._is_overrun:  # the task gives nothing more until it is started anew
            self.stop()
            self.start(now_s)
            self._overrun_s = now_s
        elif now_s - self._heard_s > self._settings.timeout_s:
            raise InputError(
                f"the DAQ {self._settings.inputs} has been silent for "
                f"{self._settings.timeout_s:g} s; check its cable, and use no USB hub"
            )
        return Reading(chunks)

    def concern(self) -> str:
        is_recent = self._now_s - self._overrun_s < _CONCERN_S
        return "the DAQ's buffer overran, and samples were lost: close other programs" * is_recent

    def stop(self) -> None:
        with suppress(self._ni.errors.Error):  # a device that has gone needs no stopping
            self._task.stop()

    def close(self) -> None:
        with suppress(self._ni.errors.Error):
            self._task.close()


def _names(inputs: list[str], given: list[str]) -> tuple[str, ...]:
    """Without the device's own name, which differs between computers, if that is no loss."""
    if given and len(given) != len(inputs):
        raise InputError(f"there are {len(inputs)} inputs, but channel_names lists {len(given)}")
    short = [name.rpartition("/")[2] for name in inputs]
    names = given or (short if len(set(short)) == len(short) else inputs)
    require_distinct("channel", names)
    return tuple(names)


def _build(run: Run, settings: DaqSettings) -> Source:
    if decoder_kind(run.decoder_name).is_binned:
        raise InputError("a DAQ gives volts, and this decoder needs spike counts; use --source lsl")
    return DaqSource(settings)


KIND = PartKind(
    "a National Instruments DAQ, through NI-DAQmx",
    DaqSettings(),
    _build,
    is_hardware=True,
    mismatch_hint="Name the inputs with --set source.channel_names=..., and set source.rate_hz",
)
