"""A scenario's settings, as the rows of a table in Markdown."""

from collections.abc import Iterator, Mapping

import numpy as np

from zaqlms.analysis.comparison import cell
from zaqlms.analysis.ensemble import Ensemble
from zaqlms.experiment.own_code import name_of
from zaqlms.experiment.settings import Pole, Scenario, Taps
from zaqlms.report.formatting import (
    SYMBOLS,
    escape,
    listed,
    named,
    number,
    numbers,
    shown_path,
    whole,
)

Values = Iterator[tuple[str, str]]  # each parameter's printed name and value


def values(ensemble: Ensemble, labels: Mapping[str, str] | None = None) -> Values:
    """All that shaped the results. `labels` are those under which to list the algorithms."""
    scenario = ensemble.scenario
    yield "Length L", str(scenario.length)
    if scenario.signals is None:
        yield from _system(ensemble)
        yield from _input_and_noise(ensemble)
    else:
        yield "Signals", signals_name(scenario)
    if scenario.change_at is not None:
        yield "The system changes at", whole(scenario.change_at)
    yield from _algorithms(scenario, labels)
    yield "Initial weights", _start(scenario.initial_weights)
    yield "Trials", whole(scenario.runs)
    yield "Iterations", whole(scenario.iterations)
    yield "0 dB", zero_db(ensemble)
    yield "Seed", str(scenario.seed)
    if scenario.criterion == "msd":
        yield "Judged by", "the weight error (MSD)"
    if scenario.msd_reference == "one":
        yield "Weight error", "absolute"
    if scenario.record:
        yield "Recorded", listed(map(escape, scenario.record))
    if scenario.vary:
        key, varied = scenario.varied
        yield f"Varied: {escape(key)}", listed(map(escape, numbers([cell(v) for v in varied])))


def _system(ensemble: Ensemble) -> Values:
    scenario, taps = ensemble.scenario, ensemble.system.taps
    active = np.flatnonzero(taps.any(axis=1)) + 1
    if scenario.domain != "quaternion":
        yield "Taps and signals", scenario.domain
    if scenario.redraw:
        yield "Drawn anew in each trial", f"{listed(scenario.redraw)}; the first trial's are below"
    yield "Active taps", str(len(active))
    yield "Positions of the active taps", _positions(active)
    yield "Values of the active taps", origin(scenario.taps)
    yield "RMS size of an active tap", number(np.sqrt(np.square(taps).sum() / len(active)))


def _input_and_noise(ensemble: Ensemble) -> Values:
    scenario, system = ensemble.scenario, ensemble.system
    yield "Input power P", number(system.input_power, ".4g")
    yield "Colouring filter", origin(scenario.colouring)
    yield "Taps in the colouring filter", str(len(system.colouring))
    yield "Delay line at the start", scenario.delay_line
    yield "SNR (dB)", number(scenario.total_snr_db, ".4g" if scenario.impulses else "g")
    if scenario.impulses:
        yield "SNR between impulses (dB)", number(scenario.snr_db, "g")
        yield "Chance of an impulse", number(scenario.impulses.probability, "g")
        yield "Impulse-to-noise ratio (dB)", number(scenario.impulses.power_db, "g")
    yield "Noise power", f"from the {scenario.noise_from} output power"


def _algorithms(scenario: Scenario, labels: Mapping[str, str] | None) -> Values:
    for name, algorithm in scenario.algorithms.items():
        shown = named(name, labels)
        if algorithm.filter != name:
            yield f"{shown}: filter", escape(shown_path(algorithm.filter))
        fixed = {key: [value] for key, value in algorithm.options.items()}
        for key, given in (fixed | (algorithm.sweep or {})).items():
            others = (each.options.get(key) for each in scenario.variants.values())
            texts = map(escape, numbers(given, others))
            yield f"{shown}: {escape(SYMBOLS.get(key, key))}", listed(texts)
        if algorithm.initial_weights is not None:
            yield f"{shown}: initial weights", _start(algorithm.initial_weights)


def _positions(active: np.ndarray) -> str:
    """Three or more neighbours are written as a range."""
    words: list[str] = []
    for stretch in np.split(active, np.flatnonzero(np.diff(active) > 1) + 1):
        words += [f"{stretch[0]} to {stretch[-1]}"] if len(stretch) > 2 else map(str, stretch)
    return listed(words)


def _start(weights: str | list) -> str:
    return weights if isinstance(weights, str) else "as listed in the config"


def origin(given: Taps | Pole | None) -> str:
    """Where a system's or a colouring filter's taps came from."""
    if isinstance(given, Pole):
        return f"AR(1), with its pole at {number(given.pole, 'g')}"
    if isinstance(given, str):
        return f"read from {escape(shown_path(given))}"
    return "drawn at random" if given is None else "listed in the config"


def signals_name(scenario: Scenario) -> str:
    return escape(shown_path(name_of(scenario.signals)))


def zero_db(ensemble: Ensemble) -> str:
    """What 0 dB stands for, as a phrase."""
    if ensemble.scenario.db_reference == "one":
        return "a power of 1"
    if not ensemble.has_weight_error:
        return "the mean power of d"
    return f"the {'mean ' if ensemble.scenario.redraw else ''}power of the noiseless output"
