"""RLS and affine projection as plain loops, for Numba. Each must agree with its filter's `update`.

A quaternion is a tuple of its four parts. A vector of them has shape (4, size), so that the
processor can work on several entries at once. A real vector may have shape (1, size) instead.
All is in one file, since the cache is renewed only when this file has changed.
"""

import pkgutil
from pathlib import Path
from typing import Any

import numpy as np
from numba import njit

from zaqlms.quaternion import Array

Quaternion = tuple[float, float, float, float]

SOURCE = pkgutil.get_data(__name__, Path(__file__).name)  # now, since the file may change later
ZERO = (0.0, 0.0, 0.0, 0.0)
# An add may fuse with a multiply, and a sum may be reordered. NaN still spreads.
OPTIONS: dict[str, Any] = {"fastmath": {"contract"}, "error_model": "numpy"}
_helper = njit(**OPTIONS)
_sum = njit(fastmath={"contract", "reassoc"}, error_model="numpy")

# Both loops begin with `lines` from `stepwise.delay_lines`, d and y of shape (trials, samples, 4),
# and w of shape (trials, 4, taps). They take each trial on from its `done` samples, up to `stop`,
# which counts through one trial after another. They fill y, and change the rest in place.
_FIRST = "f8[:, :, :, ::1], f8[:, :, ::1], f8[:, :, ::1], f8[:, :, ::1], i8[::1], i8"
SIGNATURES = {
    "rls": f"void({_FIRST}, f8[:, :, :, ::1], f8[::1], f8[::1], f8[::1], f8, f8, f8)",
    "affine_projection": f"void({_FIRST}, f8[:, :, :, ::1], f8[:, :, ::1], f8, f8, f8)",
}


def rls(
    lines: Array,
    d: Array,
    y: Array,
    w: Array,
    done: Any,
    stop: int,
    roots: Array,  # (trials, taps, 4 or 1, taps): each row of S is a vector
    energies: Array,
    silent_samples: Array,
    energy_to_cap: Array,
    usual_forgetting: float,
    silent: float,
    largest_mean_eigenvalue: float,
) -> None:
    """A trial whose S must be capped stops short, with `energy_to_cap` set. Cap it, and call again.

    While x and S are real, only the first part of S is worked on. That is judged for each trial and
    sample, so that rounding depends neither on the stack nor on the calls.
    """
    samples, taps = d.shape[1], w.shape[2]
    x, u_row = np.empty((4, taps)), np.empty((4, taps))
    f, f_row = np.empty((4, taps)), np.empty((4, taps))
    for trial in range(len(w)):
        root, weights, is_real = roots[trial], w[trial], False
        for n in range(done[trial], min(samples, stop - trial * samples)):
            _read_regressor(lines[trial], n, x)
            is_real = _are_real(x[None]) and (is_real or _are_real(root))
            parts = 1 if is_real else 4
            x_energy = _squared_norm(x)
            silence = silent_samples[trial] + 1 if x_energy < silent else 0.0
            forgetting = 1.0 if silence * (1 - usual_forgetting) > 1 else usual_forgetting
            energy = forgetting * energies[trial] + x_energy
            trace = 0.0
            for i in range(taps):
                trace += _squared_norm(root[i, :parts])
            if trace / taps * energy > largest_mean_eigenvalue and not energy_to_cap[trial]:
                energy_to_cap[trial] = energy
                break
            energies[trial], silent_samples[trial] = energy, silence
            energy_to_cap[trial], done[trial] = 0.0, n + 1

            f_row[:] = 0.0
            for i in range(taps):
                _add_product(f_row, _conjugate(_get(x, i)), root[i, :parts], 1.0)
            _conjugate_all(f_row, f)
            g = forgetting + _squared_norm(f)
            shrink, growth = -1 / (g + np.sqrt(forgetting * g)), 1 / np.sqrt(forgetting)
            for i in range(taps):
                row = root[i, :parts]
                u = _dot(row, f)
                _put(u_row, i, _conjugate(u))
                _add_product(row, _scaled(u, shrink), f_row, growth)

            output = _dot(weights, x)
            _put(y[trial].T, n, output)
            e = _difference(_get(d[trial].T, n), output)
            _add_product(weights, _scaled(e, 1 / g), u_row, 1.0)


