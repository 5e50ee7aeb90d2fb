"""The sentences of a scenario's page, in Markdown. Those that `print` shows too are plain text."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from zaqlms.analysis import measures
from zaqlms.analysis.comparison import cell, gaps_db, measured, overlaid
from zaqlms.analysis.ensemble import Ensemble
from zaqlms.analysis.measures import Estimate
from zaqlms.analysis.predictions import eigenvalues, forecasts, mean_bias
from zaqlms.analysis.statistics import FLAT_DB, MARGIN_DB
from zaqlms.analysis.sweeps import fair_choices
from zaqlms.experiment.own_code import name_of
from zaqlms.experiment.settings import WINDOWS, Pole, Scenario, Taps
from zaqlms.report import tables
from zaqlms.report.formatting import (
    LEVEL,
    SYMBOLS,
    Table,
    escape,
    label_in,
    listed,
    measure_name,
    named,
    number,
    numbers,
    shown_path,
    table,
    whole,
)
from zaqlms.theory import stable_step

LOWEST_RULE = (
    "If an algorithm has several settings at one point, it stands at the lowest that is not "
    "measurably slower than the baseline or, if all are slower, at the lowest. The first half of "
    "the trials makes that choice, and the second then measures every algorithm."
)
# For the overview: a measure's heading, and the words for below and above the baseline.
_VERDICTS = {
    measures.SPEED_UP: ("Convergence", "slower", "faster"),
    measures.RECOVERY_SPEED_UP: ("Recovery", "slower", "faster"),
    measures.DIFFERENCE: ("Final MSE", "lower", "higher"),
    measures.MSD_DIFFERENCE: ("Final weight error", "lower", "higher"),
}


def title(ensemble: Ensemble) -> str:
    """The page's heading and opening paragraph. Like all text here, it is Markdown."""
    scenario = ensemble.scenario
    task = "identify an unknown system" if scenario.signals is None else "run on your own signals"
    if scenario.inputs > 1:
        task = f"on each of {scenario.inputs} inputs {task}"
    curves = "There is one trial, so there are no bands or intervals."
    if scenario.runs > 1:
        curves = (
            f"Each curve is the mean of {whole(scenario.runs)} trials. "
            "Bands and intervals are at 95% confidence."
        )
    if scenario.redraw:
        drawn = ("system" if key == "taps" else "colouring filter" for key in scenario.redraw)
        curves += f" Each trial draws its own {listed(drawn)}. Below, the first trial's is shown."
    if scenario.vary and scenario.point:
        key, value = next(iter(scenario.point.items()))
        curves += f" Where {escape(key)} is not varied, it is {escape(numbers([cell(value)])[0])}."
    return (
        f"# {named(scenario.name)}\n\nAdaptive filters of {scenario.length} {scenario.domain} taps "
        f"{task} for {whole(scenario.iterations)} iterations. "
        f"Every algorithm sees the same signals. {curves}"
    )


def overview(ensemble: Ensemble) -> str:
    """A table of verdicts against the baseline. A sweep is told by its fair choice."""
    scenario, baseline = ensemble.scenario, ensemble.baseline
    shown = [each for each in _VERDICTS if each.applies(scenario, ensemble.has_weight_error)]
    rows = []
    for name in (each for each in scenario.algorithms if each != baseline):
        if settings := scenario.sweeps.get(name):
            chosen, taken, word = fair_choices(ensemble)[name]
            lost = sum(each in ensemble.diverged for each in settings)
            remark = f"; {lost} of {len(settings)} diverged" if lost else ""
            text = f"{label_in(scenario, chosen or name)} (swept{remark})"
        else:
            taken, text = measured(ensemble, name), label_in(scenario, name)
            at = ensemble.diverged.get(name)
            word = None if at is None else f"diverged at iteration {whole(at)}"
        cells = [_verdict(taken.get(each.name), each) for each in shown]
        rows.append([text, word or cells[0], *cells[1:]])
    header = [f"Against {label_in(scenario, baseline)}", *(_VERDICTS[each][0] for each in shown)]
    flat = {"mse": measures.SETTLED, "msd": measures.MSD_SETTLED}[scenario.criterion].name
    unswept = [name for name in ensemble.names if name in scenario.algorithms or name == baseline]
    moving = [label_in(scenario, n) for n in unswept if measured(ensemble, n)[flat] == "no"]
    notes = [f"Not yet flat, and so not at a steady state: {'; '.join(moving)}."] if moving else []
    if any(choice.name for choice in fair_choices(ensemble).values()):
        notes += ["A sweep stands at its fair choice, measured on half of the trials."]
    notes += [*overlay(ensemble), *scope(ensemble), *tables.cautions(ensemble)]
    verdicts = Table(header, rows).markdown() if rows else ""
    return "\n\n".join(filter(None, [verdicts, "\n".join(f"- {escape(note)}" for note in notes)]))


