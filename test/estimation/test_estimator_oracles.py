"""The filter's parts against plain, slow mathematics."""

import math
from dataclasses import replace

import numpy as np
import pytest
from estimator_rig import ROBOT, START, TAG, Rig, anchors, ideal, rms
from scipy.linalg import expm
from scipy.optimize import least_squares
from scipy.stats import norm

from foa_ros.core.geometry import Pose, wrap
from foa_ros.estimation.models._adaptation import LearnedVariance
from foa_ros.estimation.models._body import Body
from foa_ros.estimation.models._coasting import AGILITY
from foa_ros.estimation.models._gaussian import Gaussian
from foa_ros.estimation.models._odometer import Mileage
from foa_ros.estimation.models._priors import mixture
from foa_ros.estimation.models._states import SIZE, VX, X
from foa_ros.estimation.observation import Channel, Observation
from foa_ros.estimation.startup._search import search
from foa_ros.scenario import Sensor
from foa_ros.scenario.model import Area


def slopes(function, at):
    steps = 1e-6 * np.eye(len(at))
    return np.transpose([(function(at + step) - function(at - step)) / 2e-6 for step in steps])


def random_covariance(rng, size):
    root = rng.normal(size=(size, size))
    return root @ root.T / size


def observation(value, is_range, far, outward=False, rise=0.0):
    sensor = Sensor("s", "range_bearing")
    return Observation(0.0, Channel("s", "t", is_range), value, sensor, outward, Pose(0, 0, 0.4), far, rise)


@pytest.mark.parametrize("outward", [False, True])
@pytest.mark.parametrize("is_range", [False, True])
def test_gradients_of_readings_match_finite_differences(is_range, outward):
    rng = np.random.default_rng(0)
    for far, pose in rng.uniform(-3, 3, (20, 2, 3)):
        seen = observation(0.0, is_range, Pose(*far), outward, rise=1.5)
        value, gradient, by_yaw = seen.linearize(complex(*pose[:2]), pose[2])
        exact = seen._replace(value=value)
        assert exact.misses(pose) == pytest.approx(0, abs=1e-12)
        assert -slopes(exact.misses, pose) == pytest.approx([gradient.real, gradient.imag, by_yaw], abs=1e-5)


def test_driving_follows_the_arc_and_carries_the_covariance_by_its_numerical_jacobian():
    def driven(mean, covariance):
        body = Body(Pose(), np.zeros((3, 3)), Mileage(0.0), ROBOT)
        body.belief.mean[:], body.belief.cov[:] = mean, covariance
        body.advance(Mileage(0.1, distance=0.08, turn=0.05, pace=0.2, turn_pace=-0.3))
        return body.belief

    mean = Body(Pose(1, 2, 0.7), np.zeros((3, 3)), Mileage(0.0), ROBOT).belief.mean
    covariance = 0.1 * random_covariance(np.random.default_rng(1), SIZE)
    jacobian = slopes(lambda at: driven(at, 0).mean, mean)
    assert driven(mean, 0).mean[:3] == pytest.approx(Pose(1, 2, 0.7).along_arc(0.08, 0.05))
    carried = driven(mean, covariance).cov - driven(mean, 0).cov
    assert carried == pytest.approx(jacobian @ covariance @ jacobian.T, abs=1e-5)


@pytest.mark.parametrize("span", [0.1, 2.0, 20.0])
def test_coasting_matches_van_loans_discretization(span):
    body = Body(Pose(), np.diag([0.0, 0.0, 9.0]), Mileage(0.0), TAG)
    block = np.ix_([X, VX], [X, VX])
    before = body.belief.cov[block]
    body.advance(Mileage(span, blind=span))
    drift, noise = np.array([[0, 1], [0, -1 / 5]]), np.diag([0, AGILITY.value])
    both = expm(span * np.block([[-drift, noise], [np.zeros((2, 2)), drift.T]]))
    step = both[2:, 2:].T
    assert body.belief.cov[block] == pytest.approx(step @ before @ step.T + step @ both[:2, 2:], rel=1e-6)


