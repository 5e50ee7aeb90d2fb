"""Sentences on the input and the noise that a scenario really used."""

import json
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from zaqlms.analysis.comparison import cell
from zaqlms.analysis.ensemble import Ensemble
from zaqlms.analysis.predictions import eigenvalues
from zaqlms.experiment.own_code import name_of
from zaqlms.experiment.settings import Pole, Scenario, Taps
from zaqlms.report.formatting import SYMBOLS, escape, listed, named, number, numbers, table, whole
from zaqlms.report.levels import zero_db
from zaqlms.storage import PathLike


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


# What the paper states, as this table would print it.
PAPER = {
    "scenario1": {
        "Length L": "32",
        "Active taps": "4",
        "Positions of the active taps": "2, 8, 16 and 31",
        "SNR (dB)": "30",
        "Trials": "100",
        "QLMS: μ": "3e-7",
        "ZA-QLMS: μ": "3e-7",
        "ZA-QLMS: ρ": "5e-7",
    },
    "scenario2": {
        "Length L": "16",
        "Active taps": "4",
        "SNR (dB)": "30",
        "QLMS: μ": "2e-7",
        "ZA-QLMS: μ": "2e-7",
        "ZA-QLMS: ρ": "2e-7",
    },
}


Values = Iterator[tuple[str, str]]  # each parameter's printed name and value


def _values(ensemble: Ensemble) -> Values:
    scenario = ensemble.scenario
    yield "Length L", str(scenario.length)
    if scenario.signals is None:
        yield from _system(ensemble)
        yield from _input_and_noise(ensemble)
    else:
        yield "Signals", escape(name_of(scenario.signals))
    yield from _algorithms(scenario)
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
        key, values = scenario.varied
        yield f"Varied: {escape(key)}", listed(map(escape, numbers([cell(v) for v in values])))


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
    if scenario.change_at is not None:
        yield "The system changes at", whole(scenario.change_at)


def _input_and_noise(ensemble: Ensemble) -> Values:
    scenario, system = ensemble.scenario, ensemble.system
    yield "Input power P", number(system.input_power, ".4g")
    yield "Colouring filter", origin(scenario.colouring)
    yield "Taps in the colouring filter", str(len(system.colouring))
    yield "SNR (dB)", number(scenario.total_snr_db, ".4g" if scenario.impulses else "g")
    if scenario.impulses:
        yield "SNR between impulses (dB)", number(scenario.snr_db, "g")
        yield "Chance of an impulse", number(scenario.impulses.probability, "g")
        yield "Impulse-to-noise ratio (dB)", number(scenario.impulses.power_db, "g")
    yield "Noise power", f"from the {scenario.noise_from} output power"


def _algorithms(scenario: Scenario) -> Values:
    for name, algorithm in scenario.algorithms.items():
        shown = named(
            name, None if scenario.name in PAPER else scenario.labels
        )  # as `PAPER` has it
        if algorithm.filter != name:
            yield f"{shown}: filter", escape(algorithm.filter)
        fixed = {key: [value] for key, value in algorithm.options.items()}
        for key, values in (fixed | (algorithm.sweep or {})).items():
            others = (each.options.get(key) for each in scenario.variants.values())
            texts = map(escape, numbers(values, others))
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


def parameters(ensemble: Ensemble) -> str:
    """A Markdown table of the scenario's settings. For the paper's, it gives each one's source."""
    stated = PAPER.get(ensemble.scenario.name)
    if stated is None:
        return table(["Parameter", "Value"], _values(ensemble))

    def source(key: str, value: str) -> str:
        if key not in stated:
            return "our choice"
        return "the paper" if value == stated[key] else f"**changed** from {stated[key]}"

    rows = ((key, value, source(key, value)) for key, value in _values(ensemble))
    return table(["Parameter", "Value", "Source"], rows)


def side_by_side(*ensembles: Ensemble) -> str:
    """One Markdown table for the paper's scenarios, in which what the paper states is bold."""

    def column(ensemble: Ensemble) -> dict[str, str]:
        stated = PAPER.get(ensemble.scenario.name, {})
        changed = {key: f" (changed from {value})" for key, value in stated.items()}
        return {
            key: f"**{value}**" if stated.get(key) == value else value + changed.get(key, "")
            for key, value in _values(ensemble)
        }

    columns = [column(ensemble) for ensemble in ensembles]
    keys = dict.fromkeys(key for each in columns for key in each)
    header = ["Parameter", *(named(ensemble.scenario.name) for ensemble in ensembles)]
    rows = ([key, *(each.get(key, "–") for each in columns)] for key in keys)
    return f"Values in bold are the paper's. The rest are our choices.\n\n{table(header, rows)}"


def departures(*ensembles: Ensemble) -> str:
    """A warning, if any value that the paper states was changed."""
    sentences = [
        f"{named(ensemble.scenario.name)}: {'; '.join(changes)}."
        for ensemble in ensembles
        if (changes := list(_changes(ensemble)))
    ]
    warning = "**This run departs from the paper's settings.**"
    return " ".join([warning, *sentences]) if sentences else ""


def _changes(ensemble: Ensemble) -> Iterator[str]:
    stated = PAPER.get(ensemble.scenario.name, {})
    if stated and ensemble.scenario.signals is not None:
        yield f"the signals come from {escape(name_of(ensemble.scenario.signals))}"
    for key, value in _values(ensemble):
        if stated.get(key, value) != value:
            yield f"{key} = {value} (paper: {stated[key]})"


def provenance(path: PathLike) -> str:
    """The record in the provenance.json at `path`, as two Markdown tables."""
    record = json.loads(Path(path).read_text(encoding="utf-8"))
    commit = record["commit"] or "none: this folder is not a git checkout"
    shown = ("zaqlms", "numpy", "llvmlite", "numba", "scipy", "matplotlib", "snakemake")
    facts = {
        "Made": record["created"],
        "Commit": commit + (", with uncommitted changes" if record["dirty"] else ""),
        "Seed": record["seed"],
        "Python": f"{record['python']} on {record['system']}",
        "Processor": record["processor"],
        "Packages": ", ".join(f"{name} {record['packages'].get(name, '?')}" for name in shown),
        "Format version": record["format_version"],
    }
    checksums = record["checksums"] | record["own_files"]
    return "\n\n".join(
        [
            table(["Record", "Value"], ((key, escape(value)) for key, value in facts.items())),
            table(["File", "SHA-256"], ((escape(k), f"`{v}`") for k, v in checksums.items())),
        ]
    )
