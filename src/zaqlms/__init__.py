"""Quaternion LMS filters, and a replication of Jiang, Liu and Li (2014).

A quaternion is four floats, with the scalar part first. Start with `help(zaqlms.ZAQLMS)`.

QLMS, ZAQLMS, RZAQLMS, L0QLMS, ProportionateQLMS, QRLS, AffineProjectionQLMS
    The filters. Subclass `Filter` to write your own.
compare
    Run several filters on the same signals, and compare their learning curves.
read_signal
    Read a recording as quaternions.
quaternion, theory
    The algebra, and the predicted learning curves of QLMS and ZA-QLMS.

Examples
--------
>>> import numpy as np
>>> import zaqlms
>>> x = np.random.default_rng(0).normal(size=(2000, 4))
>>> d = zaqlms.quaternion.multiply([0, 1, 0, 0], x)
>>> f = zaqlms.ZAQLMS(length=4, mu=1e-2, rho=1e-5)
>>> result = f.run(x, d)
>>> np.allclose(f.weights[0], [0, 1, 0, 0], atol=1e-3)
True
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from zaqlms import quaternion, theory
    from zaqlms.comparing import compare
    from zaqlms.errors import DivergenceError, MixedTrialsWarning, NotCompiledWarning
    from zaqlms.filters.affine_projection import AffineProjectionQLMS
    from zaqlms.filters.base import Filter, Result
    from zaqlms.filters.qlms import L0QLMS, QLMS, RZAQLMS, ZAQLMS, ProportionateQLMS
    from zaqlms.filters.rls import QRLS
    from zaqlms.recordings.read import read_signal
    from zaqlms.recordings.table import RecordingWarning

# The names that `import zaqlms` gives, each with the module that defines it.
_HOMES = {
    "AffineProjectionQLMS": "zaqlms.filters.affine_projection",
    "DivergenceError": "zaqlms.errors",
    "Filter": "zaqlms.filters.base",
    "L0QLMS": "zaqlms.filters.qlms",
    "MixedTrialsWarning": "zaqlms.errors",
    "NotCompiledWarning": "zaqlms.errors",
    "ProportionateQLMS": "zaqlms.filters.qlms",
    "QLMS": "zaqlms.filters.qlms",
    "QRLS": "zaqlms.filters.rls",
    "RZAQLMS": "zaqlms.filters.qlms",
    "RecordingWarning": "zaqlms.recordings.table",
    "Result": "zaqlms.filters.base",
    "ZAQLMS": "zaqlms.filters.qlms",
    "compare": "zaqlms.comparing",
    "read_signal": "zaqlms.recordings.read",
}
__all__ = [*_HOMES, "quaternion", "theory"]


def __getattr__(name: str) -> Any:
    """Import each name on first use, so that a job loads only the code that it runs."""
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    if name.isidentifier() and not name.startswith("_") and find_spec(f"zaqlms.{name}"):
        return import_module(f"zaqlms.{name}")
    raise AttributeError(f"module 'zaqlms' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
