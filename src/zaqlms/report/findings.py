"""What one scenario shows, in tables and sentences that follow its numbers."""

from collections.abc import Iterator, Mapping

from zaqlms.analysis import measures
from zaqlms.analysis.comparison import MARGINS_DB, cell, measured_rows, speeds_by_level
from zaqlms.analysis.ensemble import Ensemble
from zaqlms.analysis.measures import DIFFERENCE, ITERATIONS, MSD_DIFFERENCE, SPEED_UP, Column
from zaqlms.analysis.predictions import forecasts, mean_bias, stable_step
from zaqlms.analysis.statistics import FLAT_DB
from zaqlms.analysis.sweeps import fair_choices, halves
from zaqlms.experiment.settings import BASELINE
from zaqlms.report import levels
from zaqlms.report import tables as result_tables
from zaqlms.report.formatting import (
    LEVEL,
    Table,
    escape,
    estimated,
    label_in,
    listed,
    named,
    number,
    setting,
    table,
    whole,
)
from zaqlms.storage import Row

Labels = Mapping[str, str] | None  # those that the user gave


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
        curves += f" Where {escape(key)} is not varied, it is {escape(cell(value))}."
    return (
        f"# {named(scenario.name)}\n\nAdaptive filters of {scenario.length} {scenario.domain} taps "
        f"{task} for {whole(scenario.iterations)} iterations. "
        f"Every algorithm sees the same signals. {curves}"
    )


def definitions(ensemble: Ensemble) -> str:
    """A paragraph on the terms that the tables use."""
    measure, flat = ensemble.scenario.criterion.upper(), FLAT_DB[ensemble.scenario.criterion]
    scale = " / ‖h‖²" if ensemble.scenario.msd_reference == "taps" else ""
    msd = f"The weight error (MSD) is ‖w − h‖²{scale}. " if ensemble.has_weight_error else ""
    return (
        f"{msd}{levels.meaning(ensemble)} "
        "The *speed-up* is the baseline's iterations to converge, "
        "divided by the algorithm's. A *final* level is the mean over the last tenth of the run. "
        f"The *drift* is the final {measure} minus the mean from 70% to 80% of the run. A curve is "
        f"*flat* if the drift's whole interval is within ±{flat:g} dB, and not flat if none "
        "of it is. Intervals come from a paired bootstrap over trials, widened for their number."
    )


def comparison(rows: list[Row]) -> str:
    """The table of results, from the rows of comparison.csv."""
    return result_tables.results(rows).markdown()


def overview(ensemble: Ensemble) -> str:
    """An item for each algorithm. A sweep is told by its fair choice."""
    rows = {row["algorithm"]: row for row in measured_rows(ensemble)}
    items, labels = [], ensemble.scenario.labels
    for name in ensemble.scenario.algorithms:
        swept = name in ensemble.scenario.sweeps
        items.append(" ".join(_sweep(ensemble, name) if swept else _sentences(rows[name], labels)))
    if ensemble.diverged and ensemble.baseline != BASELINE:
        items.append(f"The baseline is {named(ensemble.baseline, labels)}, which did not diverge.")
    items += map(escape, [*levels.overlay(ensemble), *levels.scope(ensemble)])
    items += [f"**Caution.** {caution}" for caution in levels.cautions(ensemble)]
    return _bullets(items)


def summary(rows: list[Row]) -> str:
    """A list with an item for each row of comparison.csv."""
    labels = result_tables.labels_in(rows)
    return _bullets([" ".join(_sentences(row, labels)) for row in rows])


def _bullets(items: list[str]) -> str:
    return "\n".join(f"- {item}" for item in items if item)


def _sentences(row: Row, labels: Labels) -> list[str]:
    if (at := row.get("diverged_at")) is not None:
        return [f"**{named(row['algorithm'], labels)} diverged** at iteration {whole(at)}."]
    return [*against_baseline(row, labels), *_weight_error(row), *_drift(row, labels)]


