"""The motion states, with which every hypothesis's state vector begins. The sensors' errors follow them."""

import numpy as np

# The pose; the velocity while there is no odometry; and the calibration of the wheels.
X, Y, YAW, VX, VY, SCALE, CRAB, TURN_SCALE, VEER, CREEP, SPIN, LAG = range(12)
SIZE = 12
POSE = slice(3)
IDENTITY = np.eye(SIZE)

# Standard deviations of the calibration before any reading: a robot whose wheels were measured with a ruler.
SCALE_SIGMA = 0.05  # of the distance, as from a wrong wheel radius
CRAB_SIGMA = 0.03  # rad between the heading and the direction of travel
_TURN_SCALE_SIGMA = 0.1  # of the turn, in which wheel radius and separation both err
_VEER_SIGMA = 0.01  # rad/m, as from wheels 0.3 m apart that differ by 0.3 %
_CREEP_SIGMA = 0.005  # m/s of offset in the speed
_SPIN_SIGMA = 0.003  # rad/s of offset in the turn rate, as from a gyro
_LAG_SIGMA = 0.05  # s by which the body is behind its odometry, as from a driver's filter or its stamps
CALIBRATION = np.square(
    [SCALE_SIGMA, CRAB_SIGMA, _TURN_SCALE_SIGMA, _VEER_SIGMA, _CREEP_SIGMA, _SPIN_SIGMA, _LAG_SIGMA]
)

# What comes on top where odometry is the commanded speed.
_PULL_SIGMA = 0.03  # rad/m, as from motors that differ by 1 %
_FOLLOW_SIGMA = 0.2  # s by which a drive follows its commands
OPEN_LOOP = np.square([0.0, 0.0, 0.0, _PULL_SIGMA, 0.0, 0.0, _FOLLOW_SIGMA])
