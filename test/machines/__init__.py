"""Two machines on one: a network namespace each, a relay between them, and clocks that differ."""
