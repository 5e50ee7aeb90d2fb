"""Run a filter that needs matrices, which our compiler does not handle, as a loop from Numba."""

import functools
import hashlib
import io
import sys
import tempfile
import zipfile
from collections.abc import Callable
from numbers import Real
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from zaqlms.compiler import engine, notices, stepwise
from zaqlms.compiler.interface import LOCK, Guard, Originals, State
from zaqlms.compiler.notices import NoCompiler
from zaqlms.filters.base import Filter
from zaqlms.quaternion import Array

Loop = Callable[..., None]


class LoopedFilter(Filter):
    """A function in `loops` stands in for `update`, unless a subclass has changed that."""

    runs_in_numpy = True  # `update` itself does, so a subclass that changes it is not warned

    _loop_name: ClassVar[str]
    _loop_settings: ClassVar[tuple[str, ...]]  # the loop takes each as one number
    _looped_update: ClassVar[Callable[..., Array]]

    def prepare(self) -> None:
        if self._loop() is None:
            super().prepare()

    def explain(self) -> str:
        with notices.withheld() as found:
            if self._loop() is not None:
                return f"{type(self).__name__} runs as a loop that Numba has compiled."
        return found[0].message if found else super().explain()

    def _run_loop(self, loop: Loop, lines: Array, d: Array, y: Array, w: Array) -> dict[str, Any]:
        """Call the loop on copies of the state, and return those by their attributes' names."""
        raise NotImplementedError

    def _runs_as_loop(self) -> bool:
        is_unchanged = getattr(self.update, "__func__", None) is type(self)._looped_update
        return is_unchanged and not engine.is_disabled()

    def _loop(self) -> Loop | None:
        has_numbers = all(isinstance(getattr(self, name), Real) for name in self._loop_settings)
        if not has_numbers or not self._runs_as_loop():
            return None
        loop = _compiled(self._loop_name)
        if isinstance(loop, NoCompiler):
            loop.notice(self).give()
            return None
        return loop

    def _adapt(self, state: State, guard: Guard, *signals: Array) -> tuple[State, Originals]:
        loop = self._loop()
        if loop is None:
            return super()._adapt(state, guard, *signals)
        x, d, y, e = (signal.reshape(*signals[0].shape[:2], -1) for signal in signals)
        lines, w = np.ascontiguousarray(stepwise.delay_lines(state, x)), state.w.mT.copy()
        with np.errstate(all="ignore"):  # overflow is reported as divergence
            changed = self._run_loop(loop, lines, d.copy(), y, w)
            np.subtract(d, y, out=e)
            limits = stepwise.error_limits(state, guard, x, d)
            stepwise.require_sound(e, limits, guard)
        after = stepwise.next_state(state, x, w.mT.copy(), limits)
        own = vars(self)
        originals = {name: (own[name],) if name in own else () for name in changed}
        own.update(changed)
        return after, originals | self._originals


@functools.cache
def _compiled(name: str) -> Loop | NoCompiler:
    with LOCK:
        from zaqlms.compiler.writing import machine

        try:
            machine.require_executable_memory()
            import numba  # only now, since it is slow to import

            from zaqlms.filters import loops
        except ImportError as error:
            return NoCompiler(f"Numba cannot be imported ({error}). Reinstall it")
        except NoCompiler as refusal:
            return refusal
        function, signature = getattr(loops, name), loops.SIGNATURES[name]
        build = functools.partial(numba.njit, signature, nogil=True, **loops.OPTIONS)
        made_from = name, loops.SOURCE, loops.__file__, numba.__version__, sys.version
        try:
            return _cached(function, build, repr((made_from, machine.TARGET)))
        except Exception:  # such as a full disk
            return build()(function)


def _cached(function: Loop, build: Callable[..., Any], key: str) -> Loop:
    """Lend Numba a temporary folder as its cache, and keep that as one checked file in ours.

    Numba's own keeps no checksum, and after a failed write pairs a new index with old code.
    `config.CACHE_DIR` is undocumented, but NUMBA_CACHE_DIR is not read anew in time to serve.
    """
    import numba
    from numba.core import event

    from zaqlms.compiler.writing import machine

    name = f"loop-{hashlib.sha256(key.encode()).hexdigest()[:24]}.bin"
    with tempfile.TemporaryDirectory() as folder:
        if packed := machine.read_cached(name):
            zipfile.ZipFile(io.BytesIO(packed)).extractall(folder)
        config: Any = numba.config
        usual, config.CACHE_DIR = config.CACHE_DIR, folder
        try:
            with event.install_recorder("numba:compile") as compilations:
                loop = build(cache=True)(function)
        finally:
            config.CACHE_DIR = usual
        if compilations.buffer:
            with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
                for file in Path(folder).rglob("*"):
                    archive.write(file, file.relative_to(folder))
            machine.save_cached(name, buffer.getvalue())
    return loop
