"""How hot loops are compiled.

Three of numba's private parts are used, if `has_shortcuts` finds that they still work. Without them
the results are the same, and take longer.
"""

import math
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numba
import numpy as np

from geosource.system.kernel_cache import KernelFiles, record_checksums_when_compiled, source_key

IS_INTERPRETED = bool(numba.config.DISABLE_JIT)  # NUMBA_DISABLE_JIT asks for plain Python
_NEWEST_TESTED = (0, 68)  # release of numba
# Sums may be reordered, so that they vectorise; NaN and infinity keep their meaning.
_ARITHMETIC: dict[str, Any] = {"error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}
_NO_COUNTING = {"_nrt": False}  # of references to arrays, which saves a sixth of a fit's time
_NO_ENTRY = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}  # saves a sixth of compiling


@cache
def _step_compiler() -> type:
    """A compiler that leaves a step for its kernel to optimise, which saves a third of compiling."""
    from numba.core.compiler import Compiler

    class StepCompiler(Compiler):
        def compile_extra(self, func: Callable[..., Any]) -> Any:
            library = self.state.targetctx.codegen().create_library(func.__qualname__)
            library._optimize_final_module = lambda: None
            self.state.library = library
            return super().compile_extra(func)

    return StepCompiler


@cache
def has_shortcuts() -> bool:
    """Whether numba has the private parts that we use. A newer release must also pass a trial."""
    try:
        from numba.core.codegen import CPUCodeLibrary
        from numba.core.compiler import Compiler
        from numba.core.cpu import CPUTargetOptions

        parts = [(CPUCodeLibrary, "_optimize_final_module"), (Compiler, "compile_extra")]
        parts += [(CPUTargetOptions, flag) for flag in _NO_COUNTING | _NO_ENTRY]
        if not all(hasattr(owner, name) for owner, name in parts):
            return False
        return numba.version_info.short <= _NEWEST_TESTED or _shortcuts_pass_trial()
    except Exception:  # a changed library may raise anything
        return False


def _shortcuts_pass_trial() -> bool:
    flags = _NO_COUNTING | _NO_ENTRY
    inner = numba.njit(pipeline_class=_step_compiler(), forceinline=True, **flags)(lambda x: x[1])
    outer = numba.njit(**_NO_COUNTING)(lambda x: inner(x[1:]))
    return bool(outer(np.arange(3.0)) == 2)


def _without_counting() -> dict[str, Any]:
    return _NO_COUNTING if has_shortcuts() else {}


def _interpreted(function: Callable[..., Any]) -> Callable[..., Any]:
    """The function as Python runs it. Its module's `math` then gives NaN or infinity, as C's does."""
    lenient = {"exp": np.exp, "expm1": np.expm1, "log": np.log, "log1p": np.log1p, "sqrt": np.sqrt}
    if function.__globals__.get("math") is math:
        function.__globals__["math"] = SimpleNamespace(**vars(math) | lenient)
    return np.errstate(all="ignore")(function)


def _cached_files(function: Callable[..., Any]) -> KernelFiles | None:
    """Where a function's machine code is kept, cleared of any that is unsound. None if nowhere.

    numba notices a change to the function's own file only, but names the cache's files after the
    function. So the key of all its source is put into that name.
    """
    try:
        key = source_key(function.__code__.co_filename)
        function.__qualname__ = f"{function.__name__}.{key}"
        folder = Path(numba.njit(cache=True)(function).stats.cache_path)
        module = function.__module__.rpartition(".")[2]
        files = KernelFiles(folder, f"{module}.{function.__name__}", key)
        files.remove_unsound()
    except (OSError, RuntimeError):  # no source, or no folder that can be written
        return None
    return files


def allocating_kernel(function: Callable[..., Any], **flags: Any) -> Any:
    """Compile on first use, and cache the machine code wherever a folder can be written."""
    if IS_INTERPRETED:
        return _interpreted(function)
    files = _cached_files(function)
    compiled = numba.njit(cache=files is not None, nogil=True, **_ARITHMETIC, **flags)(function)
    if files is not None:
        record_checksums_when_compiled(compiled, files)
    return compiled


def kernel(function: Callable[..., Any]) -> Any:
    """An `allocating_kernel` that works only in arrays given to it, and so counts no references."""
    return allocating_kernel(function, **_without_counting())


def c_function(function: Callable[..., Any], signature: Any) -> Any:
    """A `kernel` for a library to call by its `address`. It is compiled, or loaded, at once."""
    files = _cached_files(function)
    compiled = numba.cfunc(signature, cache=files is not None, **_ARITHMETIC)(function)
    if files is not None and not compiled.cache_hits:
        files.record_checksums()
    return compiled


def random_step(function: Callable[..., Any], **flags: Any) -> Any:
    """A `step` that draws from a generator, whose methods need numba's allocator."""
    if IS_INTERPRETED:
        return _interpreted(function)
    if has_shortcuts():
        flags |= _NO_ENTRY | {"pipeline_class": _step_compiler()}
    # A step that stayed a real call would exist twice, optimised differently: alone, and inside the
    # cached kernel. A first run would then round differently from later ones, and from a cluster.
    return numba.njit(nogil=True, forceinline=True, **_ARITHMETIC, **flags)(function)


def step(function: Callable[..., Any]) -> Any:
    """Compile a part of a kernel, which Python cannot call and which may not allocate."""
    return random_step(function, **_without_counting())
