"""The motion states, with which every hypothesis's state vector begins. The sensors' errors follow them."""

import numpy as np

# The pose; the velocity while there is no odometry; and the calibration of the wheels.
X, Y, YAW, VX, VY, SCALE, CRAB, TURN_SCALE, VEER, CREEP, SPIN, LAG, AHEAD, ASIDE = range(14)
SIZE = 14
POSE = slice(3)
IDENTITY = np.eye(SIZE)

# Standard deviations of the calibration before any reading: a robot whose wheels were measured with a ruler.
SCALE_SIGMA = 0.05  # of the distance, as from a wrong wheel radius
CRAB_SIGMA = 0.03  # rad between the heading and the direction of travel
_SIGMAS = {
    SCALE: SCALE_SIGMA,
    CRAB: CRAB_SIGMA,
    TURN_SCALE: 0.1,  # of the turn, in which wheel radius and separation both err
    VEER: 0.01,  # rad/m, as from wheels 0.3 m apart that differ by 0.3 %
    CREEP: 0.005,  # m/s of offset in the speed
    SPIN: 0.003,  # rad/s of offset in the turn rate, as from a gyro
}
# What comes on top where the site file states no mount, so the tag is only roughly at the centre.
_UNMOUNTED_SIGMAS = {
    AHEAD: 0.03,  # m from the point about which the robot turns to the one that is tracked
    ASIDE: 0.03,  # m, the same to the left
}
# And where odometry is the commanded speed.
_OPEN_LOOP_SIGMAS = {
    VEER: 0.03,  # rad/m, as from motors that differ by 1 %
    LAG: 0.2,  # s by which a drive follows its commands. Measured speeds are never ahead of the body.
}
CALIBRATION, UNMOUNTED, OPEN_LOOP = (
    np.square([sigmas.get(state, 0.0) for state in range(SCALE, SIZE)])
    for sigmas in (_SIGMAS, _UNMOUNTED_SIGMAS, _OPEN_LOOP_SIGMAS)
)
