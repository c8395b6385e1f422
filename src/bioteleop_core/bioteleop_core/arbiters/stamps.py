"""Which stamps an arbiter can believe."""

# The most that the guard can be set to bear in a signal.
_MOST_AHEAD_S = 0.2


def is_ahead(stamp_s: float, now_s: float) -> bool:
    """Such an intent would never grow stale, and would seem to have begun after the next halt."""
    return not stamp_s <= now_s + _MOST_AHEAD_S
