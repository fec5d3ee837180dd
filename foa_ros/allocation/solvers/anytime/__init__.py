"""Algorithms spread over cycles: a counted amount of work in each, and the next goes on from there."""
