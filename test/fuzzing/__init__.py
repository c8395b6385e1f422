"""Damaged inputs for every parser of ours. Each must give data or an InputError."""
