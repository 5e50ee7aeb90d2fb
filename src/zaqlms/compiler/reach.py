"""Find all that an update can read or change, by following the names in its code.

Code does not say whose attribute a name is. So each name is looked up in every object that has
been reached, which may lead to further methods and further names, until nothing new turns up.
"""

import dis
import enum
import functools
import sys
from collections import deque
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from numbers import Number
from types import CellType, CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from zaqlms.compiler.interface import Adaptive
from zaqlms.compiler.refusals import Line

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


class Role(enum.Enum):
    GLOBAL = enum.auto()  # or a built-in
    ATTRIBUTE = enum.auto()  # of anything at all
    TEXT = enum.auto()  # which may name an attribute, as in getattr(self, "name")
    IMPORT = enum.auto()


class Use(NamedTuple):
    name: str
    role: Role
    line: int


class Origin(NamedTuple):
    """How a thing was reached."""

    name: str  # the last name on the way
    attribute: str | None = None  # the filter's attribute that it lies under, if any


@dataclass
class Reach:
    """What was found."""

    names: list[str] = field(default_factory=list)  # that may be the filter's attributes
    lines: dict[str, Line] = field(default_factory=dict)  # where each name is first used
    # What can be watched. An entry is a function, module, class or object, its namespace, and a
    # name that need not be defined there.
    entries: list[tuple[Any, Mapping[str, Any], Origin]] = field(default_factory=list)
    containers: list[tuple[Any, Origin]] = field(default_factory=list)
    fields: list[tuple[Any, str]] = field(default_factory=list)  # such as a function's `__code__`
    # The names that lead to what cannot:
    opaque: list[str] = field(default_factory=list)  # may change unseen between calls
    random: list[str] = field(default_factory=list)  # changes at every sample
    foreign: list[str] = field(default_factory=list)  # may do anything at any sample
    has_users_code: bool = False


def items_in(container: Any) -> list[Any]:
    """The items of a collection, the keys and then the values of a dict, or a cell's one value."""
    if isinstance(container, dict):
        return [*container, *container.values()]
    if isinstance(container, CellType):
        is_empty = container == CellType()
        return [] if is_empty else [container.cell_contents]
    return list(container)


def is_generator(thing: Any) -> bool:
    """Whether this is a source of random numbers, NumPy's or Python's, whose state can be saved."""
    ways = ("bit_generator", "get_state", "getstate")
    return package_of(type(thing)) == "random" and any(hasattr(thing, way) for way in ways)


def _has_namespace(thing: Any) -> bool:
    return attribute(thing, "__dict__") is not None


@dataclass
class _Holder:
    """Something with attributes."""

    thing: Any
    origin: Origin | None  # None for the filter itself
    names_tried: int = 0


