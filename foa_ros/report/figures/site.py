"""Draw a site from above: floor, walls, sensors, and the pairs that serve its targets."""

import math
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Rectangle
from matplotlib.transforms import Bbox

from foa_ros.core.geometry import Floats, Pose
from foa_ros.core.records import Assignment
from foa_ros.files.atomic import replacing
from foa_ros.report.colours import Colour, colour
from foa_ros.scenario import Scenario

INK = "#26303a"
FAINT = "#7b8794"
PAIR: dict[str, Any] = {"linewidth": 1.1, "linestyle": (0, (4, 1.5)), "alpha": 0.85}
UNSERVED: dict[str, Any] = {"marker": "o", "linestyle": "", "fillstyle": "none"}

_MAX_LABELS = 40
_MARKERS = {"range": "s", "bearing": "^", "range_bearing": "D"}


def plain(text: str) -> str:
    """Keep Matplotlib from reading a user's id as a formula."""
    return text.replace("$", r"\$")


def tidy(axes: Axes, xlabel: str, ylabel: str) -> None:
    """Give a plot the look that all share."""
    axes.set(xlabel=xlabel, ylabel=ylabel)
    axes.tick_params(color=FAINT, labelsize=9)
    for side, spine in axes.spines.items():
        spine.set(visible=side in ("left", "bottom"), color=FAINT)


def save(figure: Figure, path: Path) -> None:
    """Write a PNG, whole or not at all."""
    with replacing(path) as scratch, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # an id in a script that the font lacks
        figure.savefig(scratch, dpi=130, facecolor="white", bbox_inches="tight")


def site_figure(scenario: Scenario, points: Floats | None = None, width: float = 7.5) -> tuple[Figure, Axes]:
    """Return a map of the site that is large enough to hold the (n, 2) `points` too."""
    low, high = extent(scenario, points)
    shape = float(np.clip((high - low)[1] / (high - low)[0], 0.35, 1.3))
    figure = Figure(figsize=(width, width * shape + 0.9), layout="constrained")
    axes = figure.subplots()
    draw_site(axes, scenario, points)
    return figure, axes


def extent(scenario: Scenario, points: Floats | None = None) -> tuple[Floats, Floats]:
    """Return two corners around the site and `points`, with a margin."""
    fixed = [sensor.position[:2] for sensor in scenario.sensors if sensor.carrier is None]
    fixed += [landmark.position[:2] for landmark in scenario.landmarks]
    extra = np.empty((0, 2)) if points is None else points
    everything = np.vstack([scenario.floor.low, scenario.floor.high, *fixed, *scenario.wall_faces, extra])
    margin = 0.06 * np.ptp(everything, axis=0).max()
    return everything.min(axis=0) - margin, everything.max(axis=0) + margin


def draw_site(axes: Axes, scenario: Scenario, points: Floats | None = None) -> None:
    """Draw all that stands still. Each kind of thing is labelled for a legend."""
    low, high = extent(scenario, points)
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    tidy(axes, "x (m)", "y (m)")
    if area := scenario.area:
        width, depth = area.size
        floor = Circle(tuple(area.center), width / 2) if area.round else Rectangle(area.low, width, depth)
        floor.set(color="#f3f5f8", zorder=0)
        axes.add_patch(floor)
    outlines = [wall.outline().reshape(-1, 2) for wall in scenario.walls]
    axes.add_collection(
        PolyCollection(outlines, facecolor="#b9c1ca", edgecolor=FAINT, linewidth=1.5, zorder=3)
    )
    fixed = [sensor for sensor in scenario.sensors if sensor.carrier is None]
    size = 8 if len(fixed) <= 2 * _MAX_LABELS else 3
    for kind, marker in _MARKERS.items():
        if places := [sensor.position[:2] for sensor in fixed if sensor.kind == kind]:
            label = f"{kind.replace('_', ' and ')} sensor"
            axes.plot(
                *np.transpose(places), marker, color=INK, mec="white", mew=0.5, ms=size, zorder=6, label=label
            )
    if places := [landmark.position[:2] for landmark in scenario.landmarks]:
        axes.plot(*np.transpose(places), "*", color=FAINT, markersize=8, zorder=6, label="landmark")
    _name_sensors(
        axes, {sensor.id: sensor.position[:2] for sensor in fixed}, (low + high) / 2, max(high - low)
    )


def _name_sensors(axes: Axes, places: Mapping[str, tuple[float, float]], middle: Floats, span: float) -> None:
    """Write ids on the outer side of their sensors, unless they would run into each other."""
    if not 0 < len(places) <= _MAX_LABELS or max(map(len, places)) > 6:
        return
    named: list[tuple[float, float]] = []
    for name, place in places.items():
        if all(math.dist(place, other) > 0.03 * span for other in named):
            named.append(place)
            away = math.atan2(place[1] - middle[1], place[0] - middle[0])
            shift = ((8 + 2 * len(name)) * math.cos(away), 11 * math.sin(away))
            style: dict[str, Any] = {"ha": "center", "va": "center", "size": 7.5, "color": FAINT}
            axes.annotate(plain(name), place, shift, textcoords="offset points", **style)


