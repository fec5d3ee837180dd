"""Draw a calibration for a person to judge: the site with its uncertainty, and what is left unexplained."""

import math
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse
from matplotlib.patheffects import withStroke

from foa_ros.calibration import Calibration
from foa_ros.report.colours import colour
from foa_ros.report.figures import site
from foa_ros.scenario import Scenario

_ALARM, _BAND = "#c62828", "#dfe6ee"
_SIGMAS_95 = math.sqrt(-2 * math.log(0.05))
_MOST_ROWS, _MOST_POINTS = 16, 3000  # of residuals
_LIMIT = 6.0  # sigmas that a row shows to either side; what is beyond lies on its edge


def save_calibration(stated: Scenario, calibration: Calibration, path: Path) -> None:
    """Write a PNG with the map on the left, and each sensor's residuals over time on the right."""
    shown = sorted(
        calibration.residuals,
        key=lambda key: -np.mean(np.abs(calibration.residuals[key][:, 1])) / _sigma(calibration, *key),
    )
    shown = [key for key in calibration.residuals if key in shown[:_MOST_ROWS]]
    figure = Figure(figsize=(13, max(5.5, 0.48 * len(shown) + 1.2)), layout="constrained")
    left, right = figure.subfigures(1, 2, squeeze=False)[0]
    _draw_map(left.subplots(), stated, calibration)
    rows = right.subplots(len(shown), 1, sharex=True, squeeze=False)[:, 0]
    for axes, key in zip(rows, shown, strict=True):
        _draw_residuals(axes, calibration, *key)
    worst = f", the {len(shown)} worst" * (len(shown) < len(calibration.residuals))
    rows[0].set_title(
        f"Residuals{worst}. Sound ones stay in the band of ±2 sigma.", loc="left", color=site.INK, size=11
    )
    rows[-1].set_xlabel("time (s)")
    causes = ", ".join(dict.fromkeys(finding.cause for finding in calibration.findings))
    figure.suptitle(
        f"Findings: {causes}" if causes else "No findings",
        x=0.01,
        ha="left",
        color=_ALARM if causes else site.INK,
    )
    site.save(figure, path)


def _draw_map(axes: Axes, stated: Scenario, calibration: Calibration) -> None:
    found = calibration.scenario
    site.draw_site(axes, found, np.concatenate([path[:, 1:3] for path in calibration.paths.values()]))
    for name in axes.texts:  # above the arrows
        name.set(zorder=7, path_effects=[withStroke(linewidth=2.5, foreground="white")])
    for k, path in enumerate(calibration.paths.values()):
        axes.plot(path[:, 1], path[:, 2], color=colour(k), linewidth=1.1)
    fixed = [(old, new) for old, new in zip(stated.sensors, found.sensors, strict=True) if not new.carrier]
    radii = {
        new.id: _SIGMAS_95 * np.sqrt(np.abs(np.linalg.eigvalsh(calibration.covariances[new.id])))
        for _, new in fixed
    }
    span, largest = float(np.ptp(axes.get_xlim())), max((own[1] for own in radii.values()), default=1.0)
    zoom = max([1, *(factor for factor in (2, 5, 10, 20) if factor * largest < span / 18)])
    for old, new in fixed:
        x, y = np.linalg.eigh(calibration.covariances[new.id])[1][:, 0]
        width, height = 2 * zoom * radii[new.id]
        axes.add_patch(
            Ellipse(
                new.position[:2],
                width,
                height,
                angle=math.degrees(math.atan2(y, x)),
                color=colour(0),
                alpha=0.3,
                zorder=4,
            )
        )
        if new.measures_bearing:
            axes.arrow(
                *new.position[:2],
                span / 16 * math.cos(new.yaw),
                span / 16 * math.sin(new.yaw),
                color=site.INK,
                width=span / 900,
            )
        if old.surveyed and span / 100 < math.dist(old.position[:2], new.position[:2]) < 1.5 * span:
            axes.annotate(
                "", new.position[:2], old.position[:2], arrowprops={"arrowstyle": "->", "color": _ALARM}
            )
    keys = [site.key("path", linewidth=1.1), site.key("from the stated place", color=_ALARM)]
    site.add_legend(
        axes,
        [
            *keys,
            site.key(
                f"95 % of the place{f', ×{zoom}' * (zoom > 1)}", color=colour(0), alpha=0.3, linewidth=8
            ),
        ],
    )
    axes.set_title(
        f"The site. Its sensors are placed to within {largest:.2f} m." if fixed else "The site",
        loc="left",
        color=site.INK,
        size=11,
    )


def _draw_residuals(axes: Axes, calibration: Calibration, sensor: str, kind: str) -> None:
    time, residuals = calibration.residuals[sensor, kind].T
    factor, unit = (1.0, "m") if kind == "range" else (180 / math.pi, "°")
    sigma, every = _sigma(calibration, sensor, kind) * factor, 1 + len(time) // _MOST_POINTS
    values = (residuals[::every] * factor).clip(-_LIMIT * sigma, _LIMIT * sigma)
    axes.axhspan(-2 * sigma, 2 * sigma, color=_BAND, linewidth=0)
    axes.scatter(
        time[::every], values, s=2, linewidths=0, c=np.where(np.abs(values) > 3 * sigma, _ALARM, site.INK)
    )
    site.tidy(axes, "", "")
    axes.set(ylim=(-1.1 * _LIMIT * sigma, 1.1 * _LIMIT * sigma), yticks=[])
    named = any(
        sensor in finding.subjects and finding.cause != "unobservable" for finding in calibration.findings
    )
    label = f"{site.plain(sensor)}\nRMS {np.sqrt(np.mean(residuals**2)) * factor:.2f} {unit}"
    axes.set_ylabel(label, rotation=0, ha="right", va="center", size=8.5, color=_ALARM if named else site.INK)


def _sigma(calibration: Calibration, sensor: str, kind: str) -> float:
    return float(getattr(calibration.scenario.sensor_by_id[sensor], f"sigma_{kind}"))
