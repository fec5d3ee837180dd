"""Say what no constant explains: a step in time, obstructions, and noise beyond the stated."""

from collections.abc import Iterator

import numpy as np

from foa_ros.calibration._findings import Finding, listed, more
from foa_ros.calibration._parameters import Group
from foa_ros.calibration._residuals import lasting
from foa_ros.calibration._smoother import Smoother
from foa_ros.core.geometry import Bools

_STEP = 1.5  # sigmas
_OBSTRUCTED = 0.04  # share of a sensor's ranges
_MISFIT = 2.0  # sigmas, of the typical residual
_WILD = 5.0, 0.1  # sigmas, and the share of the readings that may be beyond


def misfits(smoother: Smoother, wide: list[Group], blocked: Bools) -> Iterator[Finding]:
    """Find what no constant explains."""
    sensors, seen, sigmas = smoother.parameters.site.sensors, smoother.readings.seen, smoother.readings.sigmas
    steps = {g.owner: smoother.values[g.columns[0]] for g in wide if g.name == "step"}
    if steps := {s: size for s, size in sorted(steps.items()) if abs(size) > _STEP * sensors[s].sigma_range}:
        sizes = ", ".join(f"{sensors[s].id} {more(size, '.2f', 'm')}" for s, size in steps.items())
        message = (
            f"{smoother.readings.step_time:.0f} s into the recording the offsets change, and ranges read: "
            f"{sizes}; find what changed then, such as a restart or a knock, and calibrate on a new recording"
        )
        yield Finding("range_offset", tuple(sensors[s].id for s in steps), message)
    counts = np.maximum(np.bincount(seen.sensor), 1)
    shares = np.bincount(seen.sensor, blocked) / counts
    if len(hidden := np.flatnonzero(shares > _OBSTRUCTED)):
        size = np.median(lasting(seen, smoother.residuals)[blocked & np.isin(seen.sensor, hidden)])
        names = [sensors[s].id for s in hidden]
        message = (
            f"ranges read about {size:.2f} m long for up to {shares.max():.0%} of the time, as when "
            "something is in the way; mount the tag and these sensors higher, in clear sight of each other"
        )
        yield Finding("obstruction", tuple(names), f"{listed(names)}: {message}")
    factors = {}
    for s in np.unique(seen.sensor[~blocked]):
        own = np.abs(smoother.residuals / sigmas)[(seen.sensor == s) & ~blocked]
        if (typical := 1.48 * np.median(own)) > _MISFIT or np.mean(own > _WILD[0]) > _WILD[1]:
            factors[sensors[s].id] = max(typical, float(np.percentile(own, 90)) / 1.64)
    if factors:
        message = (
            f"readings are up to {max(factors.values()):.1f} times as far off as 'sigma' says, and no single "
            "mistake explains it; look at the residuals in the picture, check for loose mounts and "
            "reflections, or raise 'sigma'"
        )
        yield Finding("unexplained", tuple(factors), f"{listed(list(factors))}: {message}")
