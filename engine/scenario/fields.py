"""The declaration of one column, setting or method parameter, and how a value is read for it."""

import math
import re
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from depotwise.engine.core.parsing.durations import has_unit, read_minutes
from depotwise.engine.core.parsing.vocabulary import UNLIMITED
from depotwise.engine.core.words import exact, listing, number
from depotwise.engine.scenario.typed_numbers import read_typed
from depotwise.maps.arrays import Flags, Floats

PLAIN_NUMBER = re.compile(r"[+-]?(\d+(?:\.\d*)?|\.\d+)(e[+-]?\d+)?", re.ASCII)
SPEED = "{distance} an hour"
TYPED_SPEED = re.compile(r"(?P<amount>[\d.,]+) ?(km/?h|kph|(?P<miles>mph|mi/h))")

YES = ("yes", "y", "true", "1", "1.0")
NO = ("no", "n", "false", "0", "0.0")
# Products of a quantity, a rate and a distance must stay far from overflow.
LARGEST_NUMBER = 1e50


def key(text: str) -> str:
    """A name without its case, spacing and punctuation, for matching."""
    return re.sub(r"[\W_]+", "", text.casefold())


@dataclass(frozen=True)
class Field:
    """`unit` may hold {currency} and {distance}. `studies` is empty when every study uses it.

    A field that `is_shown` serves the map and the reports, even if no solver reads it.
    """

    name: str
    kind: Literal["text", "number", "integer", "flag", "choice"]
    help: str
    default: Any = None
    unit: str = ""
    minimum: float = 0
    maximum: float = math.inf
    above_minimum: bool = False
    may_be_unlimited: bool = False
    choices: tuple[str, ...] = ()
    studies: tuple[str, ...] = ()
    required: bool = False
    default_setting: str = ""
    refers_to: tuple[str, ...] = ()
    title: str = ""
    is_shown: bool = False

    @property
    def label(self) -> str:
        return self.title or self.name.replace("_", " ").capitalize()

    @property
    def is_numeric(self) -> bool:
        return self.kind in ("number", "integer", "flag")

    def is_used_by(self, study: str) -> bool:
        return not self.studies or study in self.studies

    def parse(self, value: object, mark: str | None = None, distance_unit: str = "") -> Any:
        """The value in this field's type, or None for a blank. A ValueError says what is wrong.

        A number may be written as in a table's cell. `mark` is the decimal mark for one such as
        1,200, which reads both ways, and `distance_unit` is the unit that a distance may name.
        """
        text = "" if value is None else str(value).strip()
        word = text.casefold()
        if not text or (
            word == "none" and self.default is None and self.kind != "text" and not self.required
        ):
            return None
        if self.kind == "text":
            return text
        if self.kind == "flag":
            if word not in YES + NO:
                raise ValueError(f"'{text}' is neither yes nor no")
            return word in YES
        if self.kind == "choice":
            for choice in self.choices:
                if key(choice) == key(text):
                    return choice
            raise ValueError(f"'{text}' is not one of {listing(self.choices, 'or', most=20)}")
        if word in UNLIMITED and self.may_be_unlimited:
            return math.inf
        if PLAIN_NUMBER.fullmatch(word):
            amount = float(word)
        elif self.unit == "minutes" and has_unit(text):
            amount = read_minutes(text, mark or ("," if "," in text else "."))
            if math.isnan(amount):
                raise ValueError(f"'{text}' is not a length of time; write it like 90 or 1.5 h")
        elif self.unit == SPEED and (speed := TYPED_SPEED.fullmatch(word)):
            if ("mi" if speed["miles"] else "km") != distance_unit:
                wanted = distance_unit or "the unit of distance"
                raise ValueError(f"'{text}' must be a bare number, in {wanted} an hour")
            amount = read_typed(self, speed["amount"], mark)
        else:
            amount = read_typed(self, text, mark, distance_unit)
        if fault := self.range_fault(amount):
            raise ValueError(fault)
        return int(amount) if self.kind == "integer" and amount < math.inf else amount

    def out_of_range(self, values: Floats) -> Flags:
        faulty = (
            (values < self.minimum) | (values > self.maximum) | (np.abs(values) > LARGEST_NUMBER)
        )
        faulty |= self.above_minimum & (values == self.minimum)
        return faulty & ~(self.may_be_unlimited & (values == math.inf))

    def range_fault(self, value: float) -> str | None:
        if value == math.inf and self.may_be_unlimited:
            return None
        if not abs(value) <= LARGEST_NUMBER:
            return f"{value:g} is too large"
        if value < self.minimum or (self.above_minimum and value == self.minimum):
            bound = "more than" if self.above_minimum else "at least"
            return f"{exact(value)} must be {bound} {number(self.minimum)}"
        if value > self.maximum:
            return f"{exact(value)} must be at most {number(self.maximum)}"
        if self.kind == "integer" and value != int(value):
            return f"{exact(value)} must be a whole number"
        return None

    def text(self, value: Any) -> str:
        """The inverse of `parse`."""
        if value is None or value != value:
            return ""
        if self.kind == "flag":
            return "yes" if value else "no"
        if self.is_numeric:
            return "unlimited" if value == math.inf else exact(value)
        return str(value)
