"""Other ways to compute our filters. Each takes stacks x and d, and returns the error."""

import numpy as np
import padasip
import pyroomacoustics
import quaternion
from numba import njit
from numpy.lib.stride_tricks import sliding_window_view


def four_real_filters(x, d, length, mu, rho):
    """padasip: a real LMS filter for each part of d. Each has weights of its own, unlike QLMS."""
    padded = np.pad(x[0], ((length - 1, 0), (0, 0)))
    regressors = sliding_window_view(padded, length, axis=0).reshape(len(x[0]), -1)
    filters = [padasip.filters.FilterLMS(4 * length, mu=mu, w="zeros") for _ in range(4)]
    return np.stack([f.run(d[0, :, part], regressors)[1] for part, f in enumerate(filters)], -1)


def padasip_rls(x, d, length, forgetting, delta):
    """These three take real signals, of shape (trials, samples), and run each trial in turn."""
    return _padasip(x, d, padasip.filters.FilterRLS, length, mu=forgetting, eps=delta)


def padasip_projection(x, d, length, mu, order, delta):
    return _padasip(x, d, padasip.filters.FilterAP, length, mu=mu, order=order, ifc=delta)


def pyroomacoustics_rls(x, d, length, forgetting, delta):
    """In double precision, as the others are. Its error is found from its weights."""
    e = np.empty_like(d)
    for trial in range(len(x)):
        rls = pyroomacoustics.adaptive.RLS(length, forgetting, delta, dtype=np.float64)
        before = np.empty((x.shape[1], length))
        for n, (sample, desired) in enumerate(zip(x[trial], d[trial], strict=True)):
            before[n] = rls.w
            rls.update(sample, desired)
        e[trial] = d[trial] - np.vecdot(before, _regressors(x[trial], length))
    return e


def _padasip(x, d, kind, length, **settings):
    errors = [
        kind(length, w="zeros", **settings).run(desired, _regressors(signal, length))[1]
        for signal, desired in zip(x, d, strict=True)
    ]
    return np.array(errors)


def _regressors(signal, length):
    return sliding_window_view(np.pad(signal, (length - 1, 0)), length)[:, ::-1].copy()


def quaternion_loop(x, d, length, mu, rho):
    """numpy-quaternion, a sample at a time."""
    newest_first = quaternion.as_quat_array(np.pad(x[0], ((length - 1, 0), (0, 0))))[::-1]
    e, w = quaternion.as_quat_array(d[0].copy()), np.zeros(length, np.quaternion)
    for n in range(len(e)):
        u = newest_first[len(e) - 1 - n :][:length]
        e[n] -= np.sum(w * u)
        pull = rho * w / np.maximum(np.abs(w), 1e-300) if rho else 0
        w = w + mu * e[n] * np.conjugate(u) - pull
    return quaternion.as_float_array(e)[None]


def complex_pairs(x, d, length, mu, rho):
    """NumPy, all trials at once, with each quaternion as a + b j for complex a and b."""
    padded = np.pad(x, ((0, 0), (length - 1, 0), (0, 0)))
    xa, xb = padded.view(complex).T.copy()  # each (samples, trials)
    ca, cb = xa.conj(), xb.conj()
    e = d.view(complex).T.copy()
    wa, wb = np.zeros((2, length, len(x)), complex)  # the oldest tap first
    for n in range(d.shape[1]):
        a, b, a_star, b_star = (part[n : n + length] for part in (xa, xb, ca, cb))
        e[0, n] -= (wa * a - wb * b_star).sum(axis=0)
        e[1, n] -= (wa * b + wb * a_star).sum(axis=0)
        ea, eb = mu * e[:, n]
        if rho:
            size = np.sqrt(wa.real**2 + wa.imag**2 + wb.real**2 + wb.imag**2)
            shrink = 1 - rho / np.maximum(size, 1e-300)
            wa *= shrink
            wb *= shrink
        wa += ea * a_star + eb * b_star
        wb += eb * a - ea * b
    return e.T.copy().view(float)


@njit(fastmath=True, error_model="numpy", cache=True)
def compiler_vectorised(x, d, length, mu, rho):
    """Numba, with plain loops over taps that the compiler vectorises."""
    e = np.empty_like(d)
    for trial in range(len(x)):
        line = np.zeros((4, x.shape[1] + length - 1))
        line[:, length - 1 :] = x[trial].T
        wa, wb, wc, wd = np.zeros(length), np.zeros(length), np.zeros(length), np.zeros(length)
        for n in range(x.shape[1]):
            xa, xb, xc, xd = line[0, n:], line[1, n:], line[2, n:], line[3, n:]
            a, b, c, f = d[trial, n]
            for k in range(length):
                a -= wa[k] * xa[k] - wb[k] * xb[k] - wc[k] * xc[k] - wd[k] * xd[k]
                b -= wa[k] * xb[k] + wb[k] * xa[k] + wc[k] * xd[k] - wd[k] * xc[k]
                c -= wa[k] * xc[k] - wb[k] * xd[k] + wc[k] * xa[k] + wd[k] * xb[k]
                f -= wa[k] * xd[k] + wb[k] * xc[k] - wc[k] * xb[k] + wd[k] * xa[k]
            e[trial, n] = a, b, c, f
            a, b, c, f = mu * a, mu * b, mu * c, mu * f
            for k in range(length if rho else 0):
                square = wa[k] ** 2 + wb[k] ** 2 + wc[k] ** 2 + wd[k] ** 2
                shrink = 1 - rho / np.sqrt(square + 1e-300)
                wa[k] *= shrink
                wb[k] *= shrink
                wc[k] *= shrink
                wd[k] *= shrink
            for k in range(length):
                wa[k] += a * xa[k] + b * xb[k] + c * xc[k] + f * xd[k]
                wb[k] += b * xa[k] - a * xb[k] - c * xd[k] + f * xc[k]
                wc[k] += c * xa[k] - a * xc[k] + b * xd[k] - f * xb[k]
                wd[k] += f * xa[k] - a * xd[k] - b * xc[k] + c * xb[k]
    return e


@njit(fastmath=True, cache=True)
def real_loop(x, d, length, mu, rho):
    """Numba, with ZA-LMS as one would write it for a single real signal."""
    line, w, e = np.zeros(len(x) + length - 1), np.zeros(length), np.empty(len(x))
    line[length - 1 :] = x
    for n in range(len(x)):
        u, y = line[n : n + length], 0.0
        for k in range(length):
            y += w[k] * u[k]
        e[n] = error = d[n] - y
        for k in range(length):
            w[k] += mu * error * u[k] - rho * np.sign(w[k])
    return e
