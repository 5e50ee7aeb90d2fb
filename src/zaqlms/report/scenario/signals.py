"""Sentences on the input and the noise that a scenario really used."""

import math

from zaqlms.analysis.ensemble import Ensemble
from zaqlms.analysis.spectrum import eigenvalues
from zaqlms.experiment.settings import Pole, Scenario, Taps
from zaqlms.experiment.user_code import name_of
from zaqlms.report.formatting.text import escape, named, number, whole


def origin(given: Taps | Pole | None) -> str:
    """Where a system's or a colouring filter's taps came from."""
    if isinstance(given, Pole):
        return f"AR(1), with its pole at {number(given.pole, 'g')}"
    if isinstance(given, str):
        return f"read from {escape(given)}"
    return "drawn at random" if given is None else "listed in the config"


def input_and_noise(scenario: Scenario) -> str:
    """A paragraph on how the input and the noise are made."""
    if scenario.signals is not None:
        return (
            "Each trial's input $x$ and desired signal $d$ come from the function "
            f"{escape(name_of(scenario.signals))}, which is given a random generator of its own."
        )
    text = (
        f"The input is white Gaussian noise through a filter that is {origin(scenario.colouring)}. "
        "White Gaussian noise is added to the system's output to give $d$, at an SNR of "
        f"{number(scenario.snr_db, 'g')} dB."
    )
    if impulses := scenario.impulses:
        text += (
            f" Each sample has a {number(100 * impulses.probability, 'g')}% chance of a Gaussian "
            f"impulse as well, {number(impulses.power_db, 'g')} dB stronger than the noise. "
            f"That makes the SNR {number(scenario.total_snr_db, '.2f')} dB in all, which is what "
            "the noise floor and the theory use."
        )
    return text


def modes(ensemble: Ensemble) -> str:
    """A paragraph on the input's eigenvalue spread. It is empty for a user's own signals."""
    if ensemble.scenario.signals is not None:
        return ""
    largest, smallest = max(eigenvalues(ensemble)), min(eigenvalues(ensemble))
    if round(spread := largest / smallest, 2) == 1:
        return "The eigenvalue spread is 1: every mode is learnt at the same rate."
    text = (
        f"The eigenvalue spread, the ratio of the largest to the smallest, is {_rounded(spread)}."
    )
    algorithm = ensemble.scenario.variants[ensemble.baseline]
    varied = algorithm.options.get("normalized") or algorithm.options.get("widely_linear")
    if algorithm.filter == "qlms" and not varied and algorithm.options["mu"] * largest < 0.5:
        # A mode's mean error is multiplied by 1 − μλ at each step.
        steps = (math.log1p(-algorithm.options["mu"] * value) for value in (largest, smallest))
        fastest, slowest = (_rounded(math.log(10) / -2 / step) for step in steps)
        text += (
            f" {named(ensemble.baseline, ensemble.scenario.labels)} takes about {fastest} "
            f"iterations to lower the fastest mode by 10 dB, and {slowest} for the slowest."
        )
    return text + " The slow modes outlast the fast ones, and form the tail of the learning curves."


def _rounded(value: float) -> str:
    return whole(float(f"{value:.3g}")) if 100 <= value < 1e9 else number(value)
