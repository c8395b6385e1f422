"""Stands in for NI's driver, under the real nidaqmx package.

Its habits are a USB DAQ's: it divides one clock, has four ranges, checks a task only when that
is committed, sends in bursts, loses a timed-out read, and stays broken after an overrun.
"""

import time
from pathlib import Path

import numpy as np
from nidaqmx import utils
from nidaqmx.errors import DaqError, DaqReadError

from bioteleop_core.recordings import open_recording

TIMEBASE_HZ, TOP_RATE_HZ = 20e6, 400e3
RANGES_V = 0.2, 1.0, 5.0, 10.0
CONTINUOUS, GROUP_BY_CHANNEL, TASK_NAME, CHANNEL_COUNT = 10123, 0, 0x1276, 0x217B
BURST = 16


def noise_v(first, count, width):
    return np.random.default_rng(first).normal(0, 10e-6, (count, width))


def play(path, gain=100):
    """Installs a driver on real time, whose inputs are this recording on a loop, amplified."""
    signal_uv = np.concatenate([chunk.samples for chunk in open_recording(Path(path)).chunks()])

    def volts(first, count, width):
        return gain * 1e-6 * signal_uv.take(range(first, first + count), axis=0, mode="wrap")

    Driver(volts, is_simulated=False).install()


class Driver:
    def __init__(self, volts=noise_v, *, is_simulated=True, speed=1.0):
        """`volts` gives samples by their number since power-on. `speed` is the crystal's."""
        self._volts, self._is_simulated, self._speed = volts, is_simulated, speed
        self.time_s = 0.0
        self.error = 0  # that every call gives from now on
        self.is_open = self.is_reserved = False
        self.stalled_s = None
        self.inputs, self._began_s, self._read, self._is_overrun = [], None, 0, False
        self._powered_s = self.now_s()

    def install(self, patch=setattr):
        patch(utils, "_select_interpreter", lambda *_, **__: self)
        return self

    def now_s(self):
        return self.time_s if self._is_simulated else time.monotonic()

    def _fail(self, code):
        if code:
            raise DaqError("What NI says.\n\nTask Name: _unnamedTask<0>", code)

    def create_task(self, session_name):
        self.is_open = True
        return "handle", True

    def hash_task_handle(self, task_handle):
        return 0

    def clear_task(self, task):
        self.is_open, self._began_s = False, None

    def create_ai_voltage_chan(
        self,
        task,
        physical_channel,
        name_to_assign_to_channel,
        terminal_config,
        min_val,
        max_val,
        units,
        custom_scale_name,
    ):
        self.inputs = utils.unflatten_channel_string(physical_channel)
        self.terminal, self._asked_v = terminal_config, max(max_val, -min_val)
        for device, _, name in (each.partition("/") for each in self.inputs):
            self._fail(-200220 * (device != "Dev1"))
            self._fail(-200170 * (name not in [f"ai{n}" for n in range(16)]))

    def internal_get_last_created_chan(self):
        return ", ".join(self.inputs)

    def cfg_samp_clk_timing(self, task, rate, source, active_edge, sample_mode, samps_per_chan):
        assert sample_mode == CONTINUOUS
        self.rate_hz, self._buffer = TIMEBASE_HZ / round(TIMEBASE_HZ / rate), samps_per_chan

    def task_control(self, task, action):
        self._fail(-50103 * self.is_reserved)
        self._fail(-200077 * (self._asked_v > RANGES_V[-1]))
        self._fail(-200081 * (self.rate_hz * len(self.inputs) > TOP_RATE_HZ))
        self._range_v = next(each for each in RANGES_V if each >= self._asked_v)

    def get_task_attribute_string(self, task, attribute):
        return "_unnamedTask<0>" if attribute == TASK_NAME else ", ".join(self.inputs)

    def get_read_attribute_string(self, task, attribute, size_hint=0):
        return ", ".join(self.inputs)

    def get_chan_attribute_double(self, task, channel, attribute):
        return self._range_v

    def get_timing_attribute_double(self, task, attribute):
        return self.rate_hz

    def start_task(self, task):
        self._fail(self.error)
        self._fail(-200479 * (self._began_s is not None))
        self._began_s, self._read, self._is_overrun = self.now_s(), 0, False

    def stop_task(self, task):
        self._began_s = None
        self._fail(self.error)

    def _available(self):
        self._fail(self.error)
        until_s = self.now_s() if self.stalled_s is None else self.stalled_s
        acquired = int((until_s - self._began_s) * self.rate_hz * self._speed)
        waiting = acquired // BURST * BURST - self._read
        self._is_overrun |= waiting > self._buffer
        return waiting

    def get_read_attribute_uint32(self, task, attribute):
        if attribute == CHANNEL_COUNT:
            return len(self.inputs)
        return min(self._available(), self._buffer)

    def read_analog_f64(self, task, num_samps_per_chan, timeout, fill_mode, read_array):
        assert fill_mode == GROUP_BY_CHANNEL
        deadline_s = self.now_s() + timeout
        while (available := self._available()) < num_samps_per_chan:
            if self.now_s() >= deadline_s:
                self._read += available
                raise DaqReadError("Some samples have not yet been acquired.", -200284, available)
            self.time_s += 0.002
            time.sleep(0 if self._is_simulated else 0.002)
        if self._is_overrun:
            raise DaqReadError("The application is not able to keep up.", -200279, 0)
        first = round((self._began_s - self._powered_s) * self.rate_hz) + self._read
        volts = self._volts(first, num_samps_per_chan, len(self.inputs))
        step_v = self._range_v / 2**15
        read_array[:] = (np.rint(volts / step_v) * step_v).clip(-self._range_v, self._range_v).T
        self._read += num_samps_per_chan
        return read_array, num_samps_per_chan
