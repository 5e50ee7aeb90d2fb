"""Read the names that a function's code uses. Notebooks have no source files, so use bytecode."""

import dis
import enum
import functools
from types import CodeType
from typing import NamedTuple


class Role(enum.Enum):
    GLOBAL = enum.auto()  # or a built-in
    ATTRIBUTE = enum.auto()  # of anything at all
    TEXT = enum.auto()  # which may name an attribute, as in getattr(self, "name")
    IMPORT = enum.auto()


class Use(NamedTuple):
    name: str
    role: Role
    line: int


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
