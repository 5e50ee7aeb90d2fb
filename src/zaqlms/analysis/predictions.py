"""The theory's account of an ensemble."""

import json
from pathlib import Path

import numpy as np

from zaqlms import theory
from zaqlms.analysis.ensemble import Ensemble, once_per_ensemble
from zaqlms.analysis.sweeps import featured
from zaqlms.colouring import correlation
from zaqlms.quaternion import Array, magnitude, right_matrix
from zaqlms.storage import PathLike, Row, write_text
from zaqlms.theory.hermitian import packed

# A predicted curve costs as the cube of the length: seconds at 128 taps, a minute at 256. Past both
# of these, where a short simulation shows the curve anyway, a comparison predicts only the
# steady state.
QUICK_LENGTH, SLOW_LOAD = 64, 0.1


@once_per_ensemble
def stable_step(ensemble: Ensemble) -> float:
    """The largest step size at which plain QLMS is stable on the ensemble's input."""
    return theory.stable_step(ensemble.system.colouring, ensemble.scenario.length)


@once_per_ensemble
def forecasts(ensemble: Ensemble) -> dict[str, Row]:
    """What the theory predicts for each featured algorithm.

    That is the steady-state `floor_db` and `bias`, the curve `mse_db`, and its largest `gap_db`
    from the simulated one. If there is no curve, `refusal` says why.
    """
    return {name: _forecast(ensemble, name) for name in featured(ensemble)}


def save_forecasts(ensemble: Ensemble, path: PathLike) -> None:
    write_text(path, json.dumps(forecasts(ensemble)))


def load_forecasts(ensemble: Ensemble, path: PathLike) -> None:
    """Spare a notebook the work. Only the workflow can know that the file is up to date."""
    ensemble.notes[forecasts] = json.loads(Path(path).read_bytes())


def _forecast(ensemble: Ensemble, name: str) -> Row:
    try:
        predicted = ensemble.predict(name, np.zeros(0))  # the theory may refuse only the curve
    except theory.OutsideTheoryError as reason:
        return {"refusal": str(reason)}
    floor = {"floor_db": predicted.floor_db, "bias": mean_bias(ensemble, predicted.bias)}
    scenario = ensemble.scenario
    load = scenario.variants[name].options["mu"] * scenario.length * ensemble.system.input_power
    if scenario.length > QUICK_LENGTH and load > SLOW_LOAD:
        slow = f"a curve is slow to predict past {QUICK_LENGTH} taps, so call zaqlms.theory.predict"
        return floor | {"refusal": slow}
    try:
        curve = ensemble.predict(name).mse_db
    except theory.OutsideTheoryError as reason:
        return floor | {"refusal": str(reason)}
    gaps = np.abs(curve - ensemble.curve(name).db)[ensemble.filled :]
    return floor | {"mse_db": curve.tolist(), "gap_db": float(gaps.max())}


def mean_bias(ensemble: Ensemble, errors: Array) -> float:
    """The mean magnitude of the error in an active tap."""
    return float(magnitude(errors)[ensemble.system.taps.any(axis=1)].mean())


_SOURCE_POWER = 4  # the white source has four standard-normal parts


def spectrum(colouring: Array, points: int = 4096) -> tuple[Array, Array]:
    """Frequencies in cycles per sample, and the input's weaker and stronger density at each.

    A quaternion input can be stronger in one plane of its four dimensions than in the other. The
    mean of the two densities is its spectrum, and they bound the eigenvalues of its correlation.
    """
    response = np.fft.rfft(right_matrix(colouring), points, axis=0)
    gains = np.linalg.eigvalsh(response @ response.conj().swapaxes(1, 2))
    weakest, strongest = gains[:, 0], gains[:, -1]
    return np.linspace(0, 0.5, len(gains)), _SOURCE_POWER * np.array([weakest, strongest])


@once_per_ensemble
def eigenvalues(ensemble: Ensemble) -> list[float]:
    """Those of the input's correlation matrix, largest first. Their mean is the input's power."""
    matrix = packed(correlation(ensemble.system.colouring, ensemble.scenario.length))
    values = np.linalg.eigvalsh(matrix)[::-2]  # the complex form has each one twice
    return np.maximum(values, 1e-15 * values[0]).tolist()  # below that lies rounding
