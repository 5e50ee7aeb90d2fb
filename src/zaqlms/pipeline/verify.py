"""Compare result tables with a stored reference."""

import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from zaqlms.experiment.settings import PAPER_SCENARIOS
from zaqlms.paper.studies import STUDIES
from zaqlms.storage import PathLike, Row, read_csv

# Well above what another processor changes (docs/reproducibility.md), far below any finding.
TOLERANCE_DB = 1e-3
TOLERANCE_RELATIVE = 1e-3

REFERENCE_TABLES = [
    *(f"data/{s}/{t}.csv" for s in PAPER_SCENARIOS for t in ("learning_curves", "comparison")),
    *(f"data/{scenario}/steady_state.csv" for scenario in PAPER_SCENARIOS),
    *(f"reports/{name}.csv" for name in ("claims", *STUDIES)),
]


def verify(tables: Iterable[str], reference: Path, folder: Path) -> str:
    """A line for each table in `folder`. Raises `ValueError`, with them, unless all agree."""
    lines, agreed = [], []
    for made in map(Path, tables):
        table = made.relative_to(folder)
        stored = reference / table
        if not stored.is_file():
            lines.append(f"{table}: has no reference, so it was not compared")
            continue
        found = list(differences(read_csv(made), read_csv(stored)))
        same = "identical" if made.read_bytes() == stored.read_bytes() else "within tolerance"
        lines.append(f"{table}: {'DIFFERS' if found else same}")
        lines.extend(f"    {difference}" for difference in found)
        agreed.append(not found)
    if not agreed:
        raise ValueError(f"{reference} holds none of this config's tables: nothing to verify")
    if not all(agreed):
        if reference.name == "reference":  # and not an archive's results
            lines.append("If you changed the config or the code, `make reference` accepts it.")
        raise ValueError("\n".join(["the results differ from the reference.", *lines]))
    return "\n".join([*lines, "The results agree with the reference."])


def differences(rows: list[Row], stored: list[Row]) -> Iterator[str]:
    """For each of the reference's columns that differs: how many cells, and the worst of them."""
    columns, expected = (list(table[0]) if table else [] for table in (rows, stored))
    if len(rows) != len(stored) or set(expected) - set(columns):
        yield (
            f"{len(rows)} rows of {', '.join(columns) or 'nothing'}, "
            f"but the reference has {len(stored)} of {', '.join(expected) or 'nothing'}"
        )
        return
    for column in expected:
        gaps = [
            _gap(column, new[column], old[column]) for new, old in zip(rows, stored, strict=True)
        ]
        if count := sum(gap > 1 for gap in gaps):
            worst = gaps.index(max(gaps))
            new, old = rows[worst], stored[worst]
            yield (
                f"{column}: {count} of {len(rows)} rows; the worst is line {worst + 2} "
                f"({next(iter(old.values()))}), {new[column]} against {old[column]}"
            )


def _gap(column: str, new: Any, old: Any) -> float:
    """The difference as a multiple of its tolerance."""
    if new == old:
        return 0
    if not all(type(value) in (int, float) and value == value for value in (new, old)):
        return float("inf")
    in_db = "_db" in column or column in ("estimate", "low", "high")
    return abs(new - old) / (
        TOLERANCE_DB if in_db else TOLERANCE_RELATIVE * max(abs(new), abs(old))
    )


def update_reference(reference: PathLike) -> None:
    for table in REFERENCE_TABLES:
        Path(reference, table).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(table, Path(reference, table))
