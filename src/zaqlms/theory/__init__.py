"""Predict the learning curves of QLMS and ZA-QLMS from the input's correlation, with no simulation.

`predict` gives a curve and its steady state, and `best_rho` chooses ρ. A bad argument to any
function raises `ValueError`. docs/theory.md derives the model. Read the code in this order:

- `model`: one iteration, on the matrices of `hermitian`.
- `solver`: many iterations at once, joined into a curve or a steady state.
- `prediction`: the public functions. `limits` says what they refuse.
"""

from zaqlms.theory.limits import OutsideTheoryError, power, stable_step
from zaqlms.theory.prediction import BestRho, Prediction, best_rho, predict

__all__ = [
    "BestRho",
    "OutsideTheoryError",
    "Prediction",
    "best_rho",
    "power",
    "predict",
    "stable_step",
]
