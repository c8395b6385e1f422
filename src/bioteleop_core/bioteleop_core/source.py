"""What every source of signal offers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

from bioteleop_core.messages import Chunk, Marker, StreamInfo


@dataclass(frozen=True)
class Reading:
    chunks: list[Chunk] = field(default_factory=list)
    cues: list[Marker] = field(default_factory=list)  # what the user meant; never for a decoder
    finished: bool = False


class Source(ABC):
    """Construction connects and describes the stream, or raises InputError."""

    info: StreamInfo
    # How often to `read`. None for a device, which is read whenever `wait` returns.
    period_s: float | None = None
    # The kinds of message that `see` is given. Only a simulated person watches anything.
    watches: tuple[type, ...] = ()
    gestures: tuple[str, ...] = ()  # that a simulated person can make
    spliced_from: tuple[str, ...] = ()  # digests of the recordings that its signal is cut from

    @abstractmethod
    def start(self, now_s: float) -> None: ...

    @abstractmethod
    def read(self, now_s: float) -> Reading:
        """What has come since the last call. Never blocks; raises InputError if it is lost."""

    def see(self, sight: object) -> None:  # noqa: B027
        """Take in the newest message of a kind that it watches."""

    def wait(self, timeout_s: float) -> None:  # noqa: B027
        """Block until there is something to read."""

    def concern(self) -> str:
        """What is wrong with a stream that still runs, for the user to read."""
        return ""

    def clock_note(self) -> str:
        """How the device's own clock is brought onto ours, if it has one."""
        return ""

    def stop(self) -> None:  # noqa: B027
        """Pause; `start` may follow."""

    def close(self) -> None:  # noqa: B027
        """Release the device."""
