"""The source that streams from RHX."""

import re
import select
import socket
import time
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from bioteleop_core.channels import read_channel_map
from bioteleop_core.errors import InputError
from bioteleop_core.experiment import Run
from bioteleop_core.messages import StreamInfo
from bioteleop_core.parts import PartKind
from bioteleop_core.settings import Settings, param
from bioteleop_core.source import Reading, Source
from bioteleop_devices.intan.commands import CommandPort, connect
from bioteleop_devices.intan.waveform import FULL_SCALE_UV, WaveformParser
from bioteleop_devices.sample_clock import SampleClock

IN_ORDER = "in_order"

_NATIVE_NAME = re.compile(r"[A-H]-\d{3}", re.ASCII)
_COMMANDS_PER_WRITE = 16
_POLL_S = 0.02


@dataclass(frozen=True)
class IntanSettings(Settings):
    host: str = param("127.0.0.1", "The computer that runs RHX")
    command_port: int = param(5000, "RHX's command port", "", (1, 65535))
    waveform_port: int = param(5001, "RHX's waveform port", "", (1, 65535))
    headstage: str = param("A", "The controller's port", choices=tuple("ABCDEFGH"))
    channel_map: str = param(
        "",
        f"A YAML file; or `{IN_ORDER}`, for the training recording's channels from 0 up; "
        "or empty, for every channel under its native name",
    )
    timeout_s: float = param(3.0, "How long RHX may take to answer", "s", (0.05, 60))


