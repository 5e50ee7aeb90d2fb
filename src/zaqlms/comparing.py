"""`zaqlms.compare`: the workflow's experiment in memory, for a script or a notebook."""

import base64
import html
import textwrap
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, cast

from zaqlms.analysis.comparison import cell, comparison, fair_rows, rows_of, varied_values
from zaqlms.analysis.ensemble import NO_WEIGHT_ERROR, Ensemble, Measure
from zaqlms.analysis.measures import table_mistakes
from zaqlms.analysis.simulation import simulate, simulate_points
from zaqlms.errors import suggest
from zaqlms.experiment.scenario import scenario_from
from zaqlms.report import tables, text
from zaqlms.report.formatting import Table, label_in
from zaqlms.storage import PathLike, Row

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def compare(
    algorithms: Mapping[str, Any],
    *,
    signals: Callable[..., Any] | str | None = None,
    name: str = "comparison",
    seed: int = 2014,
    **keys: Any,
) -> "Comparison":
    """Run filters on the same signals, on every core, and compare each with a baseline.

    The baseline is the filter named ``qlms``, or else the first. Say what the filters are to learn
    with one of `active_taps`, `taps` and `signals`. The keywords are a scenario's keys in a config.

    Parameters
    ----------
    algorithms : dict
        Under each name, a filter object, which is left unchanged. Or a dict of the keys that an
        algorithm has in a config, as in ``{"filter": zaqlms.QLMS, "sweep": {"mu": [0.01, 0.02]}}``.
        Its ``"label"`` is what tables and figures call it.
    signals : callable or str, optional
        A function ``signals(rng, iterations)``, or ``"file.py:function"``, that makes one trial's
        signals from that trial's NumPy generator. It returns ``x, d``, each of shape
        (iterations, 4), or flat if real or complex. For a weight error it returns ``x, d, taps``,
        with taps of shape (length, 4), or (iterations, length, 4) if they change. It replaces every
        keyword from `domain` to `noise_from`. If it has a parameter `trial`, that gets the trial's
        number, from 0. For filters with several `inputs`, x is (iterations, inputs, 4), and taps
        have a row for each weight.
    reads : list of path, optional
        The files that your code reads. Only the workflow needs them, to know when to rerun it.
    vary : dict, optional
        One keyword and a list of values, as in ``{"snr_db": [10, 20, 30]}``. The comparison is
        repeated at each. The keyword may be a parameter of `signals`.
    criterion : {"mse", "msd"}, default "mse"
        Judge convergence and fair choices by the MSE, or by the weight error.
    table : dict, optional
        The ``rows`` and ``columns`` that `Comparison.latex` gives by default.
    record : list of str, optional
        Attributes to average over the trials, such as ``"weights"``, of each filter that has them.
    overlay : dict or path, optional
        Curves to draw over the learning curves: under each name, a file of points or
        ``(iterations, db)``. Or one file of named curves.
    name : str, default "comparison"
        The scenario's name. With the same `name` and `seed`, the numbers are the workflow's.
    seed : int, default 2014
        With `name`, it sets every random number.
    runs : int, default 100
        The number of trials.
    iterations : int, default 250000
        Samples in each trial, at least 100.
    length : int, optional
        Taps in each filter. By default it follows from the filter objects, or from `taps`.
    initial_weights : {"zero", "system"} or array_like, default "zero"
        Where a filter starts, unless it has initial weights of its own.
    db_reference : {"output", "one"}, default "output"
        What 0 dB is: the power of the noiseless output (of d, if there are no true taps), or 1.
    msd_reference : {"taps", "one"}, default "taps"
        What the weight error ‖w − h‖² is divided by: ‖h‖² at that iteration, or 1.
    change_at : int, optional
        The iteration at which the system is drawn anew, or at which that of `signals` changes.
        The result then has each ``recovery``.
    domain : {"quaternion", "complex", "real"}, default "quaternion"
        The kind of all that is drawn: the taps, the colouring filter, the input and the noise.
    redraw : list of {"taps", "colouring"}, optional
        What is drawn anew in each trial. By default all the trials share one system.
    taps : array_like or path, optional
        The system to identify, with 1, 3 or 4 numbers for each tap.
    active_taps : int or list of int, optional
        Draw a sparse system, with this many nonzero taps, or with them at these positions,
        counted from 1.
    tap_size : float, optional
        The RMS magnitude of the drawn taps. By default the system has unit energy.
    colouring : array_like, path or dict, optional
        The filter that makes the input from white noise: its taps, or ``{"pole": 0.8}`` for AR(1).
        By default it is drawn at random.
    colouring_length : int, optional
        Taps in a drawn colouring filter: 1 gives white input. By default it is `length`.
    input_power : float, optional
        The mean of |x|². By default the input is not rescaled, and its power is about
        16 × `colouring_length`, or 4 × if it is complex and 1 × if real.
    delay_line : {"full", "empty"}, default "full"
        Whether the input began before iteration 0, or was zero until then.
    snr_db : float, default 30
        The signal-to-noise ratio of d, not counting impulses.
    impulses : dict, optional
        Impulsive noise, as in ``{"probability": 0.01, "power_db": 20}``.
    noise_from : {"exact", "sample"}, default "exact"
        Set the noise from the exact output power, or from each trial's measured one.

    Returns
    -------
    Comparison
        The tables, learning curves and figures.

    Raises
    ------
    ValueError
        For a mistake in the arguments, before anything runs. Also if `signals` raises an exception
        or returns a wrong shape or a NaN: the message names the function and the trial.
    DivergenceError
        If every filter diverges. Otherwise those that did are marked in the result.

    Examples
    --------
    >>> import zaqlms
    >>> filters = {"qlms": zaqlms.QLMS(8, 0.01), "bold": zaqlms.QLMS(8, 0.03)}
    >>> result = zaqlms.compare(filters, active_taps=[3], input_power=1, runs=8, iterations=4000)
    >>> result.table[1]["speed_up"] > 2
    True

    With signals of your own, here real ones through a delay of one sample:

    >>> def delayed(rng, iterations):
    ...     source = rng.normal(size=iterations + 1)
    ...     return source[1:], source[:-1] + rng.normal(scale=0.1, size=iterations), [0, 1]
    >>> result = zaqlms.compare(filters, signals=delayed, runs=8, iterations=4000)
    >>> round(result.table[0]["end_db"])
    -20
    """
    scenario = scenario_from(algorithms, keys | {"signals": signals, "name": name, "seed": seed})
    if mistakes := list(table_mistakes(scenario)):
        raise ValueError("\n".join(mistakes))
    if scenario.vary:
        return Comparison(simulate_points(scenario), scenario.varied[0])
    return Comparison([simulate(scenario)])


