"""The steps of a calibration, in order."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from foa_ros.calibration._corrections import corrections
from foa_ros.calibration._data import Observations, odometry_of, places
from foa_ros.calibration._explain import explain
from foa_ros.calibration._findings import Finding
from foa_ros.calibration._geometry import Geometry, with_sensors
from foa_ros.calibration._misfits import misfits
from foa_ros.calibration._mistakes import (
    Guess,
    with_clocks_matched,
    with_wheels_matched,
    without_gross_mistakes,
)
from foa_ros.calibration._observability import observable, too_few_sensors, too_little_driving, unobservable
from foa_ros.calibration._parameters import Parameters
from foa_ros.calibration._paths import Paths, carriers_of, first_guess
from foa_ros.calibration._range_unit import with_range_unit
from foa_ros.calibration._smoother import Smoother
from foa_ros.calibration._snapshots import Snapshots
from foa_ros.calibration._survey import Evidence, aligned, completed, frame_of, survey
from foa_ros.core.errors import InputError
from foa_ros.core.geometry import Floats
from foa_ros.recording import Recording
from foa_ros.scenario import Area, Scenario
from foa_ros.scenario._roster import DELAYS

_SNAPSHOT_PERIOD = 0.25  # s
_HOPELESS = 3.0  # mean residual, in sigmas, from which the stated positions are set aside
_BETTER = 0.3  # by which a free survey must then lower the mean loss
_DRAWS = 40  # of the paths' errors, from which their covariances are taken
_FIXED = 1e-4  # m, the prior of the coordinates that define the frame
_MARGIN = 1.0  # m around the paths, in an area that has to be replaced


@dataclass(frozen=True, eq=False)
class Calibration:
    """What a recording shows of its site."""

    scenario: Scenario  # corrected, and ready for any command
    findings: list[Finding]
    covariances: dict[str, Floats]  # (2, 2) of each sensor's position, m²
    paths: dict[str, Floats]  # (n, 7) for each target, at the scenario's rate: as `RunLog.estimates`
    residuals: dict[tuple[str, str], Floats]  # by sensor and "range" or "bearing", (n, 2): time, m or rad


def calibrate(recording: Recording, progress: Callable[[], object] = lambda: None) -> Calibration:
    """Fit the site and the paths together. It never looks at truth. `progress()` is called now and then.

    Raises InputError if a sensor has no position and the readings cannot give it one.
    """
    stated, recorded, odometry = recording.scenario, Observations.of(recording), odometry_of(recording)
    evidence = Evidence(Snapshots.of(stated, recorded, _SNAPSHOT_PERIOD), odometry)
    has_scale = len({s.position[:2] for s in stated.sensors if s.surveyed and not s.carrier}) > 1
    guess = _first_site(stated if has_scale else with_range_unit(stated, evidence), evidence)
    too_few = too_few_sensors(stated, recorded)
    guess = guess if too_few else with_wheels_matched(with_clocks_matched(guess, evidence), evidence)
    progress()
    seen = recorded.corrected(guess.believed)
    paths = Paths.of(guess.believed, recorded.corrected(guess.start), odometry)
    parameters = Parameters.of(guess.believed)
    # With too few sensors, any mistake would fit.
    parameters = replace(parameters, groups=[] if too_few else observable(parameters, odometry))
    _fix_frame(parameters, stated, evidence)
    smoother = Smoother(parameters, paths, seen, odometry, progress)
    smoother.states = first_guess(
        paths, replace(recording, scenario=guess.start), evidence.snapshots, odometry
    )
    smoother.values = parameters.toward(guess.start)
    wide, blocked = explain(smoother)
    covariance = smoother.system.covariance(parameters.sigmas(wide))
    site = _around_paths(parameters.applied(smoother.values, wide), stated, smoother)
    findings = too_few or [*corrections(stated, guess, site, smoother), *misfits(smoother, wide, blocked)]
    if not has_scale and too_little_driving(smoother):  # a survey that has failed shows no mistakes
        findings = too_few
    columns = np.column_stack([parameters.index["x"], parameters.index["y"]])
    return Calibration(
        _with_delays_bounded(site),
        [*findings, *unobservable(stated, smoother, wide, evidence)],
        {sensor.id: covariance[np.ix_(own, own)] for sensor, own in zip(site.sensors, columns, strict=True)},
        _sampled_paths(smoother, covariance),
        _by_sensor(smoother),
    )


def _first_site(stated: Scenario, evidence: Evidence) -> Guess:
    """Return a site that is near enough to the truth for Gauss-Newton steps."""
    fixed = [s for s, sensor in enumerate(stated.sensors) if not sensor.carrier]
    if silent := [
        stated.sensors[s].id for s in fixed if not stated.sensors[s].surveyed and s not in evidence.heard
    ]:
        raise InputError(
            f"{stated.source}: '{silent[0]}' has no position, and is never heard together with another "
            "sensor; give it a position, take it out, or drive where it sees the target"
        )
    if len(evidence.heard) < 2:
        return Guess(stated, stated)
    sensors = stated.sensors
    placed = [
        s
        for s in evidence.heard
        if sensors[s].surveyed and (sensors[s].has_yaw or not sensors[s].measures_bearing)
    ]
    guess, enough = Guess(stated, stated), sum(1 + sensors[s].measures_bearing for s in placed) >= 3
    if enough or placed == evidence.heard:
        guess = without_gross_mistakes(stated, evidence, placed)
        guess = replace(guess, start=completed(guess.start, evidence, placed))
    cost, misfit = _misfit(guess.start, evidence) if enough or placed == evidence.heard else (np.inf, np.inf)
    if misfit > _HOPELESS:
        rescale = not evidence.snapshots.is_range.any()
        free = replace(aligned(survey(stated, evidence), stated, evidence, rescale), area=stated.area)
        if _misfit(replace(free, area=None), evidence)[0] < cost - _BETTER:
            guess = Guess(stated, free if len(placed) > 1 else replace(free, area=None))
    found = {s: guess.start.sensors[s] for s in evidence.heard if not sensors[s].surveyed}
    turned = {
        s: replace(guess.believed.sensors[s], yaw=guess.start.sensors[s].yaw)
        for s in evidence.heard
        if s not in placed
    }
    return replace(guess, believed=with_sensors(guess.believed, turned | found))


def _misfit(site: Scenario, evidence: Evidence) -> tuple[float, float]:
    """Return the mean loss of the snapshots, and their mean residual in sigmas."""
    geometry = Geometry(site, evidence.sample)
    points = geometry.fixes()
    return geometry.cost(points), float(
        np.mean(np.abs(geometry.residuals(points)[0][geometry.heard]).clip(max=10))
    )


def _fix_frame(parameters: Parameters, stated: Scenario, evidence: Evidence) -> None:
    """Hold the sensors that define the frame, where no stated positions do."""
    taped = {stated.sensors[s].position[:2] for s in evidence.heard if stated.sensors[s].surveyed}
    if len(taped) < 2 <= len(evidence.heard) and not stated.landmarks:
        first, second = frame_of(parameters.site, stated, evidence)
        axis = places(parameters.site)[second] - places(parameters.site)[first]
        held = [parameters.index["y"][second]] if abs(axis.imag) < 1e-6 else []
        if not evidence.odometry and not evidence.snapshots.is_range.any():
            held = [parameters.index[name][second] for name in "xy"]
        held += [] if taped else [parameters.index[name][first] for name in "xy"]
        parameters.narrow[held] = _FIXED


def _around_paths(site: Scenario, stated: Scenario, smoother: Smoother) -> Scenario:
    """Replace an area that the paths do not lie in, if no stated positions gave it a frame."""
    points = smoother.paths.poses(smoother.states)[0]
    xy = np.column_stack([points.real, points.imag])
    if site.area is None or all(s.surveyed for s in stated.sensors) or site.area.contains(xy, -_MARGIN).all():
        return site
    xy = np.vstack([xy, *(sensor.position[:2] for sensor in site.sensors if not sensor.carrier)])
    (x0, y0), (x1, y1) = (xy.min(axis=0) - _MARGIN).tolist(), (xy.max(axis=0) + _MARGIN).tolist()
    return replace(site, area=Area((x0, y0), (x1, y1)))


def _with_delays_bounded(site: Scenario) -> Scenario:
    """Return the site with delays that a scenario file may state."""
    sensors = (replace(sensor, delay=float(np.clip(sensor.delay, *DELAYS))) for sensor in site.sensors)
    return replace(site, sensors=tuple(sensors))


def _sampled_paths(smoother: Smoother, covariance: Floats) -> dict[str, Floats]:
    """Return each path at the scenario's rate, with the covariance of errors drawn from the posterior."""
    paths, site, rng = smoother.paths, smoother.parameters.site, np.random.default_rng(0)
    moments = np.zeros((3, len(paths.time)))
    for error in smoother.system.draws(covariance, rng, _DRAWS):
        x, y = error[paths.columns[:, :2]].T
        moments += np.array([x * x, x * y, y * y]) / _DRAWS
    points, yaws = paths.poses(smoother.states)
    seen, heard = smoother.readings.seen, smoother.readings.times(smoother.values)
    table, sampled = np.vstack([points.real, points.imag, yaws, moments]), {}
    for k, target in enumerate(site.targets):
        if len(knots := paths.time[paths.knots(k)]):
            own = heard[(seen.subject == k) | (carriers_of(site)[seen.sensor] == k)]
            own = np.r_[own, smoother.odometry[k].time[[1, -1]]] if k in smoother.odometry else own
            times = np.arange(np.ceil(own.min() * site.rate - 0.2), own.max() * site.rate + 0.2) / site.rate
            sampled[target.id] = np.column_stack(
                [times, *(np.interp(times, knots, row) for row in table[:, paths.knots(k)])]
            )
    return sampled


def _by_sensor(smoother: Smoother) -> dict[tuple[str, str], Floats]:
    seen, found = smoother.readings.seen, {}
    for s, sensor in enumerate(smoother.parameters.site.sensors):
        for kind in ("range", "bearing"):
            if (rows := (seen.sensor == s) & (seen.is_range == (kind == "range"))).any():
                found[sensor.id, kind] = np.column_stack([seen.time[rows], smoother.residuals[rows]])
    return found
