"""The fixed block of states at the head of every track's belief."""

import numpy as np

# The pose; the velocity while there is no odometry; and the calibration of the wheels.
X, Y, YAW, VX, VY, GAIN, CRAB, TURN_GAIN, VEER, CREEP, SPIN = range(11)
SIZE = 11
POSE = slice(3)
IDENTITY = np.eye(SIZE)

GAIN_SIGMA = 0.05
CRAB_SIGMA = 0.03  # rad between the heading and the direction of travel
_TURN_GAIN_SIGMA = 0.1
_VEER_SIGMA = 0.03  # rad/m, as from unequal wheels
_CREEP_SIGMA = 0.005  # m/s of offset in the speed
_SPIN_SIGMA = 0.003  # rad/s of offset in the turn rate
CALIBRATION = np.square([GAIN_SIGMA, CRAB_SIGMA, _TURN_GAIN_SIGMA, _VEER_SIGMA, _CREEP_SIGMA, _SPIN_SIGMA])
