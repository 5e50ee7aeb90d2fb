"""Figure 2, from drawing the system to saving the plot, with the workflow's random numbers."""

import hashlib

import matplotlib.pyplot as plt
import numpy as np

import zaqlms
from zaqlms.quaternion import convolve

LENGTH, ACTIVE_TAPS, MU, RHO, SNR_DB = 32, [2, 8, 16, 31], 3e-7, 5e-7, 30  # the paper's
SEED, WINDOWS = 2014, 500  # ours
TAPS, COLOURING, SOURCE, NOISE = range(4)


def normals(count, use, trial=0):
    """Quaternions with standard-normal parts. Each use has its own stream in each trial."""
    name = int.from_bytes(hashlib.sha256(b"scenario1").digest()[:16])
    seed = np.random.SeedSequence(SEED, spawn_key=(name, use, trial))
    return np.random.Generator(np.random.SFC64(seed)).standard_normal((count, 4))


def learning_curves(trials=100, iterations=250_000):
    """Each filter's MSE in dB, in equal windows. `iterations` is a multiple of their number."""
    system = normals(LENGTH, TAPS)
    system[~np.isin(np.arange(1, LENGTH + 1), ACTIVE_TAPS)] = 0
    system /= np.linalg.norm(system)
    colouring = normals(LENGTH, COLOURING)
    output_power = 4 * np.sum(convolve(system, colouring) ** 2)  # as the source's power is 4
    noise_power = output_power / 10 ** (SNR_DB / 10)

    mse = {"QLMS": np.zeros(iterations), "ZA-QLMS": np.zeros(iterations)}
    for trial in range(trials):
        source = normals(iterations + LENGTH - 1, SOURCE, trial)
        x = convolve(colouring, source)[LENGTH - 1 :][:iterations]  # once the colouring has filled
        noise = np.sqrt(noise_power / 4) * normals(iterations, NOISE, trial)
        d = convolve(system, x)[:iterations] + noise
        filters = {"QLMS": zaqlms.QLMS(LENGTH, MU), "ZA-QLMS": zaqlms.ZAQLMS(LENGTH, MU, RHO)}
        for name, adaptive in filters.items():
            mse[name] += np.sum(adaptive.run(x, d).e ** 2, axis=1) / trials

    middles = np.arange(iterations).reshape(WINDOWS, -1).mean(axis=1)
    means = {name: each.reshape(WINDOWS, -1).mean(axis=1) for name, each in mse.items()}
    return middles, {name: 10 * np.log10(each / output_power) for name, each in means.items()}


if __name__ == "__main__":
    middles, curves = learning_curves()
    for name, db in curves.items():
        plt.plot(middles, db, label=name)
    plt.gca().set(xlabel="Iteration", ylabel="Normalised MSE (dB)")
    plt.legend()
    plt.savefig("figure2.png")
