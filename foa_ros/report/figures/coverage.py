"""Draw the error to expect over a floor."""

from pathlib import Path

import numpy as np
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from foa_ros.report.figures import site
from foa_ros.scenario import Scenario
from foa_ros.scenario.coverage import Coverage

_BLIND = "#ee8f86"


def save_coverage(scenario: Scenario, coverage: Coverage, path: Path) -> None:
    """Write a PNG of the site with its errors in colour and its blind spots in red."""
    starts = [target.position for target in scenario.targets if target.position is not None]
    figure, axes = site.site_figure(scenario)
    x, y = coverage.centers[0, :, 0], coverage.centers[:, 0, 1]
    errors = np.ma.masked_invalid(coverage.errors)
    if errors.count():
        least = errors.min()
        most = max(4 * least, np.percentile(errors.compressed(), 99))
        mesh = axes.pcolormesh(x, y, errors, norm=LogNorm(least, most), cmap="YlGnBu", zorder=1)
        bar = figure.colorbar(
            mesh, cax=axes.inset_axes((1.02, 0, 0.03, 1)), label="RMS error (m)", extend="max"
        )
        bar.locator = LogLocator(subs=(1, 1.5, 2, 3, 5, 7) if most < 30 * least else (1, 3))
        bar.formatter = FuncFormatter(lambda value, _: f"{value:g}")
        bar.minorformatter = NullFormatter()
    axes.pcolormesh(x, y, np.ma.masked_equal(coverage.blind, 0), cmap=ListedColormap([_BLIND]), zorder=1)
    if starts:
        axes.plot(
            *np.transpose(starts), "o", color="white", markeredgecolor=site.INK, markersize=4, label="start"
        )
    site.add_legend(axes, [Patch(color=_BLIND, label=f"blind ({coverage.blind_fraction:.0%})")])
    axes.set_title("Error of one fix by the best pair", loc="left", color=site.INK)
    site.save(figure, path)
