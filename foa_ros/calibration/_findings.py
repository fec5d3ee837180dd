"""A finding, and the phrases that findings share."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Finding:
    """One thing that is wrong."""

    cause: str
    subjects: tuple[str, ...]  # ids
    message: str  # its size, and the cure


def more(amount: float, layout: str, unit: str) -> str:
    """Say by how much a range reads long or short."""
    return f"{abs(amount):{layout}} {unit} {'long' if amount > 0 else 'short'}"


def listed(names: Sequence[str]) -> str:
    """Name the first few."""
    return ", ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")
