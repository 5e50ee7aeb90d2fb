from zaqlms import QLMS
from zaqlms.quaternion import magnitude, sgn


class Selective(QLMS):
    """A zero attractor that spares the taps above a threshold."""

    def __init__(self, length, mu, rho, threshold, **options):
        super().__init__(length, mu, **options)
        self.rho, self.threshold = rho, threshold

    def update(self, w, x, e):
        small = magnitude(w)[..., None] < self.threshold
        return super().update(w, x, e) - self.rho * small * sgn(w)
