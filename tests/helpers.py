"""What the tests of several folders share."""

import copy
import json
import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import unquote

import forked
import nbformat
import numpy as np
import quaternion

from zaqlms.experiment.config_files import read_file, typed
from zaqlms.project import our_files

ROOT = Path(__file__).parents[1]

# The paper's scenarios, made short by a stronger input.
SHORT = {"runs": 6, "iterations": 5000, "input_power": 2e4, "tap_size": 0.01}
SMALL = {"batch_size": 4, "settling_limit": 40_000}
SMALL["scenarios"] = {"scenario1": SHORT, "scenario2": SHORT}
COARSE_DPI = 40  # for figures that no one looks at, whose pixels would take most of their time


def filtered(taps, x):
    """Taps on the left, by numpy-quaternion."""
    taps, x = quaternion.as_quat_array(taps), quaternion.as_quat_array(x)
    y = np.zeros_like(x)
    for k, tap in enumerate(taps):
        y[:, k:] += tap * x[:, : x.shape[1] - k]
    return quaternion.as_float_array(y)


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def notebook(*cells):
    """The text of one. A cell that starts with `md:` is Markdown."""
    kinds = nbformat.v4.new_code_cell, nbformat.v4.new_markdown_cell
    made = [kinds[cell.startswith("md:")](cell.removeprefix("md:")) for cell in cells]
    return nbformat.writes(nbformat.v4.new_notebook(cells=made))


def only(**keys):
    """A config with just one scenario, `s`, which is tiny."""
    tiny = {"length": 2, "runs": 2, "iterations": 400, "algorithms": {"qlms": {"mu": 0.02}}}
    drawn = {} if {"signals", "taps"} & keys.keys() else {"active_taps": 1, "input_power": 1}
    return {"scenarios": {"scenario1": None, "scenario2": None, "s": tiny | drawn | keys}}


def example_config(name):
    return typed(read_file(ROOT / f"examples/{name}.yaml"))


def run_cells(notebook, **parameters):
    """Run a notebook's code in this process. Returns the names that it defines."""
    names = {}
    for cell in json.loads(notebook.read_text())["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
            if "parameters" in cell["metadata"].get("tags", []):
                names |= parameters
    return names


def links_of_pages(folder):
    """The files that each page links to, by its name. Fails on a link that leads nowhere."""
    found = {}
    for page in folder.glob("reports/*.html"):
        html = page.read_text()
        links = {unquote(link) for link in re.findall(r'<a href="(?!https:)([^"]*)"', html)}
        for link in links:
            assert f'id="{link[1:]}"' in html if link[0] == "#" else (page.parent / link).exists()
        assert html.count("<img") == len(re.findall(r"<figcaption><p>.", html))
        found[page.stem] = {link for link in links if link[0] != "#"}
    return found


def outputs(plan):
    """The files that a dry run's jobs would make."""
    lines = re.findall(r"^ +output: (.*)", plan, re.MULTILINE)
    return {file for line in lines for file in line.split(", ")}


@contextmanager
def edited(file, old="\n", new="\n\n"):
    before, text = file.stat(), file.read_text()
    assert old in text
    file.write_text(text.replace(old, new, 1))
    try:
        yield
    finally:
        file.write_text(text)
        os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))


class Project:
    """A copy of the project that a test may edit, and a separate folder for it to work in."""

    def __init__(self, base):
        self.root, self.folder = base / "a {checkout}", base / "work {here}"
        for name, file in our_files().items():
            if name.startswith(("src/", "tests/")):
                continue
            (self.root / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(file, self.root / name)
        shutil.copytree(ROOT / "src", self.root / "src")  # with the compiled kernels, if any
        style = self.root / "src/zaqlms/report/paper.mplstyle"
        style.write_text(re.sub(r"(?<=savefig.dpi: )\d+", str(COARSE_DPI), style.read_text()))
        self.folder.mkdir()
        self.environment = self._plain_environment()

    def _plain_environment(self):
        return {"PYTHONPATH": str(self.root / "src"), "PYTHONDONTWRITEBYTECODE": ""}

    def copy(self, base):
        """The same results in another folder. The source is shared: change it only by `edited`."""
        other = copy.copy(self)
        other.folder = shutil.copytree(self.folder, base / self.folder.name)
        other.environment = self._plain_environment()
        return other

    def _arguments(self, *arguments, config=None, cores=2, brief=False):
        """Snakemake's, for `SMALL` with `config` merged over."""
        files = [self.folder / "small.json", self.folder / "changes.json"]
        for file, content in zip(files, (SMALL, config or {"seed": 2014}), strict=True):
            file.write_text(json.dumps(content))
        quiet = ["--quiet", "rules", "host", "reason"] if brief else []
        places = ["--directory", self.folder, "--configfile", *files]
        return [*arguments, *quiet, "--cores", str(cores), *places]

    def start(
        self, *arguments, config=None, cores=2, brief=False, python=sys.executable, **options
    ):
        """Snakemake in a new Python, as a user starts it. The options are those of `Popen`."""
        arguments = self._arguments(*arguments, config=config, cores=cores, brief=brief)
        return subprocess.Popen(
            [python, "-m", "snakemake", *arguments],
            cwd=self.root,
            env=os.environ | self.environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            **options,
        )

    def run(self, *arguments, succeeds=True, fork=True, **options):
        """What Snakemake printed. With `fork=False`, it is run by `start`."""
        if fork:
            arguments = self._arguments(*arguments, **options)
            status, output = forked.snakemake(arguments, self.root, os.environ | self.environment)
        else:
            process = self.start(*arguments, **options)
            output, status = process.communicate(timeout=400)[0], process.returncode
        assert (status == 0) == succeeds, output
        assert "Traceback" not in output, output
        return output

    def planned(self, *arguments, **options):
        """The files that a run would make."""
        return outputs(self.run("-n", *arguments, **options))

    def results(self):
        """The checksum of each result that the provenance lists."""
        return json.loads((self.folder / "reports/provenance.json").read_text())["checksums"]

    def read(self, *names):
        return {name: (self.folder / name).read_bytes() for name in names}
