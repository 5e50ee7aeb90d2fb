"""The adaptive filters: their interface and their equations.

Start with `base`, whose `Filter` holds the weights and runs an `update`, and then `qlms`, where
each filter is a few lines. `rls` and `affine_projection` are the two that need `matrices`, and
`looped` runs them as the `loops` that Numba compiles. `arguments` and `memory` check what callers
ask for, and `fixed` is a filter that does not adapt.

To add a filter, subclass `Filter`, write `update`, and name it in `BUILT_IN`, so that a config can
choose it. `zaqlms.compiler` turns each `update` into machine code.
"""

from zaqlms.filters.affine_projection import AffineProjectionQLMS
from zaqlms.filters.base import Filter
from zaqlms.filters.qlms import L0QLMS, QLMS, RZAQLMS, ZAQLMS, ProportionateQLMS
from zaqlms.filters.rls import QRLS

BUILT_IN: dict[str, type[Filter]] = {
    "qlms": QLMS,
    "za_qlms": ZAQLMS,
    "rza_qlms": RZAQLMS,
    "l0_qlms": L0QLMS,
    "proportionate_qlms": ProportionateQLMS,
    "affine_projection_qlms": AffineProjectionQLMS,
    "qrls": QRLS,
}
