"""A clock and a disk of a run's own, so that the machine's are never touched."""

import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

UNSHARE = ["unshare", "--mount", *["--map-root-user"] * bool(os.geteuid())]

_INSIDE = "FAULTS_HAVE_OWN_MOUNTS"
_DISK_BYTES = 256 * 2**20


class Clock:
    """The wall clock of the processes that are started with `environment`."""

    def __init__(self, folder: Path) -> None:
        library, self._file = folder / "clock_step.so", folder / "clock_step"
        source = Path(__file__).with_name("clock_step.c")
        subprocess.run(["cc", "-O2", "-shared", "-fPIC", "-o", library, source, "-ldl"], check=True)
        self._file.touch()
        self._offset_s = 0.0
        self.step(0.0)
        self.environment = {"LD_PRELOAD": str(library), "CLOCK_STEP_FILE": str(self._file)}

    def step(self, by_s: float) -> None:
        self._offset_s += by_s
        with self._file.open("r+b") as file:
            file.write(round(self._offset_s * 1e9).to_bytes(8, sys.byteorder, signed=True))


def enter_own_mounts() -> None:
    """Start this program again in a mount namespace, unless it is in one."""
    if not os.environ.get(_INSIDE):
        os.execvpe(UNSHARE[0], [*UNSHARE, sys.executable, *sys.argv], os.environ | {_INSIDE: "1"})


@contextmanager
def small_disk(folder: Path) -> Iterator[None]:
    assert os.environ.get(_INSIDE)
    subprocess.run(
        ["mount", "-t", "tmpfs", "-o", f"size={_DISK_BYTES}", "tmpfs", folder], check=True
    )
    try:
        yield
    finally:
        subprocess.run(["umount", "--lazy", folder], check=True)


def fill(folder: Path, leave_bytes: int = 0) -> None:
    assert folder.is_mount() and shutil.disk_usage(folder).total == _DISK_BYTES  # noqa: PT018
    with (folder / "filler").open("ab", buffering=0) as filler:
        while (excess := shutil.disk_usage(folder).free - leave_bytes) > 0:
            with suppress(OSError):  # the run writes too
                filler.write(bytes(min(excess, 2**22)))
