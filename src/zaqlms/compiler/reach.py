"""Find all that an update can read or change, by following the names in its code.

Code does not say whose attribute a name is. So each name is looked up in every object that has
been reached, which may lead to further methods and further names, until nothing new turns up.
"""

import dis
import functools
import sys
from collections import Counter, deque
from collections.abc import Collection, Mapping
from numbers import Number
from types import CellType, CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from zaqlms.compiler.interface import Adaptive
from zaqlms.compiler.notices import Line

PLAIN = (Number, str, bytes, np.generic, np.dtype, range, slice, type(None), type(...))
MOST_ITEMS = 64  # that are followed in one collection

# What these publish depends only on its arguments, and is not edited while a filter runs.
TRUSTED = {"builtins", "numpy", "math", "operator", "_operator", "functools", "_functools"}
TRUSTED |= {"abc", "collections", "copy", "enum", "types", "typing"}

_COLLECTIONS = (list, set, deque, dict, tuple, frozenset)
_WRAPPERS = (property, staticmethod, classmethod, functools.partial, functools.cached_property)
_WRAPPED_PARTS = ("fget", "fset", "__func__", "func", "args", "keywords")
_FUNCTION_FIELDS = ("__code__", "__closure__", "__defaults__", "__kwdefaults__")
_IMPURE = {"print", "open", "input", "exec", "eval", "globals", "vars", "next", "getattr"}
_FILE_READERS = {"load", "loadtxt", "genfromtxt", "fromfile", "memmap"}  # NumPy's
_CONSTRUCTORS = {"__new__", "__init__", "__post_init__"}
_NOT_FOR_ARITHMETIC = {"__repr__", "__str__", "__init_subclass__", "__annotate_func__"}
_NOT_FOR_ARITHMETIC |= {"__getstate__", "__setstate__", "__reduce__", "__reduce_ex__"}
_NOT_FOR_ARITHMETIC |= {"__copy__", "__deepcopy__", "__replace__", "__annotate__"}
_HEAP_TYPE = 1 << 9  # the flag of a class that was made at run time
_ERRSTATE_WRAPPER = np.errstate()(lambda: None).__code__  # shared by all that it decorates


class Origin(NamedTuple):
    """How a thing was reached."""

    name: str  # the last name on the way
    attribute: str | None = None  # the filter's attribute that it lies under, if any


