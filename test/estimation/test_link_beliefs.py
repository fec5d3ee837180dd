"""What an estimate says of its sensors' errors."""

import pickle

import numpy as np
import pytest
from estimator_rig import ROBOT, Rig, anchors, rms

from foa_ros.core._link_beliefs import LinkBelief, LinkBeliefs
from foa_ros.estimation.models._sensor_errors import COMMON_KEYS


def test_a_table_of_beliefs_acts_as_the_tuple_that_programs_expect():
    links = LinkBelief("a", True, 1.0, 2.0, (3.0, 4.0), 5.0), LinkBelief("b", False, 6, 7, (8, 9), 10, 11)
    table = LinkBeliefs.of(links)
    assert table == links and links == table and table != links[:1] and hash(table) == hash(links)
    assert (len(table), table[-1], table[:1], list(table)) == (2, links[1], links[:1], list(links))
    assert table + links[:1] == links + links[:1] and links[:1] + table == links[:1] + links
    assert links[1] in table and pickle.loads(pickle.dumps(table)) == links
    assert not LinkBeliefs.of(()) and LinkBeliefs.of(()) == ()


@pytest.mark.parametrize("kind", ["range", "bearing", "range_bearing"])
def test_an_offset_is_the_sum_of_the_states_that_make_it_up(kind):
    rig = Rig(ROBOT, anchors(kind=kind))
    rig.run(6)
    links, best = rig.estimator.estimate(rig.time).links, rig.estimator._filter._hypotheses[0]
    belief = best.body.belief
    assert len(links) == (8 if kind == "range_bearing" else 4)
    for link in links:
        sensor, row = rig.scenario.sensor_by_id[link.sensor], np.zeros(len(belief.mean))
        row[belief.slots[link.sensor, ROBOT.id, link.is_range]] = belief.unit
        row[belief.slots[link.sensor, link.is_range]] = 1.0
        if kind == "range":
            distance = abs(complex(*sensor.position[:2]) - best.body.position)
            row[[belief.slots[key] for key in COMMON_KEYS]] = sensor.sigma_range, distance
        assert link.offset_variance == pytest.approx(row @ belief.cov @ row)
        assert link.offset_covariance == pytest.approx((belief.cov @ row)[:2])
        assert (link.heard, link.bad_for) == (rig.time, 0.0)


def test_among_many_sensors_the_filter_stays_small_and_accurate():
    angles = np.linspace(0, 2 * np.pi, 90, endpoint=False)
    rig = Rig(ROBOT, anchors(np.column_stack([5 + 20 * np.cos(angles), 5 + 20 * np.sin(angles)]).tolist()))
    names, runs = rig.heard, []
    for cycle in range(200):
        rig.heard = [names[cycle % 90], names[(cycle + 22) % 90]]
        runs.append(rig.run(0.1))
    assert rms(np.hstack(runs[20:])[0]) < 0.08
    assert 20 <= len(rig.estimate.links) <= 26
    assert len(rig.estimator._filter._hypotheses[0].body.belief.mean) < 80

    rig.heard = names  # those in use are all held
    rig.run(0.3)
    assert len(rig.estimate.links) == len(rig.estimator._filter._hypotheses[0].fits) == 90
