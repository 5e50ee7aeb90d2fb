"""The compiled update equation, for the whole family:

    y = Σ_k w_k x_k,    e = d − y,    w ← w + μ e x* − ρ sgn(w)

Every value here is a vector of lanes. `layout` decides what the lanes hold.
"""

from typing import NamedTuple

from zaqlms.filters.lanes import (
    add,
    add_product,
    add_scaled,
    add_square,
    broadcast,
    conjugate,
    fma,
    inlined,
    lane_sum,
    load,
    load_vector,
    rsqrt,
    scale,
    store,
    store_vector,
    subtract,
    sum_lanes,
)
from zaqlms.quaternion import Array

TINY = 1e-300  # added to |w|², so that sgn(0) = 0 / √TINY = 0 needs no branch


class Constants(NamedTuple):
    mu: float
    rho: float
    epsilon: float
    delta: float
    stride: int  # rows of x a sample: 4 when widely linear
    segment: int  # y is summed in segments of this many taps, whatever the layout


@inlined
def adapt(
    rows: tuple[Array, ...],
    samples: int,
    c: Constants,
    solo: bool,
    attracting: bool,
    reweighted: bool,
    normalized: bool,
) -> None:
    """Adapt `w` over `samples` rows of `d`, and write the a-priori outputs to `y`.

    `x` starts with len(w) rows of history. `pull` is scratch space. If `solo`, each lane holds one
    segment of a single filter, padded to full length, and `in_use` is 0 for the padding.

    One pass over the taps updates them for sample n − 1 and filters sample n, so that each weight
    is loaded once. The first pass has nothing to update, and the last one's output is unused.
    """
    w, x, d, y, pull, in_use = rows
    taps = len(w)
    nought, one = broadcast(0.0), broadcast(1.0)
    zero = (nought, nought, nought, nought)
    mu_e = zero
    for k in range(taps if attracting else 0):
        store_vector(pull, k, nought)

    for n in range(samples + 1):
        newest = taps + (n + 1) * c.stride - 1
        output, output_part = zero, zero
        energy, energy_part = nought, nought
        segment_end = c.segment - 1
        x_previous = zero
        for k in range(taps):
            x_now = x_previous if k > 0 and c.stride == 1 else load(x, newest - k)
            x_previous = load(x, newest - k - c.stride)

            w_k = load(w, k)
            if attracting:
                w_k = add_scaled(w_k, load_vector(pull, k), w_k)  # w − ρ sgn(w)
            w_k = add_product(w_k, mu_e, conjugate(x_previous))  # + μ e x*
            if solo:
                w_k = scale(load_vector(in_use, k), w_k)
            store(w, k, w_k)

            output_part = add_product(output_part, w_k, x_now)  # y = Σ w x
            if attracting:
                store_vector(pull, k, add_square(broadcast(TINY), w_k))
            if normalized:
                energy_part = fma(load_vector(in_use, k), add_square(nought, x_now), energy_part)
            if k == segment_end:
                output, output_part = add(output, output_part), zero
                energy, energy_part = energy + energy_part, nought
                segment_end = min(segment_end + c.segment, taps - 1)

        if solo:
            output, energy = sum_lanes(output), lane_sum(energy)
        store(y, n, output)
        mu = broadcast(c.mu) / (broadcast(c.delta) + energy) if normalized else broadcast(c.mu)
        mu_e = scale(mu, subtract(load(d, n), output))  # e = d − y

        # Turn each |w|² into the factor −ρ / |w|, while the processor waits for e.
        for k in range(taps if attracting else 0):
            square = load_vector(pull, k)
            inverse = rsqrt(square)
            factor = broadcast(-c.rho) * inverse
            if reweighted:
                factor = factor / fma(broadcast(c.epsilon), square * inverse, one)
            store_vector(pull, k, factor)
