"""The quaternion affine projection algorithm."""

from typing import Any

import numpy as np

from zaqlms.compiler import interrupts
from zaqlms.compiler.interface import Guard
from zaqlms.filters import arguments, matrices
from zaqlms.filters.base import Stability, largest
from zaqlms.filters.looped import Loop, LoopedFilter
from zaqlms.quaternion import Array

# Of δ, over the trace of XᴴX. A smaller δ is lost in rounding, which can leave the matrix singular.
LEAST_REGULARISATION = 1e-12


class AffineProjectionQLMS(LoopedFilter):
    """Affine projection: w ← w + μ E (XᴴX + δI)⁻¹ Xᴴ.

    The columns of X are the latest `order` regressors, and the row E holds the errors that the
    present weights make on them. On coloured input this converges faster than normalized QLMS,
    which is the case of order 1.

    Parameters
    ----------
    length, **options
        As for `Filter`.
    mu : float
        The step size μ. The filter is stable for μ under 2, and fastest near 1.
    order : int
        The number of regressors that each step uses.
    delta : float, default 1e-6
        The regularisation δ. Where it is under 1e-12 of the trace of XᴴX, that is used instead.
        For input with pauses, such as speech, use the mean energy of a regressor.

    Examples
    --------
    >>> import zaqlms
    >>> adaptive = zaqlms.AffineProjectionQLMS(length=3, mu=0.5, order=2)
    """

    _to_save_memory = "use a lower order, or fewer taps"
    # The state of `update`, made at the first sample. The newest column comes first.
    _regressors: Array | None = None  # X: (trials, taps, order, 4)
    _desired: Array  # the row of d that goes with it: (trials, 1, order, 4)

    def __init__(
        self, length: int, mu: float, order: int, delta: float = 1e-6, **options: Any
    ) -> None:
        self.order = arguments.setting("order", order)
        super().__init__(length, arguments.setting("mu", mu), **options)  # it would accept None
        self.delta = arguments.setting("delta", delta)

    def update(self, w: Array, x: Array, e: Array) -> Array:
        regressors, desired = self._latest(trials=len(w))
        regressors = self._regressors = _pushed(x, regressors)
        outputs = matrices.product(w[:, None], regressors)
        self._desired = _pushed(outputs[:, :, 0] + e, desired)  # d = y + e
        errors = self._desired - outputs

        gram = matrices.adjoint_product(regressors, regressors)
        delta = np.maximum(self.delta, LEAST_REGULARISATION * matrices.squared_norm(regressors))
        gram[..., 0] += delta[:, None, None] * np.eye(self.order)
        shares = matrices.divide(errors, gram)
        # (X sharesᴴ)ᴴ is shares Xᴴ, and needs no copy of X.
        step = matrices.adjoint(matrices.product(regressors, matrices.adjoint(shares)))
        return w + self.mu * step[:, 0]

    _loop_name, _loop_settings, _looped_update = "affine_projection", ("mu", "delta"), update

    def _run_loop(self, loop: Loop, lines: Array, d: Array, y: Array, w: Array) -> dict[str, Any]:
        trials, samples, _ = d.shape
        regressors, desired = self._latest(trials)
        columns, row = regressors.transpose(0, 2, 3, 1).copy(), desired[:, 0].mT.copy()
        done, settings = np.zeros(trials, np.int64), (self.mu, self.delta, LEAST_REGULARISATION)
        updates = self.order**2 * (self._weight_count() + self.order)
        for _, stop in interrupts.pieces(trials * samples, updates):
            loop(lines, d, y, w, done, stop, columns, row, *settings)
        return {"_regressors": columns.transpose(0, 3, 1, 2), "_desired": row.mT[:, None]}

    def _latest(self, trials: int) -> tuple[Array, Array]:
        """X and its row of d, which are zero before the first sample."""
        if self._regressors is None:
            arguments.count("order", self.order)  # a subclass's is not checked as it is assigned
            shape = (trials, self._weight_count(), self.order, 4)
            return np.zeros(shape), np.zeros((trials, 1, self.order, 4))
        if self._regressors.shape[2] != self.order:
            raise ValueError("order was changed after the filter had run: call reset() first")
        return self._regressors, self._desired

    def _bytes_per_trial(self) -> int:
        copies_of_x, copies_of_gram = (4, 2) if self._runs_as_loop() else (10, 16)
        per_column = copies_of_x * self._weight_count() + copies_of_gram * self.order
        return super()._bytes_per_trial() + 32 * self.order * per_column

    def _stability(self) -> Stability:
        """From μ = 2 on, stop as soon as the error far exceeds what the signals could explain."""
        is_ours = type(self).update is AffineProjectionQLMS.update
        if not is_ours or largest(self.mu) < 2:
            return Stability(stable_mu=1.0, is_proved=is_ours)
        guard = Guard(base=0.0, per_d=1e6, per_x=1e6 * self._initial_energy)
        return Stability(guard, stable_mu=1.0, is_proved=True)


def _pushed(column: Array, matrix: Array) -> Array:
    """The matrix with a new first column, and without its last."""
    return np.concatenate([column[:, :, None], matrix[:, :, :-1]], axis=2)
