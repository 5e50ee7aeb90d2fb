"""A comparison as tables, each with the notes that a reader needs in order to trust it.

`ensembles` is one, or one for each value of the varied `key`.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence

from zaqlms.analysis import measures, sweeps
from zaqlms.analysis.comparison import measured, varied_values
from zaqlms.analysis.ensemble import FEWEST_IMPULSES, FEWEST_TRIALS, Ensemble, Measure, decibels
from zaqlms.analysis.measures import BY_NAME, LEVEL, Column, Estimate, Measured
from zaqlms.analysis.statistics import FEWEST_RUNS, MARGIN_DB, of_all_trials
from zaqlms.errors import suggest
from zaqlms.report.formatting import (
    Table,
    estimated,
    label_in,
    listed,
    measure_name,
    number,
    numbers,
    quantity,
    setting,
    whole,
)

Ensembles = Sequence[Ensemble]
Names = Sequence[str] | None  # of rows or of columns; None gives all the rows, or the usual columns
_Line = tuple[str, Measured, str | None]  # a printed name, and its numbers or a word in their place
MARGINS_DB = (20.0, 15.0, 10.0, MARGIN_DB, 3.0, 2.0, 1.0)
NOT_FLAT, SLOWER = "†", "‡"

# What each reason for leaving a number out means, and what would help.
EXPLANATIONS = {
    measures.AT_ONCE: "a curve starts at the level that counts as converged, so it shows no speed. "
    "If that is the MSE, criterion: msd may show one.",
    measures.UNSTEADY: "a curve came down to the level and was thrown back, so its time would be "
    "mostly a wait. If the system changes, give change_at. Under impulses, try criterion: msd.",
    measures.NOISY: "other trials could give a very different speed. Run more trials.",
    measures.FALLING: "the baseline has not reached the level that the others are held to. "
    "Run more iterations.",
    measures.FEW_TRIALS: f"an interval needs 2 trials, and {FEWEST_RUNS} for a speed. It needs "
    "{impulses} under impulses, {taps} if the taps differ between them, and {colouring} if the "
    "colouring does. A chosen setting is measured on only half of them.".format(**FEWEST_TRIALS),
    measures.FEW_IMPULSES: f"an interval needs about {FEWEST_IMPULSES} impulses among the samples "
    "that it measures. Run more trials.",
    measures.UNEVEN: "a few trials outweigh the rest, so an interval would miss too often. "
    "Run more trials.",
    measures.HEAVY_TAILS: "single huge samples of noise move the means, so an interval for a level "
    "would miss too often. Speeds are less affected.",
    measures.REPEATED: "some trials are the same as others, so there is no interval. Draw each "
    "trial's signals from rng.",
}

_BELOW_FLOOR_DB = 1.0  # more than chance explains
_OUTLIER_SHARE = 0.1  # Gaussian noise gives a window at most about 0.04
_FAR = 10  # a ratio of powers


def results(
    ensembles: Ensembles, key: str | None = None, rows: Names = None, columns: Names = None
) -> Table:
    """Each algorithm against the baseline, on all the trials."""

    def lines(ensemble: Ensemble) -> Iterator[_Line]:
        for name in _settings(ensemble, rows) or ensemble.scenario.variants:
            at = ensemble.diverged.get(name)
            word = None if at is None else f"diverged at {whole(at)}"
            yield label_in(ensemble.scenario, name), measured(ensemble, name), word

    usual = [measures.ITERATIONS, *_speeds(ensembles)]
    usual += measures.USUAL[ensembles[0].scenario.criterion]
    return _table("Algorithm", ensembles, key, lines, _columns(ensembles, columns, usual), cautions)


def fair(
    ensembles: Ensembles, key: str | None = None, rows: Names = None, columns: Names = None
) -> Table:
    """Each sweep's chosen setting, as measured on the trials that did not choose it."""
    if not ensembles[0].scenario.sweeps:
        raise ValueError("there are no fair choices, as nothing is swept. Give a filter a sweep.")

    def lines(ensemble: Ensemble) -> Iterator[_Line]:
        drawn = {sweeps.representative(ensemble, name): name for name in ensemble.scenario.sweeps}
        for each in filter(drawn.get, _settings(ensemble, rows) or drawn):
            name, taken, reason = sweeps.fair_choices(ensemble)[drawn[each]]
            yield label_in(ensemble.scenario, name or drawn[each]), taken, reason

    usual = [*_speeds(ensembles), measures.DIFFERENCE, measures.MSD_DIFFERENCE]
    shown = _columns(ensembles, columns, usual)
    choices = (choice for each in ensembles for choice in sweeps.fair_choices(each).values())
    notes = _from_half if any(choice.name for choice in choices) else cautions
    return _table("Fastest setting", ensembles, key, lines, shown, notes)


