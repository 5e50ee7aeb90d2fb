# The names of the results, and what the other rule files share.

import json
import re

from zaqlms.experiment.settings import InputSettings, Scenario, SystemSettings, TrialSettings
from zaqlms.pipeline.jobs.job import argument
from zaqlms.pipeline.planning import plan
from zaqlms.pipeline.planning.own_files import records
from zaqlms.pipeline.planning.sources import sources
from zaqlms.pipeline.planning.stamps import opened_stamp, stamp
from zaqlms.pipeline.session import internals
from zaqlms.pipeline.session.start import literal, movable, python_command

SCENARIOS = CONFIG.folders  # by the name of each folder under data/
PAPER = list(CONFIG.paper_scenarios)
RESULTS = plan.results(CONFIG)
PAGES = plan.pages(CONFIG)
HAS_MAIN_PAGE = "reports/replication.html" in PAGES
FOLDER = internals.results_folder(workflow)

SCRIPTS, NOTEBOOKS = ROOT / "workflow" / "scripts", ROOT / "notebooks"
ENVIRONMENT = literal(ROOT / "workflow" / "envs" / "jobs.yaml")
PYTHON = python_command(ROOT, internals.uses_conda(workflow))


def one_of(names):
    return "|".join(map(re.escape, sorted(names))) or "(?!)"


wildcard_constraints:
    folder=one_of(SCENARIOS),
    batch=r"\d+-\d+",


def script(name, arguments):
    """The command that runs a script. Snakemake's `script:` would load Snakemake in every job."""
    runner = literal(f"{PYTHON} {movable(SCRIPTS, ROOT)}/job.py $PPID")
    return f"{runner} {name} {arguments} --inputs {{input:q}} 2> {{log:q}}"


def notebook_command(name):
    folder = literal(movable(NOTEBOOKS, ROOT))
    arguments = "{params.values:q} {output.notebook:q}"
    return script("execute_notebook", f"{folder}/{name}.ipynb {arguments}")


def notebook_values(**values):
    return lambda wildcards: json.dumps(values | dict(wildcards.items()))


def code_stamps(scenario):
    opened = records(scenario.model_dump())[-1:]
    return [*plan.code_stamps(scenario), *map(opened_stamp, opened)]


# A job reruns when its code does, by a stamp among its inputs. `local` keeps a module's prefix off.
OWN_TAPS = {name: list(map(local, plan.taps_stamps(each))) for name, each in SCENARIOS.items()}
OWN_CODE = {name: list(map(local, code_stamps(each))) for name, each in SCENARIOS.items()}
OWN_FILES = {name: OWN_TAPS[name] + OWN_CODE[name] for name in SCENARIOS}


def code(name):
    """An input that changes with a script, and with every source file that it imports."""
    return local(stamp(name, sources(SCRIPTS / f"{name}.py"), ROOT))


def notebook_code(name, *also_read):
    files = sources(SCRIPTS / "execute_notebook.py", NOTEBOOKS / f"{name}.ipynb")
    return local(stamp(f"{name}_notebook", [*files, *also_read], ROOT))


def own_code(wildcards):
    return OWN_CODE[wildcards.folder]


def own_files(wildcards):
    return OWN_FILES[wildcards.folder]


def settings(layer):
    """Hand a job just the settings that it depends on, so that no other change reruns it."""
    return lambda wildcards: argument(SCENARIOS[wildcards.folder].layer(layer).model_dump_json())


def temp_mb(wildcards):
    return plan.temp_mb(SCENARIOS[wildcards.folder], wildcards.batch)


def caption(name):
    return f"../captions/{name}.rst"


def figure_files(*names):
    return [figure_file(name, kind) for name in names for kind in ("png", "pdf")]


def figure_file(name, kind):
    labels = {"figure": name, "format": kind}
    return report(f"figures/{name}.{kind}", caption(name), "Figures", labels=labels)


def points(wildcards):
    return plan.point_files(SCENARIOS[wildcards.scenario])


def vary_figure(measure):
    name = f"{{scenario}}_{measure}_vary"
    labels = {"figure": name, "format": "png"}
    png = report(f"figures/{name}.png", caption("vary"), "Figures", labels=labels)
    return [png, f"figures/{name}.pdf"]
