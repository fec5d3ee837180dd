"""The ids that hardware uses for the things of a site."""

import re
from collections.abc import Iterable
from typing import Any


def normalized(address: object) -> str:
    """Return one spelling for an address, so that 7, 7.0, '007' and '0x07' are the same."""
    text = str(int.from_bytes(address, "big") if isinstance(address, bytes) else address).strip()
    if whole := re.fullmatch(r"(\d{1,30})(\.0*)?", text, re.ASCII):
        return str(int(whole[1]))
    return str(int(text, 16)) if re.fullmatch(r"0[xX][0-9a-fA-F]{1,30}", text) else text


def by_address(things: Iterable[Any]) -> dict[str, str]:
    """Map the addresses of sensors, targets or landmarks to their ids. A stated address wins over an id."""
    ordered = sorted(things, key=lambda thing: bool(thing.address))
    return {normalized(thing.address or thing.id): thing.id for thing in ordered}
