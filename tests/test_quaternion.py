import numpy as np
import pytest
import quaternion
from numpy.testing import assert_allclose, assert_array_equal

from zaqlms import quaternion as ours

P, Q = np.random.default_rng(1).normal(size=(2, 50, 4))
p, q = quaternion.as_quat_array(P), quaternion.as_quat_array(Q)


def assert_same(floats, quaternions):
    assert_allclose(floats, quaternion.as_float_array(quaternions), rtol=0, atol=1e-13)


def test_algebra_matches_numpy_quaternion():
    assert_same(ours.multiply(P, Q), p * q)
    assert_same(ours.conjugate(P), np.conjugate(p))
    assert_same(ours.sgn(P), p / np.abs(p))
    assert_allclose(ours.magnitude(P), np.abs(p))


def test_involutions():
    units = (quaternion.x, quaternion.y, quaternion.z)
    assert_same(ours.involutions(Q), np.stack([q, *(-i * q * i for i in units)], axis=1))


def test_matrices_multiply_on_their_own_side():
    assert_same(np.einsum("nab,nb->na", ours.left_matrix(P), Q), p * q)
    assert_same(np.einsum("nab,nb->na", ours.right_matrix(Q), P), p * q)


def test_sign_of_zero_is_zero():
    assert_array_equal(ours.sgn([0, 0, 0, 0]), [0, 0, 0, 0])


@pytest.mark.parametrize("parts", [(3, 4), (4, 3)])
def test_convolve_refuses_a_wrong_shape_even_if_every_tap_is_zero(parts):
    with pytest.raises(ValueError):
        ours.convolve(np.zeros((2, parts[0])), np.ones((2, parts[1])))