def _sweep(ensemble: Ensemble, name: str) -> Iterator[str]:
    variants, choice = ensemble.scenario.sweeps[name], fair_choices(ensemble)[name]
    labels = ensemble.scenario.labels
    baseline = named(ensemble.baseline, labels)
    lost = sum(each in ensemble.diverged for each in variants)
    note = f" (**{lost} of {len(variants)} diverged**)" if lost else ""
    yield f"{named(name, labels)}, swept{note}:"
    if ensemble.scenario.runs == 1:
        yield "a fair choice needs two trials or more."
    elif choice is None:
        yield f"no setting both converges and ends no higher than {baseline}."
    elif choice["algorithm"] == ensemble.baseline:
        yield f"no other setting is faster than the baseline, {baseline}, without ending higher."
    else:
        chosen = setting(choice["algorithm"], ensemble.scenario.variants)
        yield f"the fair choice is {escape(chosen)}."
        row = choice | {"algorithm": name}
        yield from (*against_baseline(row, labels), *_weight_error(row))


def against_baseline(row: Row, labels: Labels = None) -> Iterator[str]:
    """Sentences on the speed and final MSE in one row of comparison.csv. None for the baseline."""
    if row["algorithm"] == row["baseline"] or row.get("diverged_at") is not None:
        return
    name, baseline = named(row["algorithm"], labels), named(row["baseline"], labels)
    pair = name, baseline
    yield f"{_speed(row, ITERATIONS, SPEED_UP, *pair)}."
    if row.get(measures.RECOVERY.name) is not None:
        recovery = _speed(row, measures.RECOVERY, measures.RECOVERY_SPEED_UP, *pair)
        yield f"{recovery} after the change."
        yield f"{_speed(row, measures.TOTAL, measures.TOTAL_SPEED_UP, *pair)}, counting both."
    difference = DIFFERENCE.of(row)
    assert difference.value is not None
    side = "below" if difference.value < 0 else "above"
    doubt = ", which may be chance" if difference.within(high=0) == "undecided" else ""
    yield (
        f"Averaged over the last tenth of the run, its MSE is {abs(difference.value):.2f} dB "
        f"{side} that of {baseline}{doubt}."
    )


def _speed(row: Row, time: Column, ratio: Column, name: str, baseline: str) -> str:
    speed_up = ratio.of(row)
    outcome = speed_up.within(low=1)
    if row[time.name] == "not reached":
        return f"{name} does not converge within the run"
    if outcome == "undecided":
        return f"This run cannot tell whether {name} converges faster than {baseline}"
    if speed_up.value is None:
        return f"{name} converges {'faster' if outcome == 'holds' else 'no faster'} than {baseline}"
    if speed_up.value == 1:
        return f"{name} converges in as many iterations as {baseline}"
    share = f"{abs(1 / speed_up.value - 1):.1%} {'fewer' if speed_up.value > 1 else 'more'}"
    return f"{name} converges in {share} iterations than {baseline}"


def _weight_error(row: Row) -> Iterator[str]:
    mse, msd = DIFFERENCE.of(row), MSD_DIFFERENCE.of(row)
    if msd.value is None:
        return
    mse_is_lower, msd_is_lower = mse.within(high=0), msd.within(high=0)
    remark = ", which may be chance" if msd_is_lower == "undecided" else ""
    if {mse_is_lower, msd_is_lower} == {"holds", "fails"}:
        remark = ", which reverses the ranking"
    side = "lower" if msd.value < 0 else "higher"
    yield f"Its weight error there is {abs(msd.value):.2f} dB {side}{remark}."


def _drift(row: Row, labels: Labels) -> Iterator[str]:
    criterion = row.get("criterion") or "mse"
    curve = "weight error" if criterion == "msd" else "curve"
    if row[measures.FLAT[criterion].name] == "no":
        drift = row[measures.DRIFTS[criterion].name]
        yield (
            f"The {curve} of {named(row['algorithm'], labels)} is not yet flat: it "
            f"{'fell' if drift < 0 else 'rose'} by {abs(drift):.2f} dB over the last fifth of the "
            "run."
        )


