"""Shared control: an arm that plans its own way to what the user has chosen."""
