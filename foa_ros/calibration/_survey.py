"""Place sensors from no guess, and choose the frame that they are given in."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import combinations

import numpy as np
from scipy.sparse.csgraph import shortest_path

from foa_ros.calibration._data import Odometry, Points, places
from foa_ros.calibration._geometry import Geometry, with_poses, with_sensors
from foa_ros.calibration._snapshots import Snapshots
from foa_ros.calibration._wheels import Match, dead_reckoning, lag, match
from foa_ros.core.geometry import Bools, Floats
from foa_ros.scenario import Scenario

SAMPLE = 120  # snapshots by which a guess is judged
_RANDOM_STARTS = 24
_CONFIRMATIONS = 3  # starts that must reach the best cost to end the search early
_SAME_COST = 0.01
_SOUND = 0.8  # mean residual in sigmas, which the stated noise alone gives
_SIGN_COST = 0.08  # of the mean loss, that a reversed camera has to explain
_WHEELS = 3.0  # cost of odometry that does not follow the fixes at all; it decides where geometry cannot
_STRETCHES = (15.0, 60.0, 240.0)  # s of dead reckoning from which a start is made
_RADIUS = 5.0  # m of the circle on which cameras start, and so their scale if nothing else gives one
_MOST_ROBOTS = 3  # whose odometry is compared with a guess

_Drive = tuple[Odometry, tuple[float, float], Floats, Points]  # its scale, and the times and places of fixes


class Evidence:
    """What guesses of the site are judged by."""

    def __init__(self, snapshots: Snapshots, odometry: Mapping[int, Odometry]) -> None:
        self.snapshots, self.sample, self.odometry = snapshots, snapshots.sample(SAMPLE), odometry
        self.heard: list[int] = np.unique(
            snapshots.sensor[np.isfinite(snapshots.values).any(axis=0)]
        ).tolist()

    def matches(self, site: Scenario, most: int | None = _MOST_ROBOTS) -> dict[int, Match]:
        """Compare the odometry of the robots that drive farthest with the fixes under a guess."""
        return {k: match(*own) for k, own in self._drives(site, most)}

    def lag(self, site: Scenario) -> float:
        """Return about how many seconds later the readings are stamped than a guess says."""
        return float(np.median([lag(*own) for _, own in self._drives(site, _MOST_ROBOTS)] or [0.0]))

    def _drives(self, site: Scenario, most: int | None) -> Iterator[tuple[int, _Drive]]:
        ways = {k: np.abs(np.diff(wheels.distance)).sum() for k, wheels in self.odometry.items()}
        for k in sorted(ways, key=lambda k: -ways[k])[:most]:
            if (own := self.snapshots.rows(np.flatnonzero(self.snapshots.target == k)[:2000])).time.size:
                fixes = Geometry(site, own).sound_fixes()
                yield k, (self.odometry[k], site.targets[k].odometry_scale, *fixes)


def survey(site: Scenario, evidence: Evidence) -> Scenario:
    """Return the site with the sensors where the readings alone put them, in any frame.

    Bundle adjustment has many local minima, so it starts from several guesses until a few agree.
    """
    site = replace(site, area=None)
    results: list[tuple[float, int, Scenario]] = []
    for guess in _guesses(site, evidence):
        guess, cost = _refined(guess, evidence)
        if not results or cost < min(results)[0] + _WHEELS:
            coherences = [found.coherence for found in evidence.matches(guess, 1).values()]
            results.append((cost + _WHEELS * (1 - max(coherences, default=1)), len(results), guess))
        if sum(result[0] < min(results)[0] + _SAME_COST for result in results) >= _CONFIRMATIONS:
            break
    best = _with_signs_checked(min(results)[2], evidence)
    matches = evidence.matches(best)
    if sum(np.sign(found.turn) for found in matches.values()) < 0 and is_mirrorable(site, evidence):
        best = moved(best, mirror=True)
    if matches and not evidence.snapshots.is_range.any():  # bearings alone have no scale
        best = moved(best, factor=float(np.median([found.speed for found in matches.values()])))
    return best


def completed(site: Scenario, evidence: Evidence, placed: list[int]) -> Scenario:
    """Return the site with the other sensors placed from the fixes by those that are."""
    placed = list(placed)
    while missing := [s for s in evidence.heard if s not in placed]:
        points, known = _fixes_by(site, evidence.sample, placed)
        heard = [np.isfinite(evidence.sample.only([s]).values).any(axis=1) for s in missing]
        s = missing[int(np.argmax([np.sum(own & known) for own in heard]))]
        site = with_sensors(site, {s: Geometry(site, evidence.sample).resected(s, points, known)})
        placed.append(s)
    return site


def relocated(site: Scenario, sample: Snapshots, s: int) -> Scenario:
    """Return the site with one sensor placed anew, from the fixes by the others."""
    points, known = _fixes_by(site, sample, [other for other in sample.sensor.tolist() if other != s])
    return with_sensors(site, {s: Geometry(site, sample).resected(s, points, known)})


def is_mirrorable(site: Scenario, evidence: Evidence) -> bool:
    """Tell whether the readings would be the same in a mirror."""
    return bool(evidence.snapshots.is_range.all())


def moved(site: Scenario, factor: complex = 1, shift: complex = 0, mirror: bool = False) -> Scenario:
    """Return the site with its fixed sensors mirrored in the x axis, turned and scaled, and shifted."""
    points, yaws = places(site), np.array([sensor.yaw for sensor in site.sensors])
    return with_poses(site, (points.conj() if mirror else points) * factor + shift, yaws + np.angle(factor))


def aligned(found: Scenario, stated: Scenario, evidence: Evidence, rescale: bool) -> Scenario:
    """Move a survey onto the stated positions, of which some may be wrong, or else into its own frame.

    In that frame the first sensor is the origin and the second lies on the positive x axis. Where odometry
    does not tell left from right, most of the others have a positive y.
    """
    taped = [s for s in evidence.heard if stated.sensors[s].surveyed]
    mirrors = [False, True] if is_mirrorable(found, evidence) else [False]
    own, goal = places(found), places(stated)
    if len({goal[s] for s in taped}) < 2:
        first, second = frame_of(found, stated, evidence)
        has_yaw = stated.sensors[first].measures_bearing and stated.sensors[first].has_yaw and taped
        turn = np.exp(
            1j
            * (
                stated.sensors[first].yaw - found.sensors[first].yaw
                if has_yaw
                else -np.angle(own[second] - own[first])
            )
        )
        found = moved(found, turn, -turn * own[first])
        flip = len(mirrors) > 1 and not evidence.odometry and places(found)[evidence.heard].imag.sum() < 0
        return moved(found, shift=goal[first], mirror=bool(flip))
    options: list[tuple[float, int, complex, complex, bool]] = []
    for mirror in mirrors:
        source = own.conj() if mirror else own
        for a, b in combinations(taped[:20], 2):
            factor = (goal[b] - goal[a]) / (source[b] - source[a] + 1e-9) or 1.0
            factor /= 1 if rescale else abs(factor)
            shift = (goal[a] + goal[b] - factor * (source[a] + source[b])) / 2
            misfit = np.log1p(np.abs(source * factor + shift - goal)[taped] ** 2 / 0.3**2).sum()
            centre = np.mean(source[evidence.heard]) * factor + shift
            outside = stated.area is not None and not stated.area.contains(
                np.array([centre.real, centre.imag])
            )
            options.append(
                (
                    misfit + mirror * (1.0 if evidence.odometry else 1e-3) + 0.1 * outside,
                    len(options),
                    factor,
                    shift,
                    mirror,
                )
            )
    return moved(found, *min(options)[2:])


def frame_of(found: Scenario, stated: Scenario, evidence: Evidence) -> tuple[int, int]:
    """Return the sensors at the origin and on the x axis. One right beside the first would fix no axis."""
    first = next((s for s in evidence.heard if stated.sensors[s].surveyed), evidence.heard[0])
    distances = np.abs(places(found) - places(found)[first])
    return first, next(s for s in evidence.heard if distances[s] >= 0.2 * distances[evidence.heard].max())


def _fixes_by(site: Scenario, sample: Snapshots, sensors: list[int]) -> tuple[Points, Bools]:
    """Return the fixes by some sensors, and which of them have no mirror image."""
    geometry = Geometry(site, sample.only(sensors))
    if not geometry.heard.any():
        return np.zeros(len(sample.time), dtype=complex), geometry.heard.any(axis=1)
    return geometry.fixes(), geometry.heard @ np.where(sample.is_range, 1, 2) >= 3


def _refined(site: Scenario, evidence: Evidence) -> tuple[Scenario, float]:
    """Adjust a guess, and try its worst sensors elsewhere for as long as that helps."""

    def adjusted(guess: Scenario) -> tuple[float, Geometry, Points]:
        for _ in range(2):  # the fixes may change sides
            geometry = Geometry(guess, evidence.sample)
            guess, points = geometry.adjusted(geometry.fixes())
        geometry = Geometry(guess, evidence.sample)
        return geometry.cost(points), geometry, points

    cost, geometry, points = adjusted(site)
    for _ in evidence.heard:
        misfits = np.abs(geometry.residuals(points)[0]).sum(axis=0) / np.maximum(
            geometry.heard.sum(axis=0), 1
        )
        trial = adjusted(relocated(geometry.site, evidence.sample, evidence.sample.sensor[misfits.argmax()]))
        if trial[0] > cost - _SAME_COST:
            break
        cost, geometry, points = trial
    return geometry.site, cost


def _with_signs_checked(site: Scenario, evidence: Evidence) -> Scenario:
    """Reverse the one camera, if any, whose bearings fit far better the other way round."""
    geometry, sample = Geometry(site, evidence.sample), evidence.sample
    points = geometry.fixes()
    options = [(site, geometry.cost(points) - _SIGN_COST)]
    if np.mean(np.abs(geometry.residuals(points)[0][geometry.heard])) > _SOUND:
        for s in sample.sensor[~sample.is_range].tolist():
            flipped = with_sensors(site, {s: replace(site.sensors[s], sign=-site.sensors[s].sign)})
            options.append(_refined(relocated(flipped, sample, s), evidence))
    return min(options, key=lambda option: option[1])[0]


def _guesses(site: Scenario, evidence: Evidence) -> Iterator[Scenario]:
    sample = evidence.sample
    if sample.is_range.sum() >= 3:
        yield completed(*_by_distances(site, evidence.snapshots.sample(10 * SAMPLE), evidence))
    for k, odometry in list(evidence.odometry.items())[:_MOST_ROBOTS]:
        own = evidence.snapshots.rows(evidence.snapshots.target == k)
        for seconds in _STRETCHES if own.time.size else ():
            start = np.interp(1.0, np.cumsum(np.abs(np.diff(odometry.distance))), odometry.time[1:])
            part = own.rows((own.time >= start) & (own.time < start + seconds))
            if part.time.size > 3:
                part = part.sample(SAMPLE)
                fine = np.linspace(float(start), float(start) + seconds, round(10 * seconds) + 1)
                path = np.interp(
                    part.time, fine, dead_reckoning(odometry, fine, site.targets[k].odometry_scale)[0]
                )
                geometry, everywhere = Geometry(site, part), np.ones(len(path), dtype=bool)
                seen = np.unique(part.sensor[geometry.heard.sum(axis=0) > 3]).tolist()
                yield completed(
                    with_sensors(site, {s: geometry.resected(s, path, everywhere) for s in seen}),
                    evidence,
                    seen,
                )
    rng = np.random.default_rng(0)
    radii, ahead = np.full(len(site.sensors), _RADIUS), np.zeros(len(site.sensors))
    for s, is_range, values in zip(sample.sensor, sample.is_range, sample.values.T, strict=True):
        if (values := values[np.isfinite(values)]).size and is_range:
            radii[s] = np.median(values) / site.sensors[s].scale
        elif values.size:
            ahead[s] = np.angle(np.exp(1j * values * site.sensors[s].sign).sum())
    for _ in range(_RANDOM_STARTS):  # around the targets in any order, and facing them
        angles = rng.permutation(len(radii)) * 2 * np.pi / len(radii) + rng.normal(0, 0.2, len(radii))
        yield with_poses(site, radii * np.exp(1j * angles), angles + np.pi - ahead)


def _by_distances(
    site: Scenario, snapshots: Snapshots, evidence: Evidence
) -> tuple[Scenario, Evidence, list[int]]:
    """Place the range sensors by multidimensional scaling.

    Two of them are at most the sum of their ranges apart, and at least the difference.
    """
    sensors = snapshots.sensor[snapshots.is_range]
    ranges = snapshots.values[:, snapshots.is_range] / [site.sensors[s].scale for s in sensors]
    rises = np.array([site.sensors[s].position[2] for s in sensors]) - site.targets[0].mount[2]
    flat = np.sqrt(np.maximum(ranges**2 - rises**2, 0))
    distances = np.zeros((len(sensors), len(sensors)))
    for a, b in combinations(range(len(sensors)), 2):
        if (both := flat[np.isfinite(flat[:, a] + flat[:, b])][:, [a, b]]).size:
            distances[a, b] = (
                np.percentile(both.sum(axis=1), 2) + np.percentile(np.abs(np.diff(both)), 98)
            ) / 2
    paths = shortest_path(distances, directed=False)
    squares = np.where(np.isfinite(paths), paths, paths[np.isfinite(paths)].max()) ** 2
    centring = np.eye(len(sensors)) - 1 / len(sensors)
    values, axes = np.linalg.eigh(-centring @ squares @ centring / 2)
    points = places(site)
    points[sensors] = axes[:, -2:] * np.sqrt(np.abs(values[-2:])) @ [1, 1j]
    return with_poses(site, points, np.array([s.yaw for s in site.sensors])), evidence, sensors.tolist()
