"""Choosing flashing buttons, and stopping, with one channel on the forehead."""
