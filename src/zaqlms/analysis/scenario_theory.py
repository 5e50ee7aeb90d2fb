"""What follows from a scenario and its system alone, with no trial run: levels and predictions."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from zaqlms import theory
from zaqlms.experiment.algorithms import initial_weights
from zaqlms.experiment.settings import Scenario
from zaqlms.experiment.system import System


def reference_power(scenario: Scenario, system: System) -> float:
    """The power that 0 dB stands for."""
    return system.output_power if scenario.db_reference == "output" else 1.0


def noise_floor_db(scenario: Scenario, system: System) -> float:
    """The noise's power, which is the MSE of a filter that has the true taps."""
    output_db = 10 * np.log10(system.output_power / reference_power(scenario, system))
    return float(output_db) - scenario.total_snr_db


def predict(
    scenario: Scenario, system: System, name: str, iterations: ArrayLike = ()
) -> theory.Prediction:
    """`theory.predict` for one algorithm, in the scenario's dB. Raises `OutsideTheoryError`."""
    if scenario.signals is not None:
        raise theory.OutsideTheoryError("the theory does not cover signals of your own")
    if scenario.domain != "quaternion":
        raise theory.OutsideTheoryError("the theory covers only quaternion signals")
    if scenario.redraw:
        raise theory.OutsideTheoryError("the theory covers only trials that share one system")
    algorithm = scenario.variants[name]
    options = algorithm.options
    varied = options.get("normalized") or options.get("widely_linear")
    if algorithm.filter not in ("qlms", "za_qlms") or varied:
        raise theory.OutsideTheoryError("the theory covers only plain QLMS and ZA-QLMS")
    if scenario.change_at is not None:
        raise theory.OutsideTheoryError("the theory covers only a system that does not change")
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
    energy_db = (
        10 * np.log10(np.square(system.taps).sum()) if scenario.msd_reference == "one" else 0
    )
    return replace(
        predicted,
        mse_db=predicted.mse_db + shift,
        floor_db=predicted.floor_db + shift,
        msd_db=predicted.msd_db + energy_db,
        floor_msd_db=float(predicted.floor_msd_db + energy_db),
    )
