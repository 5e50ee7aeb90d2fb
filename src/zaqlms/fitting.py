"""Run the filters on recordings, with settings that suit the data when none are given.

Every score comes from the second half of a recording. The first half is for learning, and gives the
means that are subtracted.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from zaqlms.errors import DivergenceError
from zaqlms.filters import arguments
from zaqlms.filters.qlms import QLMS, RZAQLMS, ZAQLMS
from zaqlms.quaternion import Array, involutions, left_matrix

CANDIDATES: dict[str, type[QLMS]] = {"qlms": QLMS, "za_qlms": ZAQLMS, "rza_qlms": RZAQLMS}
REPEAT, LEAST_SQUARES = "repeat_last", "least_squares"  # the yardsticks
LABELS = {
    "qlms": "QLMS",
    "za_qlms": "ZA-QLMS",
    "rza_qlms": "RZA-QLMS",
    REPEAT: "Repeat the last sample",
    LEAST_SQUARES: "Least squares",
}

STEPS = (0.1, 0.3, 1.0, 0.03, 0.01, 0.003, 0.001)  # normalized; the first wins a tie
KAPPA = 0.005  # the attractor against the gradient; see docs/replication.md
OTHER_KAPPAS = (0.0, 5e-2, 5e-4, 5e-5, 5e-6, 5e-7)  # tried at the step that suits QLMS

QUIET_DB = 20.0  # a half of the input that is this far below the other is nearly silent
LARGEST_DB = 300.0  # an error of exactly zero scores this

MOST_UNKNOWNS = 4096  # real numbers that are solved for together, whose matrix takes 134 MB
RIDGE = 1e-12  # of each unknown's energy, so that an input of a few tones still has a solution
SHORTEST_FFT = 4096

_UNITS = left_matrix(np.eye(4))  # the matrices that multiply by 1, i, j and k
_BASIS = np.einsum("aop,ijp->jaoi", _UNITS, involutions(np.eye(4)))  # each after each involution

Progress = Callable[[float], object]  # is told each further share of the work that is done


class Fit(NamedTuple):
    """How well one algorithm did on the second half of a recording, and with which settings."""

    algorithm: str  # a key of CANDIDATES, or REPEAT or LEAST_SQUARES
    gain_db: float
    output: Array  # over that half, with any subtracted mean added back
    settings: dict[str, Any]  # the arguments that build the filter
    weights: Array | None = None  # from `identify` only

    @property
    def label(self) -> str:
        return LABELS[self.algorithm]


@dataclass(frozen=True)
class Family:
    """The filters to try. A `mu` or `rho` of None is left to be chosen from the data."""

    length: int
    mu: float | None = None
    rho: float | None = None
    normalized: bool = True
    widely_linear: bool = False

    def candidates(
        self, algorithm: str, x: Array, d: Array, qlms_mu: float | None = None
    ) -> list[dict[str, Any]]:
        """Settings scaled to the data: each step with `KAPPA`, and `qlms_mu` with the others."""
        taps = arguments.count("length", self.length) * (4 if self.widely_linear else 1)
        energy = taps * _power(x)  # of the regressor
        tap_size = (_power(d) / _power(x)) ** 0.5  # of one tap that would give d its power
        unit = 1.0 if self.normalized else 1 / energy  # the mu of a normalized step size of 1
        steps = [step * unit for step in STEPS] if self.mu is None else [self.mu]
        pairs = [(mu, KAPPA) for mu in steps]
        if qlms_mu is not None and self.rho is None:
            pairs += [(qlms_mu, kappa) for kappa in OTHER_KAPPAS]
        form = {"normalized": self.normalized, "widely_linear": self.widely_linear}
        found = []
        for mu, kappa in pairs:
            settings = {"length": self.length, "mu": mu, **form}
            if self.normalized:
                settings["delta"] = 1e-3 * energy  # no leaps after a quiet spell
            if algorithm != "qlms":
                suited = kappa * mu / unit * tap_size / taps
                settings["rho"] = suited if self.rho is None else self.rho
            if algorithm == "rza_qlms":
                settings["epsilon"] = 10 / tap_size
            found.append(settings)
        return found


def predict_signal(
    signal: Array, steps: int, family: Family, progress: Progress = lambda share: None
) -> list[Fit]:
    """Predict `steps` samples ahead with each algorithm, and by repeating the last sample.

    A filter that adapted at every sample would use errors that are not yet known. So `steps`
    filters take turns, each on every `steps`-th sample, and none sees the future.
    """
    steps, half = arguments.count("steps", steps), len(signal) // 2
    _require_halves(signal, "recording", 4 * steps * (family.length + 2), "length or steps")
    mean = learnt_mean(signal)
    d = signal - mean
    x = np.concatenate([np.zeros((steps, 4)), d[:-steps]])
    channels = signal.any(axis=0)  # a channel that is absent is not predicted

    def forecast(adaptive: QLMS, samples: int) -> Array:
        """The samples are dealt out to the filters in turn, with zeros to end the last turn."""
        padded = (np.pad(each[:samples], ((0, -samples % steps), (0, 0))) for each in (x, d))
        x_dealt, d_dealt = (each.reshape(-1, steps, 4).swapaxes(0, 1) for each in padded)
        return adaptive.run(x_dealt, d_dealt).y.swapaxes(0, 1).reshape(-1, 4)[:samples] * channels

    def trial(adaptive: QLMS) -> float:
        return _power((d[:half] - forecast(adaptive, half))[half // 2 :])

    def fit(name: str, y: Array, settings: dict[str, Any]) -> Fit:
        gain = _gain_db(_centred(signal[half:]), (d - y)[half:])
        return Fit(name, gain, y[half:] + mean, settings)

    fits = [fit(REPEAT, x, {})]
    for name, settings in _tuned(family, x[:half], d[:half], trial, progress):
        fits.append(fit(name, forecast(CANDIDATES[name](**settings), len(d)), settings))
    return fits


class Pair:
    """A system's input and output, to learn from on the first half and score on the second.

    The first half's means are subtracted, or two unrelated signals with offsets would score well.
    The score is for weights held still: a filter that goes on adapting can follow errors that no
    system explains.
    """

    def __init__(self, x: Array, d: Array, family: Family, keep_means: bool) -> None:
        self.half = half = len(x) // 2
        _require_halves(x, "input", 4 * (family.length + 2), "length")
        _require_halves(d, "output", 4 * (family.length + 2), "length")
        # How far the input's variance falls from the first half to the second.
        self.fall_db = _gain_db(_centred(x[:half]), _centred(x[half:]))
        if self.fall_db > QUIET_DB:  # the residual there says next to nothing of the weights
            raise ValueError(
                f"the second half of the input is {self.fall_db:.0f} dB quieter than the first, so "
                "it cannot score the filters or choose among them. Cut the quiet stretch off both "
                "recordings."
            )
        self.family = family
        self.d_mean = 0.0 if keep_means else learnt_mean(d)
        self.x, self.d = x if keep_means else x - learnt_mean(x), d - self.d_mean
        self.to_explain = d[half:] if keep_means else _centred(d[half:])
        self.obstacle = _obstacle(self.x[:half], family.length, family.widely_linear)

    def gain_of_mean_db(self) -> float:
        """What a constant output would score, if the means are kept."""
        return _gain_db(self.to_explain, self.to_explain - learnt_mean(self.d))

    def best_fixed(self) -> Fit:
        """By least squares on the first half. Only if there is no `obstacle`."""
        half, length, widely_linear = self.half, self.family.length, self.family.widely_linear
        weights = least_squares(self.x[:half], self.d[:half], length, widely_linear)
        return self._fit(LEAST_SQUARES, {"length": length, "widely_linear": widely_linear}, weights)

    def gain_db(self, weights: Array) -> float:
        return _gain_db(self.to_explain, self._residual(weights))

    def fits(self, progress: Progress = lambda share: None) -> Iterator[Fit]:
        """QLMS comes first. The weights are the scored ones, unless the final ones score more."""
        x, d, half = self.x, self.d, self.half

        def trial(adaptive: QLMS) -> float:
            adaptive.run(x[:half], d[:half])
            return _power(self._residual(adaptive.weights))

        for name, settings in _tuned(self.family, x[:half], d[:half], trial, progress):
            adaptive = CANDIDATES[name](**settings)
            adaptive.run(x[:half], d[:half])
            fit = self._fit(name, settings, adaptive.weights)
            with suppress(DivergenceError):
                adaptive.run(x[half:], d[half:])
                if self.gain_db(adaptive.weights) > fit.gain_db:
                    fit = fit._replace(weights=adaptive.weights)
            yield fit

    def _fit(self, algorithm: str, settings: dict[str, Any], weights: Array) -> Fit:
        residual = self._residual(weights)
        output = self.d[self.half :] - residual + self.d_mean
        return Fit(algorithm, _gain_db(self.to_explain, residual), output, settings, weights)

    def _residual(self, weights: Array) -> Array:
        length = self.family.length
        return self.d[self.half :] - _apply(weights, self.x[self.half - length + 1 :], length)


def aligned(x: Array, d: Array, delay: int) -> tuple[Array, Array]:
    """Input sample n beside output sample n + `delay`, as far as both go."""
    x, d = x[max(-delay, 0) :], d[max(delay, 0) :]
    if not (shared := min(len(x), len(d))):
        raise ValueError(f"a delay of {delay} is longer than the recordings. Use a shorter one.")
    return x[:shared], d[:shared]


def learnt_mean(signal: Array) -> Array:
    """The mean that is subtracted: that of the first half."""
    half = signal[: len(signal) // 2]
    return half.mean(axis=0).clip(half.min(axis=0), half.max(axis=0))  # a constant's is exact


def _centred(signal: Array) -> Array:
    return signal - signal.mean(axis=0)


def _tuned(
    family: Family, x: Array, d: Array, trial: Callable[[QLMS], float], progress: Progress
) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each algorithm, with the candidate settings that leave the least error in `trial`."""
    qlms_mu = None
    for name, kind in CANDIDATES.items():
        candidates, errors = family.candidates(name, x, d, qlms_mu), []
        for settings in candidates:
            try:
                errors.append(trial(kind(**settings)))
            except DivergenceError:
                errors.append(np.inf)  # if all do, the run that follows says why
            progress(1 / (len(CANDIDATES) * len(candidates)))
        best = candidates[int(np.argmin(errors))]
        if name == "qlms":
            qlms_mu = best["mu"]
        yield name, best


