"""What a fault of the link does to a Stretch that turns on the spot."""

from machines.relay import OPEN
from turning import time_to_brake_s


def time_to_brake_after_s(probe, ways, state):
    """The fault lasts until `mend`."""

    def cause():
        for way in ways:
            way.state = state

    return time_to_brake_s(probe, cause)


def mend(probe, link):
    """Returns the commands to move that came before the user had been seen to relax."""
    first, mended_s = len(probe.commands), link.set(state=OPEN)

    def relaxations():
        rests = (g for g in probe.gestures[-50:] if g.label == "rest" and g.confidence > 0.5)
        return [rest.stamp_s for rest in rests if rest.stamp_s > mended_s]

    relaxed_s = min(probe.until(relaxations))
    probe.through(relaxed_s)
    early = [command for command in probe.commands[first:] if command.stamp_s < relaxed_s]
    return [command for command in early if any(command.velocities)]
