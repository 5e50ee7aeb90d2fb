import json
import re
import shutil
import subprocess
import sys
from contextlib import chdir
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import matplotlib.style
import nbformat
import numpy as np
import papermill
import pytest
from helpers import ROOT, run_cells, write
from IPython.display import Image
from matplotlib.figure import Figure

from zaqlms.analysis.ensemble import Ensemble
from zaqlms.comparing import Comparison
from zaqlms.experiment.settings import Scenario
from zaqlms.notebook import Results, plots, stored
from zaqlms.notebook.run import first_trial
from zaqlms.pipeline import seals
from zaqlms.pipeline.config import load_config
from zaqlms.pipeline.stamps import Stamps
from zaqlms.report import display as notebook
from zaqlms.report.execute import executed
from zaqlms.report.folders import (
    CHOSEN_NOTEBOOK,
    WORKFLOW_FOLDER,
    NotebookError,
    find_results,
    results_folder,
)
from zaqlms.storage import checksum

SCENARIO = ROOT / "notebooks/scenario.ipynb"
REPORTS = sorted(ROOT.glob("notebooks/*.ipynb"))
STORED, IN_MEMORY = "the workflow's stored results", "run in memory"
SMALL = {
    "length": 4,
    "active_taps": 2,
    "runs": 3,
    "iterations": 1000,
    "input_power": 1,
    "algorithms": {"qlms": {"mu": 0.01}, "za_qlms": {"mu": 0.01, "rho": 1e-5}},
}


def write_config(folder, **changes):
    scenarios = {"scenario1": SMALL | changes, "scenario2": SMALL}
    (folder / "config/config.yaml").write_text(json.dumps({"seed": 5, "scenarios": scenarios}))


def simulated(folder, name="scenario1", seed=5, **changes):
    """What the workflow gives with these changes in `--config`."""
    overrides = {"seed": seed, "scenarios": {name: changes}}
    config = load_config([folder / "config/config.yaml"], overrides)
    return Ensemble.simulate(config.scenarios[name])


def store(folder, name="scenario1", files=(), **changes):
    """As a run leaves it, with these changes in `--config`."""
    files, values = ["config/config.yaml", *files], {"scenarios": {name: changes}}
    with chdir(folder):
        config = load_config(list(map(Path, files)), values)
        ensemble, file = Ensemble.simulate(config.scenarios[name]), f"data/{name}/ensemble.npz"
        ensemble.save(file)
        stamps = Stamps(config, folder, run=".snakemake/stamps/run.0")
        used = [stamps.code["analysis"], stamps.settings[name, Scenario]]
        seals.Seal(checksum(file), (*used, *stamps.taps[name], *stamps.own_code[name])).save(file)
        note = {"root": ".", "files": files, "values": values}
        write(seals.CONFIGS, {f"{name}.json": json.dumps(note)})
        stamps.save(is_main_process=not Path(stamps.run).exists())
    return ensemble


def scenario_results(name, folder, **changes):
    ensemble, _, origin = stored.scenario_results(folder, name, changes)
    return ensemble, origin


def same(first, second):
    return first.scenario == second.scenario and np.array_equal(first.trials.mse, second.trials.mse)


