"""Draw the counterparts of Figs. 5, 12 and 14 of Isler et al. (2005)."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from paper_experiments import ORDERS, Packing, Tracking, gains

from foa_ros.core.geometry import Floats, Ints, Pose
from foa_ros.core.records import Assignment
from foa_ros.report.colours import colour
from foa_ros.report.figures import site
from foa_ros.scenario import Scenario

_TRAIL = 150  # steps
_SHOWN = 300  # steps of a packing run


def save_tracking(scenario: Scenario, seeds: Sequence[Mapping[str, Tracking]], path: Path) -> None:
    """Figs. 5 and 12: a moment of the first seed, and each algorithm's histogram over all seeds."""
    errors = {name: np.concatenate([runs[name].mse for runs in seeds]) for name in seeds[0]}
    figure = Figure(figsize=(11, 4.6), layout="constrained")
    panels = figure.subplot_mosaic([["map", name] for name in errors], width_ratios=(1, 1.1))
    name, run = list(seeds[0].items())[-1]
    _draw_moment(panels["map"], scenario, run.truth, run.pairs[-1], f"The pairs that {name} chose")
    bins = np.geomspace(*np.percentile(np.concatenate(list(errors.values())), (0.02, 99.98)), 70)
    for k, (name, mse) in enumerate(errors.items()):
        axes = panels[name]
        axes.hist(mse, bins, weights=np.full(len(mse), 100 / len(mse)), color=colour(k))
        axes.axvline(mse.mean(), color=site.INK, linewidth=1, linestyle=":")
        axes.set(xscale="log", xlim=(bins[0], bins[-1]))
        axes.set_title(name, loc="left", color=site.INK)
        axes.set_title(f"mean {mse.mean():.3g} m², variance {mse.var():.3g} m⁴", loc="right", size=9)
        site.tidy(axes, "mean squared error of one step (m²)" * (k == len(errors) - 1), "steps (%)")
    site.save(figure, path)


def save_packing(
    scenario: Scenario, runs: Mapping[float, Sequence[Packing]], shown: float, path: Path
) -> None:
    """Fig. 14: the first seed at the density `shown`, and the gain of local search at every density."""
    figure = Figure(figsize=(11, 4.6), layout="constrained")
    panels = figure.subplot_mosaic([["map", "tracks"], ["map", "gain"]], width_ratios=(1, 1.1))
    run, axes = runs[shown][0], panels["tracks"]
    _draw_moment(panels["map"], scenario, run.truth, run.pairs, "The valid tracks that local_packing found")
    greedy, local = run.tracks[-_SHOWN:, 0].T
    axes.stairs(local, fill=True, color=colour(2), label="added by local_packing")
    axes.stairs(greedy, fill=True, color="#c5ccd4", label="greedy_packing")
    axes.set(xlim=(0, len(local)), ylim=(0, len(scenario.targets)))
    axes.legend(loc="lower right", fontsize=8.5, ncol=2, edgecolor="none")
    axes.set_title(f"With {shown:.0%} of the triples valid", loc="left", color=site.INK)
    site.tidy(axes, "step", "valid tracks")

    axes = panels["gain"]
    percents = 100 * np.array([gains(seeds) for seeds in runs.values()])
    axes.axhspan(5, 15, color="#eef1f5", label="the paper's range")
    for k, order in enumerate(ORDERS):
        places = np.arange(len(runs)) + 0.3 * k - 0.15
        bars = axes.bar(places, percents[:, k], 0.3, color=colour(2 - 2 * k), label=order)
        axes.bar_label(bars, fmt="%.0f", size=9)
    axes.set_xticks(range(len(runs)), [f"{density:.0%}" for density in runs])
    axes.set_ylim(0, 1.35 * max(15, percents.max()))
    axes.legend(loc="upper left", fontsize=8.5, ncol=3, frameon=False)
    site.tidy(axes, "share of the triples that are valid", "more tracks (%)")
    site.save(figure, path)


def _draw_moment(axes: Axes, scenario: Scenario, truth: Floats, pairs: Ints, title: str) -> None:
    site.draw_site(axes, scenario)
    names, sensors = list(scenario.target_by_id), list(scenario.sensor_by_id)
    for k in range(len(names)):
        axes.plot(*truth[-_TRAIL:, k].T, color=colour(k), linewidth=1.5, alpha=0.45)
    poses = {name: Pose(*point) for name, point in zip(names, truth[-1], strict=True)}
    served = [Assignment(names[k], (sensors[a], sensors[b])) for k, (a, b) in enumerate(pairs) if a >= 0]
    axes.figure.draw_without_rendering()  # the ids are placed for the final size of the map
    site.draw_pairs(axes, scenario, poses, served)
    axes.set_title(title, loc="left", color=site.INK)
