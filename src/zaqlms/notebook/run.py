"""One scenario's results, as a notebook sees them."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from zaqlms.analysis.ensemble import Curve, Ensemble, Measure
from zaqlms.analysis.predictions import forecasts
from zaqlms.analysis.sweeps import featured, representative
from zaqlms.comparing import Comparison
from zaqlms.errors import suggest
from zaqlms.notebook.first_trial import FirstTrial, first_trial
from zaqlms.paper.pages import stated
from zaqlms.quaternion import Array
from zaqlms.report import tables, text
from zaqlms.report.folders import NotebookError
from zaqlms.report.formatting import Texts


class Run(Comparison):
    """What `Results.scenario` returns. It also has all that the result of `zaqlms.compare` has.

    Attributes
    ----------
    taps : ndarray of shape (length, 4), or None
        The system. None if a function of yours makes the signals.
    algorithms : list of str
        Those that the figures show: each one that did not diverge, and one setting of each sweep.
    iterations : ndarray
        The iteration at the middle of each point of a curve.
    has_weight_error : bool
        False if your own signals come without true taps.
    """

    def __init__(
        self, ensemble: Ensemble, points: Sequence[Ensemble] = (), origin: str = ""
    ) -> None:
        super().__init__([ensemble])
        self._trials, self._points, self._origin = ensemble, points, origin
        self.taps = None if self.settings.signals else ensemble.system.taps
        self.algorithms = featured(ensemble)
        self.iterations = ensemble.centres
        self.has_weight_error = ensemble.has_weight_error

    def curve(self, algorithm: str, measure: Measure = "mse") -> Curve:
        """An algorithm's learning curve, at `iterations`.

        Parameters
        ----------
        algorithm : str
            Its name in `table`. A sweep's name stands for the setting that is drawn.
        measure : {"mse", "msd"}
            The mean squared error, or the weight error.

        Returns
        -------
        db, low, high : ndarray
            The mean over the trials in dB, and its 95% band, as a named tuple.
        """
        if measure not in ("mse", "msd"):
            raise NotebookError(f"measure = {measure!r}: choose 'mse' or 'msd'.")
        return self._trials.curve(self._known(algorithm), measure)

    def weights(self, algorithm: str) -> Array:
        """An algorithm's final weights in each trial, of shape (trials, length, 4)."""
        return self._trials.weights(self._known(algorithm))

    def first_trial(self) -> FirstTrial | None:
        """The start of the first trial, to check the filter with. None without QLMS or ZA-QLMS."""
        return first_trial(self._trials)

    @property
    def has_theory(self) -> bool:
        """Whether the theory predicts the curve of any of `algorithms`."""
        return any("mse_db" in forecast for forecast in forecasts(self._trials).values())

    @cached_property
    def varied(self) -> Comparison | None:
        """The results for each value of the scenario's `vary`, as `zaqlms.compare` gives them."""
        return Comparison(self._points, self.settings.varied[0]) if self._points else None

    def at(self, value: Any) -> Comparison:
        """The results at one value of the scenario's `vary`: see `Comparison.at`."""
        return self.varied.at(value) if self.varied else super().at(value)

    @property
    def text(self) -> Texts:
        """The sentences and tables of its page in Markdown, by name."""
        trials, settings, points = self._trials, self.settings, self._points
        return Texts(
            title=lambda: text.title(trials),
            departures=lambda: stated.departures(trials),
            origin=lambda: self._origin,
            overview=lambda: text.overview(trials),
            parameters=lambda: stated.parameters(trials),
            signals=lambda: text.input_and_noise(settings),
            modes=lambda: text.modes(trials),
            windows=lambda: text.windows(trials),
            lowest=lambda: text.LOWEST_RULE,
            table=lambda: tables.results([trials]).markdown(),
            definitions=lambda: text.definitions(trials),
            speed_by_level=lambda: tables.speed_by_level(trials).markdown(),
            fair=lambda: text.fair_comparison(trials) if settings.sweeps else "",
            varied=lambda: text.varied(settings) if points else "",
            varied_tables=lambda: text.varied_tables(points, settings.varied[0]) if points else "",
            theory=lambda: text.predictions(trials),
        )

    def _known(self, algorithm: str) -> str:
        if algorithm in self.settings.sweeps:
            return representative(self._trials, algorithm)
        if algorithm not in self.settings.variants:
            hint = suggest(algorithm, self.settings.variants)
            raise NotebookError(f"{self.settings.name} has no algorithm {algorithm!r}. {hint}")
        return algorithm
