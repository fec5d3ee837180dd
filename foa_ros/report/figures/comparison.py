"""Draw several algorithms' errors and reassignments side by side, and their error against airtime."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator, StrMethodFormatter

from foa_ros.core.geometry import Floats
from foa_ros.report.colours import Colour, colour
from foa_ros.report.figures import site
from foa_ros.report.scores import Score


@dataclass(frozen=True)
class Curves:
    """Error against airtime."""

    rmse: Mapping[tuple[str, float], float]  # m, by algorithm and budget
    present: float  # targets on the site at once
    unlimited: Score  # of the run that fuses every reading


def save_comparison(
    scores: Mapping[str, Score],
    errors: Mapping[str, Floats],
    path: Path,
    title: str,
    curves: Curves | None = None,
) -> None:
    """Write a PNG with each algorithm's distribution of errors, RMSE, reassignments and airtime."""
    figure = Figure(figsize=(11, 6.4), layout="constrained")
    grid = figure.add_gridspec(2, 6, height_ratios=(1.6, 1), hspace=0.06)
    colours = {name: colour(k) for k, name in enumerate(scores)}
    _draw_spread(figure.add_subplot(grid[0, : 3 if curves else 6]), scores, errors, colours)
    if curves:
        _draw_curves(figure.add_subplot(grid[0, 3:]), curves, colours)
    for column, key, label, layout in (
        (0, "rmse", "RMSE (m)", "%.3f"),
        (2, "reassignments", "reassignments", "%d"),
        (4, "readings_per_second", "readings a second", "%.1f"),
    ):
        axes = figure.add_subplot(grid[1, column : column + 2])
        values = [getattr(score, key) or 0 for score in scores.values()]
        bars = axes.barh(list(scores), values, color=list(colours.values()))
        axes.bar_label(bars, fmt=layout, padding=3, size=9)
        axes.margins(x=0.2)
        axes.invert_yaxis()
        site.tidy(axes, label, "")
    figure.suptitle(site.plain(title), x=0.01, ha="left", color=site.INK)
    site.save(figure, path)


def _draw_spread(
    axes: Axes, scores: Mapping[str, Score], errors: Mapping[str, Floats], colours: Mapping[str, Colour]
) -> None:
    shares = np.linspace(0, 99, 199)
    for name, own in colours.items():
        axes.plot(np.percentile(errors[name], shares), shares, color=own, label=name)
    site.tidy(axes, "position error (m)", "estimates with a smaller error (%)")
    if scores:
        # One algorithm that loses its tracks must not squeeze the others against the axis.
        axes.set(
            xlim=(0, 2 * np.median([score.p95 or 0 for score in scores.values()]) or None), ylim=(0, 100)
        )
        axes.legend(frameon=False, loc="lower right")


def _draw_curves(axes: Axes, curves: Curves, colours: Mapping[str, Colour]) -> None:
    budgets = sorted({budget for _, budget in curves.rmse})
    for name in dict.fromkeys(name for name, _ in curves.rmse):
        axes.plot(budgets, [curves.rmse[name, b] for b in budgets], "o-", color=colours[name], label=name)
    if curves.unlimited.rmse is not None:
        label = f"all, at {curves.unlimited.readings_per_second:.0f} a second"
        axes.axhline(curves.unlimited.rmse, color=colours.get("all", site.FAINT), linestyle="--", label=label)
    axes.set_xscale("log")
    axes.set_xticks(budgets, [f"{b:g} ({b / max(curves.present, 1):.2g})" for b in budgets])
    axes.xaxis.set_minor_locator(NullLocator())
    low, high = axes.dataLim.intervaly
    if high > 5 * low > 0:  # a budget that loses tracks must not flatten the rest
        axes.set_yscale("log")
        axes.yaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), minor_locator=NullLocator())
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    else:
        axes.set_ylim(bottom=0)
    axes.grid(axis="y", color=site.FAINT, alpha=0.2)
    site.tidy(axes, "budget in readings a second (and for each target)", "RMSE (m)")
    axes.legend(frameon=False)