class Reach:
    def __init__(self, adaptive: Adaptive) -> None:
        self.names = ["update"]  # that may be the filter's attributes
        self.lines: dict[str, Line] = {}  # where each name is first used
        # What can be watched. An entry is a function, module, class or object, its namespace, and
        # a name that need not be defined there.
        self.entries: list[tuple[Any, Mapping[str, Any], Origin]] = []
        self.containers: list[tuple[Any, Origin]] = []
        self.fields: list[tuple[Any, str]] = []  # such as a function's `__code__`
        # The names that lead to what cannot:
        self.opaque: list[str] = []  # may change unseen between calls
        self.random: list[str] = []  # changes at every sample
        self.foreign: list[str] = []  # may do anything at any sample
        self.has_users_code = False

        self.adaptive = adaptive
        self.holders: list[tuple[Any, Origin | None]] = [(adaptive, None)]  # of attributes
        self.visited: dict[int, Any] = {}  # holding them keeps their ids from being reused
        # Followed even if they are installed.
        self.own_packages = {package_of(base) for base in type(adaptive).__mro__} - TRUSTED

        self.visit_class(type(adaptive), Origin("update"))
        tried: Counter[int] = Counter()  # how many of the names, on each holder
        while behind := [i for i in range(len(self.holders)) if tried[i] < len(self.names)]:
            for i in behind:
                untried, tried[i] = self.names[tried[i] :], len(self.names)
                for name in untried:
                    self.look_up(name, *self.holders[i])

    def look_up(self, name: str, holder: Any, origin: Origin | None) -> None:
        if origin is None:  # the filter itself
            self.visit(vars(holder).get(name), Origin(name, attribute=name))
        elif not name.startswith("__"):
            origin = Origin(name, origin.attribute)
            if isinstance(holder, ModuleType) and name in dir(holder):
                self.visit(getattr(holder, name), origin)  # it may be imported only on demand
            self.enter(holder, vars(holder), origin)

    def enter(self, holder: Any, namespace: Mapping[str, Any], origin: Origin) -> None:
        self.entries.append((holder, namespace, origin))
        self.visit(namespace.get(origin.name), origin)

    def visit(self, thing: Any, origin: Origin) -> None:
        """Take note of one value, and go on to those within it."""
        if isinstance(thing, PLAIN):
            return
        if isinstance(thing, np.ndarray):  # noted under each of its names
            self.containers.append((thing, origin))
            if thing.dtype == object:
                self.visit_all(list(thing.flat), origin)
        elif isinstance(thing, type):  # named, so it may be called
            self.visit_class(thing, origin)
            self.visit_constructors(thing, origin)
        elif id(thing) not in self.visited:
            self.visited[id(thing)] = thing
            self.open(thing, origin)

    def visit_all(self, things: Collection[Any], origin: Origin) -> None:
        if len(things) <= MOST_ITEMS:
            for thing in things:
                self.visit(thing, origin)
        elif not all(isinstance(thing, PLAIN) for thing in things):
            self.foreign.append(origin.name)

    def open(self, thing: Any, origin: Origin) -> None:
        owner = attribute(thing, "__self__")
        if isinstance(thing, (*_COLLECTIONS, CellType)):
            if not isinstance(thing, tuple | frozenset):
                self.containers.append((thing, origin))
            self.visit_all(items_in(thing), origin)
            if package_of(type(thing)) not in TRUSTED:  # a subclass, with methods of its own
                self.open_object(thing, origin)
        elif is_generator(thing):
            self.containers.append((thing, origin))
            self.random.append(origin.name)
        elif isinstance(thing, _WRAPPERS):
            self.visit_all([getattr(thing, part, None) for part in _WRAPPED_PARTS], origin)
        elif attribute(thing, "__code__") is _ERRSTATE_WRAPPER and owner is None:
            self.watch_function(thing)
            for cell in thing.__closure__:
                if type(cell.cell_contents) is not np.errstate:
                    self.visit(cell, origin)
        elif not isinstance(owner, ModuleType | None):  # a bound method
            self.visit(owner, origin)
            if not is_generator(owner):
                self.visit(getattr(thing, "__func__", None), origin)
        elif self.is_followed(thing, origin):
            if isinstance(thing, FunctionType):
                self.open_function(thing, origin)
            elif isinstance(thing, ModuleType):
                self.holders.append((thing, origin))
                if "__getattr__" in vars(thing) and package_of(thing) != "zaqlms":
                    self.opaque.append(origin.name)
            else:
                self.open_object(thing, origin)

    def is_followed(self, thing: Any, origin: Origin) -> bool:
        """Whether to look inside a function, class, module or object. If not, note the reason."""
        module, package = module_of(thing), package_of(thing)
        if package == "random":
            self.random.append(origin.name)
            self.visit(getattr(thing, "random", None), origin)  # to the module's own generator
            return False
        if module == "zaqlms.quaternion" and isinstance(thing, FunctionType):
            self.watch_function(thing)  # it reads nothing but its arguments
            return False
        if package in TRUSTED and (callable(thing) or isinstance(thing, ModuleType)):
            if not is_published(thing):
                self.opaque.append(origin.name)
                self.visit(getattr(thing, "__wrapped__", None), origin)
            return False
        is_open = not self.is_library(package) and not module.startswith("zaqlms.compiler")
        is_followed = isinstance(thing, SimpleNamespace) or (is_open and _has_namespace(thing))
        if not is_followed:
            self.foreign.append(origin.name)
        self.has_users_code |= package != "zaqlms"
        return is_followed

    def is_library(self, package: str) -> bool:
        file = getattr(sys.modules.get(package), "__file__", None) or ""
        is_installed = package in sys.stdlib_module_names or "-packages" in file
        return is_installed and package not in self.own_packages

    def open_object(self, thing: Any, origin: Origin) -> None:
        if _has_namespace(thing):
            self.holders.append((thing, origin))
            self.fields += [(thing, "__class__"), (thing, "__dict__")]
        self.visit_class(type(thing), Origin(origin.name))

    def visit_class(self, kind: type, origin: Origin) -> None:
        is_new, self.visited[id(kind)] = id(kind) not in self.visited, kind
        if not is_new or not self.is_followed(kind, origin):
            return
        self.holders.append((kind, origin))
        for base in kind.__bases__:
            self.visit_class(base, Origin(origin.name))
        if package_of(kind) == "zaqlms":
            return  # our own special methods play no part in an update
        # Operators call these without naming them.
        for name, method in vars(kind).items():
            is_special = name.startswith("__") and isinstance(method, (FunctionType, *_WRAPPERS))
            if is_special and name not in _CONSTRUCTORS and name not in _NOT_FOR_ARITHMETIC:
                self.enter(kind, vars(kind), Origin(name, origin.attribute))

    def visit_constructors(self, kind: type, origin: Origin) -> None:
        if isinstance(self.adaptive, kind):
            return  # named for its methods, as in QLMS.update(self, w, x, e)
        for base in kind.__mro__:
            if package_of(base) != "zaqlms" and not self.is_library(package_of(base)):
                for name in sorted(_CONSTRUCTORS & vars(base).keys()):
                    self.enter(base, vars(base), Origin(name, origin.attribute))

    def open_function(self, function: FunctionType, origin: Origin) -> None:
        code = function.__code__
        self.watch_function(function)
        if package_of(function) != "zaqlms":  # it may have attributes, or gain some
            self.holders.append((function, origin))
        for name, opname, line in uses_in(code):
            self.lines.setdefault(name, Line(code.co_filename, line))
            self.follow(name, opname, function)
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            if name != "__class__":  # which `super()` uses, and is among the bases
                self.visit(cell, Origin(name))
        self.visit(function.__defaults__, origin)
        self.visit(function.__kwdefaults__, origin)

    def watch_function(self, function: FunctionType) -> None:
        """Autoreload replaces these in place. An empty one can matter only to new code."""
        self.fields += [(function, name) for name in _FUNCTION_FIELDS if getattr(function, name)]

    def follow(self, name: str, opname: str, function: FunctionType) -> None:
        if name in _FILE_READERS:
            self.opaque.append(name)
        if "GLOBAL" in opname:  # or a built-in
            self.enter(function, function.__globals__, Origin(name))
            if name in _IMPURE and name not in function.__globals__:
                self.foreign.append(name)
        elif opname == "IMPORT_NAME":
            for module in dict.fromkeys([name, name.partition(".")[0]]):  # `import a.b` gives `a`
                self.visit(sys.modules.get(module), Origin(name))
                if module not in sys.modules:
                    self.foreign.append(name)
        elif name == "__dict__":
            self.foreign.append(name)
        else:  # an attribute, or text that may name one, as in getattr(self, "name")
            self.names += [part for part in name.split(".") if part not in self.names]
            if name == "random" and opname != "LOAD_CONST":  # trusted modules are not opened
                self.visit(np.random, Origin(name))


