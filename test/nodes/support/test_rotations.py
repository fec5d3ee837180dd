import numpy as np
from pytest import approx
from scipy.spatial.transform import Rotation

from foa_ros.nodes.support.transforms import euler_from_quaternion, quaternion_from_euler


def test_rotations_agree_with_scipy_at_any_length():
    for angles in np.random.default_rng(0).uniform(-1, 1, (100, 3)) * [3.14, 1.5, 3.14]:
        expected = Rotation.from_euler("xyz", angles).as_quat()
        assert abs(expected @ quaternion_from_euler(*angles)) == approx(1)
        assert euler_from_quaternion(-3 * expected) == approx(angles)


def test_an_unset_quaternion_is_no_rotation():
    assert euler_from_quaternion((0.0, 0.0, 0.0, 0.0)) == (0, 0, 0)
