"""A serial port that never holds up its caller, and says clearly what is wrong with it."""

import os
from contextlib import suppress

import serial

from bioteleop_core.errors import InputError

_MOST_BYTES = 1024


class SerialLine:
    def __init__(self, device: str, baud: int, purpose: str) -> None:
        self.name = f"the serial port {device} for {purpose}"
        self._device, self._baud = device, baud
        self._port = self._open()

    def send(self, data: bytes) -> None:
        """A port that was lost is opened again. Bytes that fail are dropped, never sent late."""
        if not self._port.is_open:
            self._port = self._open()
        try:
            # pyserial's write waits, and takes a stall of this process for a timeout of the port.
            if os.write(self._port.fileno(), data) < len(data):
                raise BlockingIOError
        except OSError as error:
            raise self._lost(error) from None

    def receive(self) -> bytes:
        """What has arrived, without waiting."""
        try:
            return bytes(self._port.read(_MOST_BYTES)) if self._port.is_open else b""
        except OSError as error:
            raise self._lost(error) from None

    def drop_unsent(self) -> None:
        with suppress(Exception):  # termios has an error of its own for a device that is gone
            self._port.reset_output_buffer()

    def close(self) -> None:
        self._port.close()

    def _open(self) -> serial.Serial:
        try:
            return serial.Serial(self._device, self._baud, timeout=0, exclusive=True)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot open {self.name}: {_why(error)}") from None

    def _lost(self, error: OSError) -> InputError:
        self.drop_unsent()  # closing would otherwise wait for it
        self.close()
        is_full = isinstance(error, BlockingIOError)
        why = "it takes no more" if is_full else "check its cable"
        return InputError(f"{self.name} was lost: {why}")


def _why(error: Exception) -> str:
    if isinstance(error.__context__, BlockingIOError):
        return "another program has it"
    if isinstance(error, OSError):
        return os.strerror(error.errno) if error.errno else "it is not a serial port"
    return str(error)
