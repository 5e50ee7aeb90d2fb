"""`zaqlms report`: execute a notebook with some parameters, and write its page."""

import argparse
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from zaqlms.cli.extras import require_extra
from zaqlms.project import project_root
from zaqlms.report.folders import CHOSEN_NOTEBOOK, results_folder
from zaqlms.storage import write_text

# No wider than a simulation's own bar, which is drawn over it for a while.
_BAR = {"bar_format": "{n:2}/{total} |{bar:30}| cells", "leave": False}


def add_command(commands: Any) -> None:
    summary = "execute a notebook with your parameters, and write it as a page"
    parser = commands.add_parser("report", help=summary, description=summary)
    parser.add_argument(
        "notebook", metavar="NOTEBOOK", type=Path, help="such as notebooks/scenario.ipynb"
    )
    parser.add_argument("page", metavar="PAGE.html", type=Path, help="the file to write")
    for flags, names, meaning in [
        (["-p", "--parameters"], ("NAME", "VALUE"), "set a parameter; repeat it for others"),
        (["-r", "--parameters_raw"], ("NAME", "TEXT"), "set one to text, even if it is a number"),
        (["-y", "--parameters_yaml"], ("YAML",), "set several, as in '{runs: 20, seed: 1}'"),
        (["-f", "--parameters_file"], ("FILE",), "set those in a YAML file"),
    ]:
        parser.add_argument(
            *flags, nargs=len(names), metavar=names, action="append", default=[], help=meaning
        )
    parser.set_defaults(run=report)


def report(options: argparse.Namespace) -> None:
    require_extra("workflow", "zaqlms report")
    from zaqlms.pipeline.record.pages import made_by
    from zaqlms.report.execute import executed
    from zaqlms.report.page import render

    if options.page.suffix.lower() not in (".html", ".htm"):
        raise ValueError(f"the page's name must end in .html, and {options.page} does not.")
    # Our notebooks are found from any folder, also where there is no clone.
    places = (folder / options.notebook for folder in (Path(), results_folder(), project_root()))
    notebook = next(filter(Path.exists, places), options.notebook)
    finished = executed(
        notebook,
        _parameters(options),
        {CHOSEN_NOTEBOOK: notebook.resolve()},
        progress_bar=_BAR,
        stdout_file=sys.stderr,
        stderr_file=sys.stderr,
    )
    page = render(finished, options.page.stem, notebook.parent, {}, made_by(project_root()))
    write_text(options.page, page)
    print(f"Open {options.page.absolute()}")


def _parameters(options: argparse.Namespace) -> dict[str, Any]:
    """In papermill's order, in which the later kinds win."""
    import yaml

    values: dict[str, Any] = {}
    files = [Path(file).read_bytes() for (file,) in options.parameters_file]
    for text in (*files, *(text for (text,) in options.parameters_yaml)):
        try:
            values |= dict(yaml.safe_load(text).items())
        except (yaml.YAMLError, AttributeError):
            raise ValueError("-y and -f take YAML names and values, as in {runs: 20}.") from None
    values |= {name: _typed(text) for name, text in options.parameters}
    return values | dict(options.parameters_raw)


def _typed(text: str) -> Any:
    """As papermill reads the value of -p."""
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    return {"True": True, "False": False, "None": None}.get(text, text)
