import numpy as np
import pytest

from foa_ros.nodes.support.cadence import Cadence


@pytest.mark.parametrize("start", [0.0, 1.8e9])
def test_each_cycle_comes_once_and_in_order_under_a_jittery_clock(start):
    cadence, rng = Cadence(7, patience=0.03), np.random.default_rng(0)
    clock = start + np.concatenate([[0], np.arange(0, 10, 0.02) + rng.normal(0, 0.05, 500), [10.1]])
    due = [time for now in clock for time in cadence.due(now)]
    assert np.array(due) - start == pytest.approx(np.arange(71) / 7, abs=1e-5)


def test_a_cycle_waits_for_its_inputs_but_not_for_ever():
    cadence = Cadence(10, patience=0.05)
    assert cadence.due(0.1) == []
    assert cadence.due(0.11, complete_until=0.1) == [0.1]
    assert cadence.due(0.24, complete_until=0.1) == []
    assert cadence.due(0.25, complete_until=0.1) == [0.2]


def test_a_long_stall_is_not_worked_off():
    cadence = Cadence(10)
    cadence.due(0)
    assert cadence.due(3600) == pytest.approx(3599 + np.arange(11) / 10)


def test_a_patient_call_waits_for_inputs_that_are_still_in_the_queue():
    cadence = Cadence(10, patience=0.05)
    assert cadence.due(0.1, patient=True) == []
    assert cadence.due(0.4, complete_until=0.2, patient=True) == [0.1, 0.2]
    assert cadence.due(0.4) == [0.3]