def final_levels(ensembles: Ensembles, key: str, measure: Measure) -> Table:
    """The figure of `vary` in numbers: a row for each value, and a column for each algorithm."""

    def entry(name: str, point: sweeps.Point) -> str:
        if point.level.value is None:
            return str(point.level.reason)
        marks = NOT_FLAT * point.is_moving + SLOWER * point.is_slower
        swept = setting(point.setting, scenario.variants) if name in scenario.sweeps else ""
        return marks + number(point.level.value, LEVEL) + (f" ({swept})" if swept else "")

    scenario, values = ensembles[0].scenario, varied_values(ensembles, key)
    lines = sweeps.against_varied(ensembles, values, measure)
    points = [point for line in lines.values() for point in line]
    header = [quantity(key), *(label_in(scenario, name) for name in lines)]
    columns = ([entry(name, point) for point in line] for name, line in lines.items())
    is_halved = any(len(each) > 1 for each in scenario.sweeps.values())
    notes = _notes(ensembles, key, _from_half) if is_halved else []
    notes += [f"{NOT_FLAT} Not yet flat."] * any(point.is_moving for point in points)
    notes += [f"{SLOWER} Slower than the baseline."] * any(point.is_slower for point in points)
    notes += _explained([str(point.level.reason) for point in points if point.level.value is None])
    return Table(header, list(map(list, zip(numbers(values), *columns, strict=True))), notes=notes)


def speed_by_level(ensemble: Ensemble) -> Table:
    """The speed-up depends on where it is read off, so show it at several levels."""
    scenario, baseline, statistics = ensemble.scenario, ensemble.baseline, of_all_trials(ensemble)
    others = [name for name in sweeps.featured(ensemble) if name != baseline]
    header = ["Level (dB)", f"Iterations, {label_in(scenario, baseline)}"]
    header += [f"Speed-up, {label_in(scenario, name)}" for name in others]
    rows = [
        [
            number(ensemble.floor_db(scenario.criterion, "first") + margin, ".3g"),
            _cell(statistics.iterations(baseline, margin), measures.ITERATIONS),
            *(_cell(statistics.speed_up(n, baseline, margin), measures.SPEED_UP) for n in others),
        ]
        for margin in MARGINS_DB
    ]
    return Table(header, rows)


def _explained(cells: Sequence[str]) -> list[str]:
    """A sentence or two on each reason in these cells that does not speak for itself."""
    shown = "\n".join(cells)
    return [f"{key.capitalize()}: {text}" for key, text in EXPLANATIONS.items() if key in shown]


def _table(
    heading: str,
    ensembles: Ensembles,
    key: str | None,
    lines_of: Callable[[Ensemble], Iterable[_Line]],
    columns: Sequence[Column],
    notes_of: Callable[[Ensemble], Iterable[str]],
) -> Table:
    leads = [[value] for value in numbers(varied_values(ensembles, key))] if key else [[]]
    rows, shown = [], []
    for lead, ensemble in zip(leads, ensembles, strict=True):
        for name, taken, word in lines_of(ensemble):
            cells = [_cell(taken.get(column.name), column) for column in columns]
            rows.append([*lead, name, word or cells[0], *cells[1:]])
            shown += [word or "", *cells]
    names = {kind: measure_name(kind, ensembles[0].scenario) for kind in ("mse", "msd")}
    header = [quantity(key), heading] if key else [heading]
    notes = [*_notes(ensembles, key, notes_of), *_explained(shown)]
    return Table([*header, *(c.heading.format(**names) for c in columns)], rows, len(header), notes)


def _cell(taken: Estimate | str | None, column: Column) -> str:
    if not isinstance(taken, Estimate):
        return taken or "–"
    if taken.value is None and column.form == measures.WHOLE:
        return str(taken.reason)
    return estimated(taken if column.has_interval else Estimate(taken.value), column.form)


def _speeds(ensembles: Ensembles) -> list[Column]:
    """Under `vary`, the system may change at only some points."""
    changes = {each.scenario.change_at is not None for each in ensembles}
    after = [measures.RECOVERY, measures.TOTAL_SPEED_UP]
    return [measures.SPEED_UP] * (False in changes) + after * (True in changes)


