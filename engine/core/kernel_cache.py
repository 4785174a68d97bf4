"""The cache of compiled kernels. A file that is damaged counts as missing, and is written again."""

import hashlib
import os
import pickle
import sys
import tempfile
import time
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
    versions = digest([VERSION, numba.__version__, sys.version])
    base = os.environ.get("NUMBA_CACHE_DIR")
    base = base or platformdirs.user_cache_dir("depotwise", appauthor=False)
    folder = Path(base) / f"depotwise-kernels-{versions[:16]}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder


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
        self._cache_file = _CheckedFiles(str(cache_folder()), f"{self._stem}-{version[:16]}", "")
        return super().load_overload(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """A full disk costs only the time to compile again."""
        with suppress(OSError):
            for earlier in Path(self.cache_path).glob(f"{self._stem}-*"):
                if time.time() - earlier.stat().st_mtime > KEEP_UNUSED_SECONDS:
                    earlier.unlink()
        with suppress(OSError):
            super().save_overload(signature, compiled)