def _verdict(taken: Estimate | str | None, column: measures.Column) -> str:
    """A word for the side of the baseline on which the whole interval lies, and the value."""
    if not isinstance(taken, Estimate):
        return "–"
    (_, below, above), is_ratio = _VERDICTS[column], column.form == measures.RATIO
    even = int(is_ratio)
    unknown = taken.reason or "undecided"
    word = below if taken.high < even else above if taken.low > even else unknown
    if taken.value is None:
        return word
    size = f"speed-up {taken.value:.3f}" if is_ratio else f"{number(taken.value, '+.2f')} dB"
    return "the same" if taken.value == even else f"{word} ({size})"


def definitions(ensemble: Ensemble) -> str:
    """A paragraph on the terms that the tables use."""
    scenario = ensemble.scenario
    scale = " / ‖h‖²" if scenario.msd_reference == "taps" else ""
    msd = f"The weight error (MSD) is ‖w − h‖²{scale}. " if ensemble.has_weight_error else ""
    span = "the time after the change" if scenario.change_at else "the run"
    return (
        f"{msd}{meaning(ensemble)} The *speed-up* is the baseline's iterations to converge, "
        f"divided by the algorithm's. A *final* level is the mean over the last tenth of {span}. "
        f"The *drift* is the final {scenario.criterion.upper()} minus the mean over the eighth "
        f"tenth. A curve is *flat* if the drift's whole interval is within "
        f"±{FLAT_DB[scenario.criterion]:g} dB, and not flat if none of it is. Intervals come from "
        "a paired bootstrap over trials, widened for their number."
    )


def meaning(ensemble: Ensemble) -> str:
    """Plain text on 0 dB, and on the level that counts as converged."""
    scenario = ensemble.scenario
    curve, floor = "A curve", "the noise floor"
    if scenario.criterion == "msd":
        curve, floor = "A filter's weight error (MSD)", "the baseline's final one"
    elif ensemble.floor_is_baselines("mse", "first"):
        lack = "noise" if ensemble.has_weight_error else "true taps"
        floor = f"the baseline's final MSE, as the signals have no {lack} to give a noise floor"
    elif scenario.signals is not None:
        floor += ", which is the power of d minus the true taps' output"
    levels = (ensemble.floor_db(scenario.criterion, stage) for stage in ("first", "last"))
    first, last = (number(level, LEVEL) for level in levels)
    text = (
        f"An MSE of 0 dB is {zero_db(ensemble)}. {curve} has converged when it stays within "
        f"{MARGIN_DB:g} dB of {floor}. That is {first} dB."
    )
    if scenario.change_at is not None:
        text += (
            f" From the change at iteration {whole(scenario.change_at)} it is {last} dB, and the "
            "recovery is timed in the same way. The speed-up for both compares the sums of the two."
        )
    return text


def windows(ensemble: Ensemble) -> str:
    """A sentence for the caption of learning curves."""
    scenario = ensemble.scenario
    size = max(scenario.iterations / WINDOWS, 1)
    span = f"{'' if size == int(size) else 'about '}{whole(size)} iteration{'s' * (size >= 1.5)}"
    trials = f"{whole(scenario.runs)} trial{'s' * (scenario.runs > 1)}"
    return f"Each point is the mean over {trials} and a window of {span}."


def scope(ensemble: Ensemble) -> list[str]:
    """Plain text on what the trials have in common, where a reader might assume otherwise."""
    scenario, system, found = ensemble.scenario, ensemble.system, []
    if scenario.signals is not None:
        return []
    drawn = {"taps": "one system"} if scenario.taps is None else {}
    if scenario.colouring is None and (len(system.colouring) > 1 or not scenario.input_power):
        drawn["colouring"] = "one colouring filter"
    if shared := {key: text for key, text in drawn.items() if key not in scenario.redraw}:
        found.append(
            f"These results are for {listed(shared.values())}, drawn at random. The intervals do "
            f"not cover that choice, as they would with redraw: [{', '.join(drawn)}]."
        )
    if scenario.domain == "quaternion" and not system.taps[:, 2:].any():
        kind = "complex" if system.taps[:, 1].any() else "real"
        found.append(
            f"The taps are {kind}, but the input and the noise are quaternions. For {kind} "
            f"signals, set domain: {kind}."
        )
    return found


