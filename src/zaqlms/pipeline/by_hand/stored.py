"""What the workflow left in the working folder, and whether it is still up to date."""

import json
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from zaqlms.analysis.ensemble import Ensemble
from zaqlms.analysis.simulation import simulate
from zaqlms.errors import DivergenceError
from zaqlms.pipeline.planning.own_files import changed_since_run, own_files
from zaqlms.quaternion import Array
from zaqlms.report.formatting import escape, listed
from zaqlms.storage import checksum

PROVENANCE = Path("reports/provenance.json")
ROUNDING = 1e-9  # the relative difference that a repeated trial may show


def stored_scenarios() -> list[str]:
    """The names of the scenarios that have results."""
    return sorted(file.parent.name for file in Path("data").glob("*/ensemble.npz"))


class Stored:
    """One scenario's stored results. Raises `ValueError` if they cannot be read."""

    def __init__(self, name: str) -> None:
        self.file = Path("data", name, "ensemble.npz")
        try:
            self.ensemble = Ensemble.load(self.file)
        except (BadZipFile, EOFError, KeyError, ValueError) as error:
            raise ValueError(
                f"{self.file.absolute()} cannot be read ({error}). Delete it, and run again."
            ) from None
        self.scenario = self.ensemble.scenario
        home = self.scenario.name if self.scenario.vary else self.scenario.folder
        if home != name:
            raise ValueError(
                f"{self.file.absolute()} holds the results of {home}, not of {name}. "
                f"Move it to data/{home}, or delete it and run again."
            )
        settings = self.scenario.model_dump()
        self._own_files = own_files({"scenarios": {name: settings}})
        self._changed = changed_since_run(settings)
        # The provenance describes these results only if the run that made them finished.
        record = _provenance()
        self._is_recorded = record.get("checksums", {}).get(str(self.file)) == checksum(self.file)
        self._checksums: dict[str, str] = record.get("own_files", {}) if self._is_recorded else {}

    def predates(self, file: Path) -> bool:
        """Whether this file was saved after the last run that made or kept these results."""
        last_run = PROVENANCE if self._is_recorded else self.file
        return file.stat().st_mtime > last_run.stat().st_mtime

    def missing_files(self) -> list[str]:
        """The user's files that are gone. Without them, no trial can be repeated."""
        return [file for file in self._own_files if not Path(file).is_file()]

    def why_outdated(self) -> str | None:
        """The reason, as a clause, why the same settings would now give other results."""
        if edited := sorted({*self._changed, *filter(self._has_changed, self._own_files)}):
            return f"{listed(map(escape, edited))} changed after they were made"
        if not self._first_trial_repeats():
            return (
                "their first trial now comes out differently. The code has changed, or they were "
                "made on a processor that rounds differently"
            )
        return None

    def _has_changed(self, file: str) -> bool:
        if file in self._checksums:
            return checksum(file) != self._checksums[file]
        return self.predates(Path(file))

    def _first_trial_repeats(self) -> bool:
        """This notices a change that no file of the user's shows, as to zaqlms or a library."""
        try:
            again = simulate(self.scenario.changed(runs=1), progress=False)
        except DivergenceError:
            return False
        first = self.ensemble.trials.part(range(1))
        rows = [name not in self.ensemble.diverged for name in self.scenario.variants]
        return (
            _agree(again.trials.mse[rows], first.mse[rows])
            and _agree(again.trials.msd[rows], first.msd[rows])
            and (first.powers is None or _agree(again.trials.powers, first.powers))
        )


def _agree(again: Any, stored: Array) -> bool:
    return np.shape(again) == stored.shape and np.allclose(again, stored, ROUNDING, 0)


def _provenance() -> dict:
    try:
        return json.loads(PROVENANCE.read_bytes())
    except (FileNotFoundError, ValueError):
        return {}
