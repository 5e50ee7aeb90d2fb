"""The command `zaqlms`.

Start at `main`, below. Each of `fit.py` (`predict` and `identify`), `report.py` and `reproduce.py`
adds its commands, and names the function that runs them. The `fit_*` modules serve `fit.py`.
"""

import argparse
import sys
from collections.abc import Sequence

from zaqlms.cli import fit, report, reproduce
from zaqlms.errors import plain_failures, plain_messages
from zaqlms.project import own_version


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        prog="zaqlms",
        description="Quaternion LMS filters on your recordings, and the paper's replication.",
    )
    parser.add_argument("--version", action="version", version=f"zaqlms {own_version()}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    fit.add_commands(commands)
    report.add_command(commands)
    reproduce.add_command(commands)
    arguments = sys.argv[1:] if arguments is None else arguments
    options = parser.parse_args(arguments or ["--help"])
    with plain_failures(), plain_messages(sys.stderr):
        options.run(options)
