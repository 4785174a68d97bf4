"""Hashes that say whether compiled code is still current.

numba looks only at the file that holds a kernel, so it misses an edit to a function, a constant
or a tuple that the kernel takes from another file. No path enters these hashes, so a program that
was moved or frozen still finds its cache.
"""

import hashlib
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numpy as np
from numba.core import types
from numba.core.dispatcher import Dispatcher
from numba.core.types.containers import BaseTuple

ENGINE = Path(__file__).resolve().parent.parent
ENGINE_IMPORT = re.compile(r"^\s*from depotwise\.engine([\w.]*) import (\([^)]*\)|.*)", re.M)


def digest(parts: Iterable[object]) -> str:
    return hashlib.sha256("\n".join(map(str, parts)).encode()).hexdigest()


@cache
def kernel_digest(kernel: Dispatcher) -> str:
    """A hash of all that is compiled into a kernel, wherever that is defined."""
    function = kernel.py_func
    options = sorted(kernel.targetoptions.items())
    return digest(
        [
            function.__module__,
            function.__qualname__,
            _describe(function.__defaults__),
            _describe(options),
            *(_describe(cell.cell_contents) for cell in function.__closure__ or ()),
            _describe_code(function.__code__, function),
        ]
    )


def signature_digest(signature: Iterable[types.Type]) -> str:
    """A hash of the types of a kernel's arguments, with the fields of its named tuples."""
    return digest(map(_describe, signature))


def _describe_code(code: CodeType, function: Any) -> list[object]:
    """The bytecode, with the values of the constants and global names that it uses."""
    parts: list[object] = [code.co_code, code.co_names]
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            parts.append(_describe_code(constant, function))
        elif constant is not function.__doc__:
            parts.append(_describe(constant))
    for name in code.co_names:
        value = function.__globals__.get(name)
        if isinstance(value, ModuleType) and value.__name__.startswith("depotwise."):
            parts += [_describe(getattr(value, member, None)) for member in code.co_names]
        elif getattr(value, "py_func", None) is not function:
            parts.append(_describe(value))
    return parts


def _describe(value: Any) -> object:
    """What a compiler would see of a value, the same in every process."""
    match value:
        case Dispatcher():
            return kernel_digest(value)
        case BaseTuple():
            return [_describe(getattr(value, "instance_class", None)), _describe(tuple(value))]
        case np.ndarray():
            return [str(value.dtype), value.tolist()]
        case tuple() | list():
            return [type(value).__name__, *map(_describe, value)]
        case set() | frozenset():
            return sorted(map(repr, value))
        case type():
            fields = getattr(value, "_fields", ())
            members = list(getattr(value, "__members__", {}).values())
            return [value.__module__, value.__qualname__, fields, members]
        case None | int() | float() | str() | np.generic() | types.Type():
            return repr(value)
        case _:
            return getattr(value, "__name__", type(value).__name__)


@cache
def engine_digest() -> str:
    """A hash of all the engine's sources, the same on every system."""
    return _sources_digest(ENGINE.rglob("*.py"))


@cache
def module_digest(source: Path) -> str:
    """A hash of a source file, and of the engine's sources that it imports, directly or not."""
    found = {source}
    waiting = [source]
    while waiting:
        imported = _imported_sources(waiting.pop()) - found
        found |= imported
        waiting += imported
    return _sources_digest(found)


@cache
def _imported_sources(source: Path) -> frozenset[Path]:
    modules: set[Path] = set()
    for package, names in ENGINE_IMPORT.findall(_read(source)):
        path = ENGINE.joinpath(*package.split("."))
        modules.add(path)
        modules.update(path / name for name in re.findall(r"\w+", names))
    files = (module.with_suffix(".py") for module in modules)
    return frozenset(file for file in files if file.is_file())


def _sources_digest(sources: Iterable[Path]) -> str:
    return digest(sorted(digest([_read(source)]) for source in sources))


def _read(source: Path) -> str:
    return source.read_text(encoding="utf-8")  # Line ends are translated.
