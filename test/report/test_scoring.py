import random
import tracemalloc

import numpy as np
import pytest

from foa_ros.core.estimate import Estimate, Status
from foa_ros.core.geometry import Pose
from foa_ros.core.records import Assignment, Grant, Plan, Reading
from foa_ros.files.atomic import write_csv
from foa_ros.report._presence import on_site
from foa_ros.report.scores import compare_with_truth, interpolate_truth, score
from foa_ros.scenario import parse_scenario
from foa_ros.team.log import RunLog

SITE = parse_scenario("sensors: [{id: s, kind: range, ring: {radius: 5, count: 4}}]\ntargets: [{id: t}]")
COVARIANCE = np.array([[0.04, 0.01, 0], [0.01, 0.09, 0], [0, 0, 1]])


def run(miss, truth=True):
    """Ten seconds of a target that moves along x, estimated `miss(time)` off, logged out of order."""
    log = RunLog(SITE)
    log.add_reading_time(0.0)
    for step in random.Random(0).sample(range(101), 101):
        time = step / 10
        dx, dy = miss(time)
        log.add_estimate(Estimate("t", time, Status.SEARCHING, Pose(time + dx, dy), COVARIANCE))
        if truth:
            log.add_truth(time + 0.03, "t", time + 0.03, 0.0)
    return log


def test_errors_count_from_two_seconds_whatever_the_status():
    result = score(run(lambda time: (0.3, 0.4) if time >= 2 else (9, 9)))
    nees = np.array([0.3, 0.4]) @ np.linalg.solve(COVARIANCE[:2, :2], [0.3, 0.4])
    assert (result.rmse, result.p95, result.nees) == pytest.approx((0.5, 0.5, nees))
    assert (result.samples, result.lost_tracks, result.targets["t"].rmse) == (81, 0, result.rmse)


def test_without_truth_there_are_no_errors():
    result = score(run(lambda time: (0, 0), truth=False))
    assert (result.rmse, result.p95, result.nees, result.lost_tracks) == (None,) * 4


@pytest.mark.parametrize(("spells", "lost"), [([(3, 4.9)], 0), ([(3, 5)], 1), ([(2, 4), (7, 10)], 2)])
def test_a_track_is_lost_when_far_off_for_long(spells, lost):
    log = run(lambda time: (0, 1.1 if any(a <= time <= b for a, b in spells) else 0.9))
    assert score(log).lost_tracks == lost


def test_a_target_that_was_never_estimated_is_lost():
    log = RunLog(SITE)
    log.add_reading_time(0)
    for time in range(10):
        log.add_truth(time, "t", 0, 0)
    assert score(log).lost_tracks == 1


def test_only_a_new_pair_is_a_reassignment():
    log = run(lambda time: (0, 0))
    pairs = [("s2", "s3"), ("s0", "s1"), ("s1", "s0"), None, ("s0", "s1"), ("s0", "s2"), None, ("s1", "s2")]
    for time, pair in reversed(list(enumerate(pairs))):
        log.add_plan(Plan(time, "search", (Assignment("t", pair),) if pair else ()))
    assert score(log).reassignments == 2


def test_only_a_grant_of_a_new_sensor_is_a_reassignment():
    log = run(lambda time: (0, 0))
    for time, sensors in enumerate([["s3"], ["s0", "s1"], ["s1"], [], ["s1"], ["s2", "s3"], [], ["s1"]]):
        log.add_plan(Plan(time, "schedule", grants=tuple(Grant(sensor, "t") for sensor in sensors)))
    assert score(log).reassignments == 2


@pytest.mark.parametrize("algorithm", ["search", "all"])
def test_a_target_is_off_the_site_from_its_last_reading_until_its_next(algorithm):
    log = run(lambda time: (0, 0), truth=False)
    heard = [*range(10, 31), *range(70, 91)]
    for step in range(101):
        noticed = algorithm == "search" and (step < 9 or 45 < step < 69)
        log.add_plan(Plan(step / 10, algorithm, absent=("t",) * noticed))
        if step in heard:
            log.add_reading(Reading(step / 10, "s0", "t", 1.0))
    assert np.flatnonzero(on_site(log)["t"]).tolist() == [*heard, *range(91, 101)]


def test_calling_a_target_absent_hides_no_error():
    log = run(lambda time: (0, 3))
    log.add_plan(Plan(0, "search", unassigned=("t",), absent=("t",)))
    assert (score(log).rmse, score(log).samples) == (pytest.approx(3), 81)
    assert on_site(log)["t"][20:].all()


def test_truth_is_not_invented_in_gaps_or_past_its_ends():
    known = np.array([0, 0.1, 0.2, 0.3, 5, 5.1])
    x = interpolate_truth(np.column_stack([known] * 3), np.array([-0.1, 0, 0.15, 0.3, 0.4, 4.9, 5, 5.2]))[
        :, 0
    ]
    np.testing.assert_allclose(x, [np.nan, 0, 0.15, 0.3, np.nan, np.nan, 5, np.nan])


def test_a_saved_log_scores_the_same(tmp_path):
    log = run(lambda time: (time / 50, 0))
    log.add_plan(Plan(3, "line", (Assignment("t", ("s0", "s1")),)))
    log.add_plan(Plan(4, "line", grants=(Grant("s2", "t"),)))
    log.add_reading(Reading(4.1, "s2", "t", 1.0))
    log.save(tmp_path / "log")
    loaded = RunLog.load(tmp_path / "log", SITE)
    assert (score(loaded), loaded.algorithms) == (score(log), {"line": 2})


def test_logging_holds_no_memory():
    log = RunLog(SITE)
    tracemalloc.start()
    for time in range(20_000):
        log.add_truth(time, "t", 0, 0)
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held < 50_000
    assert len(log.truth()["t"]) == 20_000


def test_an_interrupted_write_leaves_the_old_file_alone(tmp_path):
    def rows():
        yield (2,)
        raise KeyboardInterrupt

    write_csv(tmp_path / "table.csv", ("n",), [(1,)])
    with pytest.raises(KeyboardInterrupt):
        write_csv(tmp_path / "table.csv", ("n",), rows())
    assert [path.read_text() for path in tmp_path.iterdir()] == ["n\n1\n"]


def test_a_target_that_comes_and_goes_counts_from_a_second_after_each_arrival():
    log = RunLog(SITE)
    name, present = log.scenario.targets[0].id, [*np.arange(3, 6, 0.5), *np.arange(6.5, 9, 0.5)]
    log.add_reading_time(0.0)
    for time in np.arange(0, 10, 0.5):
        log.add_estimate(Estimate(name, time, Status.TRACKING, Pose(time, 0.0), np.eye(3)))
    for time in present:
        log.add_truth(time, name, time, 0.0)
    assert compare_with_truth(log)[name][:, 0].tolist() == [4, 4.5, 5, 5.5, 7.5, 8, 8.5]