def draw_pairs(
    axes: Axes, scenario: Scenario, poses: Mapping[str, Pose], pairs: Iterable[Assignment]
) -> list[Artist]:
    """Draw the two links of each pair, as `draw_links` does."""
    return draw_links(axes, scenario, poses, [(name, pair.target) for pair in pairs for name in pair.sensors])


def draw_links(
    axes: Axes, scenario: Scenario, poses: Mapping[str, Pose], links: Iterable[tuple[str, str]]
) -> list[Artist]:
    """Draw the targets, hollow if unserved, and each link from sensor to target. Return what was added."""
    colours = _colours(scenario)
    lines, served = [], []
    for name, target in links:
        sensor = scenario.sensor_by_id[name]
        if target in poses and (sensor.carrier is None or sensor.carrier in poses):
            lines.append((sensor.pose(poses.get(sensor.carrier or ""))[:2], poses[target][:2]))
            served.append(target)
    rays = LineCollection(lines, colors=[colours[name] for name in served], zorder=4, **PAIR)
    filled = set(served) if scenario.allocation.algorithm != "all" else set(poses)
    dots = axes.scatter(
        [pose.x for pose in poses.values()],
        [pose.y for pose in poses.values()],
        s=70 if len(poses) <= _MAX_LABELS else 8,
        facecolors=[colours[name] if name in filled else "white" for name in poses],
        edgecolors=["white" if name in filled else colours[name] for name in poses],
        linewidths=1.3 if len(poses) <= _MAX_LABELS else 0.3,
        zorder=7,
    )
    names = _name_targets(axes, scenario, poses) if len(poses) <= _MAX_LABELS / 2 else ()
    return [axes.add_collection(rays, autolim=False), dots, *names]


def _name_targets(axes: Axes, scenario: Scenario, poses: Mapping[str, Pose]) -> Iterator[Artist]:
    """Write each id at the first corner of its dot where it hides least, and is on the map."""
    (left, right), (low, high) = axes.get_xlim(), axes.get_ylim()
    width, height = np.multiply(axes.bbox.size, 72 / axes.figure.dpi)
    scale = min(width / (right - left), height / (high - low))  # points to the metre
    fixed = [sensor.position for sensor in scenario.sensors[: 5 * _MAX_LABELS] if sensor.carrier is None]
    taken = [Bbox.from_bounds(x * scale - 4, y * scale - 4, 8, 8) for x, y, _ in (*poses.values(), *fixed)]
    colours = _colours(scenario)
    style: dict[str, Any] = {"textcoords": "offset points", "size": 8, "weight": "bold", "zorder": 5.5}
    style["bbox"] = {"boxstyle": "round,pad=0.12", "color": "white", "alpha": 0.7, "linewidth": 0}
    for name, (x, y, _) in poses.items():
        length = 5.3 * len(name)
        boxes = {
            (dx, dy): Bbox.from_bounds(x * scale + dx, y * scale + dy, length, 8)
            for dx in (6, -6 - length)
            for dy in (5, -11)
        }
        faults = {
            shift: box.count_overlaps(taken) + 2 * (box.x0 < left * scale or box.x1 > right * scale)
            for shift, box in boxes.items()
        }
        shift = min(faults, key=faults.__getitem__)
        taken.append(boxes[shift])
        yield axes.annotate(plain(name), (x, y), shift, color=colours[name], **style)


def _colours(scenario: Scenario) -> dict[str, Colour]:
    return {name: colour(k) for k, name in enumerate(scenario.target_by_id)}


def key(label: str, **style: Any) -> Line2D:
    """Return a legend entry for something that is drawn in each target's own colour."""
    return Line2D([], [], label=label, **{"color": FAINT, **style})


def add_legend(axes: Axes, extra: Sequence[Artist] = ()) -> None:
    """Explain the map below it."""
    handles = [*axes.get_legend_handles_labels()[0], *extra]
    style: dict[str, Any] = {"frameon": False, "fontsize": 8.5, "handletextpad": 0.7, "columnspacing": 1.2}
    style["ncol"] = len(handles) if len(handles) <= 5 else math.ceil(len(handles) / 2)
    axes.legend(handles=handles, loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=4, **style)


def save_assignment(
    scenario: Scenario,
    positions: Mapping[str, tuple[float, float]],
    assignments: Iterable[Assignment],
    path: Path,
    title: str = "",
) -> None:
    """Write a PNG of one assignment."""
    figure, axes = site_figure(scenario, np.reshape(list(positions.values()), (-1, 2)))
    poses = {name: Pose(x, y, scenario.target_by_id[name].yaw or 0.0) for name, (x, y) in positions.items()}
    draw_pairs(axes, scenario, poses, assignments)
    add_legend(axes, [key("pair", **PAIR), key("unserved", **UNSERVED)])
    axes.set_title(plain(title), loc="left", color=INK)
    save(figure, path)
