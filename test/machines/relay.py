"""A bad network between two TAP devices."""

import os
import random
import select
import threading
import time
from collections import deque
from contextlib import suppress

OPEN, CUT, HELD = "open", "cut", "held"


class Way:
    """One direction. What is held comes in a burst once the way is open again."""

    def __init__(self, source, sink, seed):
        self.source, self._sink = source, sink
        self.state, self.loss, self.delay_s = OPEN, 0.0, 0.0
        self.lost = 0
        self._random = random.Random(seed)
        self._frames = deque()

    def take(self):
        frame = os.read(self.source, 2048)
        if self.state == CUT or self._random.random() < self.loss:
            self.lost += 1
        else:
            self._frames.append((time.monotonic() + self.delay_s, frame))

    def give(self):
        """Returns how long until it has more to give."""
        while self._frames and self.state != HELD:
            if (left_s := self._frames[0][0] - time.monotonic()) > 0:
                return left_s
            os.write(self._sink, self._frames.popleft()[1])
        return 0.01


class Relay:
    def __init__(self, laptop_tap, robot_tap, seed=0):
        self.to_robot = Way(laptop_tap, robot_tap, 2 * seed)
        self.to_laptop = Way(robot_tap, laptop_tap, 2 * seed + 1)
        self._ways = {way.source: way for way in (self.to_robot, self.to_laptop)}
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._carry)
        self._thread.start()

    def set(self, **conditions):
        """For both ways. Returns the time."""
        for way in self._ways.values():
            vars(way).update(conditions)
        return time.time()

    def _carry(self):
        with suppress(OSError):  # a real network does not wait for a busy processor
            os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), -15)
        while not self._closing.is_set():
            wait_s = min(way.give() for way in self._ways.values())
            for source in select.select(list(self._ways), [], [], wait_s)[0]:
                self._ways[source].take()

    def close(self):
        self._closing.set()
        self._thread.join()
