"""One filter during a batch of trials, with the sums of its errors in each window."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from zaqlms.embedding import padded_taps
from zaqlms.errors import DivergenceError
from zaqlms.experiment.recording import mean_over_trials
from zaqlms.experiment.settings import TrialSettings
from zaqlms.experiment.signals import Segment, TrueTaps, energy, fine_edges, pieces, window_edges
from zaqlms.filters.base import Filter
from zaqlms.quaternion import Array

_MSE, _MSD = 0, 1


class Place(NamedTuple):
    """Where a segment lies in the run."""

    block: range
    window: int
    fine_window: int | None  # None if its window is not cut finer
    ends_window: bool


class Timeline:
    """A run's windows, and the finer ones into which some of them are cut."""

    def __init__(self, settings: TrialSettings) -> None:
        self._settings = settings
        self.edges = window_edges(settings.iterations)
        fine = fine_edges(settings.iterations, settings.change_at)
        windows = np.column_stack([fine[:-1], fine[1:]])
        self.fine_windows = windows[~np.isin(windows, self.edges).all(axis=1)]

    def places(self) -> Iterator[Place]:
        """One for each of `pieces`."""
        edges, (starts, stops) = self.edges.tolist(), self.fine_windows.T.tolist()
        window = fine = 0
        for block in pieces(self._settings.iterations, self._settings.change_at):
            whole = range(block[0].start, block[-1].stop)
            for piece in block:
                is_fine = fine < len(starts) and piece.start >= starts[fine]
                ends_window = piece.stop == edges[window + 1]
                yield Place(whole, window, fine if is_fine else None, ends_window)
                window += ends_window
                fine += is_fine and piece.stop == stops[fine]


class Learner:
    def __init__(
        self, adaptive: Filter, settings: TrialSettings, trials: int, timeline: Timeline
    ) -> None:
        self.adaptive, self._settings = adaptive, settings
        self.sums = np.zeros((2, trials, len(timeline.edges) - 1))  # of the MSE and the MSD
        self.fine_sums = np.zeros((2, trials, len(timeline.fine_windows)))
        self.recorded: dict[str, list[Array]] = {}
        self.diverged_at, self.trial, self.stable_mu = np.inf, 0, 0.0
        # The weight error as the block began, and after the last segment against `_truth`.
        self._opening = self._latest = np.zeros(trials)
        self._truth: TrueTaps | None = None

    def learn(self, segment: Segment, place: Place) -> None:
        if self.diverged_at < np.inf:
            return
        before = self._latest if segment.first is self._truth else self._deviation(segment.first)
        try:
            squared_error = energy(self.adaptive.run(segment.x, segment.d).e)
        except DivergenceError as error:
            self.diverged_at = segment.iterations.start + error.sample
            self.trial, self.stable_mu = error.trial or 0, error.advised_mu
            return
        after = self._deviation(segment.last)
        if not (finite := np.isfinite(squared_error + after)).all():
            self.diverged_at, self.trial = segment.iterations[-1], int(finite.argmin())
            return
        self._latest, self._truth = after, segment.last

        # The weights are seen only now and then, so the weight error is the mean of both ends.
        self.sums[_MSE, :, place.window] += squared_error
        if segment.iterations.start == place.block.start:
            self._opening = before
        if segment.iterations.stop == place.block.stop:
            self.sums[_MSD, :, place.window] += len(place.block) * (self._opening + after) / 2
        if place.fine_window is not None:
            deviation = len(segment.iterations) * (before + after) / 2
            self.fine_sums[:, :, place.fine_window] += squared_error, deviation
        for name in self._settings.record if place.ends_window else ():
            if hasattr(self.adaptive, name):
                mean = mean_over_trials(self.adaptive, name, len(after))
                self.recorded.setdefault(name, []).append(mean)

    def _deviation(self, truth: TrueTaps | None) -> Array:
        """Each trial's weight error. If only one side is widely linear, the other is padded."""
        if truth is None:
            return np.zeros_like(self._latest)
        weights, taps = np.array(self.adaptive.weights, ndmin=3, copy=None), truth.taps
        if weights.shape[-2] != taps.shape[-2]:
            rows = max(weights.shape[-2], taps.shape[-2])
            weights, taps = padded_taps(weights, rows), padded_taps(taps, rows)
        reference = truth.energy if self._settings.msd_reference == "taps" else 1.0
        with np.errstate(over="ignore"):  # reported as divergence
            return np.broadcast_to(energy(weights - taps) / reference, self._latest.shape)
