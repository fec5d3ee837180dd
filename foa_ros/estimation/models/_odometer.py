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
    pace: complex = 0j  # m/s, smoothed as a drive would follow it
    turn_pace: float = 0.0  # rad/s, the same
    blind: float = 0.0  # s without odometry
    guessed: float = 0.0  # s by which the latest odometry is overdue
    jitter: Jitter = Jitter()

    def driven(self, v: complex, omega: float, span: float) -> tuple[complex, float, complex, float]:
        """Return the distance, the turn and both paces after `span` more seconds at these speeds."""
        kept = math.exp(-span / _RESPONSE)
        pace, turn_pace = v + (self.pace - v) * kept, omega + (self.turn_pace - omega) * kept
        return self.distance + v * span, self.turn + omega * span, pace, turn_pace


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
            last = Mileage(
                motion.time, *self.last.driven(v, motion.omega, span), self.last.blind, 0.0, jitter
            )
        period = self.period + (min(span, 2 * _TIMEOUT) - self.period) / _PERIOD_MEMORY
        return Odometer(last, v, motion.omega, max(_TIMEOUT, _STOPPED * period), period)

    def at(self, time: float) -> Mileage:
        """Read the counts at `time`, which is not before the latest odometry."""
        since = self.last.time
        if time == since:
            return self.last
        held = min(time - since, self.patience)
        blind, overdue = self.last.blind + (time - since - held), max(held - _OVERDUE * self.period, 0.0)
        return Mileage(time, *self.last.driven(self.v, self.omega, held), blind, overdue, self.last.jitter)

    def speeds(self, time: float) -> tuple[complex, float] | None:
        """Return v and omega, or None if odometry has stopped."""
        alive = self.patience and time - self.last.time <= self.patience
        return (self.v, self.omega) if alive else None


def start_odometer(time: float, has_wheels: bool) -> Odometer:
    """Return an odometer at zero. That of a target without odometry is blind from the start."""
    return Odometer(Mileage(time), patience=_TIMEOUT if has_wheels else 0.0)
