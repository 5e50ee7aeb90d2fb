"""Name the compiled variants of the kernel, so that a workflow can build each ahead of its jobs."""

import numpy as np

from zaqlms.filters.qlms import QLMS, RZAQLMS


def variant_of(adaptive: QLMS) -> str:
    """Such as `za_qlms` or `qlms-normalized-widely_linear`."""
    family = "qlms" if not adaptive.rho else "rza_qlms" if adaptive.epsilon else "za_qlms"
    options = [name for name in ("normalized", "widely_linear") if getattr(adaptive, name)]
    return "-".join([family, *options])


def compile_variant(variant: str) -> None:
    family, *options = variant.split("-")
    RZAQLMS(
        length=1,
        mu=1,
        rho=int(family != "qlms"),
        epsilon=int(family == "rza_qlms"),
        normalized="normalized" in options,
        widely_linear="widely_linear" in options,
    ).run(np.zeros((1, 4)), np.zeros((1, 4)))
