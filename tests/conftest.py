import pytest
from helpers import Project

from zaqlms.experiment.settings import Scenario


def pytest_collection_modifyitems(items):
    for item in items:
        if {"project", "shared_project"} & set(getattr(item, "fixturenames", ())):
            item.add_marker("snakemake")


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
    monkeypatch.setattr("zaqlms.report.notebook.display", lambda each, **_: outputs.append(each))
    return outputs


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path)


@pytest.fixture(scope="module")
def shared_project(tmp_path_factory):
    return Project(tmp_path_factory.mktemp("project"))
