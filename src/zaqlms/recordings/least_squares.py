"""The fixed filter that fits two signals best: the yardstick for the adaptive ones."""

import numpy as np

from zaqlms.quaternion import Array, involutions, left_matrix

MOST_UNKNOWNS = 4096  # real numbers that are solved for together, whose matrix takes 134 MB
RIDGE = 1e-12  # of each unknown's energy, so that an input of a few tones still has a solution

_UNITS = left_matrix(np.eye(4))  # the matrices that multiply by 1, i, j and k


def obstacle(x: Array, length: int, widely_linear: bool) -> str | None:
    """Why least squares cannot be run on this input, as the end of a sentence."""
    channels = len(_channels(x))
    per_tap = channels if widely_linear else 1 if _is_real(x) else 4
    if per_tap * length > MOST_UNKNOWNS:
        return f"the problem is too large: it takes up to {MOST_UNKNOWNS // per_tap:,} taps here"
    if len(x) < length + length * (channels if widely_linear else 1):
        return "there are too few samples to determine so many weights"
    return None


def best_weights(x: Array, d: Array, length: int, widely_linear: bool) -> Array:
    """Those that leave the least squared error, over the samples whose taps' inputs are known."""
    channels = _channels(x)
    gram, cross = _correlations(x[:, channels], d, length)
    if widely_linear:  # each tap is any 4 × 4 matrix, which is a sum of these sixteen
        basis = np.einsum("aop,ijp->jaoi", _UNITS, involutions(np.eye(4)))[..., channels]
        return np.einsum("jaoi,kio->jka", basis, _solve(gram, cross)).reshape(-1, 4) / 4
    if _is_real(x):  # the four parts of a weight are then independent
        return _solve(gram, cross)[:, 0]
    units = _UNITS[..., channels]
    gram = np.einsum("aoi,boj,kilj->kalb", units, units, gram, optimize=True)
    return _solve(gram, np.einsum("aoi,kio->ka", units, cross)[..., None])[..., 0]


def _channels(x: Array) -> list[int]:
    return np.flatnonzero(x.any(axis=0)).tolist()


def _is_real(x: Array) -> bool:
    return _channels(x) == [0]


def _correlations(x: Array, d: Array, length: int) -> tuple[Array, Array]:
    """The sums of x[n − k, i] x[n − l, j], indexed by k, i, l, j, and of x[n − k, i] d[n, o]."""
    delayed = [x[length - 1 - k : len(x) - k] for k in range(length)]
    gram = np.empty((length, x.shape[1], length, x.shape[1]))
    gram[:, :, 0] = [each.T @ delayed[0] for each in delayed]
    gram[0] = gram[:, :, 0].transpose(2, 0, 1)
    # Delaying both factors once more adds one term at the start, and drops one at the end.
    added, dropped = x[: length - 1][::-1], x[::-1][: length - 1]
    for k in range(length - 1):
        change = np.multiply.outer(added[k], added) - np.multiply.outer(dropped[k], dropped)
        gram[k + 1, :, 1:] = gram[k, :, :-1] + change
    return gram, np.array([each.T @ d[length - 1 :] for each in delayed])


def _solve(gram: Array, cross: Array) -> Array:
    """The normal equations, scaled so that the channels' units do not matter. Spoils `gram`."""
    size = len(cross) * cross.shape[1]
    matrix = gram.reshape(size, size)
    energies = matrix.diagonal().reshape(len(cross), -1).max(axis=0)  # of each channel
    scale = np.tile(energies, len(cross))[:, None] ** -0.5
    matrix *= scale
    matrix *= scale.T
    matrix[np.diag_indices(size)] += RIDGE
    return (scale * np.linalg.solve(matrix, scale * cross.reshape(size, -1))).reshape(cross.shape)