def _apply(weights: Array, x: Array, length: int) -> Array:
    """The output of fixed weights from sample `length` − 1 on, by overlap-save."""
    taps, channels = weights.reshape(-1, length, 4), _channels(x)  # a set for each involution
    size = max(SHORTEST_FFT, 1 << (4 * length).bit_length())
    matrices = np.einsum("jka,jaoi->oik", taps, _BASIS[: len(taps), ..., channels])
    responses, step = np.fft.rfft(matrices, size), size - length + 1
    y = np.empty((len(x) - length + 1, 4))
    for start in range(0, len(y), step):
        block = x[start : start + size, channels].T
        spectra = (responses * np.fft.rfft(block, size)).sum(axis=1)
        y[start : start + step] = np.fft.irfft(spectra).T[length - 1 : block.shape[1]]
    return y


def _power(signal: Array) -> float:
    return float(np.einsum("ij,ij->", signal, signal)) / len(signal)


def _gain_db(signal: Array, error: Array) -> float:
    ratio = max(_power(error) / _power(signal), 10 ** (-LARGEST_DB / 10))
    return float(-10 * np.log10(ratio))


def _require_halves(signal: Array, name: str, needed: int, to_lower: str) -> None:
    if len(signal) < needed:
        raise ValueError(
            f"there are {len(signal)} samples, but these settings need at least {needed}. "
            f"Lower the {to_lower}, or use a longer recording."
        )
    for which, half in zip(("first", "second"), np.split(signal, [len(signal) // 2]), strict=True):
        arguments.require_finite(f"the {which} half of the {name}", half)
        if not np.ptp(half, axis=0).max() > 1 / arguments.LARGEST:
            raise ValueError(f"the {which} half of the {name} is constant. Cut that stretch off.")


def _obstacle(x: Array, length: int, widely_linear: bool) -> str | None:
    """Why least squares cannot be run on this input, as the end of a sentence."""
    channels = _channels(x)
    per_tap = len(channels) if widely_linear else 1 if channels == [0] else 4
    if per_tap * length > MOST_UNKNOWNS:
        return f"the problem is too large: it takes up to {MOST_UNKNOWNS // per_tap:,} taps here"
    if len(x) < length + length * (per_tap if widely_linear else 1):
        return "there are too few samples to determine so many weights"
    return None


def least_squares(x: Array, d: Array, length: int, widely_linear: bool) -> Array:
    """Those that leave the least squared error, over the samples whose taps' inputs are known."""
    channels = _channels(x)
    gram, cross = _correlations(x[:, channels], d, length)
    if widely_linear:  # each tap is any 4 × 4 matrix, which is a sum of the sixteen
        basis = _BASIS[..., channels]
        return np.einsum("jaoi,kio->jka", basis, _solve(gram, cross)).reshape(-1, 4) / 4
    if channels == [0]:  # on a real input, the four parts of a weight are independent
        return _solve(gram, cross)[:, 0]
    units = _UNITS[..., channels]
    gram = np.einsum("aoi,boj,kilj->kalb", units, units, gram, optimize=True)
    return _solve(gram, np.einsum("aoi,kio->ka", units, cross)[..., None])[..., 0]


def _channels(x: Array) -> list[int]:
    return [part for part in range(4) if x[:, part].any()]


def _correlations(x: Array, d: Array, length: int) -> tuple[Array, Array]:
    """The sums of x[n − k, i] x[n − l, j], indexed by k, i, l, j, and of x[n − k, i] d[n, o]."""
    delayed = [x[length - 1 - k : len(x) - k] for k in range(length)]
    gram = np.empty((length, x.shape[1], length, x.shape[1]))
    gram[:, :, 0] = [each.T @ delayed[0] for each in delayed]
    gram[0] = gram[:, :, 0].transpose(2, 0, 1)
    # Delaying both factors once more adds one term at the start, and drops one at the end.
    added, dropped = x[: length - 1][::-1], x[::-1][: length - 1]
    for k in range(length - 1):
        change = np.multiply.outer(added[k], added) - np.multiply.outer(dropped[k], dropped)
        gram[k + 1, :, 1:] = gram[k, :, :-1] + change
    return gram, np.array([each.T @ d[length - 1 :] for each in delayed])


def _solve(gram: Array, cross: Array) -> Array:
    """The normal equations, scaled so that the channels' units do not matter. Spoils `gram`."""
    size = len(cross) * cross.shape[1]
    matrix = gram.reshape(size, size)
    energies = matrix.diagonal().reshape(len(cross), -1).max(axis=0)  # of each channel
    scale = np.tile(energies, len(cross))[:, None] ** -0.5
    matrix *= scale
    matrix *= scale.T
    matrix[np.diag_indices(size)] += RIDGE
    return (scale * np.linalg.solve(matrix, scale * cross.reshape(size, -1))).reshape(cross.shape)
