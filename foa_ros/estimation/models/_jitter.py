"""What odometry tells of its own noise, before any reading does.

White noise makes the speeds zigzag from one message to the next, which true motion does not. Speeds that
repeat exactly were not measured but commanded, and a robot follows commands only roughly.
"""

from typing import NamedTuple

from foa_ros.estimation.models._adaptation import LearnedVariance

IDLE = 0.02  # m/s of way that a standing robot is charged for, so that readings never stop counting
TURN_WAY = 0.2  # m of way that a turn of 1 rad is charged for: half a small robot's width
_DRIVING = 0.04  # m/s plus rad/s; less may be the offset of a robot that stands
_UNHEARD = LearnedVariance(1e-3, low=1e-6, high=0.01, memory=100)  # 3 cm and 2° after a metre
_COMMANDED = 1e-3, 1.5e-3  # m² per m and rad² per m or rad, by which a robot strays from its commands
_HELD = 0.3  # share of repeated messages from which they are commands; encoders repeat now and then
_MESSAGES = 3000  # over which that share is taken: a minute or more, to outlast a manoeuvre
_BEND = 6  # the variance of a second difference of white noise, over that of the noise
_WANDERING, _WHITE = 1 / 2, 2 / 3  # share of the changes that reverse the last: in a random walk, in noise
_LEAST = 0.2  # share of the jitter that counts as noise even if it does not zigzag, as drivers smooth it


class Jitter(NamedTuple):
    """How rough the speeds have lately been."""

    slip: LearnedVariance = _UNHEARD  # m² per m
    skid: LearnedVariance = _UNHEARD  # rad² per m or rad
    reversals: float = _WHITE  # share of the changes
    repeats: float = 0.0  # share of the messages
    heard: int = 0  # of the messages that came while it drove
    speeds: tuple[tuple[float, float], ...] = ()  # the last two

    def after(self, v: float, omega: float, span: float) -> "Jitter":
        """Take the speed and turn rate of the latest `span` seconds."""
        slip, skid, reversals, repeats, heard, speeds = self
        if len(speeds) == 2 and abs(v) + abs(omega) > _DRIVING:
            (v0, omega0), (v1, omega1) = speeds
            slipped = (v - 2 * v1 + v0) ** 2 * span / _BEND / (abs(v) + TURN_WAY * abs(omega))
            skidded = (omega - 2 * omega1 + omega0) ** 2 * span / _BEND / (abs(v) + abs(omega))
            slip, skid = slip.learn(slipped / slip.value, 1.0), skid.learn(skidded / skid.value, 1.0)
            heard += 1
            reversed_ = ((v - v1) * (v1 - v0) < 0) + ((omega - omega1) * (omega1 - omega0) < 0)
            reversals += (reversed_ / 2 - reversals) / min(heard + _UNHEARD.evidence, _UNHEARD.memory)
            repeats += (((v, omega) == (v1, omega1)) - repeats) / min(heard, _MESSAGES)
        return Jitter(slip, skid, reversals, repeats, heard, (*speeds[-1:], (v, omega)))

    @property
    def commanded(self) -> float:
        """How far the speeds look like commands, from 0 to 1."""
        return min(self.repeats / _HELD, 1.0) ** 2

    def noise(self) -> tuple[float, float]:
        """Return the slip and the skid to expect."""
        white = min(max((self.reversals - _WANDERING) / (_WHITE - _WANDERING), _LEAST), 1.0)
        (slip, skid), commanded = _COMMANDED, self.commanded
        return white * self.slip.value + commanded * slip, white * self.skid.value + commanded * skid
