"""A bad network between two TAP devices, in a process of its own so that no test can stall it."""

import ctypes
import mmap
import os
import random
import select
import subprocess
import sys
import time
from collections import deque
from contextlib import suppress

OPEN, CUT, HELD = range(3)  # what is held comes in a burst once the way is open again


class Way(ctypes.Structure):
    """One direction, in memory that the test and the relay share."""

    _fields_ = (
        ("state", ctypes.c_int),
        ("loss", ctypes.c_double),
        ("delay_s", ctypes.c_double),
        ("lost", ctypes.c_int),
    )


def _ways(memory):
    os.ftruncate(memory, ctypes.sizeof(Way * 2))
    return (Way * 2).from_buffer(mmap.mmap(memory, 0))


class Relay:
    def __init__(self, laptop_tap, robot_tap, seed=0):
        memory = os.memfd_create("relay")
        self.to_robot, self.to_laptop = _ways(memory)
        handed = memory, laptop_tap, robot_tap
        command = [sys.executable, "-P", __file__, *map(str, (*handed, seed))]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, pass_fds=handed)
        os.close(memory)

    def set(self, **conditions):
        """For both ways. Returns the time."""
        for way in (self.to_robot, self.to_laptop):
            for name, value in conditions.items():
                setattr(way, name, value)
        return time.time()

    def close(self):
        self._process.communicate()


def _carry(memory, laptop_tap, robot_tap, seed):
    """Until its input is closed."""
    with suppress(OSError):  # a real network does not wait for a busy processor
        os.nice(-15)
    taps = laptop_tap, robot_tap
    dice = [random.Random(2 * seed + number) for number in range(2)]
    lanes = list(zip(_ways(memory), taps, taps[::-1], dice, (deque(), deque()), strict=True))
    ready = []
    while sys.stdin not in ready:
        wait_s = 0.01
        for way, source, sink, die, frames in lanes:
            if source in ready:
                frame = os.read(source, 2048)
                if way.state == CUT or die.random() < way.loss:
                    way.lost += 1
                else:
                    frames.append((time.monotonic() + way.delay_s, frame))
            while frames and way.state != HELD:
                if (left_s := frames[0][0] - time.monotonic()) > 0:
                    wait_s = min(wait_s, left_s)
                    break
                os.write(sink, frames.popleft()[1])
        ready = select.select([*taps, sys.stdin], [], [], wait_s)[0]


if __name__ == "__main__":
    _carry(*map(int, sys.argv[1:]))
