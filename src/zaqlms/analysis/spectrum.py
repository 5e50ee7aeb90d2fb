"""How an input's power is shared among frequencies, and among the modes that a filter learns."""

import numpy as np

from zaqlms.analysis.ensemble import Ensemble, once_per_ensemble
from zaqlms.colouring import correlation
from zaqlms.quaternion import Array, right_matrix
from zaqlms.theory.hermitian import packed

_SOURCE_POWER = 4  # the white source has four standard-normal parts


def spectrum(colouring: Array, points: int = 4096) -> tuple[Array, Array]:
    """Frequencies in cycles per sample, and the input's weaker and stronger density at each.

    A quaternion input can be stronger in one plane of its four dimensions than in the other. The
    mean of the two densities is its spectrum, and they bound the eigenvalues of its correlation.
    """
    response = np.fft.rfft(right_matrix(colouring), points, axis=0)
    gains = np.linalg.eigvalsh(response @ response.conj().swapaxes(1, 2))
    weakest, strongest = gains[:, 0], gains[:, -1]
    return np.linspace(0, 0.5, len(gains)), _SOURCE_POWER * np.array([weakest, strongest])


@once_per_ensemble
def eigenvalues(ensemble: Ensemble) -> list[float]:
    """Those of the input's correlation matrix, largest first. Their mean is the input's power."""
    matrix = packed(correlation(ensemble.system.colouring, ensemble.scenario.length))
    values = np.linalg.eigvalsh(matrix)[::-2]  # the complex form has each one twice
    return np.maximum(values, 1e-15 * values[0]).tolist()  # below that lies rounding
