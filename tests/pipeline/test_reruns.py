"""A change to any key or file plans the jobs that it bears on, and spares the rest."""

import typing

import pytest
from helpers import ROOT, SMALL, edited
from pydantic import BaseModel

from zaqlms.experiment.config_files import merged
from zaqlms.experiment.settings import (
    REPLACED_BY_SIGNALS,
    ConfigError,
    InputSettings,
    Scenario,
    SystemSettings,
    TrialSettings,
)
from zaqlms.paper.settling import endless
from zaqlms.paper.studies import STUDIES, study_inputs
from zaqlms.pipeline.config import Config, load_config

MAIN_PAGE = "reports/replication.html"
FINDINGS = "reports/studies.html"
TRIALS = "data/scenario1/trials/0-3.npz"
OWN_RULE = """
import numpy as np, zaqlms
from gain import GAIN

class Mine(zaqlms.QLMS):
    def __init__(self, length, mu):
        super().__init__(length, mu * GAIN * float(np.loadtxt("scale.txt")))
"""
OWN_FILES = {"mine.py": OWN_RULE, "gain.py": "GAIN = 1\n", "scale.txt": "1\n"}
OWN_FILES["taps.txt"] = "0\n0.01\n0\n"
OWN_FILES["own.py"] = """
def signals(rng, iterations):
    x = rng.normal(size=(iterations, 4))
    return x, 2 * x + 0.1 * rng.normal(size=(iterations, 4))
"""
OWN = {"reads": ["scale.txt"], "taps": "taps.txt", "active_taps": None, "tap_size": None}
OWN["algorithms"] = {"mine": {"filter": "mine.py:Mine", "mu": 2e-7}}
BASE = {"scenarios": {"scenario2": OWN}}


def keys_of(model, path=()):
    """The path of each key, with scenario 1 and ZA-QLMS standing for their kinds."""
    for key, field in model.model_fields.items():
        kinds = [field.annotation, *typing.get_args(field.annotation)]
        inner = [kind for kind in kinds if isinstance(kind, type) and issubclass(kind, BaseModel)]
        example = {"scenarios": ("scenario1",), "algorithms": ("za_qlms",)}.get(key, ())
        if inner and key != "notebooks":
            yield from keys_of(inner[0], (*path, key, *example))
        elif not (path and key in ("seed", "name", "point")):  # filled in, not given
            yield (*path, key)


ZA = ("scenarios", "scenario1", "algorithms", "za_qlms")
KEYS = [*keys_of(Config), (*ZA, "mu"), (*ZA, "rho"), (*ZA, "normalized")]
# A key is tried with the first of these that is valid and new, and what else that value needs.
VALUES = [3, 0.5, 200, 64, True, [3], "sample", "system", "one", "taps.txt", "mine.py:Mine"]
NEEDS = {
    "taps": {"active_taps": None, "tap_size": None},
    "signals": dict.fromkeys(REPLACED_BY_SIGNALS) | {"signals": "own.py:signals"},
    "probability": {"power_db": 10},
    "power_db": {"probability": 0.01},
    "filter": {"filter": "rza_qlms", "epsilon": 1},
    "sweep": {"sweep": {"normalized": [False, True]}},
    "criterion": {"criterion": "msd"},
    "vary": {"vary": {"snr_db": [20, 30]}},
    "rows": {"rows": ["qlms"]},
    "columns": {"columns": ["end_db"]},
    "notebooks": {"notebooks": [str(ROOT / "notebooks/tour.ipynb")]},
    "reads": {"reads": []},
    "delay_line": {"delay_line": "full"},
    "domain": {"domain": "real"},
    "redraw": {"redraw": ["taps"]},
    "record": {"record": ["weights"]},
    "overlay": {"overlay": {"qlms": [[1, 2], [0, -1]]}},
}
# The rules hand on a scenario's keys by layers, and the studies' by tables. So Snakemake is asked
# about a key of each layer, those that change which jobs there are, and each key at the top.
ASKED = {"tap_size", "iterations", "snr_db", "rho", "runs", "label", "draws"}
ASKED |= {"signals", "taps", "filter", "sweep", "vary"}


def nested(path, inner):
    return {path[0]: nested(path[1:], inner)} if path else inner


def config_of(project, changes):
    return load_config([project.root / "config/config.yaml"], merged(SMALL, changes))


def change_of(project, path):
    *parents, key = path
    for value in VALUES:
        changes = merged(BASE, nested(parents, {key: value} | NEEDS.get(key, {})))
        try:
            if config_of(project, changes) != config_of(project, BASE):
                return changes
        except ConfigError:
            continue
    pytest.fail(f"Add a value that suits {'.'.join(path)} to VALUES or NEEDS")


def with_own_files(project):
    for name, text in OWN_FILES.items():
        (project.folder / name).write_text(text)
    return project


@pytest.fixture(scope="module")
def recorded(shared_project):
    """A folder in which Snakemake takes everything for made, the studies too."""
    project = with_own_files(shared_project)
    for file in project.planned("all", "studies", config=BASE):
        (project.folder / file).parent.mkdir(parents=True, exist_ok=True)
        (project.folder / file).touch()
    project.run("all", "studies", "--touch", "--forceall", "--quiet", "all", config=BASE)
    return project


def test_nothing_reruns_without_a_change(recorded):
    assert recorded.planned(config=BASE) == recorded.planned("studies", config=BASE) == set()


