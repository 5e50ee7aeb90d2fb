"""Real and complex signals are read as the scalar part and i, and no shape is guessed at."""

import numpy as np
import pytest

from zaqlms import QLMS
from zaqlms.filters import arguments

A, B = np.random.default_rng(0).normal(size=(2, 5, 30))
ZERO = np.zeros_like(A)
REAL = np.stack([A, ZERO, ZERO, ZERO], axis=-1)
COMPLEX = np.stack([A, B, ZERO, ZERO], axis=-1)
Z = A + 1j * B

FORMS = {
    "flat": (A[0], REAL[0]),
    "list": (A[0].tolist(), REAL[0]),
    "column": (A[0, :, None], REAL[0]),
    "real stack": (A[..., None], REAL),
    "complex": (Z[0], COMPLEX[0]),
    "complex stack": (Z, COMPLEX),
    "stack of complex columns": (Z[..., None], COMPLEX),
    "two channels": (COMPLEX[0, :, :2], COMPLEX[0]),
    "stack of two channels": (COMPLEX[..., :2], COMPLEX),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_runs_as_its_quaternions_do(form):
    given, by_hand = FORMS[form]
    result = QLMS(3, 0.01).run(given, given)
    np.testing.assert_array_equal(result, QLMS(3, 0.01).run(by_hand, by_hand))


@pytest.mark.parametrize(
    ("values", "advice"),
    [
        (np.ones(4), r"one sample of 4 channels or 4 real samples"),
        (np.ones(3), r"pass \[x\]"),
        (np.ones(2), r"np.asarray\(x, complex\)"),
        (np.ones((4, 1)), r"np.eye\(1, 4\). Transpose"),
        (np.ones((3, 2)), r"np.eye\(2, 4\). Transpose"),
        (np.ones((7, 4, 2)), "Transpose"),
        (np.ones((4, 9)), "Transpose"),
        (np.ones((2, 9)), "Transpose.*real trial"),
        (np.ones((8, 9)), r"real trial, pass x\[..., None\]"),
        (np.ones((9, 1), complex), r"x\[:, 0\]. For 9 trials"),
        (np.ones((9, 4), complex), "For quaternions, pass a real array"),
        (np.ones((2, 9, 4), complex), r"must be \(samples,\) or \(trials, samples\)"),
        (1.0, r"shape \(\)"),
        (["a"], "must hold real numbers"),
    ],
)
def test_a_shape_with_two_readings_or_none_is_refused(values, advice):
    with pytest.raises(ValueError, match=advice):
        arguments.quaternions("x", values)


def test_the_advice_for_short_signals_works():
    for advised, by_hand in [
        ([COMPLEX[0, 0]], COMPLEX[0, :1]),
        (np.asarray(A[0, :4], complex), REAL[0, :4]),
        (COMPLEX[:, :3, :2] @ np.eye(2, 4), COMPLEX[:, :3]),
        (Z[:, :2][..., None], COMPLEX[:, :2]),
    ]:
        np.testing.assert_array_equal(arguments.quaternions("x", advised), by_hand)


def test_a_known_number_of_rows_settles_the_reading():
    for given, by_hand in [(A[0, :4], REAL), (A[0, :4, None], REAL), (Z[0, :4, None], COMPLEX)]:
        np.testing.assert_array_equal(arguments.quaternions("x", given, expected=4), by_hand[0, :4])
    with pytest.raises(ValueError, match="could be"):
        arguments.quaternions("x", A[0, :4], expected=1)


def test_a_short_block_is_read_as_the_one_before_it():
    _, flat = arguments.next_block("x", A[0], None)
    np.testing.assert_array_equal(arguments.next_block("x", A[0, :4], flat)[0], REAL[0, :4])
    _, four_channels = arguments.next_block("x", REAL[0], None)
    with pytest.raises(ValueError, match="could be"):
        arguments.next_block("x", REAL[0, 0], four_channels)