def items_in(container: Any) -> list[Any]:
    """The items of a collection, the keys and then the values of a dict, or a cell's one value."""
    if isinstance(container, CellType):
        return [] if container == CellType() else [container.cell_contents]
    return [*container, *container.values()] if isinstance(container, dict) else list(container)


def is_generator(thing: Any) -> bool:
    """Whether this is a source of random numbers, NumPy's or Python's, whose state can be saved."""
    ways = ("bit_generator", "get_state", "getstate")
    is_random = package_of(type(thing)) == "random" and type(thing).__name__ != "SystemRandom"
    return is_random and any(hasattr(thing, way) for way in ways)


def _has_namespace(thing: Any) -> bool:
    return attribute(thing, "__dict__") is not None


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


def _holds(module: str, thing: Any) -> bool:
    return getattr(sys.modules.get(module), getattr(thing, "__name__", ""), None) is thing


@functools.lru_cache(1024)
def uses_in(code: CodeType) -> list[tuple[str, str, int]]:
    """Each name but those of local variables, with its instruction and line, nested code included.

    Notebooks have no source files, so these come from bytecode.
    """
    instructions = [each for each in dis.get_instructions(code) if each.opname != "EXTENDED_ARG"]
    uses = []
    for index, instruction in enumerate(instructions):
        name, opname = instruction.argval, instruction.opname
        line = instruction.positions.lineno if instruction.positions else None
        is_local = any(word in opname for word in ("FAST", "DEREF", "CLOSURE", "CELL"))
        if isinstance(name, CodeType):
            uses += uses_in(name)
        elif name == "getattr" and _attribute_is_written_out(instructions[index + 1 :]):
            continue  # no different from a dot, and the text is noted in its turn
        elif isinstance(name, str) and name.replace(".", "_").isidentifier():
            uses += [(name, opname, line)] if line and not is_local else []
    return uses


def _attribute_is_written_out(arguments: list[dis.Instruction]) -> bool:
    """True for `getattr(self, "gain", ...)`, and false for `getattr(self, "gain" + suffix)`."""
    if len(arguments) < 2 or arguments[1].opname != "LOAD_CONST":
        return False
    above_text = 0  # values on Python's stack
    for instruction in arguments[2:]:
        above_text += dis.stack_effect(instruction.opcode, instruction.arg)
        if above_text <= 0:  # this instruction takes the text: is it the call of getattr?
            return above_text < 0 and "CALL" in instruction.opname
    return False