def test_scalar_updates_give_the_batch_solution_and_released_states_are_marginalized():
    rng = np.random.default_rng(2)
    prior = np.diag([1.0, 2.0, 3.0, 0.5, 0.25])
    belief = Gaussian(np.zeros(3), prior[:3, :3].copy())
    assert [belief.slot("a", 0.5), belief.slot("b", 0.25)] == [3, 4]
    rows, values = rng.normal(size=(12, 5)), rng.normal(size=12)
    for row, value in zip(np.pad(rows, ((0, 0), (0, len(belief.mean) - 5))), values, strict=True):
        PHt = belief.cov @ row
        belief.update(PHt, value - row @ belief.mean, row @ PHt + 0.3)
    belief.release(["b"])
    covariance = np.linalg.inv(np.linalg.inv(prior) + rows.T @ rows / 0.3)
    assert belief.cov[:4, :4] == pytest.approx(covariance[:4, :4])
    assert belief.mean[:4] == pytest.approx((covariance @ rows.T @ values / 0.3)[:4])
    assert not belief.cov[4].any()


def test_fading_states_and_held_constants_follow_the_dense_equations():
    rng = np.random.default_rng(5)
    belief = Gaussian(np.zeros(2), np.eye(2))
    lasting, fading = belief.slot("offset", 0.5), belief.slot("drift", 0.3, fades=True)
    used = [0, 1, lasting, fading]
    mean, cov = np.zeros(4), np.diag([1, 1, 0.5, 0.3])
    for kept, held in rng.uniform(0.05, 1, (40, 2)):  # the unit runs out several times
        belief.fade(kept)
        F = np.diag([1, 1, 1, kept])
        mean, cov = F @ mean, F @ cov @ F + np.diag([0, 0, 0, 0.3 * (1 - kept**2)])

        row, innovation, units = rng.normal(size=4), rng.normal(), np.array([1, 1, 1, belief.unit])
        S = row @ cov @ row + 0.1
        belief.update(belief.cov[:, used] @ (row * units), innovation, S, held)
        gain = cov @ row / S * [1, 1, 1 - held, 1]
        joseph = np.eye(4) - np.outer(gain, row)
        mean, cov = mean + gain * innovation, joseph @ cov @ joseph.T + 0.1 * np.outer(gain, gain)
        assert belief.mean[used] * units == pytest.approx(mean)
        assert belief.cov[np.ix_(used, used)] * np.outer(units, units) == pytest.approx(cov)


@pytest.mark.parametrize("values", [(0.1, -0.1), (3.0, 3.1), (1.0, 2.0)])
def test_a_refitted_prior_gives_the_moments_of_bayes_rule(values):
    prior = mixture([(0.5, 0.0, 0.1), (0.5, 0.0, 2.0)], [(0.7, 0.0, 0.1), (0.3, 0.5, 1.0)])
    belief = Gaussian(np.zeros(2), np.linalg.inv(prior.precision))
    grid = np.stack(np.meshgrid(*[np.linspace(-6, 6, 401)] * 2), axis=-1).reshape(-1, 2)
    weights = norm.pdf(grid[:, 0], 0, 0.1) + norm.pdf(grid[:, 0], 0, 2.0)
    weights *= 0.7 * norm.pdf(grid[:, 1], 0, 0.1) + 0.3 * norm.pdf(grid[:, 1], 0.5, 1.0)
    for row, value in zip(np.array([[1.0, 1.0], [1.0, 2.0]]), values, strict=True):
        PHt = belief.cov @ row
        belief.update(PHt, value - row @ belief.mean, row @ PHt + 0.2**2)
        prior = prior.refit(belief, [0, 1])
        weights *= norm.pdf(value, grid @ row, 0.2)
    assert belief.mean == pytest.approx(np.average(grid, axis=0, weights=weights), abs=1e-3)
    assert belief.cov == pytest.approx(np.cov(grid.T, aweights=weights, bias=True), rel=0.05, abs=1e-3)


