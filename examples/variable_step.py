import numpy as np

from zaqlms import Filter
from zaqlms.quaternion import conjugate, multiply


class VariableStep(Filter):
    """The step size follows the squared error, up to mu, after Kwong and Johnston (1992)."""

    def __init__(self, length, mu, decay, gain, **options):
        super().__init__(length, mu, **options)
        self.decay, self.gain, self.step = decay, gain, mu

    def update(self, w, x, e):
        power = (e**2).sum(axis=-1, keepdims=True)
        self.step = np.minimum(self.decay * self.step + self.gain * power, self.mu)
        return w + self.step * multiply(e, conjugate(x))
