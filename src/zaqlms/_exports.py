"""What zaqlms imports only when it is used, listed so that a job's code can be followed."""

import re

# The names that `import zaqlms` gives, each with the module that defines it.
HOMES = {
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


def loaded_by_calls(code: str) -> list[str]:
    """The modules behind the methods of `zaqlms.notebook.Results` that this code seems to call."""
    methods = re.findall(r"\.(scenario|study|verdict)\(", code)
    studies = re.findall(r"""\.study\(\s*(?:["'](\w+)["'])?""", code)
    return [f"zaqlms.notebook.{method}".replace("scenario", "run") for method in methods] + [
        f"zaqlms.paper.pages.{name or '*'}" for name in studies
    ]
