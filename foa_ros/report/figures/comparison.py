"""Draw several algorithms' errors and reassignments side by side."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from foa_ros.core.geometry import Floats
from foa_ros.report.colours import colour
from foa_ros.report.figures import site
from foa_ros.report.scores import Score


def save_comparison(
    scores: Mapping[str, Score], errors: Mapping[str, Floats], path: Path, title: str
) -> None:
    """Write a PNG with each algorithm's distribution of errors, RMSE and reassignments."""
    figure = Figure(figsize=(11, 3.8), layout="constrained")
    curves, accuracy, changes = figure.subplots(1, 3, gridspec_kw={"width_ratios": (1.6, 1, 1)})
    colours = [colour(k) for k in range(len(scores))]
    shares = np.linspace(0, 99, 199)
    for name, own in zip(scores, colours, strict=True):
        curves.plot(np.percentile(errors[name], shares), shares, color=own, label=name)
    site.tidy(curves, "position error (m)", "estimates with a smaller error (%)")
    # One algorithm that loses its tracks must not squeeze the others against the axis.
    curves.set(xlim=(0, 2 * np.median([score.p95 or 0 for score in scores.values()]) or None), ylim=(0, 100))
    curves.legend(frameon=False, loc="lower right")
    for axes, label, values, layout in (
        (accuracy, "RMSE (m)", [score.rmse for score in scores.values()], "%.3f"),
        (changes, "reassignments", [score.reassignments for score in scores.values()], "%d"),
    ):
        axes.bar_label(axes.barh(list(scores), values, color=colours), fmt=layout, padding=3, size=9)
        axes.margins(x=0.2)
        axes.invert_yaxis()
        site.tidy(axes, label, "")
    figure.suptitle(site.plain(title), x=0.01, ha="left", color=site.INK)
    site.save(figure, path)
