"""Quaternion recursive least squares, in square-root form.

With w a row and x a column, the textbook recursion is

    u = P x,    g = λ + xᴴ u,    w ← w + e uᴴ / g,    P ← (P − u uᴴ / g) / λ

Rounding soon leaves that P neither Hermitian nor positive. So we update a factor S of P = S Sᴴ
instead, which makes it both whatever the rounding.
"""

from __future__ import annotations  # so that help() shows ArrayLike by its name

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from zaqlms.compiler import interrupts
from zaqlms.embedding import from_channels
from zaqlms.filters import arguments, matrices, memory
from zaqlms.filters.looped import Loop, LoopedFilter
from zaqlms.quaternion import Array

SILENT = 1e-200  # a regressor of less energy than this is silence
# P grows without limit in any direction that the input leaves out. These two bound it, in units of
# one over the input's energy. The gap between them makes the costly correction rare.
LARGEST_MEAN_EIGENVALUE = 1e12
LOWERED_EIGENVALUE = 1e10
_CAP_COPIES = 36  # of one trial's S: about the memory that the correction takes


class QRLS(LoopedFilter):
    """Quaternion recursive least squares.

    After sample n the weights minimise Σ λⁿ⁻ᵐ |d[m] − Σ_k w[k] x[m − k]|² + λⁿ⁺¹ δ ‖w − w₀‖²,
    where m runs from 0 to n and w₀ is the initial weights.

    Parameters
    ----------
    length, inputs, widely_linear, initial_weights
        As for `Filter`.
    forgetting : float, default 0.999
        The forgetting factor λ: above 0, and at most 1. The filter remembers about 1 / (1 − λ)
        samples.
    delta : float, default 0.01
        The regularisation δ. The inverse correlation matrix P starts at I / δ.

    Notes
    -----
    Two safeguards depart from that cost, where P would otherwise grow until it overflowed.
    Once x has been zero for longer than the filter remembers, forgetting pauses until x returns.
    And P is capped in any direction that x hardly excites, as happens with a pure tone.

    Examples
    --------
    >>> import zaqlms
    >>> adaptive = zaqlms.QRLS(length=2, forgetting=0.99)
    """

    # The state of `update`, with an entry for each trial from the first sample on.
    _root: Array | None = None  # S. The loop keeps only its first part, while all trials are real.
    _energy: Array | float = 0.0  # Σ λⁿ⁻ᵐ ‖x[m]‖², the trace of the input's correlation
    _silent_samples: Array | float = 0.0  # in a row, up to now

    def __init__(
        self,
        length: int,
        forgetting: float = 0.999,
        delta: float = 1e-2,
        *,
        inputs: int = 1,
        widely_linear: bool = False,
        initial_weights: ArrayLike | None = None,
    ) -> None:
        super().__init__(
            length,
            None,
            inputs=inputs,
            widely_linear=widely_linear,
            initial_weights=initial_weights,
        )
        self.forgetting = arguments.setting("forgetting", forgetting)
        self.delta = arguments.setting("delta", delta)

    def update(self, w: Array, x: Array, e: Array) -> Array:
        if self._root is None or self._root.shape[-1] == 1:
            self._root = from_channels(self._present_root(len(w)))
        energy = matrices.squared_norm(x)
        self._silent_samples = np.where(energy < SILENT, self._silent_samples + 1, 0)
        is_paused = self._silent_samples * (1 - self.forgetting) > 1
        forgetting = np.where(is_paused, 1.0, self.forgetting)
        self._energy = forgetting * self._energy + energy
        mean_eigenvalue = matrices.squared_norm(self._root) / w.shape[1]
        _cap(self._root, self._energy, mean_eigenvalue * self._energy > LARGEST_MEAN_EIGENVALUE)

        f_row = matrices.adjoint_product(x[:, :, None], self._root)  # fᴴ, where f = Sᴴ x
        u = matrices.product(self._root, matrices.adjoint(f_row))  # S f, which is P x
        g = forgetting + matrices.squared_norm(f_row)

        # S ← (S − u fᴴ / (g + √(λg))) / √λ. Multiplied out, that is the recursion for P.
        self._root -= matrices.product(u / _each_trial(g + np.sqrt(forgetting * g)), f_row)
        self._root *= _each_trial(1 / np.sqrt(forgetting))
        return w + matrices.product(e[:, None], matrices.adjoint(u / _each_trial(g)))[:, 0]

    _loop_name, _loop_settings, _looped_update = "rls", ("forgetting", "delta"), update

    def _run_loop(self, loop: Loop, lines: Array, d: Array, y: Array, w: Array) -> dict[str, Any]:
        trials, samples, _ = d.shape
        rows = self._present_root(trials).mT
        needs_all_parts = rows.shape[2] == 1 and lines[..., 1:].any()
        rows = np.pad(rows, [(0, 0), (0, 0), (0, 3), (0, 0)]) if needs_all_parts else rows.copy()
        energy, silent_samples, energy_to_cap = np.zeros((3, trials))
        energy[:], silent_samples[:] = self._energy, self._silent_samples
        done = np.zeros(trials, np.int64)
        state = rows, energy, silent_samples, energy_to_cap
        settings = self.forgetting, SILENT, LARGEST_MEAN_EIGENVALUE
        for _, stop in interrupts.pieces(trials * samples, self._weight_count() ** 2):
            while done.sum() < stop:
                loop(lines, d, y, w, done, stop, *state, *settings)
                _cap(rows.mT, energy_to_cap, energy_to_cap != 0)
        return {"_root": rows.mT, "_energy": energy, "_silent_samples": silent_samples}

    def _present_root(self, trials: int) -> Array:
        if self._root is not None:
            return self._root
        identities = np.tile(np.eye(self._weight_count())[..., None], (trials, 1, 1, 1))
        return identities / np.sqrt(self.delta)

    def _bytes_per_trial(self) -> int:
        copies = 2 if self._runs_as_loop() else 6  # of S
        return super()._bytes_per_trial() + copies * 32 * self._weight_count() ** 2


def _cap(root: Array, energy: Array, has_grown: Any) -> None:
    """Lower the large eigenvalues of P, in place. One trial at a time, to spare memory."""
    for trial in np.flatnonzero(has_grown)[:, None]:
        interrupts.stop_if_cancelled()
        taps = root.shape[1]
        what = f"x hardly excites some of the {taps:,} weights, and allowing for that"
        memory.require(_CAP_COPIES * 32 * taps**2, what, "use fewer taps, or forgetting=1")
        ceiling = np.sqrt(LOWERED_EIGENVALUE / energy[trial])
        root[trial] = matrices.with_singular_values_at_most(root[trial], ceiling)


def _each_trial(numbers: Array) -> Array:
    """One number a trial, shaped to scale a stack of matrices."""
    return numbers[:, None, None, None]