def overlay(ensemble: Ensemble) -> list[str]:
    """Plain text on each given curve that has an algorithm's name."""
    found = []
    for curve in overlaid(ensemble):
        if curve.algorithm is None:
            continue
        gaps, ours = gaps_db(ensemble, curve), label_in(ensemble.scenario, curve.algorithm)
        if not len(gaps):
            found.append(f"No point of the given curve {curve.name} lies within the run.")
            continue
        found.append(
            f"The given curve {curve.name} is on average {abs(gaps.mean()):.2f} dB "
            f"{'below' if gaps.mean() < 0 else 'above'} our {ours}, and at most "
            f"{np.abs(gaps).max():.2f} dB from it. Of its {len(curve.db):,} points, "
            f"{len(gaps):,} lie within the run and are counted."
        )
    return found


def fair_comparison(ensemble: Ensemble) -> str:
    """The method of the fair choices, and their table."""
    scenario, measure = ensemble.scenario, ensemble.scenario.criterion.upper()
    both = " Its recovery counts as well as its first convergence." if scenario.change_at else ""
    return (
        f"A larger step size makes any filter faster, at the cost of a higher {measure}. So each "
        f"sweep is judged by its fastest setting whose final {measure} is no higher than that of "
        f"the baseline, {named(ensemble.baseline, scenario.labels)}.{both} The best of many "
        "settings looks better than it is on the trials that picked it, so it is measured on "
        "others. A finer or wider sweep may find a better one.\n\n"
        + tables.fair([ensemble]).markdown()
    )


def varied(scenario: Scenario) -> str:
    """What heads the figures of `vary`."""
    return (
        f"## Against {escape(scenario.varied[0])}\n\nThe whole comparison is repeated for each "
        "value, with the same seed. Each point is a final level, with its 95% interval. A curve "
        "that is not yet flat is not at its steady state."
    ) + f" {LOWEST_RULE}" * bool(scenario.sweeps)


def varied_tables(points: tables.Ensembles, key: str) -> str:
    """What follows those figures."""
    scenario = points[0].scenario
    parts = [f"The final {measure_name(scenario.criterion, scenario)}, in dB:"]
    parts += [tables.final_levels(points, key, scenario.criterion).markdown()]
    if unswept := [name for name in scenario.algorithms if name not in scenario.sweeps]:
        parts += ["Each algorithm without a sweep, on all the trials:"]
        parts += [tables.results(points, key, unswept).markdown()]
    if scenario.sweeps:
        parts += ["The fair choices:", tables.fair(points, key).markdown()]
    return "\n\n".join(parts)


def input_and_noise(scenario: Scenario) -> str:
    """A paragraph on how the input and the noise are made."""
    if scenario.signals is not None:
        return (
            "Each trial's input $x$ and desired signal $d$ come from the function "
            f"{signals_name(scenario)}, which is given a random generator of its own."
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
    spread_text = _rounded(spread)
    text = f"The eigenvalue spread, the ratio of the largest to the smallest, is {spread_text}."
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


def predictions(ensemble: Ensemble) -> str:
    """A table of theory against simulation, and why any algorithm has no predicted curve."""
    scenario, lines, refused = ensemble.scenario, [], dict[str, list[str]]()
    if scenario.signals is not None:
        return ""
    if scenario.redraw or scenario.domain != "quaternion":
        return "The theory covers only quaternion signals, in trials that share one system."
    for name, forecast in forecasts(ensemble).items():
        if "refusal" in forecast:
            refused.setdefault(forecast["refusal"], []).append(named(name, scenario.labels))
        if "floor_db" in forecast:
            bias = mean_bias(ensemble, ensemble.weights(name).mean(axis=0) - ensemble.system.taps)
            decibels = [number(forecast.get(key), LEVEL) for key in ("gap_db", "floor_db")]
            biases = [number(each, ".2g") for each in (forecast["bias"], bias)]
            lines.append([named(name, scenario.labels), *decibels, *biases])
    header = ["Algorithm", "Largest gap (dB)", "Predicted steady-state MSE (dB)", "Predicted bias"]
    limit = number(stable_step(ensemble.system.colouring, scenario.length), ".2g")
    parts = [table([*header, "Bias after the last iteration"], lines)] if lines else []
    parts += [f"No prediction is drawn for {'; '.join(n)}: {why}." for why, n in refused.items()]
    parts += [f"On this input, the largest stable step size of plain QLMS is μ = {limit}."]
    return "\n\n".join(parts)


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
