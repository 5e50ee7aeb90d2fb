# The names of the results, and what the other rule files share.
#
# A job's settings and code reach it as *stamps*: small input files that are named after their
# content, so that a change is a new input and reruns the job. Unlike params, they still do so once
# .snakemake/ has been deleted. `local` keeps a module's prefix off them.

import json
import re

from zaqlms.experiment.settings import InputSettings, Scenario, SystemSettings, TrialSettings
from zaqlms.pipeline import internals, plan
from zaqlms.pipeline.seals import Seal, is_current

CONFIG, STAMPS = SESSION.config, SESSION.stamps
FOLDER = SESSION.folder  # "." unless this is a module with a prefix
SCENARIOS = CONFIG.folders  # by the name of each folder under data/
PAPER = list(CONFIG.paper_scenarios)
RESULTS = plan.results(CONFIG)  # the default target's arrays, tables and figures
PAGES = plan.pages(CONFIG)
PAGE_FILES = expand("reports/{page}.{kind}", page=PAGES, kind=["ipynb", "html"])
STUDY = plan.StudyPlan(CONFIG)  # the names, pages and files of the studies that this config allows
# Snakemake would take a brace in the project's path for a wildcard.
ENVIRONMENT = re.sub("[{}]", r"\g<0>\g<0>", str(ROOT / "workflow" / "envs" / "jobs.yaml"))

# One stamp for each layer of the source, which covers those before it and the libraries' versions.
TRIAL_CODE = local(STAMPS.code["trials"])  # the filters and the experiment
ANALYSIS_CODE = local(STAMPS.code["analysis"])  # with the statistics and the theory
CLAIM_CODE = local(STAMPS.code["claims"])  # with the tests of the paper's claims
STUDY_CODE = local(STAMPS.code["studies"])  # with what the studies measure
ALL_CODE = local(STAMPS.code["pages"])  # with the plots, the sentences and the rest


def one_of(names):
    return "|".join(map(re.escape, sorted(names))) or "(?!)"


wildcard_constraints:
    folder=one_of(SCENARIOS),
    batch=r"\d+-\d+",


def stamps(*groups):
    return [local(stamp) for group in groups for stamp in group]


def settings(layer):
    """The keys of a scenario that one stage depends on, as JSON. No other key reruns it."""
    return lambda wildcards: local(STAMPS.settings[wildcards.folder, layer])


def own_taps(wildcards):
    """The user's files of taps, if the scenario names any."""
    return stamps(STAMPS.taps[wildcards.folder])


def own_code(wildcards):
    """The user's filters and `signals`, with what they read. Without `reads`, new in each run."""
    return stamps(STAMPS.own_code[wildcards.folder])


def own_files(*scenarios):
    return stamps(*(STAMPS.taps[name] + STAMPS.own_code[name] for name in scenarios))


def again_if_unknown(result):
    """A stamp that is new in each run, if the last job for this result read what none lists."""
    seal = Seal.of(FOLDER / result)
    return stamps([STAMPS.run]) if seal and seal.read_unlisted else []


def our_notebook(name, page=None):
    """One in notebooks/. An edited one may have come to read a file of the user's."""
    stamp = STAMPS.of_files("code", [ROOT / "notebooks" / f"{name}.ipynb"])
    return [ALL_CODE, local(stamp), *again_if_unknown(f"reports/{page or name}.ipynb")]


def caption(name):
    return f"../captions/{name}.rst"


def figure_files(names, category, caption_name=None):
    def figure(name, kind):
        labels = {"figure": name, "format": kind}
        text = caption(caption_name or name)
        return report(f"figures/{name}.{kind}", text, category, labels=labels)

    return [figure(name, kind) for name in names for kind in ("png", "pdf")]


def replaced(names):
    """These change when `git checkout` puts the committed figures in the place of a run's."""
    files = (FOLDER / "figures" / f"{name}.{kind}" for name in names for kind in ("png", "pdf"))
    return stamps(map(STAMPS.of_figure, files))


# For the studies.


def made_studies():
    """The default run never starts a study. An archive brings those that were made up to date."""
    if internals.is_target(workflow, "studies"):
        return STUDY.all_pages
    made = [page for page in STUDY.all_pages if (FOLDER / f"reports/{page}.ipynb").exists()]
    return made if internals.is_target(workflow, "archive") else []


def study_settings(wildcards):
    return local(STAMPS.studies[wildcards.study, wildcards.folder])


def own_pair(wildcards):
    """The user's taps, and their code if it stands in for QLMS or ZA-QLMS."""
    return stamps(STAMPS.taps[wildcards.folder], STAMPS.own_pair[wildcards.folder])


# For the pages. pages.smk defines the notebooks that these refer to.


def menu(wildcards):
    """The default pages link to each other. Only the studies' pages link to the studies."""
    pages = PAGES if wildcards.page in PAGES else PAGES + STUDY.all_pages
    return {page: plan.title(page, NOTEBOOKS.get(page)) for page in pages}


def page_sources(wildcards):
    """A picture in Markdown is read as the page is made, and `reads` may list it."""
    listed = [each for each in OWN_NOTEBOOK_CODE.get(wildcards.page, []) if each != STAMPS.run]
    return stamps(listed) + again_if_unknown(f"reports/{wildcards.page}.html")


def usable_studies(wildcards):
    """The results of those that this run makes, or that are current. A notebook starts none."""
    return [
        file
        for page in STUDY.pages
        for file in STUDY.page_inputs(page)
        if page in made_studies() or is_current(FOLDER / file, STAMPS.files)
    ]
