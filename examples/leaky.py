from zaqlms import Filter
from zaqlms.quaternion import conjugate, multiply


class LeakyQLMS(Filter):
    """Shrinks every tap by the same share at each step."""

    def __init__(self, length, mu, leak, **options):
        super().__init__(length, mu, **options)
        self.leak = leak

    def update(self, w, x, e):
        return (1 - self.leak) * w + self.mu * multiply(e, conjugate(x))
