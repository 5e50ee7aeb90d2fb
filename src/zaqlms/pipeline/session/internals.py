"""Every use of Snakemake that its manual does not promise, each with its reason.

`workflow` is the Snakefile's object of that name. tests/pipeline/test_snakemake.py tries each
function in a real run, so a release of Snakemake that changes one of them fails there.
"""

import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any


def is_main_process(workflow: Any) -> bool:
    """A cluster reads the Snakefile again for each job, which must neither warn nor clear locks."""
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


def is_target(rule: str) -> bool:
    """The main page waits for the studies if they are asked for, and must not start them if not.

    While the Snakefile is read, only the command line tells that. An importing workflow may have
    renamed the rule, as in zaqlms_studies.
    """
    from snakemake.cli import get_argument_parser

    names = {word for word in sys.argv[1:] if re.fullmatch(rf"(\w+_)?{rule}", word)}
    if not names:
        return False
    options, _ = get_argument_parser().parse_known_args(sys.argv[1:])
    return not names.isdisjoint(options.targets)


def uses_conda(workflow: Any) -> bool:
    """Jobs run on Snakemake's own Python, even off the PATH, unless `--sdm conda` gives another."""
    return any(way.name == "CONDA" for way in workflow.deployment_settings.deployment_method)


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


def before_real_run(workflow: Any, action: Callable[[], None]) -> None:
    """`onstart` comes after the lock, and as the Snakefile is read a dry run looks like any."""
    execute = workflow.execute

    def act_and_execute(executor_plugin: Any, **settings: Any) -> Any:
        if not executor_plugin.common_settings.dryrun_exec:
            action()
        return execute(executor_plugin=executor_plugin, **settings)

    workflow.execute = act_and_execute


def clear_lock() -> None:
    """As `snakemake --unlock` does, which cannot be called from within a run."""
    for file in Path(".snakemake/locks").glob("*"):
        file.unlink()