@pytest.mark.parametrize("variance", [0.05, 8.0])
def test_a_noise_level_is_learned_from_either_side(variance):
    level = LearnedVariance(1.0, 0.01, 100.0, 200)
    for draw in np.random.default_rng(3).normal(0, variance**0.5, 1000):
        level = level.learn(draw**2 / level.value, 1.0)
    assert level.value == pytest.approx(variance, rel=0.2)


def test_the_search_finds_the_least_squares_pose_among_landmarks():
    rng, sensor = np.random.default_rng(4), Sensor("s", "range_bearing")
    for _ in range(10):
        truth, seen = Pose(*rng.uniform(0, 10, 2), rng.uniform(-3, 3)), []
        for mark in rng.uniform(-5, 15, (3, 2)):
            distance, bearing = ideal(sensor, truth.compose(Pose(yaw=0.4)), complex(*mark))
            seen.append(observation(distance + rng.normal(0, 0.02), True, Pose(*mark), outward=True))
            seen.append(observation(bearing + rng.normal(0, 0.003), False, Pose(*mark), outward=True))
        # Nothing is calibrated yet, so the search allows for two sigmas, and for 2 % of a range.
        sigmas = {s: math.hypot(2 * s.sigma, 0.02 * s.value * s.channel.is_range) for s in seen}
        best = least_squares(lambda pose, by=sigmas: [s.misses(pose) / by[s] for s in by], truth).x
        found = search(seen, [0.0] * 6, Area((0, 0), (10, 10)))[0].pose
        assert math.dist(found[:2], best[:2]) < 0.005
        assert abs(wrap(found.yaw - best[2])) < 0.002


def test_on_clean_readings_it_is_nearly_as_good_as_a_kalman_filter_that_knows_the_noise():
    rig, ours, theirs = Rig(), [], []
    mean, covariance = np.array(START), 0.01 * np.eye(3)
    places = np.array([sensor.position[:2] for sensor in rig.scenario.sensors])
    for _ in range(400):
        motion, *readings = rig.records()

        def arc(state, motion=motion):
            return np.array(
                Pose(*state[:3]).along_arc(0.1 * motion.v + state[3], 0.1 * motion.omega + state[4])
            )

        state = np.append(mean, [0, 0])
        mean, (by_pose, by_slip) = arc(state), np.split(slopes(arc, state), [3], axis=1)
        covariance = by_pose @ covariance @ by_pose.T + by_slip * 0.03**2 * [0.05, 0.07] @ by_slip.T
        distances = np.linalg.norm(mean[:2] - places, axis=1)
        rows = np.column_stack([(mean[:2] - places) / distances[:, None], np.zeros(4)])
        gain = covariance @ rows.T @ np.linalg.inv(rows @ covariance @ rows.T + 0.01 * np.eye(4))
        mean = mean + gain @ ([reading.range for reading in readings] - distances)
        covariance -= gain @ rows @ covariance
        rig.estimator.add_motion(motion)
        for reading in readings:
            rig.estimator.add_reading(reading)
        ours.append(math.dist(rig.estimator.estimate(rig.time).pose[:2], rig.pose[:2]))
        theirs.append(math.dist(mean[:2], rig.pose[:2]))
    assert rms(ours[100:]) < 1.4 * rms(theirs[100:])


@pytest.mark.parametrize(("target", "kind"), [(ROBOT, "range"), (ROBOT, "bearing"), (TAG, "range")])
def test_the_covariance_is_honest_over_many_runs(target, kind):
    means = []
    for seed in range(12):
        rig = Rig(target, anchors(kind=kind), seed)
        offsets = dict(zip(rig.heard, rig.rng.normal(0, 0.4, 4), strict=True))
        name, sigma = ("range", 0.1) if kind == "range" else ("bearing", 0.017)
        rig.spoil = lambda r, o=offsets, n=name, s=sigma: replace(r, **{n: getattr(r, n) + s * o[r.observer]})
        means.append(rig.run(12)[1, 20:].mean())
    assert 1.3 < np.mean(means) < 2.7
