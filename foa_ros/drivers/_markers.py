"""Which marker each target and landmark wears, and what it looks like."""

import numpy as np

from foa_ros.core.errors import InputError
from foa_ros.core.geometry import Bools
from foa_ros.drivers._opencv import marker_dictionary, opencv
from foa_ros.scenario import Landmark, Scenario, Target
from foa_ros.scenario._addresses import normalized


def marker_ids(scenario: Scenario) -> dict[str, int]:
    """Return the marker of each target and landmark by id. Raises InputError or SetupError."""
    dictionary = scenario.markers.dictionary
    if not dictionary:
        raise InputError(
            f"{scenario.source}: names no markers; add 'markers: {{dictionary: aruco_4x4_50, size: 0.14}}'"
        )
    count = len(marker_dictionary(dictionary).bytesList)
    wearers: dict[int, str] = {}
    things: tuple[Target | Landmark, ...] = (*scenario.targets, *scenario.landmarks)
    for thing in things:
        address = normalized(thing.address or thing.id)
        if not (address.isascii() and address.isdigit() and int(address) < count):
            fault = f"the address '{thing.address}', which is no marker" if thing.address else "no marker"
            raise InputError(
                f"{scenario.source}: '{thing.id}' has {fault}; "
                f"give it an 'address' from 0 to {count - 1}, the markers of {dictionary}"
            )
        if (other := wearers.setdefault(int(address), thing.id)) != thing.id:
            raise InputError(
                f"{scenario.source}: '{other}' and '{thing.id}' both wear marker {address}; renumber one"
            )
    return {wearer: marker for marker, wearer in wearers.items()}


def marker_cells(dictionary: str, marker: int) -> Bools:
    """Return a marker's square of cells, top row first, with its black border of one cell. True is white."""
    aruco, codes = opencv().aruco, marker_dictionary(dictionary)
    draw = aruco.generateImageMarker if hasattr(aruco, "generateImageMarker") else aruco.drawMarker
    return np.asarray(draw(codes, marker, codes.markerSize + 2) > 127)
