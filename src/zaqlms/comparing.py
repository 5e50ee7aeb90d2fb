"""`zaqlms.compare`: the workflow's experiment in memory, for a script or a notebook."""

import base64
import html
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, cast

from zaqlms.analysis.comparison import Variation, cell, comparison, fair_rows
from zaqlms.analysis.ensemble import Ensemble
from zaqlms.analysis.measures import table_mistakes
from zaqlms.analysis.simulation import simulate, simulate_points
from zaqlms.experiment.scenario import scenario_from, with_points
from zaqlms.report import levels, varied
from zaqlms.report import tables as result_tables
from zaqlms.report.formatting import Table, label_in
from zaqlms.report.tables import Names
from zaqlms.storage import Row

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
    change_at : int, optional
        The iteration at which the system is drawn anew. The result then has each ``recovery``.
    colouring : array_like, path or dict, optional
        The filter that makes the input from white noise: its taps, or ``{"pole": 0.8}`` for AR(1).
        By default it is drawn at random.
    colouring_length : int, optional
        Taps in a drawn colouring filter: 1 gives white input. By default it is `length`.
    input_power : float, optional
        The mean of |x|². By default the input is not rescaled, and its power is about
        16 × `colouring_length`, or 4 × if it is complex and 1 × if real.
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
    keys |= {"signals": signals, "name": name, "seed": seed}
    scenario = scenario_from(algorithms, keys | {"overlay": with_points(keys.get("overlay"))})
    if mistakes := list(table_mistakes(scenario)):
        raise ValueError("\n".join(mistakes))
    return Comparison(simulate_points(scenario) if scenario.vary else simulate(scenario))


