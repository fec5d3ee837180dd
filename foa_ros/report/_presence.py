"""Tell, after a run, when each target was on the site."""

import numpy as np

from foa_ros.core.geometry import Bools, Floats
from foa_ros.report.scores import compare_with_truth
from foa_ros.team.log import RunLog

_SILENCE = 2.0  # s without a reading after which a target has left, if every link is read
_MISSED = 3  # of its usual intervals between readings that this takes too
_TICK = 1e-6  # s; closer times are the same


def on_site(log: RunLog) -> dict[str, Bools]:
    """Tell for each row of `RunLog.estimates` whether its target was there.

    One that turns out to be absent was so from its last reading until its next. But a robot's odometry tells
    where it is without any link, and an estimate that is scored is never hidden.
    """
    plan_times, absent = log.absent()
    absent = np.vstack([np.zeros(absent.shape[1], dtype=bool), absent])  # before the first plan
    read, _, subjects = log.readings()
    scored, present = compare_with_truth(log), {}
    for k, (name, rows) in enumerate(log.estimates().items()):
        times, own = rows[:, 0], np.unique(read[subjects == k])
        silence = np.searchsorted(own, times + _TICK)  # the same from one reading until the next
        missed = absent[np.searchsorted(plan_times, times + _TICK), k]
        if "all" in log.algorithms:  # whose plans name nobody
            missed |= times - np.append(-np.inf, own)[silence] > _longest_silence(own)
        gone = np.isin(silence, silence[missed]) & (np.diff(silence, prepend=0) == 0)
        present[name] = ~gone | np.isin(times, scored[name][:, 0]) | log.scenario.targets[k].odometry
    return present


def _longest_silence(read: Floats) -> float:
    return max(_SILENCE, _MISSED * float(np.median(np.diff(read)))) if len(read) > 2 else _SILENCE
