"""Each module path and name of a release still imports."""

import pkgutil
from importlib import import_module

from helpers import ROOT

from zaqlms._compatibility.table import MOVED_MODULES, MOVED_NAMES


def test_every_released_name_imports_from_where_it_was():
    lines = (ROOT / "tests/releases/names.txt").read_text().splitlines()
    released = [line.split() for line in lines if not line.startswith("#")]
    missing = [
        f"{module}.{name}"
        for module, *names in released
        for name in names
        if not hasattr(import_module(module), name)
    ]
    assert len(released) > 50 and missing == []


def public_names(module):
    return {name for name in vars(module) if not name.startswith("_")}


def test_every_line_of_the_table_leads_somewhere():
    for old, new in MOVED_MODULES.items():
        assert set(import_module(old).__all__) >= public_names(import_module(new))
    for module, names in MOVED_NAMES.items():
        for name, home in names.items():
            assert getattr(import_module(module), name) is pkgutil.resolve_name(home)
