"""Markers to print: a PDF with a page for each, at true size."""

import warnings
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.path import Path as Outline

from foa_ros.core.geometry import Bools
from foa_ros.drivers._markers import marker_cells, marker_ids
from foa_ros.files.atomic import replacing
from foa_ros.scenario import Scenario

_EDGE = 8.0  # mm of a page that printers may leave blank
_CAPTION = 36.0  # mm, its height
_RULER = 100.0  # mm
_INCH = 25.4  # mm


def page_size(scenario: Scenario, paper: tuple[float, float]) -> tuple[float, float]:
    """Return width and height in mm: those of `paper`, or more if a marker and its margin need it."""
    side, cells = 1000 * scenario.markers.size, len(marker_cells(scenario.markers.dictionary, 0))
    cut = side + 2 * side / cells
    return max(paper[0], cut, side + 2 * _EDGE), max(paper[1], cut + _CAPTION + 2 * _EDGE)


def save_marker_sheets(scenario: Scenario, paper: tuple[float, float], path: Path) -> None:
    """Write the markers of all targets and landmarks. They are never scaled to fit `paper`."""
    markers, page = scenario.markers, page_size(scenario, paper)
    with replacing(path) as scratch, PdfPages(scratch) as pdf, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # of an id that the font lacks; the number tells it too
        for wearer, marker in marker_ids(scenario).items():
            title = wearer.replace("$", r"\$")
            facts = f"marker {marker} of {markers.dictionary}, black square {1000 * markers.size:g} mm"
            pdf.savefig(
                _sheet(marker_cells(markers.dictionary, marker), 1000 * markers.size, page, title, facts)
            )


def _sheet(cells: Bools, side: float, page: tuple[float, float], title: str, facts: str) -> Figure:
    """Draw one page in mm from its top left corner."""
    width, height = page
    figure = Figure(figsize=(width / _INCH, height / _INCH))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
    axes.set_axis_off()
    cell = side / len(cells)
    cut = side + 2 * cell
    corner = np.array([width - cut, height - cut - _CAPTION]) / 2
    unit = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)])
    squares = [corner + cell * (unit + place[::-1] + 1) for place in np.argwhere(~cells)]
    ink = Outline.make_compound_path(*(Outline(square, closed=True) for square in squares))
    axes.add_patch(PathPatch(ink, facecolor="black", linewidth=0, snap=False))  # one shape, so no seams show
    axes.add_patch(
        Rectangle(tuple(corner), cut, cut, fill=False, edgecolor="0.6", linewidth=0.5, linestyle=":")
    )
    middle, top = width / 2, corner[1] + cut
    axes.text(middle, top + 11, title, ha="center", size=min(20, 600 / len(title)), weight="bold")
    axes.text(middle, top + 18, facts, ha="center", size=11)
    ends = [middle - _RULER / 2, middle + _RULER / 2]
    axes.plot(ends, [top + 25] * 2, "k|-", linewidth=0.8, markersize=8, snap=False)
    advice = f"Print at 100 %: this line must be {_RULER:g} mm long. Keep the white inside the dotted line."
    axes.text(middle, top + 32, advice, ha="center", size=9)
    return figure
