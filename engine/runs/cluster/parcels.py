"""Pickles in which a run's large arrays stand only by number, so that each crosses the network
once.

Plain bytes travel, and not Dask's own frames: those can leave an array unaligned, for which numba
would compile anew.
"""

import io
import pickle
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

LARGE_BYTES = 16_000


def _numbered(number: int) -> Any:
    raise pickle.UnpicklingError("A parcel must be opened with its run's arrays.")


class _Packer(pickle.Pickler):
    def __init__(self, file: io.BytesIO, number_of: Callable[[Any], int | None]) -> None:
        super().__init__(file, protocol=5)
        self.number_of = number_of

    def reducer_override(self, value: Any) -> Any:
        if (
            type(value) is np.ndarray
            and value.nbytes >= LARGE_BYTES
            and (number := self.number_of(value)) is not None
        ):
            return _numbered, (number,)
        return NotImplemented


class _Unpacker(pickle.Unpickler):
    def __init__(self, parcel: bytes, held: Mapping[int, Any]) -> None:
        super().__init__(io.BytesIO(parcel))
        self.held = held

    def find_class(self, module: str, name: str) -> Any:
        return (
            self.held.__getitem__
            if (module, name) == (__name__, "_numbered")
            else super().find_class(module, name)
        )


def pack(value: Any, number_of: Callable[[Any], int | None] = lambda _: None) -> bytes:
    _Packer(file := io.BytesIO(), number_of).dump(value)
    return file.getvalue()


def unpack(parcel: bytes, held: Mapping[int, Any]) -> Any:
    return _Unpacker(parcel, held).load()