def fair_comparison(ensemble: Ensemble) -> str:
    """The method of the fair choices, and their table."""
    scenario, (first, second) = ensemble.scenario, map(len, halves(ensemble))
    measure = scenario.criterion.upper()
    both = " Its recovery counts as well as its first convergence." if scenario.change_at else ""
    return (
        f"A larger step size makes any filter faster, at the cost of a higher {measure}. So each "
        f"sweep is judged by its fastest setting whose final {measure} is no higher than that of "
        f"the baseline, {named(ensemble.baseline, scenario.labels)}.{both} The best of many "
        "settings looks better than it is on the trials that picked it. So it is chosen on the "
        f"first {first} trials, and measured on the other {second}. A finer or wider sweep may "
        "find a better one.\n\n" + result_tables.fair(ensemble).markdown()
    )


def speed_by_level(ensemble: Ensemble) -> str:
    """The speed-up depends on where it is read off, so show it at several levels."""
    speeds, baseline = speeds_by_level(ensemble), ensemble.baseline
    others = [name for name in speeds if name != baseline]

    def entry(name: str, level: int) -> str:
        row = speeds[name][level]
        if name == baseline or isinstance(row[ITERATIONS.name], str):  # not reached, or at once
            return whole(row[ITERATIONS.name])
        if speeds[baseline][level][ITERATIONS.name] == "reached at once":
            return "–"
        return estimated(SPEED_UP.of(row), SPEED_UP.form)

    header = [f"Iterations, {label_in(ensemble.scenario, baseline)}"]
    header += [f"Speed-up, {label_in(ensemble.scenario, name)}" for name in others]
    rows = [
        [number(ensemble.target_db + margin, ".3g")]
        + [entry(name, level) for name in (baseline, *others)]
        for level, margin in enumerate(MARGINS_DB)
    ]
    return Table(["Level (dB)", *header], rows).markdown()


def has_theory(ensemble: Ensemble) -> bool:
    """Whether the theory predicts the curve of any featured algorithm."""
    return any("refusal" not in forecast for forecast in forecasts(ensemble).values())


def refusals(ensemble: Ensemble) -> Iterator[str]:
    """A sentence for each reason why the theory predicts no curve for some algorithm."""
    names: dict[str, list[str]] = {}
    for name, forecast in forecasts(ensemble).items():
        if "refusal" in forecast:
            names.setdefault(forecast["refusal"], []).append(named(name, ensemble.scenario.labels))
    for reason, refused in names.items():
        yield f"No prediction is drawn for {'; '.join(refused)}: {reason}."


def predictions(ensemble: Ensemble, rows: object = None) -> str:
    """A table of theory against simulation. `rows` is unused: earlier notebooks pass it."""
    if ensemble.scenario.signals is not None:
        return "The theory does not cover signals of your own."
    if ensemble.scenario.redraw or ensemble.scenario.domain != "quaternion":
        return "The theory covers only quaternion signals, in trials that share one system."
    lines = []
    for name, forecast in forecasts(ensemble).items():
        if "floor_db" not in forecast:
            continue
        bias = mean_bias(ensemble, ensemble.weights(name).mean(axis=0) - ensemble.system.taps)
        decibels = [number(forecast.get(key), LEVEL) for key in ("gap_db", "floor_db")]
        biases = [number(each, ".2g") for each in (forecast["bias"], bias)]
        lines.append([named(name, ensemble.scenario.labels), *decibels, *biases])
    header = ["Algorithm", "Largest gap (dB)", "Predicted steady-state MSE (dB)", "Predicted bias"]
    limit = number(stable_step(ensemble), ".2g")
    return "\n\n".join(
        [
            *([table([*header, "Bias after the last iteration"], lines)] if lines else []),
            *refusals(ensemble),
            f"On this input, the largest stable step size of plain QLMS is μ = {limit}.",
        ]
    )