class IntanSource(Source):
    def __init__(self, settings: IntanSettings, channel_map: dict[str, str] | None) -> None:
        """`channel_map` is electrode name -> native name, such as A-000."""
        self._settings = settings
        with ExitStack() as opened:
            self._commands = CommandPort(settings.host, settings.command_port, settings.timeout_s)
            opened.callback(self._commands.close)
            self._stop_board()
            self._waveform = opened.enter_context(self._open_waveform())
            natives = self._resolve(channel_map)
            self._enable(list(natives.values()))
            rate_hz = self._commands.number("sampleratehertz")
            if not rate_hz:
                raise InputError("RHX reports a sample rate of 0")
            self._opened = opened.pop_all()
        self.info = StreamInfo(
            tuple(natives),
            10000 / 3 if rate_hz == 3333 else float(rate_hz),
            origin="live",
            full_scale=FULL_SCALE_UV,
        )
        self._parser = WaveformParser(len(natives))
        self._clock = SampleClock(self.info.rate_hz)

    def _stop_board(self) -> None:
        deadline = time.monotonic() + self._settings.timeout_s
        mode = self._commands.run_mode()
        if mode in ("record", "trigger"):
            raise InputError("RHX is recording; stop it there first, so that nothing is lost")
        if mode != "stop":
            mode = self._commands.run("set runmode stop")[-1].lower()
        while mode != "stop":
            if time.monotonic() > deadline:
                raise InputError("RHX did not stop when asked to")
            time.sleep(_POLL_S)
            mode = self._commands.run_mode()

    def _open_waveform(self) -> socket.socket:
        address = self._settings.host, self._settings.waveform_port
        with suppress(OSError):
            return connect(*address, self._settings.timeout_s)
        # RHX stops listening after each client.
        self._commands.run("execute connecttcpwaveformdataoutput")
        deadline = time.monotonic() + self._settings.timeout_s
        while time.monotonic() < deadline:  # it listens again from another thread, a moment later
            with suppress(OSError):
                return connect(*address, self._settings.timeout_s)
            time.sleep(_POLL_S)
        raise InputError(f"the amplifier does not answer on RHX's waveform port {address[1]}")

    def _resolve(self, channel_map: dict[str, str] | None) -> dict[str, str]:
        """The channels to stream, in the native order in which RHX sends them."""
        if channel_map is None:
            port = self._settings.headstage
            count = self._channel_count(port)
            if not count:
                raise InputError(f"RHX has no amplifier channels on port {port}")
            channel_map = {f"{port}-{n:03d}": f"{port}-{n:03d}" for n in range(count)}
        natives = {name: native.upper() for name, native in channel_map.items()}
        for name, native in natives.items():
            if not _NATIVE_NAME.fullmatch(native):
                raise InputError(f"the channel map gives {native!r} for {name}; write it as A-000")
        counts = {port: self._channel_count(port) for port in {n[0] for n in natives.values()}}
        for name, native in natives.items():
            if int(native[2:]) >= counts[native[0]]:
                raise InputError(
                    f"{name} is mapped to {native}, "
                    f"but RHX has {counts[native[0]]} channels on port {native[0]}"
                )
        return dict(sorted(natives.items(), key=lambda item: item[1]))

    def _channel_count(self, port: str) -> int:
        return self._commands.number(f"{port.lower()}.numberamplifierchannels")

    def _enable(self, natives: Sequence[str]) -> None:
        self._commands.run("execute clearalldataoutputs")
        self._commands.run("set tcpnumberdatablocksperwrite 1")  # the default of 10 is too late
        switches = [f"set {native.lower()}.tcpdataoutputenabled true" for native in natives]
        for first in range(0, len(switches), _COMMANDS_PER_WRITE):
            self._commands.run(*switches[first : first + _COMMANDS_PER_WRITE])

    def start(self, now_s: float) -> None:
        self._waveform.setblocking(False)
        self._receive()  # the tail of an earlier run
        self._parser = WaveformParser(len(self.info.channels), self._parser.next_index)
        self._clock = SampleClock(self.info.rate_hz)
        # Alone: RHX holds back whatever follows this in a write until the run ends.
        self._commands.send("set runmode run")
        if not select.select([self._waveform], [], [], self._settings.timeout_s)[0]:
            self._commands.run()  # raises with RHX's complaint, if it made one
            raise InputError("the amplifier does not answer: RHX was started but sends no samples")

    def wait(self, timeout_s: float) -> None:
        select.select([self._waveform], [], [], timeout_s)

    def read(self, now_s: float) -> Reading:
        chunks = self._parser.push(self._receive())
        if any(chunk.restart for chunk in chunks):
            self._clock = SampleClock(self.info.rate_hz)
        if chunks:
            self._clock.observe(chunks[-1].end_index - 1, now_s)
        return Reading(
            [
                replace(chunk, stamp_s=self._clock.acquired_s(chunk.first_index), arrived_s=now_s)
                for chunk in chunks
            ]
        )

    def _receive(self) -> bytes:
        received = bytearray()
        try:
            while piece := self._waveform.recv(1 << 18):
                received += piece
        except BlockingIOError:
            return bytes(received)
        except OSError:
            pass
        if not received:
            raise InputError("lost the amplifier: RHX closed the waveform connection")
        return bytes(received)

    def stop(self) -> None:
        with suppress(InputError):  # RHX is gone, or its operator is recording
            self._stop_board()

    def close(self) -> None:
        self._opened.close()


def _build(run: Run, settings: IntanSettings) -> Source:
    channel_map = None
    if settings.channel_map == IN_ORDER:
        names = run.model.training.get("recorded_channels", run.model.channels)
        channel_map = {name: f"{settings.headstage}-{n:03d}" for n, name in enumerate(names)}
    elif settings.channel_map:
        channel_map = read_channel_map(Path(settings.channel_map))
    return IntanSource(settings, channel_map)


KIND = PartKind(
    "an Intan amplifier, through RHX",
    IntanSettings(),
    _build,
    is_hardware=True,
    reopening="In RHX, under Remote TCP Control, connect the command port again.",
    mismatch_hint=f"Channels are named with --set source.channel_map=FILE.yaml (or ={IN_ORDER}), "
    "and the rate is chosen when RHX starts",
)
