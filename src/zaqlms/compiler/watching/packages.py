"""Tell whose code a thing is: the user's, that of a library we trust, or of any other."""

import sys
from types import FunctionType, ModuleType
from typing import Any

# What these publish depends only on its arguments, and is not edited while a filter runs.
TRUSTED = {"builtins", "numpy", "math", "operator", "_operator", "functools", "_functools"}
TRUSTED |= {"abc", "collections", "copy", "enum", "types", "typing"}

_HEAP_TYPE = 1 << 9  # the flag of a class that was made at run time


def attribute(thing: Any, name: str, default: Any = None) -> Any:
    """As `getattr`, but without the class's `__getattr__`, which may raise or invent anything."""
    try:
        kind: Any = type(thing)
        return kind.__getattribute__(thing, name)
    except (AttributeError, KeyError):
        return default


def module_of(thing: Any) -> str:
    """The name of the module that defines a thing, or else its class. Empty if there is none."""
    if isinstance(thing, FunctionType):
        return str(thing.__globals__.get("__name__", ""))  # a decorator may forge `__module__`
    if isinstance(thing, ModuleType):
        return thing.__name__
    kind = thing if isinstance(thing, type) else type(thing)
    is_wrapper = "__wrapped__" in attribute(thing, "__dict__", ())
    name = kind.__module__ if is_wrapper else attribute(thing, "__module__") or kind.__module__
    # A class made by `exec` claims to be from `builtins`.
    claims_trust = name in TRUSTED and kind.__flags__ & _HEAP_TYPE
    if claims_trust and not is_wrapper and not _holds(name, kind):
        return ""
    return name


def package_of(thing: Any) -> str:
    """The top of `module_of`. NumPy's random numbers count as the package `random`."""
    module = module_of(thing)
    return "random" if module.startswith("numpy.random") else module.partition(".")[0]


def is_published(thing: Any) -> bool:
    """True for `np.sqrt`, and false for what a library makes on request, such as a `np.poly1d`."""
    if isinstance(thing, type | ModuleType):
        return True
    claimed = attribute(thing, "__module__") or module_of(thing)
    return claimed.partition(".")[0] in TRUSTED and _holds(claimed, thing)


def is_installed(package: str) -> bool:
    file = getattr(sys.modules.get(package), "__file__", None) or ""
    return package in sys.stdlib_module_names or "-packages" in file


def _holds(module: str, thing: Any) -> bool:
    return getattr(sys.modules.get(module), getattr(thing, "__name__", ""), None) is thing
