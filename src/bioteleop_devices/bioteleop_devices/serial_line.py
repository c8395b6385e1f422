"""The serial port is in the core, which robots can import too."""

from bioteleop_core.serial_line import SerialLine

__all__ = ["SerialLine"]
