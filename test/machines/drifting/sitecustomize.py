"""On a process's path, this makes Python's monotonic clock run fast or slow."""

import os
import select
import time

_true, _rate = time.monotonic, 1 + float(os.environ["DRIFT_PPM"]) / 1e6
time.monotonic = lambda: _true() * _rate
# libfaketime 0.9.10 spoils the absolute deadline that Python's own sleep gives the kernel.
time.sleep = lambda seconds: select.select([], [], [], seconds) and None
