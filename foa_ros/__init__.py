"""Assign sensors to targets, and localize a robot team with them. Each folder lists its public API."""

from foa_ros import _moved

_moved.install()
