"""Sum a robot's odometry, so that it can be read at the time of any reading."""

import math
from typing import NamedTuple

from foa_ros.core.records import Motion
from foa_ros.estimation.models._jitter import Jitter

_TIMEOUT = 1.0  # s for which the last speeds stand in for odometry that does not come
_OVERDUE, _STOPPED = 1.5, 2.5  # periods after which one message is late, and two are
_RESPONSE = 0.25  # s, the time constant of a small robot's speed control
_PERIOD_MEMORY = 4  # messages over which the period is averaged


class Mileage(NamedTuple):
    """What the wheels have counted up to `time`."""

    time: float
    distance: complex = 0j  # m, forward + i left
    turn: float = 0.0  # rad
    blind: float = 0.0  # s without odometry
    guessed: float = 0.0  # s by which the latest odometry is overdue
    jitter: Jitter = Jitter()
    pace: complex = 0j  # m/s, smoothed as a drive would follow it
    turn_pace: float = 0.0  # rad/s, the same

    def driven(self, v: complex, omega: float, span: float) -> "Mileage":
        """Return the counts after `span` more seconds at these speeds."""
        time, distance, turn, blind, guessed, jitter, pace, turn_pace = self
        kept = math.exp(-span / _RESPONSE)
        paces = v + (pace - v) * kept, omega + (turn_pace - omega) * kept
        return Mileage(time + span, distance + v * span, turn + omega * span, blind, guessed, jitter, *paces)


class Odometer(NamedTuple):
    """The counts at the latest odometry, and its speeds. What was extrapolated is put right by the next."""

    last: Mileage
    v: complex = 0j  # m/s, forward + i left
    omega: float = 0.0
    patience: float = _TIMEOUT  # s; 0 without wheels
    period: float = 0.1  # s, the usual time between two messages

    def after(self, motion: Motion) -> "Odometer":
        """Return the odometer that has counted `motion` too."""
        span, v = motion.time - self.last.time, complex(motion.v, motion.vy)
        if span > self.patience:  # these speeds do not tell what happened in the gap
            last = self.at(motion.time)
        else:
            jitter = self.last.jitter.after(motion.v, motion.omega, span)
            last = self.last.driven(v, motion.omega, span)._replace(
                time=motion.time, guessed=0.0, jitter=jitter
            )
        period = self.period + (min(span, 2 * _TIMEOUT) - self.period) / _PERIOD_MEMORY
        return Odometer(last, v, motion.omega, max(_TIMEOUT, _STOPPED * period), period)

    def at(self, time: float) -> Mileage:
        """Read the counts at `time`, which is not before the latest odometry."""
        since = self.last.time
        held = min(time - since, self.patience)
        blind, overdue = self.last.blind + (time - since - held), max(held - _OVERDUE * self.period, 0.0)
        return self.last.driven(self.v, self.omega, held)._replace(time=time, blind=blind, guessed=overdue)

    def speeds(self, time: float) -> tuple[complex, float] | None:
        """Return v and omega, or None if odometry has stopped."""
        alive = self.patience and time - self.last.time <= self.patience
        return (self.v, self.omega) if alive else None


def start_odometer(time: float, has_wheels: bool) -> Odometer:
    """Return an odometer at zero. That of a target without odometry is blind from the start."""
    return Odometer(Mileage(time), patience=_TIMEOUT if has_wheels else 0.0)
