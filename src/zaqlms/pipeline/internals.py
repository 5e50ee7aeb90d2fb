"""Every use of Snakemake that its manual does not promise, each with its reason.

`workflow` is the Snakefile's object of that name. The tests try each function in a real run.
"""

import atexit
import os
import re
import shlex
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any


def is_main_process(workflow: Any) -> bool:
    """A cluster reads the Snakefile again for each job, which must neither plan nor warn."""
    return workflow.is_main_process


def is_module(workflow: Any) -> bool:
    """The lock and the terminal of an importing workflow are not ours to manage."""
    return not workflow.modifier.is_main_snakefile()


def results_folder(workflow: Any) -> Path:
    """What holds data/ and reports/: the working folder, or a module's `prefix`."""
    return Path(workflow.modifier.modify_path("data")).parent


def config_files(workflow: Any) -> list[Path]:
    """`config` does not say where it came from, and a user's files are sought beside that."""
    return [Path(file) for file in workflow.configfiles]


def config_flag(workflow: Any) -> dict[str, Any]:
    """The values of --config, which a notebook needs to tell whether results are current."""
    return dict(workflow.config_settings.config or {})


def rule_files(workflow: Any) -> list[Path]:
    """An archive must hold the files that a user has added with `include`."""
    return [Path(file.get_path_or_uri(secret_free=True)) for file in workflow.included]


def is_target(workflow: Any, rule: str) -> bool:
    """An archive waits for the studies if they are asked for. An importer may rename the rule."""
    return any(re.fullmatch(rf"(\w+_)?{rule}", each) for each in workflow.dag_settings.targets)


def jobs_at_once(workflow: Any) -> int:
    """For the limit on temporary files. On a cluster, `workflow.cores` does not tell it."""
    return (workflow.cores if workflow.local_exec else workflow.nodes) or 1


def had_nothing_to_do(workflow: Any) -> bool:
    """Such a run should end with its verdict too, but Snakemake calls no handler for it."""
    return workflow.scheduler is not None and not workflow.dryrun and len(workflow.dag) == 0


def is_silent(workflow: Any) -> bool:
    """`--quiet all` goes for our closing words as well."""
    return any(kind.name == "ALL" for kind in workflow.output_settings.quiet or ())


def files_of_run(workflow: Any) -> set[str]:
    """The closing words speak only of these, since any other result may be out of date."""
    return {str(file) for job in workflow.dag.jobs for file in job.output}


def files_to_replace(workflow: Any) -> dict[str, bool]:
    """Snakemake deletes whatever has the name of a job's output, which may be a user's file.

    Each comes with whether Snakemake remembers making it, since old results have no seals.
    """
    jobs = [] if workflow.touch else workflow.dag.needrun_jobs()
    files = (file for job in jobs if job.is_script for file in job.output if Path(file).exists())
    return {str(file): workflow.persistence.metadata(file) is not None for file in files}


def locks() -> list[Path]:
    """What `snakemake --unlock` removes. It cannot be called from within a run."""
    return list(Path(".snakemake/locks").glob("*"))


def allow_any_python_path() -> None:
    """Snakemake starts a script by Python's path without quotes, so a space in it would fail."""
    names = (sys.executable, os.path.relpath(sys.executable))
    if plain := [name for name in names if shlex.quote(name) == name]:
        sys.executable = plain[0]
        return
    folder = tempfile.mkdtemp(prefix="zaqlms-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    Path(folder, "python").symlink_to(sys.prefix)
    sys.executable = str(Path(folder, "python", os.path.relpath(sys.executable, sys.prefix)))
