"""Say which extra to install when a command needs one."""

from importlib.util import find_spec

_MODULES = {
    "plot": ["matplotlib"],
    "workflow": [
        "snakemake",
        "papermill",
        "ipykernel",
        "pydantic",
        "matplotlib",
        "nbconvert",
        "math_core",
    ],
}


def require_extra(extra: str, purpose: str) -> None:
    if missing := [module for module in _MODULES[extra] if find_spec(module) is None]:
        raise ValueError(
            f"{purpose} needs the extra `{extra}` ({missing[0]} is not installed). Install zaqlms "
            f"again from the same place with [{extra}], as in: pip install '.[{extra}]'"
        )