class Search:
    def __init__(self, adaptive: Adaptive) -> None:
        self.reach = Reach(names=["update"])
        self.adaptive = adaptive
        self.holders = [_Holder(adaptive, None)]
        self.visited: dict[int, Any] = {}  # holding them keeps their ids from being reused
        # Followed even if they are installed.
        self.own_packages = {package_of(base) for base in type(adaptive).__mro__} - TRUSTED

    def run(self) -> Reach:
        names = self.reach.names
        self.visit_class(type(self.adaptive), Origin("update"))
        while behind := [each for each in self.holders if each.names_tried < len(names)]:
            for holder in behind:
                untried, holder.names_tried = names[holder.names_tried :], len(names)
                for name in untried:
                    self.look_up(holder, name)
        return self.reach

    def look_up(self, holder: _Holder, name: str) -> None:
        thing = holder.thing
        if holder.origin is None:
            self.visit(vars(thing).get(name), Origin(name, attribute=name))
        elif not name.startswith("__"):
            origin = Origin(name, holder.origin.attribute)
            if isinstance(thing, ModuleType) and name in dir(thing):
                self.visit(getattr(thing, name), origin)  # it may be imported only on demand
            self.enter(thing, vars(thing), origin)

    def enter(self, holder: Any, namespace: Mapping[str, Any], origin: Origin) -> None:
        self.reach.entries.append((holder, namespace, origin))
        self.visit(namespace.get(origin.name), origin)

    def is_new(self, thing: Any) -> bool:
        if id(thing) in self.visited:
            return False
        self.visited[id(thing)] = thing
        return True

    def visit(self, thing: Any, origin: Origin) -> None:
        """Take note of one value, and go on to those within it."""
        if isinstance(thing, PLAIN):
            return
        if isinstance(thing, np.ndarray):  # noted under each of its names
            self.reach.containers.append((thing, origin))
            if thing.dtype == object:
                self.visit_all(list(thing.flat), origin)
        elif isinstance(thing, type):  # named, so it may be called
            self.visit_class(thing, origin)
            self.visit_constructors(thing, origin)
        elif self.is_new(thing):
            self.open(thing, origin)

    def visit_all(self, things: Collection[Any], origin: Origin) -> None:
        if len(things) <= MOST_ITEMS:
            for thing in things:
                self.visit(thing, origin)
        elif not all(isinstance(thing, PLAIN) for thing in things):
            self.reach.foreign.append(origin.name)

    def open(self, thing: Any, origin: Origin) -> None:
        owner = attribute(thing, "__self__")
        if isinstance(thing, (*_COLLECTIONS, CellType)):
            self.open_collection(thing, origin)
        elif is_generator(thing):
            self.reach.containers.append((thing, origin))
            self.reach.random.append(origin.name)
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
                self.open_module(thing, origin)
            else:
                self.open_object(thing, origin)

    def is_followed(self, thing: Any, origin: Origin) -> bool:
        """Whether to look inside a function, class, module or object. If not, note the reason."""
        module, package = module_of(thing), package_of(thing)
        if package == "random":
            self.reach.random.append(origin.name)
            self.visit(getattr(thing, "random", None), origin)  # to the module's own generator
            return False
        if module == "zaqlms.quaternion" and isinstance(thing, FunctionType):
            self.watch_function(thing)  # it reads nothing but its arguments
            return False
        if package in TRUSTED and (callable(thing) or isinstance(thing, ModuleType)):
            if not is_published(thing):
                self.reach.opaque.append(origin.name)
                self.visit(getattr(thing, "__wrapped__", None), origin)
            return False
        is_library = is_installed(package) and package not in self.own_packages
        is_compiler = module.startswith("zaqlms.compiler")
        is_followed = isinstance(thing, SimpleNamespace) or (
            _has_namespace(thing) and not is_library and not is_compiler
        )
        if not is_followed:
            self.reach.foreign.append(origin.name)
        if package != "zaqlms":
            self.reach.has_users_code = True
        return is_followed

    def open_collection(self, collection: Any, origin: Origin) -> None:
        if not isinstance(collection, tuple | frozenset):
            self.reach.containers.append((collection, origin))
        self.visit_all(items_in(collection), origin)
        if package_of(type(collection)) not in TRUSTED:  # a subclass, with methods of its own
            self.open_object(collection, origin)

    def open_object(self, thing: Any, origin: Origin) -> None:
        if _has_namespace(thing):
            self.holders.append(_Holder(thing, origin))
            self.reach.fields += [(thing, "__class__"), (thing, "__dict__")]
        self.visit_class(type(thing), Origin(origin.name))

    def open_module(self, module: ModuleType, origin: Origin) -> None:
        self.holders.append(_Holder(module, origin))
        if "__getattr__" in vars(module) and package_of(module) != "zaqlms":
            self.reach.opaque.append(origin.name)

    def visit_class(self, kind: type, origin: Origin) -> None:
        if not self.is_new(kind) or not self.is_followed(kind, origin):
            return
        self.holders.append(_Holder(kind, origin))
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
            package = package_of(base)
            if package != "zaqlms" and (package in self.own_packages or not is_installed(package)):
                for name in sorted(_CONSTRUCTORS & vars(base).keys()):
                    self.enter(base, vars(base), Origin(name, origin.attribute))

    def open_function(self, function: FunctionType, origin: Origin) -> None:
        code = function.__code__
        self.watch_function(function)
        if package_of(function) != "zaqlms":  # it may have attributes, or gain some
            self.holders.append(_Holder(function, origin))
        for use in uses_in(code):
            self.reach.lines.setdefault(use.name, Line(code.co_filename, use.line))
            self.follow(use, function)
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            if name != "__class__":  # which `super()` uses, and is among the bases
                self.visit(cell, Origin(name))
        self.visit(function.__defaults__, origin)
        self.visit(function.__kwdefaults__, origin)

    def watch_function(self, function: FunctionType) -> None:
        """Autoreload replaces these in place. An empty one can matter only to new code."""
        for name in _FUNCTION_FIELDS:
            if getattr(function, name):
                self.reach.fields.append((function, name))

    def follow(self, use: Use, function: FunctionType) -> None:
        name, reach = use.name, self.reach
        if name in _FILE_READERS:
            reach.opaque.append(name)
        if use.role is Role.GLOBAL:
            self.enter(function, function.__globals__, Origin(name))
            if name in _IMPURE and name not in function.__globals__:
                reach.foreign.append(name)
        elif use.role is Role.IMPORT:
            self.follow_import(name)
        elif name == "__dict__":
            reach.foreign.append(name)
        else:
            reach.names += [part for part in name.split(".") if part not in reach.names]
            if name == "random" and use.role is Role.ATTRIBUTE:  # trusted modules are not opened
                self.visit(np.random, Origin(name))

    def follow_import(self, name: str) -> None:
        for module in dict.fromkeys([name, name.partition(".")[0]]):  # `import a.b` gives `a`
            if module in sys.modules:
                self.visit(sys.modules[module], Origin(name))
            else:
                self.reach.foreign.append(name)


# Whose code a thing is: the user's, that of a library we trust, or of any other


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


# The names that a function uses. Notebooks have no source files, so these come from bytecode.


@functools.lru_cache(1024)
def uses_in(code: CodeType) -> list[Use]:
    """Every name but those of local variables, nested functions included."""
    instructions = [each for each in dis.get_instructions(code) if each.opname != "EXTENDED_ARG"]
    uses = []
    for index, instruction in enumerate(instructions):
        name, role = instruction.argval, _role(instruction.opname)
        line = instruction.positions.lineno if instruction.positions else None
        if isinstance(name, CodeType):
            uses += uses_in(name)
        elif name == "getattr" and _attribute_is_written_out(instructions[index + 1 :]):
            continue  # no different from a dot, and the text is noted in its turn
        elif role and line and isinstance(name, str) and name.replace(".", "_").isidentifier():
            uses.append(Use(name, role, line))
    return uses


def _role(opname: str) -> Role | None:
    if "FAST" in opname or "DEREF" in opname or opname in ("LOAD_CLOSURE", "MAKE_CELL"):
        return None
    if "GLOBAL" in opname:
        return Role.GLOBAL
    return {"LOAD_CONST": Role.TEXT, "IMPORT_NAME": Role.IMPORT}.get(opname, Role.ATTRIBUTE)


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
