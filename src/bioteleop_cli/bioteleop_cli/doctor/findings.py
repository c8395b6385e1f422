"""What a check says, and running checks so that none can end or hang the others."""

import logging
import multiprocessing
import os
import signal
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection

from bioteleop_core.errors import InputError
from bioteleop_core.processes import end_with_parent

OK, NOTE, FAULT = "ok", "note", "fault"

_RELEASE_S = 3.0  # for a check that was given up to close its device


@dataclass(frozen=True)
class Finding:
    check: str
    level: str
    text: str
    advice: str = ""  # where the text does not say what to do


Checks = Callable[[], Iterable[Finding]]


def guarded(check: str, checks: Checks) -> Iterator[Finding]:
    """Its findings, with whatever it raises as a last one."""
    try:
        yield from checks()
    except InputError as error:
        yield Finding(check, FAULT, str(error))
    except Exception as error:  # noqa: BLE001 - a vendor's library may raise anything
        advice = "Mend any other fault first. If this stays, reinstall the package that it names."
        yield Finding(check, FAULT, f"{type(error).__name__}: {error}", advice)


def apart(check: str, checks: Checks, timeout_s: float, advice: str) -> Iterator[Finding]:
    """The same from a child process, since a driver may block for ever, crash or print."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=_serve, args=(check, checks, sender))
    child.start()
    sender.close()
    deadline_s = time.monotonic() + timeout_s
    try:
        while receiver.poll(max(deadline_s - time.monotonic(), 0)):
            if not (finding := receiver.recv()):
                return
            yield finding
        yield Finding(check, FAULT, f"the check did not end in {timeout_s:g} s", advice)
    except EOFError:
        child.join(_RELEASE_S)
        yield Finding(check, FAULT, f"the check crashed (exit code {child.exitcode})", advice)
    finally:
        child.terminate()
        child.join(_RELEASE_S)
        child.kill()
        child.join()
        receiver.close()


class _Notes(logging.Handler):
    def __init__(self, check: str, sender: Connection) -> None:
        super().__init__(logging.WARNING)
        self.addFilter(lambda record: record.name.startswith("bioteleop"))
        self._check, self._sender = check, sender

    def emit(self, record: logging.LogRecord) -> None:
        self._sender.send(Finding(self._check, NOTE, record.getMessage()))


def _serve(check: str, checks: Checks, sender: Connection) -> None:
    end_with_parent()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # so that devices are closed
    for descriptor in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)
    logging.root.handlers = [_Notes(check, sender)]
    with suppress(SystemExit):
        for finding in guarded(check, checks):
            sender.send(finding)
        sender.send(None)
    os._exit(0)
