"""Run Snakemake in a fork of a process that has loaded its libraries, which halves a dry run.

That process never imports zaqlms, so each run reads the project's source as it is by then.
"""

import atexit
import multiprocessing
import os
import runpy
import sys
import tempfile
from pathlib import Path

LIBRARIES = [
    *("snakemake.api", "snakemake.cli", "snakemake.workflow", "snakemake.report.html_reporter"),
    *("llvmlite.binding", "llvmlite.ir", "numpy.random", "pydantic.main", "scipy.special"),
    *("requests", "smart_open", "yte"),
]
SERVER = multiprocessing.get_context("forkserver")
SERVER.set_forkserver_preload(LIBRARIES)


def snakemake(arguments, folder, environment):
    """The exit status of `python -m snakemake` in this folder, and all that it printed."""
    with tempfile.NamedTemporaryFile() as output:
        words = list(map(str, arguments))
        process = SERVER.Process(target=_main, args=(words, folder, environment, output.name))
        process.start()
        try:
            process.join(timeout=400)
        finally:
            process.kill()  # if it is still running
            process.join()
        return process.exitcode, Path(output.name).read_text()


def _main(arguments, folder, environment, output):
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    tempfile.tempdir = None  # TMPDIR may have changed
    sys.path[:0] = [str(folder), *filter(None, environment.get("PYTHONPATH", "").split(os.pathsep))]
    sys.dont_write_bytecode = bool(environment.get("PYTHONDONTWRITEBYTECODE"))
    sys.argv = ["snakemake", *arguments]
    with Path(output).open("ab") as file:
        for stream in (sys.stdout, sys.stderr):
            os.dup2(file.fileno(), stream.fileno())
    try:
        runpy.run_module("snakemake", run_name="__main__")
    finally:
        atexit._run_exitfuncs()  # the closing words, which multiprocessing would skip
