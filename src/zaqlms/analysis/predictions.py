"""The theory's account of a scenario: its curves, its steady states and its input's spectrum."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from zaqlms import theory
from zaqlms.analysis.ensemble import Ensemble, decibels, noise_floor_db, once_per_ensemble
from zaqlms.analysis.sweeps import featured
from zaqlms.colouring import correlation
from zaqlms.experiment.algorithms import initial_weights
from zaqlms.experiment.settings import Scenario
from zaqlms.experiment.system import System
from zaqlms.quaternion import Array, magnitude, right_matrix
from zaqlms.storage import PathLike, Row, write_text
from zaqlms.theory.hermitian import packed

# A predicted curve costs as the cube of the length. Past this one, only a page or a figure asks for
# it, and only if μLP is at most this load: with more, a short simulation shows the curve anyway.
QUICK_LENGTH, SLOW_LOAD = 64, 0.1
_SLOW = f"a curve is slow to predict past {QUICK_LENGTH} taps, so call zaqlms.theory.predict"
_SOURCE_POWER = 4  # the white source has four standard-normal parts


def predict(
    scenario: Scenario, system: System, name: str, iterations: ArrayLike = ()
) -> theory.Prediction:
    """`theory.predict` for one algorithm, in the scenario's dB. Raises `OutsideTheoryError`."""
    kind, options = scenario.variants[name].filter, scenario.variants[name].options
    varied = options.get("normalized") or options.get("widely_linear")
    covered = {
        "signals that zaqlms generates": scenario.signals is None,
        "quaternion signals": scenario.domain == "quaternion",
        "trials that share one system": not scenario.redraw,
        "plain QLMS and ZA-QLMS": kind in ("qlms", "za_qlms") and not varied,
        "a system that does not change": scenario.change_at is None,
    }
    for what, holds in covered.items():
        if not holds:
            raise theory.OutsideTheoryError(f"the theory covers only {what}")
    predicted = theory.predict(
        system.taps,
        system.colouring,
        options["mu"],
        options.get("rho", 0.0),
        snr_db=scenario.total_snr_db,
        iterations=iterations,
        initial_weights=initial_weights(scenario, name, system.taps),
    )
    shift = noise_floor_db(scenario, system) + scenario.total_snr_db
    energy_db = decibels(np.square(system.taps).sum()) if scenario.msd_reference == "one" else 0
    return replace(
        predicted,
        mse_db=predicted.mse_db + shift,
        floor_db=predicted.floor_db + shift,
        msd_db=predicted.msd_db + energy_db,
        floor_msd_db=float(predicted.floor_msd_db + energy_db),
    )


@once_per_ensemble
def steady_state(ensemble: Ensemble, name: str) -> theory.Prediction | str:
    """The prediction for one setting without its curves, or else why there is none."""
    try:
        return predict(ensemble.scenario, ensemble.system, name)
    except theory.OutsideTheoryError as reason:
        return str(reason)


@once_per_ensemble
def quick_forecasts(ensemble: Ensemble) -> dict[str, Row]:
    """For the tables: `forecasts`, without the curves of filters longer than `QUICK_LENGTH`."""
    forecast = _forecast if ensemble.scenario.length <= QUICK_LENGTH else _without_curve
    return {name: forecast(ensemble, name) for name in featured(ensemble)}


@once_per_ensemble
def forecasts(ensemble: Ensemble) -> dict[str, Row]:
    """What the theory predicts for each featured algorithm.

    That is the steady-state `floor_db` and `bias`, the curve `mse_db`, and its largest `gap_db`
    from the simulated one. If there is no curve, `refusal` says why.
    """
    scenario, found = ensemble.scenario, dict(quick_forecasts(ensemble))
    for name, row in found.items():
        if row.get("refusal") == _SLOW:
            mu = scenario.variants[name].options["mu"]
            if mu * scenario.length * ensemble.system.input_power <= SLOW_LOAD:
                found[name] = _forecast(ensemble, name)
    return found


def save_forecasts(ensemble: Ensemble, path: PathLike) -> None:
    write_text(path, json.dumps(quick_forecasts(ensemble)))


def load_forecasts(ensemble: Ensemble, path: PathLike) -> None:
    """Spare a notebook the work. Only the workflow can know that the file is up to date."""
    ensemble.notes[quick_forecasts,] = json.loads(Path(path).read_bytes())


def _forecast(ensemble: Ensemble, name: str) -> Row:
    scenario, centres = ensemble.scenario, ensemble.centres
    try:
        predicted = predict(scenario, ensemble.system, name, centres)
    except theory.OutsideTheoryError as reason:  # it may still give the steady state
        return _without_curve(ensemble, name, str(reason))
    filled = centres >= min(scenario.length, centres[-2])
    gap = np.abs(predicted.mse_db - ensemble.curve(name).db)[filled].max()
    return _floor(ensemble, predicted) | {"mse_db": predicted.mse_db.tolist(), "gap_db": float(gap)}


def _without_curve(ensemble: Ensemble, name: str, refusal: str = _SLOW) -> Row:
    if isinstance(steady := steady_state(ensemble, name), str):
        return {"refusal": steady}
    return _floor(ensemble, steady) | {"refusal": refusal}


def _floor(ensemble: Ensemble, predicted: theory.Prediction) -> Row:
    return {"floor_db": predicted.floor_db, "bias": mean_bias(ensemble, predicted.bias)}


def mean_bias(ensemble: Ensemble, errors: Array) -> float:
    """The mean magnitude of the error in an active tap."""
    return float(magnitude(errors)[ensemble.system.taps.any(axis=1)].mean())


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