def markdown(path):
    outputs = (each for cell in nbformat.read(path, 4).cells for each in cell.get("outputs", []))
    return "\n".join(each.get("data", {}).get("text/markdown", "") for each in outputs)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A project with a small config, as `zaqlms reproduce` and an edit would leave it."""
    folder = tmp_path / "my $HOME project"
    shutil.copytree(ROOT / "workflow", folder / "workflow")
    shutil.copy(ROOT / "Snakefile", folder)
    (folder / "config").mkdir()
    write_config(folder)
    monkeypatch.chdir(tmp_path)
    return folder


@pytest.mark.snakemake
def test_an_executed_copy_takes_parameters_from_elsewhere_and_overwrites_nothing(folder, tmp_path):
    store(folder, "scenario2")
    copy = folder / "reports/scenario2.ipynb"
    variables = {WORKFLOW_FOLDER: folder, seals.RUN: folder / ".snakemake/stamps/run.0"}
    ran = executed(SCENARIO, {"scenario": "scenario2", "curves_figure": "figure3"}, variables)
    write(folder, {copy: nbformat.writes(ran)})
    assert (folder / "figures/figure3.pdf").read_bytes().startswith(b"%PDF")

    def files():
        return {file: checksum(file) for file in folder.rglob("*") if file.is_file()}

    before = files()
    command = [Path(sys.executable).with_name("papermill"), copy, "out.ipynb"]
    subprocess.run([*command, "-p", "snr_db", "20", "-p", "iterations", "2e3"], check=True)
    text = markdown(tmp_path / "out.ipynb")
    assert text.startswith("# Scenario 2")
    assert IN_MEMORY in text and "departs from the paper" in text
    expected = simulated(folder, "scenario2", snr_db=20, iterations=2000)
    final = 10 * np.log10(expected.mse("qlms")[:, -50:].mean())
    assert f"| −{-final:.2f} |" in text
    assert files() == before


@pytest.mark.parametrize("path", REPORTS, ids=lambda path: path.stem)
def test_each_parameter_has_a_type_and_a_line_of_help(path):
    parameters = papermill.inspect_notebook(path).values()
    assert parameters
    assert all(each["inferred_type_name"] != "None" and each["help"] for each in parameters)


@pytest.mark.parametrize("path", REPORTS, ids=lambda path: path.stem)
def test_each_opens_with_a_title_and_imports_only_what_the_docs_list(path):
    cells = nbformat.read(path, 4).cells
    assert cells[0].cell_type == "markdown" and cells[0].source.startswith("# ")
    code = "\n".join(cell.source for cell in cells if cell.cell_type == "code")
    modules = set(re.findall(r"^\s*(?:from|import) (zaqlms[\w.]*)", code, re.MULTILINE))
    assert modules and modules <= {"zaqlms", "zaqlms.notebook", "zaqlms.quaternion"}
    if "zaqlms.notebook" in modules:
        names = re.findall(r'\b(?:plots|run|study|verdict|stored)\.(\w+)|text\["(\w+)"', code)
        docs = (ROOT / "docs/notebooks.md").read_text()
        assert [
            name for name in map("".join, names) if not re.search(f"[`.]{name}[`(]", docs)
        ] == []


def test_a_script_reads_the_numbers_that_the_workflow_stored(folder):
    ensemble = store(folder, snr_db=10)
    run = Results(folder).scenario("scenario1")
    assert run.settings.snr_db == 10 and np.array_equal(run.taps, ensemble.system.taps)
    by_hand = 10 * np.log10(ensemble.trials.mse[1].mean(axis=0) / ensemble.system.output_power)
    np.testing.assert_allclose(run.curve("za_qlms").db, by_hand)
    ax = Figure().subplots()
    plots.curves(ax, run, ["za_qlms"])
    np.testing.assert_allclose(ax.lines[0].get_xydata().T, [run.iterations, by_hand])
    assert run.varied is None and all(isinstance(text, str) for text in run.text.values())


def test_a_wrong_name_gets_the_right_one_and_a_missing_result_its_target(folder):
    results = Results(folder)
    run = results.scenario("scenario1")
    for mistake, answer in [
        (lambda: run.curve("za-qlms"), "Did you mean 'za_qlms'"),
        (lambda: run.text["tabel"], "Did you mean 'table'"),
        (lambda: results.study("draw"), "Did you mean 'draws'"),
        (lambda: results.study("draws"), "snakemake --cores 8 studies"),
        (results.verdict, "snakemake --cores 8 all"),
    ]:
        with pytest.raises((ValueError, KeyError), match=answer):
            mistake()


def test_with_no_stored_results_the_parameters_change_the_config(folder):
    ensemble, origin = scenario_results("scenario1", folder, mu=0.02, rho=0, runs=2.0, seed=0)
    pair = {"qlms": {"mu": 0.02}, "za_qlms": {"mu": 0.02, "rho": 0}}
    assert same(ensemble, simulated(folder, seed=0, runs=2, algorithms=pair))
    assert IN_MEMORY in origin and "seed = 0 (was: 5)" in origin
    assert not (folder / "data").exists()


def test_every_key_of_a_scenario_is_a_parameter():
    keys = {*Scenario.model_fields, "mu", "rho"} - {"name", "point"}
    assert set(Results().scenario_keys) == keys
    missing = keys - papermill.inspect_notebook(SCENARIO).keys()
    assert not missing, "add `KEY: type = None  # its meaning` to scenario.ipynb's parameters"
    code = [cell.source for cell in nbformat.read(SCENARIO, 4).cells if cell.cell_type == "code"]
    reused = {key for key in keys if re.search(rf"(?m)^ *{key} = ", "\n".join(code[1:]))}
    assert not reused, "rename these variables, which a second run would take for parameters"


def test_the_notebook_hands_on_its_parameters(folder, shown):
    given = {"input_power": 2, "tap_size": 0.5, "vary": "{active_taps: [1, 3]}", "runs": 2}
    swept = "{qlms: {mu: 0.01}, za_qlms: {mu: 0.01, sweep: {rho: [1e-5]}}}"
    with matplotlib.rc_context():
        names = run_cells(SCENARIO, results=folder, algorithms=swept, record="weights", **given)
    run, pictures = names["run"], [each.alt for each in shown if isinstance(each, Image)]
    assert len(names["names"]) == 2 and sum("a swept parameter" in alt for alt in pictures) == 2
    assert any("`weights`" in alt for alt in pictures)
    assert (run.settings.input_power, run.settings.tap_size) == (2, 0.5)
    assert {row["active_taps"] for row in run.varied.table} == {1, 3}


@pytest.mark.parametrize(
    ("parameters", "in_a_config"),
    [
        ({"length": 3}, {"length": 3, "active_taps": 2}),
        ({"length": 6}, {"length": 6}),
        ({"vary": "{length: [4, 3]}"}, {"vary": {"length": [4, 3]}, "active_taps": 2}),
        ({"taps": "[1, 5e-1]"}, {"taps": [1, 0.5], "active_taps": None, "tap_size": None}),
        ({"tap_size": "null"}, {"tap_size": None}),
        ({"active_taps": (1, 2), "runs": np.int64(2)}, {"active_taps": [1, 2], "runs": 2}),
        ({"vary": {"snr_db": np.array([5.5, 9])}}, {"vary": {"snr_db": [5.5, 9]}}),
        (
            {"mu": np.float32(2**-6), "algorithms": "{qlms: {mu: 1}}"},
            {"algorithms": {"qlms": {"mu": 2**-6}, "za_qlms": None}},
        ),
    ],
)
def test_parameters_do_what_a_config_would_spell_out(folder, parameters, in_a_config):
    write_config(folder, active_taps=[2, 4], tap_size=0.1, snr_db=20)
    ensemble, _ = scenario_results("scenario1", folder, **parameters)
    assert same(ensemble, simulated(folder, **in_a_config))


@pytest.mark.parametrize("vary", ["{gain: [1.0, 2.5]}", {"gain": np.array([1.0, 2.5])}])
def test_varied_values_reach_the_users_function_as_they_were_given(folder, vary):
    Path("mine.py").write_text(
        "def signals(rng, iterations, gain):\n"
        "    assert type(gain) is float\n"
        "    x = rng.normal(size=(iterations, 4))\n"
        "    return x, gain * x + 0.01 * rng.normal(size=x.shape)\n"
    )
    run = Results(folder).scenario("scenario1", signals="mine.py:signals", vary=vary)
    assert run.settings.vary == {"gain": [1.0, 2.5]}


def test_a_file_is_sought_from_the_users_folder_and_then_the_projects(folder):
    (folder / "taps.txt").write_text("1\n")
    assert Results(folder).scenario("scenario1", taps="taps.txt").taps[0, 0] == 1
    Path("taps.txt").write_text("2\n")
    assert Results(folder).scenario("scenario1", taps=Path("taps.txt")).taps[0, 0] == 2


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (["mine.py"], "there is no notebook mine.py"),
        (["reports/mine.ipynb"], "would overwrite"),
        (["{x}.ipynb"], "rename"),
        (["Scenario1.ipynb"], "another page"),
        (["readings.ipynb"], "another page"),
        (["mine.ipynb", "config/mine.ipynb"], "Rename config/mine.ipynb"),
    ],
)
def test_a_notebook_that_cannot_be_a_page_is_refused(folder, monkeypatch, files, message):
    monkeypatch.chdir(folder)
    for file in map(Path, files):
        file.parent.mkdir(exist_ok=True)
        file.touch()
    with pytest.raises(ValueError, match=message):
        load_config([folder / "config/config.yaml"], {"notebooks": files})


@pytest.mark.parametrize("returned", ["x, d", "x, d, taps"])
def test_every_cell_runs_for_the_users_own_signals(folder, shown, returned):
    (folder / "mine.py").write_text(
        "import numpy as np\n"
        "def signals(rng, iterations):\n"
        "    x, taps = rng.normal(size=(iterations, 4)), np.diag([0.5, 0, 0, 0])\n"
        "    d = 0.5 * x + 0.01 * rng.normal(size=x.shape)\n"
        f"    return {returned}\n"
    )
    write_config(folder, signals="mine.py:signals", active_taps=None, input_power=None)
    with matplotlib.rc_context():
        run = run_cells(SCENARIO, results=folder, runs=2)["run"]
    assert run.weights("qlms").shape[0] == 2
    pictures = [each.alt for each in shown if isinstance(each, Image)]
    weight_error = ["Every algorithm's weight error"] if "taps" in returned else []
    assert pictures == ["The learning curves", *weight_error]


def test_a_scenario_from_another_config_file_takes_parameters(folder):
    store(folder, "mine", **SMALL)
    ensemble, _ = scenario_results("mine", folder, snr_db=5)
    assert same(ensemble, simulated(folder, "mine", **SMALL, snr_db=5))


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("scenario1", {"runs": 0}, "scenarios.scenario1.runs = 0"),
        ("scenario1", {"iterations": 1000.5}, "scenarios.scenario1.iterations = 1000.5"),
        ("scenario1", {"snr_db": "20,5"}, "decimal point"),
        ("scenario1", {"mu": -1}, "algorithms.qlms.*mu"),
        ("scenario1", {"rho": float("nan")}, "algorithms.za_qlms.*rho"),
        ("scenario1", {"seed": -1}, "seed = -1"),
        ("scenario1", {"mu": 50}, "diverged"),
        ("scenario1", {"vary": "{snr_db: [1, 2}"}, "not valid YAML"),
        ("scenario1", {"taps": [1], "active_taps": 1}, "contradicts `taps`"),
        ("scenario1", {"taps": [1] * 5}, "length = 4.*Give at least 5"),
        ("senario2", {}, "Did you mean 'scenario2'"),
    ],
)
def test_a_bad_value_gets_the_message_of_the_config(folder, name, parameters, message):
    with pytest.raises(NotebookError, match=message):
        scenario_results(name, folder, **parameters)


def test_a_notebook_finds_its_folder_or_names_the_target(folder, monkeypatch):
    assert results_folder() == ROOT
    assert results_folder(folder.name) == folder
    with pytest.raises(NotebookError, match="neither the workflow nor its results"):
        results_folder("absent")
    monkeypatch.chdir(folder / "workflow/rules")
    assert find_results("config/config.yaml") == folder
    with pytest.raises(NotebookError, match="snakemake --cores 8 studies"):
        find_results("reports/draws.csv", target="studies")


def test_by_hand_a_figure_is_saved_only_under_a_name_of_the_users(folder):
    for name in ("figure2", "draws", "echo_mse", "echo_msd_vary", "../figures/Figure1", "mine"):
        notebook.show(Figure(figsize=(1, 1)), "Blank", name, folder)
    assert {file.name for file in (folder / "figures").iterdir()} == {"mine.png", "mine.pdf"}


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        (" - rho * sgn", ""),
        ("np.divide(w, size, out=np.zeros_like(w), where=size > 0)", "np.sign(w)"),
        ("multiply(e[n], conjugate)", "multiply(conjugate, e[n])"),
        ("multiply(w, regressor)", "multiply(regressor, w)"),
    ],
)
def test_the_plain_loop_matches_at_the_papers_settings_and_a_wrong_one_does_not(right, wrong):
    short = {"scenarios": {"scenario1": {"runs": 1, "iterations": 1000}}}
    scenario = load_config([ROOT / "config/config.yaml"], short).scenarios["scenario1"]
    cell = next(c.source for c in nbformat.read(SCENARIO, 4).cells if "def za_qlms" in c.source)
    trial = first_trial(Ensemble.simulate(scenario))
    names = {"np": np, "run": SimpleNamespace(first_trial=lambda: trial)}
    said = []
    exec(cell, names | {"say": said.append})
    assert "first 1,000 iterations of ZA-QLMS" in said[0]
    with pytest.raises(AssertionError, match="differ by"):
        exec(cell.replace(right, wrong), names)


@pytest.mark.parametrize("layout", [None, "constrained"])
@pytest.mark.parametrize("count", [2, 4, 7])  # a corner, a higher limit, and below the axes
def test_the_legend_covers_no_curve_in_a_journal_column(scenario, count, layout):
    rivals = {f"rival number {n}": {"filter": "qlms", "mu": 0.02 / 4**n} for n in range(count)}
    ensemble = Ensemble.simulate(scenario(algorithms=rivals, runs=2, iterations=1000))
    with matplotlib.style.context("ggplot"):
        figure = Figure(figsize=(3.5, 2.6), layout=layout)
        axes = figure.subplots()
        Comparison([ensemble]).plot("mse", ax=axes)
        figure.draw_without_rendering()
        assert axes.lines[0].get_color() == "#E24A33"  # ggplot's first
    legend = axes.get_legend().get_window_extent()
    assert figure.bbox.count_contains(legend.corners()) == 4
    assert tuple(figure.get_size_inches()) == (3.5, 2.6)
    for line in axes.lines[:count]:
        assert not legend.count_contains(axes.transData.transform(line.get_xydata()))


def test_the_last_runs_flags_are_kept_and_an_edited_config_outdates_its_results(folder):
    ensemble = store(folder, snr_db=10)
    for unchanged in ({}, {"runs": 3, "snr_db": 10, "mu": 0.01}):
        found, origin = scenario_results("scenario1", folder, **unchanged)
        assert same(found, ensemble) and STORED in origin
    assert same(
        scenario_results("scenario1", folder, runs=2)[0], simulated(folder, snr_db=10, runs=2)
    )
    assert not stored.outdated_warning(folder, "data/scenario1/ensemble.npz")

    write_config(folder, tap_size=0.5)
    assert "out of date" in stored.outdated_warning(folder, "data/scenario1/ensemble.npz")
    found, origin = scenario_results("scenario1", folder)
    assert same(found, simulated(folder, snr_db=10)) and IN_MEMORY in origin
    assert str(folder.parent) not in origin


def test_reordered_algorithms_outdate_the_results(folder):
    slow, fast = ({"filter": "qlms", "mu": mu} for mu in (0.01, 0.05))
    write_config(folder, algorithms={"slow": slow, "fast": fast})
    store(folder)
    write_config(folder, algorithms={"fast": fast, "slow": slow})
    ensemble, origin = scenario_results("scenario1", folder)
    assert ensemble.baseline == "fast" and IN_MEMORY in origin


OWN_FILES = {
    "mine.py": "import zaqlms, gain\nclass Mine(zaqlms.QLMS): ...\n",
    "gain.py": "GAIN = 1",
    "points.csv": "1,-5\n500,-5\n",
    "more.yaml": "scenarios: {scenario1: {snr_db: 5}}",
}


@pytest.mark.parametrize("file", [*OWN_FILES, "data/scenario1/ensemble.npz", None])
def test_stored_results_are_shown_only_if_they_are_known_to_be_current(folder, file):
    write(folder, OWN_FILES)
    own = {"algorithms": {"own": {"filter": "mine.py:Mine", "mu": 0.005}}}
    write_config(folder, **own, overlay={"own": "points.csv"}, reads=[] if file else None)
    ensemble = store(folder, files=["more.yaml"])
    assert (STORED in scenario_results("scenario1", folder)[1]) == bool(file)
    if file in OWN_FILES:
        write(folder, {file: OWN_FILES[file].replace("5", "7") + "\n"})
    elif file:
        replace(ensemble, trials=ensemble.trials._replace(mse=2 * ensemble.trials.mse)).save(
            folder / file
        )
    assert IN_MEMORY in scenario_results("scenario1", folder)[1]


def test_results_whose_taps_file_is_gone_open_with_a_warning(folder):
    write(folder, {"taps.txt": "1 0 0 0\n0 0 0 0\n0 1 0 0\n0 0 0 0\n"})
    ensemble = store(folder, "mine", **SMALL | {"active_taps": None, "taps": "taps.txt"})
    (folder / "taps.txt").unlink()
    found, origin = scenario_results("mine", folder)
    assert same(found, ensemble) and "may be out of date" in origin


@pytest.fixture
def in_a_run(folder, monkeypatch):
    ensemble = store(folder, snr_db=10)
    monkeypatch.setenv(WORKFLOW_FOLDER, str(folder))
    monkeypatch.setenv(seals.RUN, str(folder / ".snakemake/stamps/run.0"))
    return ensemble


def test_a_listed_notebook_may_change_the_runs_settings_but_not_its_figures(
    folder, in_a_run, monkeypatch
):
    monkeypatch.setenv(CHOSEN_NOTEBOOK, "mine.ipynb")
    settings = Results().scenario("scenario1", runs=2).settings
    assert (settings.snr_db, settings.runs) == (10, 2)
    notebook.show(Figure(figsize=(1, 1)), "Blank", "figure2")
    assert not (folder / "figures").exists()


def test_the_workflow_ignores_parameters_left_in_the_notebook_and_says_so(in_a_run):
    with pytest.warns(UserWarning, match="ignores the notebook's mu"):
        assert same(scenario_results("scenario1", results_folder(), mu=0.5)[0], in_a_run)


def test_in_a_run_a_notebook_can_still_read_another_project(
    folder, in_a_run, tmp_path, monkeypatch
):
    monkeypatch.setenv(CHOSEN_NOTEBOOK, "mine.ipynb")
    other = shutil.copytree(folder, tmp_path / "other")
    assert Results(other).scenario("scenario2").settings.runs == 3
    with pytest.raises(NotebookError, match="not in this run's config"):
        Results(folder).scenario("scenario2")
