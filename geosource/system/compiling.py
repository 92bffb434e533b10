"""How hot loops are compiled, and their machine code kept."""

import hashlib
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.compiler import Compiler


class _StepCompiler(Compiler):
    """Leaves a step for its kernel to optimise. numba would do it twice here, and twice again there."""

    def compile_extra(self, func: Callable[..., Any]) -> Any:
        library = self.state.targetctx.codegen().create_library(func.__qualname__)
        library._optimize_final_module = lambda: None
        self.state.library = library
        return super().compile_extra(func)


# Sums may be reordered, so that they vectorise; NaN and infinity keep their meaning.
_FLAGS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},
    "no_cfunc_wrapper": True,
}
# A step that stayed a real call would exist twice, optimised differently: alone, and inside the
# cached kernel. A first run would then round differently from later ones, and from a cluster.
_STEP_FLAGS = _FLAGS | {
    "no_cpython_wrapper": True,
    "forceinline": True,
    "pipeline_class": _StepCompiler,
}
_IMPORT = re.compile(r"from geosource\.(engines[\w.]*|system\.compiling) import (\([^)]*|.*)")


def _sources(file: Path, found: dict[Path, bytes]) -> dict[Path, bytes]:
    """A file's text, and that of this file and every engine that it imports, however indirectly."""
    found[file] = file.read_bytes()
    for package, names in _IMPORT.findall(found[file].decode()):
        base = Path(__file__).parents[1].joinpath(*package.split("."))
        for module in (base, *(base / name for name in re.findall(r"\w+", names))):
            if (path := module.with_suffix(".py")) not in found and path.is_file():
                _sources(path, found)
    return found


@cache
def source_key(file: str) -> str:
    """A digest of all the source that the kernels in a file can reach."""
    return hashlib.sha256(b"".join(_sources(Path(file), {}).values())).hexdigest()[:16]


def _keyed(function: Callable[..., Any]) -> tuple[str, str]:
    """Put the source's key into a function's name, and give the start of its files' names and the key.

    numba notices a change to the function's own file only, but names the cache's files after it.
    """
    name = function.__name__
    key = source_key(function.__code__.co_filename)
    function.__qualname__ = f"{name}.{key}"
    return f"{function.__module__.rpartition('.')[2]}.{name}", key


def _remove_stale(folder: str, stem: str, key: str) -> None:
    with suppress(OSError):
        for file in Path(folder).glob(f"{stem}[.-]*.nb?"):
            if key not in file.name:
                file.unlink()


def allocating_kernel(function: Callable[..., Any], **flags: Any) -> Any:
    """Compile on first use, and cache the machine code wherever a folder can be written."""
    try:
        stem, key = _keyed(function)
        compiled = numba.njit(cache=True, **_FLAGS, **flags)(function)
    except (OSError, RuntimeError):  # no source, or no folder that can be written
        return numba.njit(**_FLAGS, **flags)(function)
    _remove_stale(compiled.stats.cache_path, stem, key)
    return compiled


def c_function(function: Callable[..., Any], signature: Any) -> Any:
    """A `kernel` for a library to call by its address. It is compiled, or loaded, at once."""
    flags = {"error_model": "numpy", "fastmath": _FLAGS["fastmath"], "_nrt": False}
    try:
        stem, key = _keyed(function)
        compiled = numba.cfunc(signature, cache=True, **flags)(function)
    except (OSError, RuntimeError):
        return numba.cfunc(signature, **flags)(function)
    _remove_stale(compiled._cache.cache_path, stem, key)
    return compiled


def kernel(function: Callable[..., Any]) -> Any:
    """An `allocating_kernel` that works only in arrays given to it, and so counts no references."""
    return allocating_kernel(function, _nrt=False)


def step(function: Callable[..., Any]) -> Any:
    """Compile a part of a kernel, which Python cannot call and which may not allocate.

    Without an entry point or reference counting, it compiles and runs much faster.
    """
    return numba.njit(_nrt=False, **_STEP_FLAGS)(function)


def random_step(function: Callable[..., Any]) -> Any:
    """A `step` that draws from a generator, whose methods need numba's allocator."""
    return numba.njit(**_STEP_FLAGS)(function)
