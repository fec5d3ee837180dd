"""Make up recordings of a hard kind: wheel odometry, no start pose, and a few anchors that range in turn.

The errors are drawn here, from models that differ from the estimator's own.
"""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from foa_ros.core.geometry import Pose, wrap
from foa_ros.core.records import Motion, Reading
from foa_ros.recording.model import Recording
from foa_ros.scenario import Scenario, Sensor, Target

_STEP = 0.025  # s between true poses
_ODOMETRY_STEPS = 4
_ANCHOR_STEPS = 20  # each anchor reports at 2 Hz


@dataclass(frozen=True)
class Site:
    """A square floor with anchors near its corners. Errors are standard deviations unless they are shares."""

    size: float  # m
    speed: float  # m/s
    sigma: float  # m, as the scenario states it
    anchors: int = 4
    range_scale: float = 0.01
    wheel_scale: float = 0.03
    turn_scale: float = 0.08
    gyro_drift: float = 0.005  # rad/s
    blocked: float = 0.08  # share of the time for which a link reads long by a few sigmas
    outliers: float = 0.02  # share of the readings that are metres off
    silent: float = 0.1  # share of the time for which a link is silent


SITES = {
    "arena": Site(size=3, speed=0.3, sigma=0.1, blocked=0.2),
    "room": Site(size=10, speed=0.6, sigma=0.1),
    "three anchors": Site(size=10, speed=0.6, sigma=0.1, anchors=3),
    "skid steering": Site(size=10, speed=0.6, sigma=0.1, wheel_scale=0.1, turn_scale=0.25, gyro_drift=0.02),
    "field": Site(size=60, speed=2.0, sigma=0.5, range_scale=0.04),
}


def make_recording(site: Site, seed: int, duration: float = 120.0) -> Recording:
    """Draw a layout, a drive and every error from `seed`."""
    rng = np.random.default_rng(seed)
    corners = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])[: site.anchors]
    places = site.size * (corners + rng.uniform(-0.1, 0.1, corners.shape))
    sensors = tuple(
        Sensor(f"a{k}", "range", (x, y, 0.0), sigma_range=site.sigma)
        for k, (x, y) in enumerate(places.tolist())
    )
    path, speeds = _drive(site, rng, round(duration / _STEP))
    times = np.round(np.arange(len(path)) * _STEP, 6)
    common = site.sigma * rng.normal(0.7, 0.7), rng.normal(1, site.range_scale)
    readings = []
    for k, sensor in enumerate(sensors):
        steps = slice(k * _ANCHOR_STEPS // len(sensors), None, _ANCHOR_STEPS)
        ranges = _ranges(site, rng, np.linalg.norm(path[steps] - places[k], axis=1), *common)
        heard = zip(times[steps].tolist(), ranges.tolist(), strict=True)
        readings += [Reading(time, sensor.id, "robot", value) for time, value in heard if value > 0]
    return Recording(
        Scenario(sensors, (Target("robot", odometry=True),)),
        sorted(readings, key=lambda reading: reading.time),
        _odometry(site, rng, speeds),
        {"robot": np.column_stack([times, path])},
    )


def _drive(site: Site, rng: np.random.Generator, steps: int) -> tuple[np.ndarray, np.ndarray]:
    """Return positions, and the v and omega that follow each, of a robot that visits places and rests."""
    pose = Pose(*(site.size * rng.uniform(0.1, 0.9, 2)).tolist(), rng.uniform(-math.pi, math.pi))
    goal, rest, v, omega, rows = complex(pose.x, pose.y), 0.0, 0.0, 0.0, []
    for _ in range(steps):
        way = goal - complex(pose.x, pose.y)
        if abs(way) < site.speed:
            goal, rest = complex(*site.size * rng.uniform(0.05, 0.95, 2)), rng.choice([0, 0, 1, 6])
        rest -= _STEP
        off = wrap(cmath.phase(way) - pose.yaw) * (rest < 0)
        v += (site.speed * max(math.cos(off), 0) * (rest < 0) - v) * _STEP / 0.4
        omega += (min(max(1.5 * off, -1), 1) - omega) * _STEP / 0.2
        rows.append((pose.x, pose.y, v, omega))
        pose = pose.along_arc(v * _STEP, omega * _STEP)
    return np.array(rows)[:, :2], np.array(rows)[:, 2:]


def _odometry(site: Site, rng: np.random.Generator, speeds: np.ndarray) -> list[Motion]:
    span = _STEP * _ODOMETRY_STEPS
    v, omega = speeds.reshape(-1, _ODOMETRY_STEPS, 2).mean(axis=1).T
    slip, skid, wander = rng.standard_normal((3, len(v)))
    drift = site.gyro_drift * (rng.normal() + np.cumsum(wander) * math.sqrt(span / 300))
    counted = v * rng.normal(1, site.wheel_scale) + 0.03 * slip * np.sqrt(np.abs(v) / span)
    turned = omega * np.exp(rng.normal(0, site.turn_scale)) + drift
    turned += 0.03 * skid * np.sqrt((np.abs(omega) + 0.2 * np.abs(v)) / span)
    rows = enumerate(zip(counted.tolist(), turned.tolist(), strict=True), start=1)
    return [Motion(round(k * span, 6), "robot", *pair) for k, pair in rows]


def _ranges(
    site: Site, rng: np.random.Generator, true: np.ndarray, offset: float, scale: float
) -> np.ndarray:
    """Return one anchor's readings, with NaN where it is silent."""
    count = len(true)
    multipath = np.convolve(rng.standard_normal(count + 3), np.ones(4) / 2, "valid")
    errors = rng.normal(0, 0.5) + 0.5 * multipath + 0.6 * rng.standard_t(5, count)
    errors += _spells(rng, count, site.blocked)
    values = scale * true + offset + site.sigma * errors
    wild = rng.random(count) < site.outliers
    values[wild] += rng.uniform(-0.2, 0.6, wild.sum()) * site.size
    values[(_spells(rng, count, site.silent / 2) > 0) | (rng.random(count) < site.silent / 2)] = np.nan
    return values


def _spells(rng: np.random.Generator, count: int, share: float) -> np.ndarray:
    """Return zeros, but for runs of about five readings that each have one size, of 3 on average."""
    runs = np.cumsum(rng.random(count) < 1 / 5)
    return (rng.exponential(3, count + 1) * (rng.random(count + 1) < share))[runs]