def results_that_differ(before, after):
    """Worked out from the settings alone, without Snakemake."""
    old, new = before.scenarios["scenario1"], after.scenarios["scenario1"]
    if old != new:
        yield from ("data/scenario1/ensemble.npz", "reports/scenario1.html")
    yield from (f"reports/{page}.html" for page in after.notebook_pages)
    if "scenario1" not in after.paper_scenarios:
        return
    yield from ("reports/provenance.json", MAIN_PAGE)
    if old != new:
        yield from ("reports/claims.csv", "figures/figure2.png")
    if endless(old) != endless(new) or before.settling_limit != after.settling_limit:
        yield from ("data/scenario1/steady_state.csv", "reports/claims.csv")
    for study in studies_that_differ(before, after):
        yield from (f"reports/{study}.csv", FINDINGS)


def studies_that_differ(before, after):
    old, new = (
        {name: study_inputs(name, each.scenarios["scenario1"], each.studies) for name in STUDIES}
        for each in (before, after)
    )
    return [name for name in STUDIES if old[name] != new[name]]


@pytest.mark.parametrize("path", KEYS, ids=".".join)
def test_every_config_key_changes_what_its_jobs_are_handed(recorded, path, monkeypatch):
    monkeypatch.chdir(recorded.folder)
    before, after = config_of(recorded, BASE), config_of(recorded, change_of(recorded, path))
    assert before.as_json() != after.as_json()  # the provenance
    if path[0] == "studies":
        assert studies_that_differ(before, after)
    if path[0] == "scenarios":
        old, new = before.scenarios["scenario1"], after.scenarios["scenario1"]
        assert before.scenarios["scenario2"] == after.scenarios["scenario2"]
        for layer in (SystemSettings, InputSettings, TrialSettings, Scenario):
            is_needed = path[2] in layer.model_fields and (path[-1] != "label" or layer is Scenario)
            differs = old.layer(layer).model_dump_json() != new.layer(layer).model_dump_json()
            assert differs == is_needed or path[-1] == "vary", layer  # which sets other keys
        if "scenario1" in after.paper_scenarios:
            differs = endless(old).model_dump_json() != endless(new).model_dump_json()
            assert differs == (endless(old) != endless(new))


@pytest.mark.parametrize(
    "path", [path for path in KEYS if len(path) == 1 or path[-1] in ASKED], ids=".".join
)
def test_a_config_key_reruns_what_it_changes(recorded, path, monkeypatch):
    monkeypatch.chdir(recorded.folder)
    changes = change_of(recorded, path)
    expected = set(results_that_differ(config_of(recorded, BASE), config_of(recorded, changes)))
    planned = recorded.planned("all", "studies", config=changes)
    assert expected and expected <= planned
    if path[0] == "studies":
        assert FINDINGS in planned
    if path[0] != "seed":
        assert "data/scenario2/trials/0-3.npz" not in planned


@pytest.mark.parametrize(
    ("file", "remade", "spared"),
    [
        ("mine.py", "data/scenario2/trials/0-3.npz", TRIALS),
        ("gain.py", "data/scenario2/trials/0-3.npz", "data/scenario2/steady_state.csv"),
        ("scale.txt", "data/scenario2/trials/0-3.npz", "data/scenario1/steady_state.csv"),
        ("taps.txt", "data/scenario2/system.npz", "data/scenario1/system.npz"),
        ("notebooks/scenario.ipynb", "figures/figure2.png", "data/scenario1/ensemble.npz"),
        ("notebooks/replication.ipynb", MAIN_PAGE, "figures/figure2.png"),
        ("src/zaqlms/paper/settling.py", "reports/claims.csv", "data/scenario1/ensemble.npz"),
        ("reference/reports/all_four.csv", MAIN_PAGE, "reports/claims.csv"),
        ("src/zaqlms/filters/qlms.py", TRIALS, "reports/draws.csv"),
        ("src/zaqlms/theory/model.py", "reports/claims.csv", TRIALS),
        (
            "src/zaqlms/report/paper.mplstyle",
            "figures/figure1.png",
            "reports/claims.csv",
        ),
        ("src/zaqlms/report/page.html", MAIN_PAGE, "reports/claims.csv"),
        ("src/zaqlms/paper/studies/draws.py", MAIN_PAGE, "reports/claims.csv"),
    ],
)
def test_an_edit_reruns_what_it_changes_and_starts_no_study(recorded, file, remade, spared):
    with edited((recorded.folder if file in OWN_FILES else recorded.root) / file):
        planned = recorded.planned(config=BASE)
    assert {remade, MAIN_PAGE} <= planned and spared not in planned
    assert not [file for file in planned if "_studies" in file]


@pytest.mark.parametrize(
    ("file", "remade", "spared"),
    [
        ("taps.txt", FINDINGS, "data/_studies/draws/scenario1/0.csv"),
        ("gain.py", "data/scenario2/ensemble.npz", "reports/draws.csv"),
        ("notebooks/draws.ipynb", "reports/draws.html", "reports/draws.csv"),
        ("src/zaqlms/paper/studies/draws.py", "reports/draws.csv", "reports/claims.csv"),
        ("src/zaqlms/paper/pages/draws.py", "reports/draws.html", "reports/draws.csv"),
    ],
)
def test_an_edit_reruns_the_studies_that_it_changes(recorded, file, remade, spared):
    with edited((recorded.folder if file in OWN_FILES else recorded.root) / file):
        planned = recorded.planned("studies", config=BASE)
    assert remade in planned and spared not in planned
