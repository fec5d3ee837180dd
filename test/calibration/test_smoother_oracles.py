"""The smoother's parts against finite differences and dense algebra."""

import numpy as np
import pytest
from scipy.sparse import csr_matrix

from foa_ros.calibration._data import Observations, odometry_of
from foa_ros.calibration._factors import Readings, motion_factors
from foa_ros.calibration._linear import LinearSystem, jacobian
from foa_ros.calibration._parameters import Parameters
from foa_ros.calibration._paths import Paths
from foa_ros.core import Motion, Reading
from foa_ros.recording import Recording
from foa_ros.scenario import parse_scenario

SITE = """
sensors:
  - {id: a, kind: range_bearing, position: [5, 1, 2], yaw: 3, sign: -1, offset: 0.2, scale: 1.1, delay: 0.1}
  - {id: c, kind: range_bearing, carrier: r, position: [0.2, 0.1, 0.5], yaw: 0.3}
targets:
  - {id: r, odometry: true, mount: [0.3, -0.1, 0.2], position: [0, 0], yaw: 0}
  - {id: q, odometry: true}
  - {id: w}
landmarks: [{id: l, position: [-4, 3, 1]}]
"""


@pytest.fixture
def recording():
    links = [("a", "r"), ("a", "w"), ("c", "q"), ("c", "w"), ("c", "l")]
    readings = [Reading(t, *link, 3.0, 0.1) for t in (0.13, 0.37, 0.52) for link in links]
    return Recording(
        parse_scenario(SITE), readings, [Motion(t / 10, r, 0.5, 0.2, 0.1) for t in range(6) for r in "rq"]
    )


def test_the_derivatives_match_finite_differences(recording):
    site, rng, odometry = recording.scenario, np.random.default_rng(0), odometry_of(recording)
    seen, parameters = Observations.of(recording), Parameters.of(site)
    paths = Paths.of(site, seen, odometry)
    readings = Readings(parameters, paths, seen)
    readings.step_time = 0.3

    def factors(both):
        states, values = np.split(both, [paths.size])
        return [
            readings(states, values),
            *motion_factors(parameters, paths, odometry, states, values).values(),
        ]

    at = np.r_[rng.normal(0, 0.7, paths.size), rng.normal(0, 0.005, len(parameters.narrow))]
    blocks = [(factor, np.ones(len(factor.residuals))) for factor in factors(at)]
    A = jacobian([(f.by_states, ones) for f, ones in blocks], paths.size)
    B = jacobian([(f.by_parameters, ones) for f, ones in blocks], len(parameters.narrow))
    for direction in rng.normal(size=(10, len(at))):
        less, more = (
            np.concatenate([f.residuals for f in factors(at + h * direction)]) for h in (-1e-6, 1e-6)
        )
        assert A @ direction[: paths.size] + B @ direction[paths.size :] == pytest.approx(
            (less - more) / 2e-6, abs=1e-4
        )


def test_readings_are_corrected_as_the_estimator_corrects_them(recording):
    seen = Observations.of(recording).corrected(recording.scenario)
    one = recording.scenario.sensors[0].corrected(recording.readings[0])
    assert (seen.time[0], seen.value[0], seen.value[3]) == pytest.approx((one.time, one.bearing, one.range))
    assert (one.time, one.bearing, one.range) == pytest.approx((0.03, -0.1, 2.8 / 1.1))


def test_the_banded_solution_is_the_dense_one():
    rng = np.random.default_rng(1)
    A = np.vstack([np.triu(np.tril(rng.normal(size=(30, 30)), 2)) for _ in range(3)])
    B, residuals, values, sigmas = (
        rng.normal(size=(90, 4)) * [1, 1, 0, 1],
        rng.normal(size=90),
        rng.normal(size=4),
        rng.uniform(0.1, 1, 4),
    )
    system, J = LinearSystem(csr_matrix(A), csr_matrix(B), residuals), np.hstack([A, B])
    covariance = np.linalg.inv(J.T @ J + np.diag(np.r_[np.zeros(30), sigmas**-2]))
    step = covariance @ (J.T @ residuals - np.r_[np.zeros(30), values / sigmas**2])
    assert np.concatenate(system.step(values, sigmas)) == pytest.approx(step, abs=2e-3)
    assert system.covariance(sigmas) == pytest.approx(covariance[30:, 30:], abs=1e-4)
    draws = list(system.draws(covariance[30:, 30:], rng, 2000))
    assert np.var(draws, axis=0) == pytest.approx(covariance.diagonal()[:30], rel=0.15)
    leverage = np.mean([system.leverages(sigmas, rng).sum() for _ in range(300)])
    assert leverage == pytest.approx(np.trace(J @ covariance @ J.T), rel=0.05)
