"""What the paper states of its scenarios, beside the settings that were run."""

from collections.abc import Iterator

from zaqlms.analysis.ensemble import Ensemble
from zaqlms.experiment.settings import PAIR, PROPOSED, Scenario
from zaqlms.paper.pages.wording import paragraphs
from zaqlms.report.formatting import escape, named, number, table
from zaqlms.report.text import signals_name, values
from zaqlms.storage import PathLike, read_json

# What the paper states, as `values` would print it.
PAPER = {
    "scenario1": {
        "Length L": "32",
        "Active taps": "4",
        "Positions of the active taps": "2, 8, 16 and 31",
        "SNR (dB)": "30",
        "Trials": "100",
        "QLMS: μ": "3e-7",
        "ZA-QLMS: μ": "3e-7",
        "ZA-QLMS: ρ": "5e-7",
    },
    "scenario2": {
        "Length L": "16",
        "Active taps": "4",
        "SNR (dB)": "30",
        "QLMS: μ": "2e-7",
        "ZA-QLMS: μ": "2e-7",
        "ZA-QLMS: ρ": "2e-7",
    },
}
_OUR_VALUES = {"seed": 2014, "delay_line": "empty"}  # in the config, where a key's default differs
# `_departed` reports the first three, and the rest change no claim's outcome. Any other key
# counts as a change, so that a new one cannot be overlooked.
_UNLISTED = {"length", "snr_db", "algorithms", "name", "point", "vary", "table", "record", "reads"}
_UNLISTED |= {"overlay", "db_reference", "msd_reference"}
_LONGEST_VALUE = 40  # characters


def parameters(*ensembles: Ensemble) -> str:
    """A Markdown table of these scenarios' settings, in which what the paper states is bold."""
    names = [each.scenario.name for each in ensembles]
    columns = [dict(_marked(each)) for each in ensembles]
    keys = dict.fromkeys(key for each in columns for key in each)
    header = ["Parameter", *(map(named, names) if len(names) > 1 else ["Value"])]
    text = table(header, ([key, *(each.get(key, "–") for each in columns)] for key in keys))
    note = "Values in bold are the paper's. The rest are our choices."
    return paragraphs(note if names[0] in PAPER else "", text)


def _marked(ensemble: Ensemble) -> Iterator[tuple[str, str]]:
    stated = PAPER.get(ensemble.scenario.name, {})
    for key, value in values(ensemble, None if stated else ensemble.scenario.labels):
        if key in stated:
            same = value == stated[key]
            value = f"**{value}**" if same else f"{value} (changed from {stated[key]})"
        yield key, value


def departures(*ensembles: Ensemble, ours_too: bool = False) -> str:
    """A warning in Markdown, if a value that the paper states was changed. Often empty."""
    text, whose = "", "our default"
    for each in ensembles:
        if phrases := list(_departed(each)):
            whose = "the paper's"
        if phrases := [*phrases, *(_changed(each.scenario) if ours_too else ())]:
            text += f" {named(each.scenario.name)}: {'; '.join(phrases)}."
    return text and f"**This run departs from {whose} settings.**{text}"


def changes(*ensembles: Ensemble) -> str:
    """The same, with what differs from our defaults as well."""
    return departures(*ensembles, ours_too=True)


def _departed(ensemble: Ensemble) -> Iterator[str]:
    stated = PAPER.get(ensemble.scenario.name, {})
    if stated and ensemble.scenario.signals is not None:
        yield f"the signals come from {signals_name(ensemble.scenario)}"
    for key, value in values(ensemble):
        if stated.get(key, value) != value:
            yield f"{key} = {value} (paper: {stated[key]})"


def _changed(scenario: Scenario) -> Iterator[str]:
    stated, skipped = PAPER[scenario.name], set(_UNLISTED)
    if "Trials" in stated:
        skipped.add("runs")
    if "Positions of the active taps" in stated or isinstance(scenario.active_taps, int):
        skipped.add("active_taps")
    values = scenario.model_dump(mode="json")
    for key, field in Scenario.model_fields.items():
        default = _OUR_VALUES.get(key) or field.get_default(call_default_factory=True)
        if key not in skipped and getattr(scenario, key) != default:
            yield _phrase(key, values[key])
    for name in PAIR:
        known = {"label", "mu", "rho"} if name == PROPOSED else {"label", "mu"}
        given = scenario.algorithms[name].model_dump(exclude_none=True, exclude=known)
        if given["filter"] == name:
            del given["filter"]
        yield from (_phrase(f"{name}.{key}", value) for key, value in given.items())


def _phrase(key: str, value: object) -> str:
    text = number(value, ".12g") if isinstance(value, float) else str(value).replace("'", "")
    return escape(f"{key} = {text}" if len(text) <= _LONGEST_VALUE else f"{key} is given")


def provenance(path: PathLike) -> str:
    """The record in the provenance.json at `path`, as two Markdown tables."""
    record = read_json(path)
    commit = record["commit"] or "none: this folder is not a git checkout"
    shown = ("zaqlms", "numpy", "llvmlite", "numba", "scipy", "matplotlib", "snakemake")
    facts = {
        "Made": record["created"],
        "Commit": commit + (", with uncommitted changes" if record["dirty"] else ""),
        "Seed": record["seed"],
        "Python": f"{record['python']} on {record['system']}",
        "Processor": record["processor"],
        "Packages": ", ".join(f"{name} {record['packages'].get(name, '?')}" for name in shown),
        "Format version": record["format_version"],
    }
    checksums = record["checksums"] | record["own_files"]
    return paragraphs(
        table(["Record", "Value"], ((key, escape(value)) for key, value in facts.items())),
        table(["File", "SHA-256"], ((escape(k), f"`{v}`") for k, v in checksums.items())),
    )
