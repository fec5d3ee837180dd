"""What a check reports."""

from typing import NamedTuple


class Trouble(NamedTuple):
    """One way in which the data about a target do not fit."""

    kind: str
    size: float  # comparable within a kind
    message: str  # the subject, the size and the cure
    error: float = 0.0  # m by which the position may be off for it, beyond what the filter allows for
