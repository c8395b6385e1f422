"""Event codes out over a serial port, a byte each, for amplifiers with a trigger input."""

from bioteleop_core.serial_line import SerialLine


class EventPort(SerialLine):
    def __init__(self, device: str, baud: int) -> None:
        super().__init__(device, baud, "event codes")
