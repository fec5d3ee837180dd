"""The load meter on a model of a process: one queue, in which its beats wait behind the cycles' work."""

import numpy as np
import pytest

from foa_ros.nodes.support._load import Load

RATE, NODES = 10, 20


def run(load, work, seconds=60, start=0.0):
    """`work(time)` is the cores that all cycles would take. Return each cycle's wait and who ran it."""
    free, beat, waits, ran = start, start, [], []
    for time in start + np.arange(round(seconds * RATE)) / RATE:
        free = max(free, time)
        if time >= beat - 1e-9:  # a timer is due again only once it has been handled
            load.beat(free, free)
            beat = free + 1e-6
        waits.append(free - time)
        ran.append([load.keeps(time, turn) for turn in range(NODES)])
        free += work(time) / RATE * np.mean(ran[-1])
    return np.array(waits), np.array(ran)


def test_a_busy_process_and_one_long_stall_lose_nothing():
    load = Load(RATE)
    _, ran = run(load, lambda time: 30 if time == 20 else 0.05 if 20 < time < 24 else 0.95, 26)
    assert (ran.all(), load.overloaded) == (True, False)


@pytest.mark.parametrize("work", [1.3, 2, 3])
def test_an_overloaded_process_says_so_shares_out_what_it_can_do_and_recovers(work):
    load = Load(RATE)
    waits, ran = run(load, lambda _: work)
    assert load.overloaded
    assert "keeps up with only" in load.verdict(simulated=False)
    assert waits[300:].max() < 0.6
    assert 0.75 / work < ran.mean(axis=0).min() < ran.mean(axis=0).max() < 1.05 / work
    _, ran = run(load, lambda _: 0.5, seconds=25, start=61.0)
    assert (ran[-50:].all(), load.overloaded) == (True, False)


@pytest.mark.parametrize("speed", [0, 0.05, 30])
def test_a_clock_that_is_paused_slow_or_fast_is_no_overload(speed):
    load = Load(RATE)
    for real in np.arange(0, 20, 0.1 if speed > 1 else 0.5):
        load.beat(real, speed * real)
    assert (load.share, load.overloaded) == (1, False)


def test_the_process_that_makes_the_time_slows_down_and_leaves_nothing_out():
    load = Load(RATE)
    load.speed = 4
    for real in np.arange(0, 10, 0.3):
        load.beat(real, 2 * real)
    assert (load.share, load.overloaded) == (1, True)
    assert "2 times real time, not 4" in load.verdict(simulated=True)
