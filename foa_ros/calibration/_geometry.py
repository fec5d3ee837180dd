"""Geometry alone: the places of targets and sensors that fit some snapshots.

It is quick and needs no first guess of the paths, so it serves to try many guesses of the site.
"""

from dataclasses import replace

import numpy as np
from scipy.ndimage import median_filter

from foa_ros.calibration._data import Points, places
from foa_ros.calibration._snapshots import Snapshots
from foa_ros.core.geometry import Bools, Floats, wrap
from foa_ros.estimation.models._readings import direction, slant_range
from foa_ros.scenario import Scenario, Sensor

_GRID = 32  # cells along each side, in the search for a first position
_FIX_STEPS, _BUNDLE_STEPS, _ZOOMS = 6, 12, 4
TAILS = 4.0  # of the Student t loss, in squared sigmas
_CHUNK = 2000  # snapshots that are fixed at once


class Geometry:
    """Snapshots under one guess of the site. Residuals are in stated sigmas."""

    def __init__(self, site: Scenario, snapshots: Snapshots) -> None:
        self.site, self.snapshots, self._is_range = site, snapshots, snapshots.is_range
        sensors = [site.sensors[s] for s in snapshots.sensor]
        traits = [
            (s.position[2], s.yaw, s.offset, s.scale, s.sign, s.sigma_range, s.sigma_bearing) for s in sensors
        ]
        height, self._yaws, offset, self._scales, sign, *sigmas = np.reshape(traits, (-1, 7)).T
        self._places, self._sigmas = places(site)[snapshots.sensor], np.where(self._is_range, *sigmas)
        self.heard = np.isfinite(snapshots.values)
        values = np.nan_to_num(snapshots.values)
        self._values = np.where(self._is_range, (values - offset) / self._scales, values * sign)
        self._rises = height - np.array([target.mount[2] for target in site.targets])[snapshots.target, None]

    def residuals(self, points: Points, rows: slice = slice(None)) -> tuple[Floats, Points]:
        """Return the (N, C) residuals of targets at `points`, and the predictions' gradients."""
        rays = points[:, None] - self._places
        (slant, along), (angle, across) = slant_range(rays, self._rises[rows]), direction(rays)
        residuals = np.where(
            self._is_range, self._values[rows] - slant, wrap(self._values[rows] + self._yaws - angle)
        )
        weights = self.heard[rows] / self._sigmas
        return residuals * weights, np.where(self._is_range, along, across) * weights

    def costs(self, points: Points) -> Floats:
        """Return each column's summed loss: half the Cauchy negative log-likelihood of its raw values."""
        units = np.log(np.where(self._is_range, self._scales, 1) * self._sigmas)
        return np.sum(np.log1p(self.residuals(points)[0] ** 2 / TAILS) + units * self.heard, axis=0) / 2

    def cost(self, points: Points) -> float:
        """Return the mean loss of a value."""
        return float(self.costs(points).sum() / max(self.heard.sum(), 1))

    def fixes(self) -> Points:
        """Return the position that fits each snapshot best: from a grid, and then by Gauss-Newton steps."""
        reach = (
            np.percentile(self._values[self.heard & self._is_range], 90)
            if (self.heard & self._is_range).any()
            else 0
        )
        used = self._places[self.heard.any(axis=0)]
        grid = _grid(used.mean(), max(reach, 1.5 * np.abs(used - used.mean()).max(), 1e-3), _GRID)
        return np.concatenate(
            [self._fix(grid, slice(k, k + _CHUNK)) for k in range(0, len(self.heard), _CHUNK)]
        )

    def sound_fixes(self) -> tuple[Floats, Points]:
        """Return times and fixes, without those that fit far worse than the best third: a reading is wild."""
        points = self.fixes()
        misfits = np.sum(np.abs(self.residuals(points)[0]), axis=1) / self.heard.sum(axis=1)
        sound = misfits <= 3 * max(np.percentile(misfits, 33), 1)
        delay = np.median([self.site.sensors[s].delay for s in self.snapshots.sensor])
        return self.snapshots.time[sound] - delay, steady(points[sound])

    def _fix(self, grid: Points, rows: slice) -> Points:
        rays, cell = grid[:, None] - self._places, abs(grid[1] - grid[0])
        ranged, beared = (self.heard[rows] & kind for kind in (self._is_range, ~self._is_range))
        flat = np.sqrt(np.maximum(self._values[rows] ** 2 - self._rises[rows] ** 2, 0)) * ranged
        arrows = np.exp(-1j * (self._values[rows] + self._yaws)) * beared
        distances = np.abs(rays) + 1e-9
        towards = 2 * np.mean(distances) ** 2 * rays / distances
        by_cell = np.hstack([distances**2, -2 * distances, -towards.real, towards.imag])
        misfit = np.hstack([ranged, flat, arrows.real, arrows.imag]) @ by_cell.T
        if area := self.site.area:  # it decides between mirror images
            misfit += (2 * cell) ** 2 * ~area.contains(np.column_stack([grid.real, grid.imag]), -cell)
        points = grid[misfit.argmin(axis=1)]
        for step in range(_FIX_STEPS):
            residuals, gradients = self.residuals(points, rows)
            weights = _weights(residuals, np.median(np.abs(residuals[self.heard[rows]])) if step < 2 else 1)
            points = points + _solve(
                gradients, weights, np.sum(weights * residuals * gradients, axis=1), cell
            )
        return points

    def adjusted(self, points: Points) -> tuple[Scenario, Points]:
        """Return the site and the points after a bundle adjustment of both."""
        geometry, damping, cost = self, 1e-3, self.cost(points)
        for _ in range(_BUNDLE_STEPS):
            site, moved = geometry._bundle_step(points, damping)
            trial = Geometry(site, self.snapshots)
            if (new := trial.cost(moved)) < cost:
                geometry, points, damping, cost = trial, moved, damping / 5, new
            else:
                damping *= 10
        return geometry.site, points

    def _bundle_step(self, points: Points, damping: float) -> tuple[Scenario, Points]:
        """Take one Levenberg-Marquardt step, with the points eliminated by their Schur complement."""
        residuals, gradients = self.residuals(points)
        root = np.sqrt(_weights(residuals, np.median(np.abs(residuals[self.heard]))))
        by_point = np.stack([gradients.real, gradients.imag], axis=-1) * root[..., None]
        by_sensor = -np.dstack([by_point, root * self.heard * ~self._is_range / self._sigmas])
        information = by_point.swapaxes(1, 2) @ by_point
        information += np.eye(2) * (damping * information.trace(axis1=1, axis2=2)[:, None, None] + 1e-9)
        gain = np.linalg.solve(information, by_point.swapaxes(1, 2))
        owner = np.eye(len(self.site.sensors))[self.snapshots.sensor]
        J = (by_sensor[:, :, None] * owner[..., None]).reshape(*residuals.shape, -1)
        reduced = (J - by_point @ (gain @ J)).reshape(residuals.size, -1)
        H = J.reshape(residuals.size, -1).T @ reduced
        step = np.linalg.solve(
            H + np.diag(damping * np.diag(H) + 1e-6), reduced.T @ (residuals * root).ravel()
        )
        shift = (gain @ (residuals * root - J @ step)[..., None])[..., 0]
        moves = step.reshape(-1, 3)
        yaws = np.array([sensor.yaw for sensor in self.site.sensors]) + moves[:, 2]
        site = with_poses(self.site, places(self.site) + moves[:, :2] @ [1, 1j], yaws)
        return site, points + shift @ [1, 1j]

    def resected(self, s: int, points: Points, known: Bools) -> Sensor:
        """Return sensor `s` at the pose that fits the `known` points best, searched from coarse to fine."""
        sensor, columns = self.site.sensors[s], np.flatnonzero(self.snapshots.sensor == s)
        rows = np.flatnonzero(known & self.heard[:, columns].all(axis=1))
        if len(rows) < 3 or not len(columns):
            return sensor
        at, centre, yaws = points[rows], points[rows].mean(), np.zeros(1)
        ranges = self._values[np.ix_(rows, columns[self._is_range[columns]])]
        half = 1.2 * np.median(ranges) + np.std(at) if ranges.size else 6 * np.std(at) + 1e-3
        for _ in range(_ZOOMS):
            grid = _grid(centre, half, _GRID // 2)
            rays, cell, loss = at - grid[:, None], abs(grid[1] - grid[0]), 0.0
            yaws = np.full(len(grid), sensor.yaw)
            for c in columns:
                if self._is_range[c]:
                    misses = (self._values[rows, c] - slant_range(rays, self._rises[rows, c])[0]) / (
                        cell + self._sigmas[c]
                    )
                else:
                    turned = rays / (np.abs(rays) + 1e-9) * np.exp(-1j * self._values[rows, c])
                    yaws = np.angle(turned.sum(axis=1))
                    misses = np.abs(turned - np.exp(1j * yaws)[:, None]) / (
                        cell / np.std(at) / 6 + self._sigmas[c]
                    )
                loss = loss + np.log1p(misses**2).sum(axis=1)
            best = int(np.argmin(loss))
            centre, half, yaw = grid[best], 2.5 * cell, float(yaws[best])
        return replace(sensor, position=(centre.real, centre.imag, sensor.position[2]), yaw=yaw)


def with_poses(site: Scenario, points: Points, yaws: Floats) -> Scenario:
    """Return the site with its fixed sensors moved. A yaw means something for a bearing only."""
    sensors = [
        s
        if s.carrier
        else replace(
            s, position=(at.real, at.imag, s.position[2]), yaw=wrap(yaw) if s.measures_bearing else s.yaw
        )
        for s, at, yaw in zip(site.sensors, points.tolist(), yaws.tolist(), strict=True)
    ]
    return replace(site, sensors=tuple(sensors))


def with_sensors(site: Scenario, changed: dict[int, Sensor]) -> Scenario:
    """Return the site with some sensors replaced."""
    return replace(site, sensors=tuple(changed.get(s, sensor) for s, sensor in enumerate(site.sensors)))


def steady(points: Points, count: int = 5) -> Points:
    """Return a series without its outliers: the median of `count` neighbours."""
    x, y = (median_filter(part, count, mode="nearest") for part in (points.real, points.imag))
    return np.asarray(x + 1j * y)


def _grid(centre: complex, half: float, count: int) -> Points:
    steps = np.linspace(-half, half, count)
    return np.ravel(np.asarray(centre + steps[:, None] + 1j * steps, dtype=complex))


def _weights(residuals: Floats, typical: float) -> Floats:
    """Return the weights of the Student t loss, widened while the typical residual is large."""
    return 1 / (1 + residuals**2 / (TAILS * max(typical, 1.0) ** 2))


def _solve(gradients: Points, weights: Floats, pull: Points, cell: float) -> Points:
    """Solve each row's 2 x 2 normal equations in complex form. A step goes a few cells at most."""
    trace = np.sum(weights * np.abs(gradients) ** 2, axis=1) * (1 + 1e-4) + 1e-12
    skew = np.sum(weights * gradients**2, axis=1)
    step = 2 * (trace * pull - skew * pull.conj()) / (trace**2 - np.abs(skew) ** 2)
    return step / np.maximum(np.abs(step) / (3 * cell), 1)
