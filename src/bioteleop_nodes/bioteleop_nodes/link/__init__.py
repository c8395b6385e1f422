"""A run split over the amplifier's laptop and the robot's computer. See docs/two_machines.md."""
