"""How a run of the paper's scenarios differs from the default one, which a verdict says first."""

from collections.abc import Iterator

from zaqlms.analysis.ensemble import Ensemble
from zaqlms.experiment.settings import PAIR, PROPOSED, Scenario
from zaqlms.report.formatting import escape, named, number
from zaqlms.report.parameters import PAPER, departures

_SEED = 2014
_STATED = {"length", "snr_db"}  # `departures` reports these, and the paper's μ and ρ
# These change no claim's outcome. Any other key counts, so that a new one cannot be overlooked.
_HARMLESS = {"name", "point", "vary", "table", "db_reference", "record", "overlay", "msd_reference"}
_LONGEST_VALUE = 40  # characters


def changes(*ensembles: Ensemble) -> str:
    """Markdown: what differs from the paper's values, and then from our defaults. Often empty."""
    sentences = [
        f"{named(ensemble.scenario.name)}: {'; '.join(found)}."
        for ensemble in ensembles
        if (found := [_phrase(*each) for each in _changed(ensemble.scenario)])
    ]
    ours = ["**This run departs from our default settings.**", *sentences] if sentences else []
    return " ".join(filter(None, [departures(*ensembles), *ours]))


def _changed(scenario: Scenario) -> Iterator[tuple[str, object]]:
    stated, skipped = PAPER[scenario.name], _STATED | _HARMLESS | {"algorithms"}
    if "Trials" in stated:
        skipped.add("runs")
    if "Positions of the active taps" in stated or isinstance(scenario.active_taps, int):
        skipped.add("active_taps")
    values = scenario.model_dump(mode="json")
    for key, field in Scenario.model_fields.items():
        default = _SEED if key == "seed" else field.get_default(call_default_factory=True)
        if key not in skipped and getattr(scenario, key) != default:
            yield key, values[key]
    for name in PAIR:
        known = {"label", "mu", "rho"} if name == PROPOSED else {"label", "mu"}
        given = scenario.algorithms[name].model_dump(exclude_none=True, exclude=known)
        if given["filter"] == name:
            del given["filter"]
        yield from ((f"{name}.{key}", value) for key, value in given.items())


def _phrase(key: str, value: object) -> str:
    text = number(value, ".12g") if isinstance(value, float) else str(value).replace("'", "")
    return escape(f"{key} = {text}" if len(text) <= _LONGEST_VALUE else f"{key} is given")
