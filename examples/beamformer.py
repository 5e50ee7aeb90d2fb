"""A beamformer on a line of crossed dipoles, trained on the wanted signal by QLMS and RZA-QLMS.

A sensor's two dipoles give the complex signals a and b, which make the quaternion a + j b.
"""

import matplotlib.pyplot as plt
import numpy as np

import zaqlms
from zaqlms.quaternion import magnitude, multiply

SENSORS, SAMPLES = 16, 40_000  # the sensors are half a wavelength apart
ANGLES = np.array([10, -35, 45])  # from broadside, in degrees: the wanted signal, and interferers
NOISE = 0.1  # its power at each sensor. Each of the three signals has power 1.


def quaternion(z):
    return np.stack([z.real, z.imag, 0 * z.real, 0 * z.real], axis=-1)


def steering(degrees):
    """(angles, sensors, 4): what the array makes of circularly polarised waves."""
    angles = np.radians(degrees)[:, None]
    phases = np.exp(-1j * np.pi * np.sin(angles) * np.arange(SENSORS))
    across, along = -phases, 1j * np.cos(angles) * phases  # the dipole along the line sees less
    return (quaternion(across) + multiply([0, 0, 1, 0], quaternion(along))) / np.sqrt(2)


def signals(rng):
    sources = quaternion(np.exp(2j * np.pi * rng.random((SAMPLES, len(ANGLES)))))
    x = multiply(steering(ANGLES), sources[:, :, None]).sum(axis=1)  # (samples, sensors, 4)
    return x + rng.normal(scale=np.sqrt(NOISE / 4), size=x.shape), sources[:, 0]


def gain(weights, degrees):
    """The power that comes out, for a wave of power 1."""
    return magnitude(multiply(weights, steering(degrees)).sum(axis=1)) ** 2


def sinr_db(weights):
    wanted, *interferers = gain(weights, ANGLES)
    return 10 * np.log10(wanted / (sum(interferers) + NOISE * np.square(weights).sum()))


def plot(weights):
    figure, (pattern, sizes) = plt.subplots(2, figsize=(6, 5.5), layout="constrained")
    degrees = np.linspace(-90, 90, 721)
    for offset, (name, w) in zip((-0.2, 0.2), weights.items(), strict=True):
        pattern.plot(degrees, 10 * np.log10(gain(w, degrees)), label=name)
        sizes.bar(np.arange(1, SENSORS + 1) + offset, magnitude(w), width=0.4)
    pattern.vlines(ANGLES[0], -60, 5, "black", "dashed", label="wanted", linewidth=1)
    pattern.vlines(ANGLES[1:], -60, 5, "black", "dotted", label="interferers", linewidth=1)
    pattern.set(xlabel="Angle (degrees)", ylabel="Gain (dB)", xlim=(-90, 90), ylim=(-60, 5))
    sizes.set(xlabel="Sensor", ylabel="Size of its weight", xticks=range(1, SENSORS + 1))
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    return figure


if __name__ == "__main__":
    x, d = signals(np.random.default_rng(0))
    filters = {
        "QLMS": zaqlms.QLMS(1, mu=1e-3, inputs=SENSORS),
        "RZA-QLMS": zaqlms.RZAQLMS(1, mu=1e-3, rho=1e-4, epsilon=20, inputs=SENSORS),
    }
    weights = {}
    for name, adaptive in filters.items():
        adaptive.run(x, d)
        w = weights[name] = adaptive.weights
        used = np.sum(magnitude(w) > 0.05 * magnitude(w).max())
        print(f"{name}: SINR {sinr_db(w):.1f} dB; {used} weights are above 5% of the largest")
    plot(weights).savefig("beamformer.png")
