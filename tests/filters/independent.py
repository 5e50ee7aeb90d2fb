"""The filters written one sample at a time on numpy-quaternion, sharing no code with ours."""

import numpy as np
import quaternion

UNITS = (quaternion.x, quaternion.y, quaternion.z)


def lms(
    x,
    d,
    length,
    mu,
    rho=0.0,
    epsilon=0.0,
    kappa=0.0,
    beta=0.0,
    alpha=-1.0,
    normalized=False,
    delta=1e-12,
    widely_linear=False,
    initial_weights=None,
):
    """Returns the output, the error and the final weights."""
    x, d = quaternion.as_quat_array(x), quaternion.as_quat_array(d)
    line = np.zeros(length, dtype=np.quaternion)
    w = np.zeros(length * (4 if widely_linear else 1), dtype=np.quaternion)
    if initial_weights is not None:
        w = quaternion.as_quat_array(initial_weights)
    y = np.zeros_like(d)
    for n in range(len(x)):
        line[1:] = line[:-1]
        line[0] = x[n]
        u = np.concatenate([line, *(-i * line * i for i in UNITS)]) if widely_linear else line
        y[n] = np.sum(w * u)
        size = np.abs(w)
        gain = (1 - alpha) / 2 + (1 + alpha) / 2 * len(w) * size / (size.sum() or 1)
        step = mu / (delta + np.sum(gain * np.abs(u) ** 2)) if normalized else mu
        change = step * gain * (d[n] - y[n]) * np.conjugate(u)
        pull = rho / (1 + epsilon * size) + kappa * beta * np.exp(-beta * size)
        change -= pull * w / np.where(size > 0, size, 1)
        w = w + change
    return tuple(quaternion.as_float_array(a) for a in (y, d - y, w))