def affine_projection(
    lines: Array,
    d: Array,
    y: Array,
    w: Array,
    done: Any,
    stop: int,
    regressors: Array,  # (trials, order, 4, taps): each column of X is a vector
    desired: Array,  # (trials, 4, order)
    mu: float,
    delta: float,
    least_regularisation: float,
) -> None:
    samples, (_, order, _, taps) = d.shape[1], regressors.shape
    conjugates = np.empty((order, 4, taps))
    system = np.empty((order, 4, order + 1))  # the rows of XᴴX + δI, each ending in its entry of Eᴴ
    for trial in range(len(w)):
        x, wanted, weights = regressors[trial], desired[trial], w[trial]
        for n in range(done[trial], min(samples, stop - trial * samples)):
            done[trial] = n + 1
            for j in range(order - 1, 0, -1):
                _conjugate_all(x[j - 1], conjugates[j])  # twice, which moves the column on
                _conjugate_all(conjugates[j], x[j])
                _put(wanted, j, _get(wanted, j - 1))
            _read_regressor(lines[trial], n, x[0])
            _conjugate_all(x[0], conjugates[0])
            _put(wanted, 0, _get(d[trial].T, n))

            regularisation = max(delta, least_regularisation * _squared_norm(x))
            for j in range(order):
                output = _dot(weights, x[j])
                if j == 0:
                    _put(y[trial].T, n, output)
                _put(system[j], order, _conjugate(_difference(_get(wanted, j), output)))
                system[j, 0, j] = _squared_norm(x[j]) + regularisation
                for k in range(j):
                    entry = _dot(conjugates[j], x[k])
                    _put(system[j], k, entry)
                    _put(system[k], j, _conjugate(entry))

            _solve(system)
            for j in range(order):
                share = _conjugate(_get(system[j], order))
                _add_product(weights, _scaled(share, mu), conjugates[j], 1.0)


@_helper
def _solve(system: Array) -> None:
    """Gaussian elimination, which leaves the solution in the last column.

    The matrix is Hermitian and positive, so its diagonal is real and it needs no pivoting.
    """
    last = len(system)
    for j in range(last):
        for k in range(j + 1, last):
            factor = _scaled(_get(system[k], j), -1 / system[j, 0, j])
            for m in range(j + 1, last + 1):
                _put(system[k], m, _multiply_add(factor, _get(system[j], m), _get(system[k], m)))
    for j in range(last - 1, -1, -1):
        total = ZERO
        for m in range(j + 1, last):
            total = _multiply_add(_get(system[j], m), _get(system[m], last), total)
        rest = _difference(_get(system[j], last), total)
        _put(system[j], last, _scaled(rest, 1 / system[j, 0, j]))


@_helper
def _read_regressor(lines: Array, n: int, x: Array) -> None:
    length = x.shape[1] // len(lines)
    for line in range(len(lines)):
        for lag in range(length):
            for part in range(4):
                x[part, line * length + lag] = lines[line, n + length - lag, part]


@_helper
def _are_real(vectors: Array) -> bool:
    for i in range(len(vectors)):
        for part in vectors[i, 1:].flat:
            if part != 0:
                return False
    return True


@_sum
def _dot(a: Array, b: Array) -> Quaternion:
    """Σ a[k] b[k]. If a has one part, b must be real too."""
    r, i, j, k = ZERO
    if len(a) == 1:
        for n in range(a.shape[1]):
            r += a[0, n] * b[0, n]
        return r, i, j, k
    for n in range(a.shape[1]):
        product = _multiply_add(_get(a, n), _get(b, n), ZERO)
        r, i, j, k = r + product[0], i + product[1], j + product[2], k + product[3]
    return r, i, j, k


@_sum
def _squared_norm(a: Array) -> float:
    total = 0.0
    for part in a.flat:
        total += part * part
    return total


@_helper
def _add_product(a: Array, q: Quaternion, b: Array, scale: float) -> None:
    """a ← scale (a + q b). If a or b has one part, all three must be real."""
    if len(a) == 1 or len(b) == 1:
        for n in range(a.shape[1]):
            a[0, n] = (a[0, n] + q[0] * b[0, n]) * scale
        return
    for n in range(a.shape[1]):
        _put(a, n, _scaled(_multiply_add(q, _get(b, n), _get(a, n)), scale))


@_helper
def _conjugate_all(a: Array, result: Array) -> None:
    for part in range(4):
        for n in range(a.shape[1]):
            result[part, n] = -a[part, n] if part else a[part, n]


@_helper
def _multiply_add(p: Quaternion, q: Quaternion, to: Quaternion) -> Quaternion:
    (a, b, c, d), (e, f, g, h) = p, q
    return (
        to[0] + a * e - b * f - c * g - d * h,
        to[1] + a * f + b * e + c * h - d * g,
        to[2] + a * g - b * h + c * e + d * f,
        to[3] + a * h + b * g - c * f + d * e,
    )


@_helper
def _difference(p: Quaternion, q: Quaternion) -> Quaternion:
    return p[0] - q[0], p[1] - q[1], p[2] - q[2], p[3] - q[3]


@_helper
def _scaled(q: Quaternion, factor: float) -> Quaternion:
    return q[0] * factor, q[1] * factor, q[2] * factor, q[3] * factor


@_helper
def _conjugate(q: Quaternion) -> Quaternion:
    return q[0], -q[1], -q[2], -q[3]


@_helper
def _get(a: Array, n: int) -> Quaternion:
    return a[0, n], a[1, n], a[2, n], a[3, n]


@_helper
def _put(a: Array, n: int, q: Quaternion) -> None:
    a[0, n], a[1, n], a[2, n], a[3, n] = q
