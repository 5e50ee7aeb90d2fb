"""One scenario's results, stored or run in memory."""

from functools import cached_property
from pathlib import Path
from typing import Any

from zaqlms.analysis.ensemble import Curve, Measure
from zaqlms.analysis.summary import measured_rows
from zaqlms.analysis.sweeps import featured, representative
from zaqlms.analysis.variation import Variation
from zaqlms.errors import suggest
from zaqlms.notebook.texts import Texts
from zaqlms.pipeline.by_hand.source import point_results, scenario_results
from zaqlms.quaternion import Array
from zaqlms.report.compare import Comparison
from zaqlms.report.folders import NotebookError
from zaqlms.report.scenario import findings, levels, parameters, signals, varied
from zaqlms.report.scenario.first_trial import FirstTrial, first_trial


class Run(Comparison):
    """What `Results.scenario` returns. It also has all that the result of `zaqlms.compare` has.

    Attributes
    ----------
    settings : object
        The scenario's keys, as attributes: ``run.settings.snr_db``.
    taps : ndarray of shape (length, 4), or None
        The system. None if a function of yours makes the signals.
    algorithms : list of str
        Those that the figures show: each one that did not diverge, and one setting of each sweep.
    iterations : ndarray
        The iteration at the middle of each point of a curve.
    has_weight_error : bool
        False if your own signals come without true taps.
    """

    def __init__(self, folder: Path, name: str, changes: dict[str, Any]) -> None:
        ensemble, origin = scenario_results(name, folder, **changes)
        super().__init__(ensemble)
        self._folder, self._trials, self._origin = folder, ensemble, origin
        self.settings = ensemble.scenario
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
        return self.taps is not None and findings.has_theory(self._trials)

    @property
    def varied(self) -> Comparison | None:
        """The results for each value of the scenario's `vary`, as `zaqlms.compare` gives them."""
        return Comparison(self._points) if self.settings.vary else None

    @property
    def text(self) -> Texts:
        """The sentences and tables of its page in Markdown, by name."""
        trials, settings = self._trials, self.settings
        return Texts(
            title=lambda: findings.title(trials),
            departures=lambda: parameters.departures(trials),
            origin=lambda: self._origin,
            overview=lambda: findings.overview(trials),
            parameters=lambda: parameters.parameters(trials),
            signals=lambda: signals.input_and_noise(settings),
            modes=lambda: signals.modes(trials),
            windows=lambda: levels.windows(trials),
            lowest=lambda: varied.LOWEST_RULE,
            table=lambda: findings.comparison(measured_rows(trials)),
            definitions=lambda: findings.definitions(trials),
            speed_by_level=lambda: findings.speed_by_level(trials),
            fair=lambda: findings.fair_comparison(trials) if settings.sweeps else "",
            varied=lambda: varied.overview(self._points) if settings.vary else "",
            varied_tables=lambda: varied.tables(self._points) if settings.vary else "",
            theory=lambda: "" if settings.signals else findings.predictions(trials),
        )

    @cached_property
    def _points(self) -> Variation:
        return point_results(self.settings, self._folder)

    def _known(self, algorithm: str) -> str:
        if algorithm in self.settings.sweeps:
            return representative(self._trials, algorithm)
        if algorithm not in self.settings.variants:
            hint = suggest(algorithm, self.settings.variants)
            raise NotebookError(f"{self.settings.name} has no algorithm {algorithm!r}. {hint}")
        return algorithm
