"""Feeding a parser, with limits on its time and memory."""

import logging
import random
import re
import resource
import signal
import traceback
import warnings
from collections import Counter
from collections.abc import Callable
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from bioteleop_core.errors import InputError

MOST_CPU_S = 10
MOST_BYTES = 2**28  # of resident memory
# Libraries reserve, and never touch, as much as a damaged 32-bit length says.
MOST_RESERVED_BYTES = 5 * 2**30
READ, REFUSED = "read", "refused"


class Target(NamedTuple):
    sample: bytes  # a sound input
    mutate: Callable[[random.Random, bytes], bytes]
    read: Callable[[bytes], object]


class Hang(BaseException):
    """Not an Exception, which a parser might take for damage."""


def _bytes(name):
    return 1024 * int(re.search(rf"{name}:\s*(\d+)", Path("/proc/self/status").read_text())[1])


@contextmanager
def _limited():
    def hang(*_):
        raise Hang(f"over {MOST_CPU_S} s of processor time")

    limits, handler = resource.getrlimit(resource.RLIMIT_AS), signal.signal(signal.SIGPROF, hang)
    resource.setrlimit(resource.RLIMIT_AS, (_bytes("VmSize") + MOST_RESERVED_BYTES, limits[1]))
    Path("/proc/self/clear_refs").write_text("5")  # the peak starts anew
    resident = _bytes("VmHWM")
    signal.setitimer(signal.ITIMER_PROF, MOST_CPU_S)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        resource.setrlimit(resource.RLIMIT_AS, limits)
        signal.signal(signal.SIGPROF, handler)
        if (taken := _bytes("VmHWM") - resident) > MOST_BYTES:
            raise MemoryError(f"it took {taken / 1e6:.0f} MB")


def _is_ours(error):
    return "bioteleop_" in traceback.extract_tb(error.__traceback__)[-1].filename


def outcome(read, data):
    try:
        with _limited():
            read(data)
    except InputError as error:
        cause = error
        while cause := cause.__context__:
            if isinstance(cause, MemoryError) and _is_ours(
                cause
            ):  # a larger machine would allow it
                raise cause from None
        return REFUSED
    return READ


def fuzz(name, target, numbers):
    """The count of each outcome, and each failure by its case's number."""
    outcomes, failures = Counter(), {}
    logging.disable(logging.WARNING)
    try:
        with warnings.catch_warnings(action="ignore"):  # of overflows, in data that is nonsense
            target.read(target.sample)
            for number in numbers:
                data = target.mutate(random.Random(f"{name} {number}"), target.sample)
                try:
                    outcomes[outcome(target.read, data)] += 1
                except (Exception, Hang) as error:  # noqa: BLE001 - these are what is looked for
                    failures[number] = error
    finally:
        logging.disable(logging.NOTSET)
    return outcomes, failures
