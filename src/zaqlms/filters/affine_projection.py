"""The quaternion affine projection algorithm."""

from __future__ import annotations  # so that help() shows ArrayLike by its name

import numpy as np
from numpy.typing import ArrayLike

from zaqlms.compiler.interface import Guard
from zaqlms.filters import arguments, matrices, memory
from zaqlms.filters.base import Filter
from zaqlms.quaternion import Array

# Of δ, over the trace of XᴴX. A smaller δ is lost in rounding, which can leave the matrix singular.
LEAST_REGULARISATION = 1e-12


class AffineProjectionQLMS(Filter):
    """Affine projection: w ← w + μ E (XᴴX + δI)⁻¹ Xᴴ.

    The columns of X are the latest `order` regressors, and the row E holds the errors that the
    present weights make on them. On coloured input this converges faster than normalized QLMS,
    which is the case of order 1. The filter runs in NumPy.

    Parameters
    ----------
    length : int
        The number of taps.
    mu : float
        The step size μ. The filter is stable for μ under 2, and fastest near 1.
    order : int
        The number of regressors that each step uses.
    delta : float, default 1e-6
        The regularisation δ. Where it is under 1e-12 of the trace of XᴴX, that is used instead.
    inputs, widely_linear, initial_weights
        As for `Filter`.

    Raises
    ------
    ValueError
        If an argument is out of range, or has the wrong type or shape.

    Examples
    --------
    >>> import numpy as np
    >>> import zaqlms
    >>> x = np.random.default_rng(0).normal(size=100)
    >>> d = np.convolve(x, [0.5, 0.25, -1])[:100]
    >>> adaptive = zaqlms.AffineProjectionQLMS(length=3, mu=0.5, order=2)
    >>> y, e = adaptive.run(x, d)
    >>> adaptive.weights[:, 0].round(3)
    array([ 0.5 ,  0.25, -1.  ])
    """

    runs_in_numpy = True

    # The state of `update`, made at the first sample. The newest column comes first.
    _regressors: Array | None = None  # X: (trials, taps, order, 4)
    _desired: Array  # the row of d that goes with it: (trials, 1, order, 4)

    def __init__(
        self,
        length: int,
        mu: float,
        order: int,
        delta: float = 1e-6,
        *,
        inputs: int = 1,
        widely_linear: bool = False,
        initial_weights: ArrayLike | None = None,
    ) -> None:
        mu = arguments.number("mu", mu)  # `Filter` would accept None
        self.order = arguments.count("order", order)
        super().__init__(
            length, mu, inputs=inputs, widely_linear=widely_linear, initial_weights=initial_weights
        )
        self.delta = arguments.number("delta", delta)

    def update(self, w: Array, x: Array, e: Array) -> Array:
        """One projection. The arguments and the result are those of `Filter.update`."""
        trials, taps, _ = w.shape
        if self._regressors is None:
            self._regressors = np.zeros((trials, taps, self.order, 4))
            self._desired = np.zeros((trials, 1, self.order, 4))
        elif self._regressors.shape[2] != self.order:
            raise ValueError("order was changed after the filter had run: call reset() first")
        regressors = self._regressors = _pushed(x, self._regressors)
        outputs = matrices.product(w[:, None], regressors)
        self._desired = _pushed(outputs[:, :, 0] + e, self._desired)  # d = y + e
        errors = self._desired - outputs

        gram = matrices.adjoint_product(regressors, regressors)
        delta = np.maximum(self.delta, LEAST_REGULARISATION * matrices.squared_norm(regressors))
        gram[..., 0] += delta[:, None, None] * np.eye(self.order)
        shares = matrices.divide(errors, gram)
        # (X sharesᴴ)ᴴ is shares Xᴴ, and needs no copy of X.
        step = matrices.adjoint(matrices.product(regressors, matrices.adjoint(shares)))
        return w + self.mu * step[:, 0]

    def _bytes_per_trial(self) -> int:
        quaternions = self.order * (
            10 * self._weight_count() + 16 * self.order
        )  # copies of X and of XᴴX
        return super()._bytes_per_trial() + 32 * quaternions

    def _require_memory(self, trials: int) -> None:
        what = f"affine projection of order {self.order:,}, with {self._weight_count():,} weights,"
        memory.require(self._bytes_per_trial(), what, "use a lower order, or fewer taps")
        super()._require_memory(trials)

    def _guard(self) -> Guard:
        """From μ = 2 on, stop as soon as the error far exceeds what the signals could explain."""
        if self.mu < 2 or not self._stable_mu_is_proved():
            return super()._guard()
        margin = 1e6
        return Guard(base=0.0, per_d=margin, per_x=margin * self._initial_energy)

    def _stable_mu_is_proved(self) -> bool:
        return type(self).update is AffineProjectionQLMS.update

    def _stable_mu(self, x: Array) -> float:
        return 1.0


def _pushed(column: Array, matrix: Array) -> Array:
    """The matrix with a new first column, and without its last."""
    return np.concatenate([column[:, :, None], matrix[:, :, :-1]], axis=2)
