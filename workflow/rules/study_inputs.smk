# The inputs of the rules that make the studies, and that show, link or pack them if they exist.

from zaqlms.pipeline.planning.stamps import digest
from zaqlms.pipeline.planning.studies import StudyPlan
from zaqlms.pipeline.record.pages import existing_pages
from zaqlms.project import PACKAGE
from zaqlms.paper.studies.catalogue import FINDINGS, STUDIES


def code_with(name, *modules):
    """As `code`, for a script that imports these modules of zaqlms by name as it runs."""
    files = (PACKAGE / f"{module}.py" for module in modules)
    return local(stamp(name, sources(SCRIPTS / f"{name}.py", *files), ROOT))


STUDY = StudyPlan(CONFIG)
STUDY_PAGES = [*STUDY.pages, "derivation"]
STUDY_CODE = {name: code_with("study", f"paper/studies/{name}") for name in STUDY.names}
FINDINGS_CODE = code_with("study_findings", *(f"paper/pages/{page}" for page in STUDY.pages))

# All that the findings depend on. The main page shows them only if they were made with just this.
STUDIES_FINGERPRINT = digest(
    *map(STUDY.table_made_with, STUDY.names),
    *STUDY_CODE.values(),
    code("join_tables"),
    FINDINGS_CODE,
    *(file for name in PAPER for file in OWN_FILES[name]),
)

# The default run never starts a study. An archive brings those that were made up to date.
HAS_FINDINGS = (FOLDER / FINDINGS).exists()
RUNS_STUDIES = internals.is_target("studies") or (internals.is_target("archive") and HAS_FINDINGS)


def made_studies():
    """The studies' figures are kept in git, so a notebook tells whether they were made here."""
    pages = [p for p in STUDY_PAGES if RUNS_STUDIES or (FOLDER / f"reports/{p}.ipynb").exists()]
    return [file for page in pages for file in STUDY.files(page)]


def study_job(wildcards):
    return argument(STUDY.job_json(wildcards.study, wildcards.folder))


def study_figure(page, kind):
    labels = {"figure": page, "format": kind}
    return report(f"figures/{page}.{kind}", caption("study_figure"), "Studies", labels=labels)


def linked_pages(wildcards):
    pages = [Path(page).stem for page in PAGES if page.endswith(".html")]
    planned = internals.files_of_run(workflow)
    return json.dumps(existing_pages(FOLDER, planned, pages, STUDY_PAGES, STUDIES_FINGERPRINT))
