"""Turn LLVM's text into machine code for this processor, and keep that in the user's cache folder.

What is found there is run. So a file is loaded only if it is whole, and no one else can have
written it. With nowhere to write, each process compiles for itself.
"""

import contextlib
import hashlib
import os
import stat
import tempfile
from collections.abc import Callable, Iterator
from importlib import resources
from importlib.resources.abc import Traversable
from pathlib import Path

import llvmlite
from llvmlite import binding as llvm

from zaqlms.compiler.notices import NoCompiler

_CHECKSUM_BYTES = 32


def _target() -> tuple[str, str, str]:
    """The triple, the processor and its features. Numba's variables can name others."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    name, features = os.environ.get("NUMBA_CPU_NAME"), os.environ.get("NUMBA_CPU_FEATURES")
    if features is None:
        features = ""
        with contextlib.suppress(RuntimeError):  # not every system lists them
            features = "" if name == "generic" else llvm.get_host_cpu_features().flatten()
    return llvm.get_process_triple(), name or llvm.get_host_cpu_name(), features


def _sources(folder: Traversable) -> Iterator[Traversable]:
    for each in sorted(folder.iterdir(), key=lambda each: each.name):
        if each.name.endswith((".py", ".pyc")):
            yield each
        elif each.is_dir() and each.name != "__pycache__":
            yield from _sources(each)


TARGET = _target()
# A digest of all that machine code depends on, besides the rule.
_VERSION = hashlib.sha256(
    repr((TARGET, llvmlite.__version__, object.__basicsize__)).encode()
    + b"".join(file.read_bytes() for file in _sources(resources.files("zaqlms.compiler")))
).hexdigest()
_engines: list[llvm.ExecutionEngine] = []  # their code lives only as long as they do


def require_executable_memory() -> None:
    """Without it, LLVM would end the process."""
    try:
        llvm.check_jit_execution()
    except OSError:
        raise NoCompiler(
            "this process may not make memory executable, as under SELinux or systemd's "
            "MemoryDenyWriteExecute. Lift that limit, or set NUMBA_DISABLE_JIT=1 to accept it"
        ) from None


def load(identity: str, write: Callable[[], str]) -> int:
    """The address of the function `run`. Only if it is in no cache is `write` called."""
    require_executable_memory()
    key = hashlib.sha256((_VERSION + identity).encode()).hexdigest()
    name = f"rule-{key[:24]}.bin"
    code = read_cached(name)
    if code is None:
        code = _compile(write())
        save_cached(name, code)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _engines.append(engine)
    return int(engine.get_function_address("run"))


def _machine() -> llvm.TargetMachine:
    triple, name, features = TARGET
    return llvm.Target.from_triple(triple).create_target_machine(name, features, opt=3, jit=True)


def _compile(text: str) -> bytes:
    machine, module = _machine(), llvm.parse_assembly(text)
    module.triple, module.data_layout = TARGET[0], str(machine.target_data)
    module.verify()
    tuning = llvm.create_pipeline_tuning_options(speed_level=2)
    tuning.loop_vectorization = tuning.slp_vectorization = tuning.loop_unrolling = False
    passes = llvm.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(module, passes)
    return bytes(machine.emit_object(module))


def cache_folder() -> Path | None:
    """None if the user has chosen none, and has no home."""
    with contextlib.suppress(RuntimeError, OSError):
        if chosen := os.environ.get("ZAQLMS_CACHE_DIR"):
            return Path(chosen).expanduser()
        if parent := os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME"):
            return Path(parent, "zaqlms").expanduser()
        if Path.home().is_dir():
            return Path.home() / ".cache" / "zaqlms"
    return None


def read_cached(name: str) -> bytes | None:
    if place := cache_folder():
        with contextlib.suppress(OSError), (place / name).open("rb") as file:
            if _is_private(os.fstat(file.fileno())):
                checksum, code = file.read(_CHECKSUM_BYTES), file.read()
                return code if checksum == _checksum(name, code) else None
    return None


def save_cached(name: str, code: bytes) -> None:
    """Whole or not at all, since jobs may race. `name` holds a digest, so any such file is ours."""
    place = cache_folder()
    if place is None:
        return
    with contextlib.suppress(OSError):
        place.mkdir(mode=0o700, parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=place) as private:
            draft = Path(private, name)
            draft.touch(mode=0o600)
            draft.write_bytes(_checksum(name, code) + code)
            draft.replace(place / name)


def _is_private(status: os.stat_result) -> bool:
    if not hasattr(os, "geteuid"):  # Windows, where a file's status names no owner
        return True
    return status.st_uid == os.geteuid() and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


def _checksum(name: str, code: bytes) -> bytes:
    return hashlib.sha256(name.encode() + code).digest()
