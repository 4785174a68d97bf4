"""The decorator for numba kernels, and the folder where they are cached."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core.caching import _CacheLocator

Function = TypeVar("Function", bound=Callable[..., Any])

ENGINE = Path(__file__).resolve().parent.parent


@cache
def kernel_sources() -> list[Path]:
    """Kernels, and the modules beside them, whose constants and tuples are compiled in."""
    return sorted([*ENGINE.glob("numerics/*.py"), *ENGINE.glob("studies/*/*.py")], key=Path.as_posix)


@cache
def sources_digest() -> str:
    """The same on every system, whatever its line ends."""
    return hashlib.sha256(b"".join(path.read_bytes().replace(b"\r", b"") for path in kernel_sources())).hexdigest()


@cache
def cache_folder() -> Path | None:
    """A folder named after all kernel sources, since numba misses edits to a callee in another file.

    None where no folder can be written; kernels then compile in each process.
    """
    digest = hashlib.sha256(f"{numba.__version__} {sys.version} {sources_digest()}".encode())
    base = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("depotwise", appauthor=False)
    folder = Path(base) / f"depotwise-kernels-{digest.hexdigest()[:16]}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder


def source_digest(module: str) -> str:
    return hashlib.sha256(Path(sys.modules[module].__file__ or "").read_bytes()).hexdigest()


class Locator(_CacheLocator):  # type: ignore[misc]
    """numba's own goes by the source's path, so a program that was moved, or frozen, would compile again."""

    def __init__(self, function: Any, path: str) -> None:
        self._function, self._py_file = function, path

    @classmethod
    def from_function(cls, function: Any, path: str) -> "Locator":
        return cls(function, path)

    def get_cache_path(self) -> str:
        return str((cache_folder() or Path()) / self._function.__module__.split(".")[-2])

    def get_source_stamp(self) -> str:
        return source_digest(self._function.__module__)

    def get_disambiguator(self) -> str:
        return str(self._function.__code__.co_firstlineno)


def _compiled(function: Function, **options: Any) -> Function:
    # numba reads this setting as it decorates. Restoring it leaves the host program's own kernels alone.
    before, numba.config.CACHE_LOCATOR_CLASSES = numba.config.CACHE_LOCATOR_CLASSES, f"{__name__}.Locator"
    try:
        decorate = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)
        return cast(Function, decorate(function))
    finally:
        numba.config.CACHE_LOCATOR_CLASSES = before


def kernel(function: Function) -> Function:
    """Serial and free of the GIL. No fastmath: an infinite cost means that there is no lane."""
    return _compiled(function, cache=cache_folder() is not None)


def step(function: Function) -> Function:
    """A part of a kernel. It is cached within its callers, and is quicker to compile as Python cannot call it."""
    return _compiled(function, no_cpython_wrapper=True)


def inner_step(function: Function) -> Function:
    """A step that allocates nothing, and so can do without reference counts.

    Counting is atomic, once for every array in a tuple on every call, and cores fight over shared ones.
    """
    return _compiled(function, no_cpython_wrapper=True, _nrt=False)


def inlined_step(function: Function) -> Function:
    """An inner step that is copied into its callers. A call copies arrays' headers, which can be most of the work."""
    return _compiled(function, no_cpython_wrapper=True, _nrt=False, forceinline=True)


def summing_step(function: Function) -> Function:
    """An inner step whose sums may be added up in any order, so that its loops are vectorised."""
    return _compiled(function, no_cpython_wrapper=True, _nrt=False, fastmath={"reassoc", "contract", "nsz"})
