"""The namespaces have no names, so they go with their last process however a test ends."""

import ctypes
import fcntl
import os
import struct
import subprocess
import sys
from contextlib import ExitStack, closing, contextmanager
from itertools import count
from pathlib import Path
from shutil import which

from graph import BIOTELEOP, Process
from machines.probe import Probe
from machines.relay import Relay

LAPTOP_AT, ROBOT_AT = "192.0.2.1", "192.0.2.2"  # reserved for documentation
_NEW_NET, _TUNSETIFF, _TAP_WITHOUT_HEADER = 0x40000000, 0x400454CA, 0x1002
_OWN_NET = "/proc/thread-self/ns/net"
_LIBC = ctypes.CDLL(None, use_errno=True)
_FAKETIME = next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"), None)


def lack():
    """Why there can be no lab here, if so."""
    if not which("ip") or not _FAKETIME:
        return "Debian's iproute2 and faketime are needed"
    allowed = subprocess.run(["unshare", "-nT", "true"], capture_output=True).returncode == 0
    return "" if allowed and os.access("/dev/net/tun", os.W_OK) else "namespaces need root"


def _call(function, *arguments):
    if function(*arguments):
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


@contextmanager
def _coming_home():
    with Path(_OWN_NET).open() as home:
        try:
            yield
        finally:
            _call(_LIBC.setns, home.fileno(), _NEW_NET)


class Machine:
    """It has loopback and one TAP device, and no route to anything else."""

    def __init__(self, address, folder, opened):
        self._folder, self._opened, self._numbers = folder, opened, count()
        self._address = address
        self._prefix, self._environment = [], {}
        with _coming_home():
            _call(_LIBC.unshare, _NEW_NET)
            self._net = opened.enter_context(Path(_OWN_NET).open())  # noqa: SIM115
            self.tap = os.open("/dev/net/tun", os.O_RDWR)
            opened.callback(os.close, self.tap)
            fcntl.ioctl(self.tap, _TUNSETIFF, struct.pack("16sH22x", b"wire", _TAP_WITHOUT_HEADER))
        self.ip("link set lo up")
        self.ip(f"address add {address}/30 dev wire")
        self.ip("link set wire up")

    @contextmanager
    def inside(self):
        """For this thread, and the processes and sockets that it makes."""
        with _coming_home():
            _call(_LIBC.setns, self._net.fileno(), _NEW_NET)
            yield

    def ip(self, words):
        with self.inside():
            subprocess.run(["ip", *words.split()], check=True)

    def skew(self, offset_s, drift_ppm=0):
        """The wall clock differs for DDS too. The monotonic one is a day ahead."""
        self._prefix = ["unshare", "--time", "--monotonic", "86400", "--fork", "--kill-child"]
        path = [str(Path(__file__).with_name("drifting")), os.environ.get("PYTHONPATH", "")]
        self._environment = {
            "LD_PRELOAD": str(_FAKETIME),
            "FAKETIME": f"{offset_s:+g}",
            "FAKETIME_DONT_FAKE_MONOTONIC": "1",
            "FAKETIME_FORCE_MONOTONIC_FIX": "0",
            "FAKETIME_DISABLE_SHM": "1",
            "DRIFT_PPM": str(drift_ppm),
            "PYTHONPATH": os.pathsep.join(filter(None, path)),
        }

    def start(self, *arguments, program=BIOTELEOP, **environment):
        out = self._folder / f"{self._address.replace('.', '-')}-{next(self._numbers)}"
        command = [*self._prefix, program, *arguments]
        command += ["--out", out] if arguments[0] == "run" else []
        with self.inside():
            process = Process(command, out, **self._environment | environment)
        return self._opened.enter_context(closing(process))

    def probe(self, peer="", namespace=""):
        command = [sys.executable, "-P", Path(__file__).with_name("probe.py"), peer, namespace]
        with self.inside():
            return self._opened.enter_context(closing(Probe(command)))


class Lab:
    """The robot's computer has the true time."""

    def __init__(self, folder, seed=0):
        opened = ExitStack()
        self.close = opened.close
        with ExitStack() as if_it_fails:
            if_it_fails.callback(opened.close)
            self.laptop = Machine(LAPTOP_AT, folder, opened)
            self.robot = Machine(ROBOT_AT, folder, opened)
            self.link = opened.enter_context(closing(Relay(self.laptop.tap, self.robot.tap, seed)))
            if_it_fails.pop_all()

    def serve(self, experiment, *arguments):
        return self.robot.start("serve", experiment, "--laptop-at", LAPTOP_AT, *arguments)

    def run(self, experiment, *arguments):
        return self.laptop.start("run", experiment, "--robot-at", ROBOT_AT, *arguments)
