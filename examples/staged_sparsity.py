"""A real system that loses its sparsity in three stages: 1, then 8, then all of its 16 taps.

The idea of the stages is from Y. Chen, Y. Gu and A. O. Hero, "Sparse LMS for System
Identification", ICASSP 2009. We have not compared our settings or curves with that paper's.
"""

import numpy as np

import zaqlms

STAGES = np.array([np.eye(16)[4], [1, 0] * 8, [1, -1] * 8])


def signals(rng, iterations):
    stage = 3 * np.arange(iterations) // iterations
    x = rng.normal(size=iterations)
    y = np.choose(stage, [np.convolve(taps, x)[:iterations] for taps in STAGES])
    return x, y + rng.normal(scale=1e-3**0.5, size=iterations), STAGES[stage]


if __name__ == "__main__":
    filters = {
        "qlms": zaqlms.QLMS(16, 0.05),
        "za_qlms": zaqlms.ZAQLMS(16, 0.05, rho=5e-4),
        "rza_qlms": zaqlms.RZAQLMS(16, 0.05, rho=5e-4, epsilon=10),
    }
    result = zaqlms.compare(
        filters, signals=signals, runs=200, iterations=1500, msd_reference="one"
    )
    print(result)
    result.plot("msd").savefig("staged_sparsity.png")
