"""Predict the learning curves of QLMS and ZA-QLMS from the input's correlation, with no simulation.

`predict` gives a curve and its steady state, and `best_rho` chooses ρ. A bad argument to any
function raises `ValueError`. docs/theory.md derives the model. Read the code in this order:

- `model`: one iteration. The input's part is in `regressors`, and the attractor's in `sign`.
- `stride`: many iterations taken at once, which we call a stride.
- `course`: strides joined into a curve or a steady state. `pace` chooses their lengths.
- `prediction` and `tuning`: the public functions. `limits` says what they refuse.
"""

from zaqlms.theory.inputs import correlation, power
from zaqlms.theory.limits import LARGEST_LOAD, LONGEST, OutsideTheoryError, stable_step
from zaqlms.theory.prediction import Prediction, predict
from zaqlms.theory.tuning import BestRho, best_rho

__all__ = [
    "LARGEST_LOAD",
    "LONGEST",
    "BestRho",
    "OutsideTheoryError",
    "Prediction",
    "best_rho",
    "correlation",
    "power",
    "predict",
    "stable_step",
]
