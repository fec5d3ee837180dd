"""The marker that a target wears, built from plates, so that a world needs no texture file."""

from itertools import groupby
from xml.etree.ElementTree import Element

from foa_ros.drivers._markers import marker_cells, marker_ids
from foa_ros.gazebo._sdf import Shape, box
from foa_ros.scenario import Scenario, Target
from foa_ros.scenario.model import Point3

_THICKNESS = 0.004  # m; thinner layers would flicker in the depth buffer
_PAPER, _INK = (0.95, 0.95, 0.95), (0.03, 0.03, 0.03)


def marker_visuals(scenario: Scenario, target: Target, centre: Point3) -> list[Element]:
    """Return a level marker whose top edge is toward the front, with a white margin of one cell."""
    cells = marker_cells(scenario.markers.dictionary, marker_ids(scenario)[target.id])
    (x, y, z), size = centre, scenario.markers.size
    cell = size / len(cells)
    sheet = box(size + 2 * cell, size + 2 * cell, _THICKNESS)
    visuals = [Shape("sheet", sheet, (x, y, z - _THICKNESS, 0, 0, 0)).visual(_PAPER)]
    for row, colours in enumerate(cells.tolist()):
        column = 0
        for white, run in groupby(colours):
            length = len(list(run))
            if not white:
                ahead, left = size / 2 - (row + 0.5) * cell, size / 2 - (column + length / 2) * cell
                place = x + ahead, y + left, z - _THICKNESS / 2, 0, 0, 0
                ink = Shape(f"ink_{row}_{column}", box(cell, length * cell, _THICKNESS), place)
                visuals.append(ink.visual(_INK))
            column += length
    return visuals