class Comparison:
    """What `compare` found. Print it, or end a notebook's cell with it.

    With `vary`, `table`, `curves`, `fair` and `recorded` have their rows for each value, which they
    hold under the varied key.

    Parameters
    ----------
    ensemble : Ensemble or Variation
        The trials. `compare` supplies them.

    Examples
    --------
    >>> import zaqlms
    >>> filters = {"qlms": zaqlms.QLMS(4, 0.05)}
    >>> result = zaqlms.compare(filters, active_taps=1, input_power=1, runs=2, iterations=500)
    >>> print(result)  # doctest: +ELLIPSIS
    Against QLMS, with 95% intervals:
    Algorithm  Iterations to converge  Speed-up  Final normalised MSE (dB) ...
    >>> len(result.table), len(result.curves)
    (1, 500)
    """

    def __init__(self, ensemble: Ensemble | Variation) -> None:
        self._ensemble = ensemble

    @cached_property
    def table(self) -> list[Row]:
        """The rows of comparison.csv, as dicts. A value that the run cannot show is None.

        ``iterations`` is the time to converge. ``end_db`` and ``end_msd_db`` are the MSE and the
        weight error over the last tenth of the run. ``speed_up``, ``difference_db`` and
        ``msd_difference_db`` are against the baseline. The last five each have a 95% interval
        under ``_low`` and ``_high``. data/README.md describes every column.
        """
        return self._rows(comparison)

    @cached_property
    def curves(self) -> list[Row]:
        """The rows of learning_curves.csv, as dicts.

        The keys are ``algorithm``, ``iteration``, ``mse_db``, its 95% band ``mse_db_low`` and
        ``mse_db_high``, and the weight error ``msd_db``, which is None without true taps.
        """
        return self._rows(Ensemble.curve_rows)

    @cached_property
    def fair(self) -> list[Row]:
        """Each sweep's fair choice, as measured on the half of the trials that did not choose it.

        ``sweep`` is the algorithm, and ``algorithm`` its chosen setting, or None if none qualifies.
        The other keys are those of `table`, with the chosen value of each swept parameter.
        """
        return self._rows(fair_rows)

    @cached_property
    def recorded(self) -> list[Row]:
        """The rows of recorded.csv, as dicts: the attributes in `record`, at each window's end.

        The keys are ``algorithm``, ``name``, ``iteration`` and ``mean``. An attribute with a value
        for each tap adds ``tap``, from 1. A quaternion adds ``mean_i``, ``mean_j`` and ``mean_k``.
        """
        return self._rows(Ensemble.recorded_rows)

    def at(self, value: Any) -> "Comparison":
        """The comparison at one point of `vary`, with its own learning curves and tables.

        Parameters
        ----------
        value
            One of the values that were listed.

        Returns
        -------
        Comparison
            What `compare` gives with that value.

        Raises
        ------
        ValueError
            If it was not listed.
        DivergenceError
            If every filter diverged there.

        Examples
        --------
        >>> import zaqlms
        >>> keys = dict(active_taps=1, input_power=1, runs=2, iterations=2000)
        >>> result = zaqlms.compare({"qlms": zaqlms.QLMS(4, 0.05)}, vary={"snr_db": [5, 9]}, **keys)
        >>> [row["snr_db"] for row in result.table], round(result.at(9).table[0]["end_db"])
        ([5, 9], -9)
        """
        if not isinstance(self._ensemble, Variation):
            raise ValueError("at() picks one value of vary, but compare was given no vary")
        values, wanted = self._ensemble.values, cell(value)
        if wanted not in values:
            raise ValueError(f"{self._ensemble.key} = {value!r} was not run. Choose from: {values}")
        ensemble = self._ensemble.ensembles[values.index(wanted)]
        ensemble.require_a_curve()
        return Comparison(ensemble)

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

        Examples
        --------
        >>> import zaqlms
        >>> from matplotlib.figure import Figure
        >>> filters = {"qlms": zaqlms.QLMS(4, 0.05)}
        >>> result = zaqlms.compare(filters, active_taps=1, input_power=1, runs=2, iterations=500)
        >>> ax = Figure(figsize=(3.5, 2.5)).subplots()
        >>> result.plot("msd", ax=ax) is ax.figure
        True
        """
        if kind == "msd":
            self._require_weight_error()
        if not find_spec("matplotlib"):
            raise ModuleNotFoundError("plot() needs matplotlib: pip install matplotlib")
        from zaqlms.report import export

        if ax is None:
            return export.figure(self._ensemble, kind, against)
        export.draw(ax, self._ensemble, kind, against)
        return cast("Figure", ax.figure.figure)  # the axes may lie in a subfigure

    def latex(
        self,
        kind: str = "comparison",
        *,
        rows: Sequence[str] | None = None,
        columns: Sequence[str] | None = None,
    ) -> str:
        r"""A table for a paper. For the column of a journal, choose two or three columns.

        Parameters
        ----------
        kind : {"comparison", "fair", "mse", "msd"}, default "comparison"
            The results, or the fair choices. With `vary`, "mse" and "msd" give the numbers of those
            figures, with a row for each value. † marks a curve that is not yet flat, and ‡ a sweep
            whose every setting is slower than the baseline.
        rows : list of str, optional
            The algorithms to show, in order. A sweep's name stands for the setting that is drawn.
        columns : list of str, optional
            Measures in `table`, such as ``iterations``, ``speed_up`` and ``end_msd_db``.

        Returns
        -------
        str
            A ``tabular`` that needs no LaTeX package.

        Raises
        ------
        ValueError
            If there is no such table, row or column.

        Examples
        --------
        >>> import zaqlms
        >>> filters = {"qlms": zaqlms.QLMS(4, 0.05)}
        >>> result = zaqlms.compare(filters, active_taps=1, input_power=1, runs=2, iterations=500)
        >>> print(result.latex(columns=["iterations", "end_db"]).splitlines()[1])
        \begin{tabular}{lrr}
        """
        if kind == "msd":
            self._require_weight_error()
        return self._table(kind, rows, columns).latex()

    def __repr__(self) -> str:
        tables = [f"{caption}\n{table.text()}" for caption, table in self._tables()]
        return "\n\n".join([*tables, *(textwrap.fill(note, 100) for note in self._notes())])

    def _repr_html_(self) -> str:
        parts = [table.html(caption) for caption, table in self._tables()]
        parts += [f"<p>{html.escape(note)}</p>" for note in self._notes()]
        if find_spec("matplotlib"):
            from zaqlms.report.style import encode

            scenario = self._ensemble.scenario
            has_tradeoff = scenario.sweeps and isinstance(self._ensemble, Ensemble)
            for kind in (scenario.criterion, "tradeoff") if has_tradeoff else (scenario.criterion,):
                png = base64.b64encode(encode(self.plot(kind), "png")).decode()
                parts.append(f'<img src="data:image/png;base64,{png}" alt="{kind}" width="560">')
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'

    def _rows(self, of: Callable[[Ensemble], Iterable[Row]]) -> list[Row]:
        results = self._ensemble
        return results.rows(of) if isinstance(results, Variation) else list(of(results))

    def _require_weight_error(self) -> None:
        if not self._ensemble.has_weight_error:
            raise ValueError(
                "there is no weight error, as the signals function returns no taps. "
                "Return x, d, taps from it."
            )

    def _notes(self) -> list[str]:
        """The levels are explained wherever they are not the usual ones."""
        results, scenario = self._ensemble, self._ensemble.scenario
        if isinstance(results, Variation):
            scopes = (note for each in results.ensembles for note in levels.scope(each))
            return [*dict.fromkeys(scopes), *(f"Caution: {c}" for c in varied.cautions(results))]
        is_unusual = scenario.signals or scenario.change_at or scenario.criterion != "mse"
        notes = [levels.meaning(results)] if is_unusual else []
        notes += [*levels.overlay(results), *levels.scope(results)]
        return notes + [f"Caution: {caution}" for caution in levels.cautions(results)]

    def _table(self, kind: str, rows: Names = None, columns: Names = None) -> Table:
        if isinstance(self._ensemble, Variation):
            return varied.for_paper(self._ensemble, kind, rows, columns)
        return result_tables.for_paper(self._ensemble, kind, rows, columns)

    def _tables(self) -> list[tuple[str, Table]]:
        scenario = self._ensemble.scenario
        baselines = self._rows(lambda ensemble: [{"baseline": ensemble.baseline}])
        names = dict.fromkeys(label_in(scenario, row["baseline"]) for row in baselines)
        against = (
            next(iter(names))
            if len(names) == 1
            else "the baseline, or what replaces it where it diverges"
        )
        by = ", by the weight error" if scenario.criterion == "msd" else ""
        shown = [(f"Against {against}{by}, with 95% intervals:", self._table("comparison"))]
        if scenario.sweeps:
            caption = (
                "Fair choices: each sweep's fastest setting that ends no higher than the\n"
                "baseline, chosen on half of the trials and measured on the rest:"
            )
            shown.append((caption, self._table("fair")))
        return shown
