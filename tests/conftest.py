import functools

import pytest
from helpers import COARSE_DPI, Project, write
from matplotlib.figure import Figure

from zaqlms.experiment.settings import Scenario


@pytest.hookimpl(tryfirst=True)  # before xdist reads the groups
def pytest_collection_modifyitems(items):
    """Keep each file on one worker, and all the files that share `finished` on the same one.

    The slow files go first, so that the workers end together.
    """

    def files_using(*fixtures):
        return {each.path for each in items if {*fixtures} & {*getattr(each, "fixturenames", ())}}

    projects = ("project", "shared_project", "finished")
    sharing, slow = files_using("finished"), files_using(*projects)
    for item in items:
        if {*projects} & {*getattr(item, "fixturenames", ())}:
            item.add_marker("snakemake")
        group = "finished" if item.path in sharing else item.path.stem
        item.add_marker(pytest.mark.xdist_group(group))
    items.sort(key=lambda item: (item.path not in sharing, item.path not in slow))


@pytest.fixture(scope="session")
def scenario():
    """Make a scenario that learns within a few thousand iterations."""

    def make(mu=2e-3, rho=1e-5, **changes):
        algorithms = {
            "qlms": {"filter": "qlms", "mu": mu},
            "za_qlms": {"filter": "za_qlms", "mu": mu, "rho": rho},
        }
        settings = {"seed": 1, "name": "small", "length": 8, "active_taps": [2, 5], "runs": 16}
        settings |= {"iterations": 8000, "input_power": 1, "colouring_length": 2}
        return Scenario.model_validate(settings | {"algorithms": algorithms} | changes)

    return make


@pytest.fixture
def shown(monkeypatch):
    """What a notebook's cells display."""
    outputs = []
    monkeypatch.setattr("zaqlms.report.display.display", lambda each, **_: outputs.append(each))
    return outputs


@pytest.fixture
def coarse_figures(monkeypatch):
    monkeypatch.setattr(Figure, "savefig", functools.partialmethod(Figure.savefig, dpi=COARSE_DPI))


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path)


@pytest.fixture(scope="module")
def shared_project(tmp_path_factory):
    return Project(tmp_path_factory.mktemp("project"))


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """`SMALL` and its archive, made once. To change its results, take `finished_copy`.

    It is run where a cluster might: the archive's test compares it with a run in a plain place.
    """
    base = tmp_path_factory.mktemp("finished")
    project, elsewhere = Project(base), base / "elsewhere"
    write(elsewhere, {"ipython/profile_default/startup/0.py": "import os; os.chdir('/')"})
    for name in ("reports", "figures", "t" * 92):
        (elsewhere / name).mkdir()
    for name in ("reports", "figures"):
        (project.folder / name).symlink_to(elsewhere / name)
    (base / "a file").touch()
    project.environment |= {
        "TMPDIR": str(elsewhere / ("t" * 92)),
        "IPYTHONDIR": str(elsewhere / "ipython"),
        "HOME": str(base / "a file/home"),  # which even root cannot write to
    }
    project.output = project.run("all", "archive", brief=True, fork=False)
    return project


@pytest.fixture
def finished_copy(finished, tmp_path):
    return finished.copy(tmp_path)