class Comparison:
    r"""What `compare` found. Print it, or end a notebook's cell with it.

    With `vary`, `table`, `curves`, `fair` and `recorded` have their rows for each value, which they
    hold under the varied key.

    Attributes
    ----------
    settings : object
        The scenario's keys, as in ``result.settings.snr_db``. With `vary`, at its first value.

    Examples
    --------
    >>> import zaqlms
    >>> from matplotlib.figure import Figure
    >>> keys = dict(active_taps=1, input_power=1, runs=2, iterations=2000)
    >>> result = zaqlms.compare({"qlms": zaqlms.QLMS(4, 0.05)}, vary={"snr_db": [5, 9]}, **keys)
    >>> [row["snr_db"] for row in result.table], round(result.at(9).table[0]["end_db"])
    ([5, 9], -9)
    >>> print(result.at(9))  # doctest: +ELLIPSIS
    Against QLMS, with 95% intervals:
    Algorithm  Iterations to converge  Speed-up  Final normalised MSE (dB) ...
    >>> print(result.latex(columns=["iterations", "end_db"]).splitlines()[1])
    \begin{tabular}{llrr}
    >>> ax = Figure(figsize=(3.5, 2.5)).subplots()
    >>> result.plot("msd", ax=ax) is ax.figure
    True
    """

    def __init__(self, ensembles: Sequence[Ensemble], key: str | None = None) -> None:
        """From one ensemble, or from one for each value of the varied `key`."""
        self._ensembles, self._key = list(ensembles), key
        self.settings = ensembles[0].scenario

    @classmethod
    def load(cls, *paths: PathLike) -> "Comparison":
        """Open results that the workflow stored, as `compare` gives them for those settings.

        Parameters
        ----------
        *paths : path
            The ensemble.npz of a scenario, or that of each point of its `vary`.
        """
        ensembles = [Ensemble.load(path) for path in paths]
        point = None if ensembles[0].scenario.vary else ensembles[0].scenario.point
        return Comparison(ensembles, next(iter(point or ()), None))

    @cached_property
    def table(self) -> list[Row]:
        """The rows of comparison.csv, as dicts. A value that the run cannot show is None.

        ``iterations`` is the time to converge. ``end_db`` and ``end_msd_db`` are the MSE and the
        weight error over the last tenth of the run. ``speed_up``, ``difference_db`` and
        ``msd_difference_db`` are against the baseline. The last five each have a 95% interval
        under ``_low`` and ``_high``. ``note`` says why any was left out. data/README.md describes
        every column.
        """
        return rows_of(self._ensembles, self._key, comparison)

    @cached_property
    def curves(self) -> list[Row]:
        """The rows of learning_curves.csv, as dicts.

        The keys are ``algorithm``, ``iteration``, ``mse_db``, its 95% band ``mse_db_low`` and
        ``mse_db_high``, and the weight error ``msd_db``, which is None without true taps.
        """
        return rows_of(self._ensembles, self._key, Ensemble.curve_rows)

    @cached_property
    def fair(self) -> list[Row]:
        """Each sweep's fair choice, as measured on the half of the trials that did not choose it.

        ``sweep`` is the algorithm, and ``algorithm`` its chosen setting, or None if none qualifies.
        The other keys are those of `table`, with the chosen value of each swept parameter.
        """
        return rows_of(self._ensembles, self._key, fair_rows)

    @cached_property
    def recorded(self) -> list[Row]:
        """The rows of recorded.csv, as dicts: the attributes in `record`, at each window's end.

        The keys are ``algorithm``, ``name``, ``iteration`` and ``mean``. An attribute with a value
        for each tap adds ``tap``, from 1. A quaternion adds ``mean_i``, ``mean_j`` and ``mean_k``.
        """
        return rows_of(self._ensembles, self._key, Ensemble.recorded_rows)

    def at(self, value: Any) -> "Comparison":
        """What `compare` gives at one value of `vary`, with its own learning curves and tables.

        Parameters
        ----------
        value
            One of the values that were listed.

        Raises
        ------
        ValueError
            If it was not listed.
        DivergenceError
            If every filter diverged there.
        """
        if self._key is None:
            raise ValueError("at() picks one value of vary, but this comparison has no vary")
        values, wanted = varied_values(self._ensembles, self._key), cell(value)
        if wanted not in values:
            raise ValueError(f"{self._key} = {value!r} was not run. Choose from: {values}")
        ensemble = self._ensembles[values.index(wanted)]
        ensemble.require_a_curve()
        return Comparison([ensemble])

    def plot(
        self, kind: str = "mse", ax: "Axes | None" = None, *, against: str | None = None
    ) -> "Figure":
        """Draw the learning curves, the final levels, their trade-off with speed, or a state.

        Parameters
        ----------
        kind : {"mse", "msd", "tradeoff"} or a name in `record`, default "mse"
            The learning curves of the MSE or of the weight error, each setting's iterations to
            converge against its final level, or an attribute's mean. With `vary`, the final MSE or
            weight error against the varied key; `at` has the other figures.
        ax : matplotlib.axes.Axes, optional
            Draw the main panel on these axes, in your current matplotlib style. By default a new
            figure is made in the project's style, with a second panel where there is one.
        against : str, optional
            A swept parameter, such as "rho". Draw the final MSE or weight error against it.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that was drawn on.

        Raises
        ------
        ValueError
            If `kind` or `against` is unknown, or `kind` is "msd" for signals without true taps.
        ModuleNotFoundError
            If matplotlib is not installed.
        """
        self._require(kind)
        if not find_spec("matplotlib"):
            raise ModuleNotFoundError("plot() needs matplotlib: pip install matplotlib")
        from zaqlms.report import figures

        return figures.plot(self._ensembles, self._key, kind, against, ax)

    def latex(
        self,
        kind: str = "comparison",
        *,
        rows: Sequence[str] | None = None,
        columns: Sequence[str] | None = None,
    ) -> str:
        """A table for a paper. For the column of a journal, choose two or three columns.

        Parameters
        ----------
        kind : {"comparison", "fair", "mse", "msd"}, default "comparison"
            The results, or the fair choices. With `vary`, "mse" and "msd" give the numbers of those
            figures, with a row for each value.
        rows : list of str, optional
            The algorithms to show, in order. A sweep's name stands for the setting that is drawn.
        columns : list of str, optional
            Measures in `table`, such as ``iterations``, ``speed_up`` and ``end_msd_db``.

        Returns
        -------
        str
            A ``tabular`` that needs no LaTeX package. Its last rows hold any notes on the numbers.

        Raises
        ------
        ValueError
            If there is no such table, row or column.
        """
        kinds = ["comparison", "fair"] + ["mse", "msd"] * (self._key is not None)
        if kind not in kinds:
            raise ValueError(f"there is no table {kind!r}. {suggest(kind, kinds)}")
        if self._key is None or kind in ("comparison", "fair"):
            return self._table(kind, rows, columns).latex()
        if rows is not None or columns is not None:
            raise ValueError(f"the table {kind!r} shows all there is: drop rows and columns")
        self._require(kind)
        return tables.final_levels(self._ensembles, self._key, cast(Measure, kind)).latex()

    def __repr__(self) -> str:
        parts = [f"{caption}\n{table.text()}" for caption, table in self._tables()]
        return "\n\n".join([*parts, *(textwrap.fill(note, 100) for note in self._notes())])

    def _repr_html_(self) -> str:
        parts = [table.html(caption) for caption, table in self._tables()]
        parts += [f"<p>{html.escape(note)}</p>" for note in self._notes()]
        if find_spec("matplotlib"):
            from zaqlms.report.style import encode

            has_tradeoff = bool(self.settings.sweeps) and self._key is None
            for kind in [self.settings.criterion] + ["tradeoff"] * has_tradeoff:
                png = base64.b64encode(encode(self.plot(kind), "png")).decode()
                parts.append(f'<img src="data:image/png;base64,{png}" alt="{kind}" width="560">')
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'

    def _require(self, kind: str) -> None:
        if kind == "msd" and not all(each.has_weight_error for each in self._ensembles):
            raise ValueError(f"{NO_WEIGHT_ERROR}. Return x, d, taps from it.")

    def _notes(self) -> list[str]:
        """The levels are explained wherever they are not the usual ones."""
        first, scenario, notes = self._ensembles[0], self.settings, []
        if self._key is None:
            is_unusual = scenario.signals or scenario.change_at or scenario.criterion != "mse"
            notes = ([text.meaning(first)] if is_unusual else []) + text.overlay(first)
        return notes + list(dict.fromkeys(n for each in self._ensembles for n in text.scope(each)))

    def _table(self, kind: str, rows: tables.Names = None, columns: tables.Names = None) -> Table:
        """Cut to the caller's choice, or else to the scenario's."""
        if choice := self.settings.table:
            rows = choice.rows if rows is None else rows
            columns = choice.columns if columns is None else columns
        make = tables.fair if kind == "fair" else tables.results
        return make(self._ensembles, self._key, rows, columns)

    def _tables(self) -> list[tuple[str, Table]]:
        scenario = self.settings
        first, *others = {each.baseline for each in self._ensembles}
        against = label_in(scenario, self._ensembles[0].baselines[0] if others else first)
        by = ", by the weight error" if scenario.criterion == "msd" else ""
        shown = [(f"Against {against}{by}, with 95% intervals:", self._table("comparison"))]
        if scenario.sweeps:
            caption = "Each sweep's fastest setting that ends no higher than the baseline:"
            shown.append((f"Fair choices. {caption}", self._table("fair")))
        return shown


def write_figure(result: Comparison, kind: str, *paths: PathLike) -> None:
    """Save a figure at each path. `kind` ends its name, as `msd_against_rho` or `recorded_step`."""
    from zaqlms.report import figures, style

    against = None
    if kind.startswith("recorded_"):
        kind = kind.removeprefix("recorded_")
    elif "_against_" in kind:
        kind, against = kind.split("_against_", 1)
    # The workflow names its outputs before it knows whether there is a weight error to draw.
    if kind == "msd" and not all(each.has_weight_error for each in result._ensembles):
        drawn: Figure = figures.only_words(f"{NO_WEIGHT_ERROR.capitalize()}.")
    else:
        drawn = result.plot(kind, against=against)
    for path in paths:
        style.save(drawn, path)
