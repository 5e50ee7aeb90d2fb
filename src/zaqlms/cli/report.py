"""`zaqlms report`: execute a notebook with some parameters, and write its page."""

import argparse
import json
import sys
import tempfile
from pathlib import Path
from typing import Any

from zaqlms.errors import require_extra
from zaqlms.project import project_root
from zaqlms.report.folders import CHOSEN_NOTEBOOK, results_folder
from zaqlms.storage import write_text

_SUMMARY = "execute a notebook with your parameters, and write it as a page"
_PAPERMILLS_OPTIONS = ("parameters", "parameters_raw", "parameters_yaml", "parameters_file")
# No wider than a simulation's own bar, which is drawn over it for a while.
_BAR = {"bar_format": "{n:2}/{total} |{bar:30}| cells", "leave": False}


def add_command(commands: Any) -> None:
    # argparse would take a value such as -1e-3 for an option, so it only hands the words on.
    parser = commands.add_parser("report", help=_SUMMARY, add_help=False, prefix_chars="+")
    parser.add_argument("words", nargs=argparse.REMAINDER)
    parser.set_defaults(run=_parse)


def _parse(options: argparse.Namespace) -> None:
    """Read the command line with papermill's own options."""
    require_extra("workflow", "zaqlms report")
    import click
    from papermill.cli import papermill

    file = click.Path(path_type=Path)
    arguments = [
        click.Argument(["notebook"], type=file),
        click.Argument(["page"], type=file, metavar="PAGE.html"),
        *(option for option in papermill.params if option.name in _PAPERMILLS_OPTIONS),
    ]
    command = click.Command("report", params=arguments, help=_SUMMARY)
    try:
        context = command.make_context(
            "zaqlms report", options.words, help_option_names=["-h", "--help"]
        )
    except click.exceptions.Exit as helped:
        sys.exit(helped.exit_code)
    except click.UsageError as error:
        raise ValueError(f"{error.format_message()} See `zaqlms report --help`.") from None
    report(**context.params)


def report(notebook: Path, page: Path, **parameters: Any) -> None:
    from zaqlms.pipeline.provenance import made_by
    from zaqlms.report.execute import executed
    from zaqlms.report.page import render

    if page.suffix.lower() not in (".html", ".htm"):
        raise ValueError(f"the page's name must end in .html, and {page} does not.")
    # Our notebooks are found from any folder, also where there is no clone.
    places = (folder / notebook for folder in (Path(), results_folder(), project_root()))
    notebook = next(filter(Path.exists, places), notebook)
    finished = executed(
        notebook,
        _values(parameters),
        {CHOSEN_NOTEBOOK: notebook.resolve()},
        progress_bar=_BAR,
        stdout_file=sys.stderr,
        stderr_file=sys.stderr,
    )
    write_text(page, render(finished, page.stem, notebook.parent, {}, made_by(project_root())))
    print(f"Open {page.absolute()}")


def _values(parameters: dict[str, Any]) -> dict[str, Any]:
    """What papermill makes of its options. It tells only by preparing a notebook, here a blank."""
    import click
    import nbformat
    import yaml
    from papermill.cli import papermill

    with tempfile.TemporaryDirectory() as scratch:
        blank = f"{scratch}/blank.ipynb"
        nbformat.write(nbformat.v4.new_notebook(), blank)
        settings = {"kernel": "python3", "language": "python", "log_level": "CRITICAL"}
        settings |= {"notebook_path": blank, "output_path": blank}
        try:
            click.Context(papermill).invoke(papermill, prepare_only=True, **settings, **parameters)
        except (yaml.YAMLError, ValueError, TypeError):
            raise ValueError(
                "-y and -f take YAML names and values, as in {runs: 20}, and a file is in UTF-8."
            ) from None
        return json.loads(Path(blank).read_bytes())["metadata"]["papermill"]["parameters"]
