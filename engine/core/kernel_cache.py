"""The cache of compiled kernels. A file that is damaged counts as missing, and is written again.

The bundled application brings a cache of its own, which is only read.
"""

import hashlib
import os
import pickle
import sys
import time
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core import caching
from numba.core.dispatcher import Dispatcher

from depotwise.engine.core.fingerprints import digest, kernel_digest, signature_digest
from depotwise.resources import VERSION

KEEP_UNUSED_SECONDS = 30 * 24 * 3600
CHECKSUM_BYTES = hashlib.sha256().digest_size


@cache
def cache_folder() -> Path | None:
    """None where no folder can be written; kernels then compile in each process."""
    base = os.environ.get("NUMBA_CACHE_DIR")
    base = base or platformdirs.user_cache_dir("depotwise", appauthor=False)
    folder = Path(base) / _folder_name()
    return folder if make_writable_folder(folder) else None


def make_writable_folder(folder: Path) -> bool:
    """Make the folder if it is missing, and say whether a file can be written in it."""
    probe = folder / f"{uuid.uuid4().hex}.probe"  # On Windows, tempfile would try for hours.
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.touch()
        probe.unlink()
    except OSError:
        return False
    return True


@cache
def readable_folders() -> tuple[Path, ...]:
    """Where compiled kernels may lie: in the bundled application, and then in the user's cache."""
    bundle = getattr(sys, "_MEIPASS", None)  # PyInstaller's name for the application's files
    shipped = Path(bundle) / _folder_name() if bundle else None
    return tuple(folder for folder in (shipped, cache_folder()) if folder and folder.is_dir())


def _folder_name() -> str:
    """Kernels that are compiled for a named processor, as shipped ones are, lie apart."""
    versions = [VERSION, numba.__version__, sys.version]
    if numba.config.CPU_NAME:
        versions += [numba.config.CPU_NAME, numba.config.CPU_FEATURES]
    return f"depotwise-kernels-{digest(versions)[:16]}"


class _Locator(caching._CacheLocator):  # type: ignore[misc]
    """Puts all files in `cache_folder`. Their names say what they were compiled from."""

    @classmethod
    def from_function(cls, function: Any, path: str) -> "_Locator":
        locator = cls()
        locator._py_file = path
        return locator

    def get_cache_path(self) -> str:
        return str(cache_folder())

    def get_source_stamp(self) -> str:
        return ""

    def get_disambiguator(self) -> str:
        return ""


class _Serialiser(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Locator,)


class _CheckedFiles(caching.IndexDataCacheFile):  # type: ignore[misc]
    """One kernel's index and machine code. A changed byte of code could crash, hence a checksum."""

    def _load_index(self) -> dict[Any, str]:
        try:
            return dict(super()._load_index())
        except Exception:  # A damaged pickle can raise anything.
            return {}

    def _dump(self, value: Any) -> bytes:
        data = super()._dump(value)
        return data + hashlib.sha256(data).digest()

    def _load_data(self, name: str) -> Any:
        content = Path(self._data_path(name)).read_bytes()
        data = content[:-CHECKSUM_BYTES]
        if hashlib.sha256(data).digest() != content[-CHECKSUM_BYTES:]:
            return None
        return pickle.loads(data)


class KernelCache(caching.FunctionCache):  # type: ignore[misc]
    """numba's cache for one kernel, with files named after all that is compiled into it."""

    _impl_class = _Serialiser

    def __init__(self, kernel: Dispatcher) -> None:
        super().__init__(kernel.py_func)
        self._kernel = kernel
        # With the package, as several solvers have modules and kernels of the same name.
        module = kernel.py_func.__module__.removeprefix("depotwise.engine.solvers.")
        self._stem = f"{module}.{kernel.py_func.__name__}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The compiled kernel, or None. numba calls this before each `save_overload`."""
        version = digest([kernel_digest(self._kernel), signature_digest(signature)])
        for folder in readable_folders():  # The last is the one to save in.
            self._cache_file = _CheckedFiles(str(folder), f"{self._stem}-{version[:16]}", "")
            if (compiled := super().load_overload(signature, context)) is not None:
                return compiled
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """A full disk costs only the time to compile again."""
        if cache_folder() not in readable_folders():
            return
        with suppress(OSError):
            for earlier in Path(self.cache_path).glob(f"{self._stem}-*"):
                if time.time() - earlier.stat().st_mtime > KEEP_UNUSED_SECONDS:
                    earlier.unlink()
        with suppress(OSError):
            super().save_overload(signature, compiled)