def _columns(ensembles: Ensembles, given: Names, usual: Sequence[Column]) -> list[Column]:
    """Those that were given, or else those of the `usual` that apply."""
    scenario = max((each.scenario for each in ensembles), key=lambda each: each.change_at or 0)
    if names := _listed(given, "columns"):
        for mistake in measures.table_mistakes(scenario, names):
            raise ValueError(mistake.removeprefix("table.columns: "))
        return [BY_NAME[name] for name in names]
    has_taps = any(each.has_weight_error for each in ensembles)
    return [each for each in usual if has_taps or not each.measure]


def _settings(ensemble: Ensemble, given: Names) -> list[str]:
    """The rows that were given. A sweep stands for the setting that is drawn."""
    scenario = ensemble.scenario
    names = _listed(given, "rows")
    known = scenario.algorithms | scenario.variants
    for name in names:
        if name not in known:
            raise ValueError(f"there is no algorithm {name!r}. {suggest(name, known)}")
    return [sweeps.representative(ensemble, name) for name in names]


def _listed(given: Names, key: str) -> list[str]:
    if isinstance(given, str) or (given is not None and not len(given)):
        raise ValueError(f"{key} must be a list of one name or more, not {given!r}")
    return [] if given is None else list(given)


def _notes(
    ensembles: Ensembles, key: str | None, notes_of: Callable[[Ensemble], Iterable[str]]
) -> list[str]:
    """Each note once. One that holds at only some points of `vary` names them."""
    places: dict[str, list[str]] = {}
    values = numbers(varied_values(ensembles, key)) if key else [""]
    for value, ensemble in zip(values, ensembles, strict=True):
        for note in notes_of(ensemble):
            places.setdefault(note, []).append(value)
    return [
        note if len(at) == len(values) else f"At {key} = {listed(at)}: {note}"
        for note, at in places.items()
    ]


def _from_half(ensemble: Ensemble) -> Iterator[str]:
    first, second = map(len, sweeps.halves(ensemble))
    if first:
        yield f"Chosen on {first:,} of the trials, and measured on the other {second:,}."
    yield from cautions(ensemble)


def cautions(ensemble: Ensemble) -> Iterator[str]:
    """Signs that the numbers do not mean what they seem to, each as a sentence or two."""
    scenario = ensemble.scenario
    if not ensemble.names:
        return
    if (first := ensemble.baselines[0]) != ensemble.baseline:
        lost, used = label_in(scenario, first), label_in(scenario, ensemble.baseline)
        yield f"{lost} diverged, so the baseline is {used}."
    if (stop := ensemble.span("first").stop) < (scenario.change_at or scenario.iterations):
        advice = "" if scenario.change_at else " To measure the recovery, give change_at."
        yield f"The taps jump near iteration {stop:,}, and times are from before that.{advice}"
    if ensemble.silent.any():
        yield (
            f"Caution: for {ensemble.silent.mean():.1%} of the run no filter has any error, as in "
            "silence. That part is left out of the curves and the levels."
        )
    below_db, has_outliers = _below_floor_db(ensemble), ensemble.outlier_share(1) > _OUTLIER_SHARE
    if below_db > _BELOW_FLOOR_DB and not has_outliers and _taps_look_wrong(ensemble, below_db):
        yield (
            f"Caution: a filter ends {below_db:.1f} dB below the measured noise floor. Unless the "
            "noise is weaker by then, the taps that were returned did not make d: check that row "
            "k multiplies the input delayed by k samples, from the left."
        )
    elif scenario.criterion == "mse" and (has_outliers or below_db > _BELOW_FLOOR_DB):
        noise = "has a few huge samples" if has_outliers else "is far weaker at the end"
        taps = "" if ensemble.has_weight_error else ", and return the true taps from signals"
        yield (
            f"Caution: the noise {noise}, so the MSE shows little of the filters' own errors. To "
            f'judge by the weight error, set criterion to "msd"{taps}.'
        )


def _below_floor_db(ensemble: Ensemble) -> float:
    """How far the lowest MSE ends under a noise floor that was measured."""
    if ensemble.scenario.signals is None or ensemble.floor_is_baselines("mse", "last"):
        return 0.0
    lowest = min(ensemble.final(name).mean() for name in ensemble.names)
    return ensemble.floor_db("mse", "last") - float(decibels(lowest))


def _taps_look_wrong(ensemble: Ensemble, below_db: float) -> bool:
    """Wrong taps add to the measured noise about as much as they add to the weight error."""
    assert ensemble.trials.powers is not None
    output, noise = ensemble.trials.powers.mean(axis=0)
    unexplained = noise * (1 - 10 ** (-below_db / 10))
    weight_error = min(ensemble.final(name, "msd").mean() for name in ensemble.names)
    return bool(weight_error / ensemble.tap_energy * output > unexplained / _FAR)
