"""JSON text, whole or in pieces."""

import json
import math
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
import orjson

from depotwise.engine.plans.decisions import Routes
from depotwise.maps.arrays import Array

PIECE = 1000
# What reading raises where stored JSON has another shape than was written.
SIGNS_OF_DAMAGE = (
    LookupError,
    ValueError,
    TypeError,
    AttributeError,
    ArithmeticError,
    RuntimeError,
)


def json_bytes(data: Any) -> bytes:
    return json.dumps(data, allow_nan=False).encode()


def finite(value: Any) -> float:
    """A stored figure. Python reads NaN and Infinity, which JSON lacks and could not be saved."""
    if not math.isfinite(figure := float(value)):
        raise ValueError(f"{figure} is not a figure")
    return figure


def finite_or_none(value: Any) -> float | None:
    """A stored figure that may be null."""
    return None if value is None else finite(value)


def json_pieces(data: Any) -> Iterator[bytes]:
    """JSON, a little at a time: one call over a large table would hold the GIL, and freeze the
    window.
    """
    if isinstance(data, dict):
        yield b"{"
        for place, (name, value) in enumerate(data.items()):
            yield b"," * bool(place) + json_bytes(name) + b":"
            yield from json_pieces(value)
        yield b"}"
    elif isinstance(data, Routes):
        yield from _route_pieces(data)
    elif isinstance(data, np.ndarray | Iterator):
        yield b"["
        for place, items in enumerate(_batches(data)):
            yield b"," * bool(place) + items
        yield b"]"
    elif isinstance(data, list) and data and isinstance(data[0], dict):
        for place, item in enumerate(data):
            yield b"," if place else b"["
            yield from json_pieces(item)
        yield b"]"
    else:
        yield json_bytes(data)


def _numbers(values: Array) -> bytes:
    """With commas between them. They read back exactly, and this is ten times as fast as `repr`."""
    return orjson.dumps(np.ascontiguousarray(values), option=orjson.OPT_SERIALIZE_NUMPY)[1:-1]


def _batches(data: Array | Iterator[Any]) -> Iterator[bytes]:
    if isinstance(data, Iterator):
        yield from (
            json_bytes(items)[1:-1] for items in iter(lambda: list(islice(data, PIECE // 4)), [])
        )
        return
    for first in range(0, len(data), PIECE):
        if (values := data[first : first + PIECE]).dtype == object:
            yield json_bytes(values.tolist())[1:-1]
        elif np.isinf(values).any():
            yield json_bytes(
                [
                    None if each != each else "inf" if each == math.inf else each
                    for each in values.tolist()
                ]
            )[1:-1]
        else:
            yield _numbers(values)  # NaN becomes null.


def _route_pieces(routes: Routes) -> Iterator[bytes]:
    """There can be millions, so each id is encoded once."""
    forms = {
        '{"from": %s': routes.manufacturers,
        ', "via": %s': routes.depots,
        ', "to": %s, "quantity": ': routes.customers,
    }
    plants, depots, customers = (
        np.array([(form % json.dumps(each)).encode() for each in ids], object)
        for form, ids in forms.items()
    )
    yield b"["
    for first in range(0, len(routes), PIECE):
        rows = slice(first, first + PIECE)
        starts = (
            plants[routes.source[rows]] + depots[routes.via[rows]] + customers[routes.target[rows]]
        )
        yield (
            b"," * bool(first)
            + b"},".join(map(bytes.__add__, starts, _numbers(routes.quantity[rows]).split(b",")))
            + b"}"
        )
    yield b"]"
