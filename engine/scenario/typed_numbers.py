"""One number as it is typed for a setting or an option, read as the cells of a table are."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from depotwise.engine.core.parsing.numbers import mark_evidence, read_number, units_in
from depotwise.engine.core.parsing.units import Kind, Unit
from depotwise.engine.core.words import exact

if TYPE_CHECKING:
    from depotwise.engine.scenario.fields import Field


def read_typed(field: "Field", text: str, mark: str | None = None, unit: str = "") -> float:
    """The number in text such as "1,200,000", "$40" or "90%". A ValueError says what is wrong.

    `mark` is the decimal mark for text that reads both ways, which is refused without one.
    `unit` is the scenario's unit of distance.
    """
    evident, doubtful = mark_evidence([text])
    value = read_number(text, evident or mark or ".", typed_kind(field))
    if math.isnan(value):
        hint = "; write it like 1234.5" if any(letter.isdigit() for letter in text) else ""
        raise ValueError(f"'{text}' is not a number{hint}")
    if fault := unit_fault(field, text, unit):
        raise ValueError(fault)
    if doubtful and mark is None and field.kind != "integer":
        readings = " or ".join(exact(read_number(text, each, typed_kind(field))) for each in ".,")
        raise ValueError(f"'{text}' could be {readings}; write the one that you mean")
    return value


def typed_kind(field: "Field") -> Kind:
    """In a distance "m" is the metre. `unit_fault` checks the unit of such a field."""
    return "length" if field.unit == "{distance}" else ""


def unit_fault(field: "Field", text: str, distance_unit: str) -> str:
    """Why the unit that is written in the text cannot be this field's, or nothing if it can."""
    written = units_in(np.array([text], object), typed_kind(field))
    fitting = (Unit(length=distance_unit), Unit())
    if field.unit == "{distance}" and any(
        replace(unit, power=0) not in fitting for unit in written
    ):
        return f"'{text}' is not in {distance_unit or 'the unit of distance'}; give it in that unit"
    if (
        field.unit == "seconds"
        and any(map(str.isalpha, text))
        and math.isfinite(read_number(text, "."))
    ):
        return f"'{text}' must be a bare number of seconds"  # 5m is neither metres nor millions.
    if field.unit != "{distance}" and any(unit.length for unit in written):
        return f"'{text}' has a unit of distance, which does not fit here; give the number alone"
    return ""
