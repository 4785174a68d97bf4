"""Reads the file formats of public benchmark sets, each as a stream of tokens."""

import re
from collections.abc import Callable
from itertools import islice
from pathlib import Path

import numpy as np

from depotwise.engine.errors import InputError
from depotwise.engine.files.text import decode, read_bytes
from depotwise.engine.limits import require_rows
from depotwise.engine.scenario.fields import LARGEST_NUMBER, PLAIN_NUMBER
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.table import Table
from depotwise.engine.words import count
from depotwise.maps.arrays import Floats, Texts


class _Tokens:
    def __init__(self, path: Path) -> None:
        self.name, self.notices = path.name, list[str]()
        self.text = decode(read_bytes(path), path.name, []).replace("\0", " ").replace("\x1a", " ")
        self.words, self.at = self.text.split(), 0

    def fault(self, index: int, cause: str) -> InputError:
        word = next(islice(re.finditer(r"\S+", self.text), index, None), None)
        line = len(self.text[: word.end() if word else None].splitlines())
        return InputError(f"{self.name}, line {max(line, 1)}: {cause}.")

    def numbers(self, amount: int, what: str, blank: str | None = None) -> Floats:
        first, self.at = self.at, self.at + amount
        words = self.words[first : self.at]
        if len(words) < amount:
            raise self.fault(self.at, f"the file ends {count(amount - len(words), 'number')} short, in {what}")
        try:
            values = np.array(words, float)
        except ValueError:
            values = np.array([float(word) if PLAIN_NUMBER.fullmatch(word.lower()) else np.nan for word in words])
        for index in np.flatnonzero(~((values >= 0) & (values <= LARGEST_NUMBER))).tolist():
            if words[index].lower() != blank:
                raise self.fault(first + index, f"'{words[index][:30]}' in {what} is not a number of 0 or more")
        return values

    def size(self, role: str) -> int:
        value = self.numbers(1, f"the number of {role}")[0]
        if value < 1 or value != int(value):
            raise self.fault(self.at - 1, f"the number of {role} cannot be {value:g}")
        require_rows(role, int(value))
        return int(value)

    def end(self) -> None:
        if (extra := len(self.words) - self.at) > 0:
            raise self.fault(self.at, f"{count(extra, 'value')} left over. Check the sizes and the format")


def _ids(prefix: str, amount: int) -> Texts:
    return np.array([f"{prefix}{n + 1}" for n in range(amount)], object)


def _orlib(tokens: _Tokens) -> Scenario:
    num_depots, num_customers = tokens.size("depots"), tokens.size("customers")
    require_rows("lanes", num_depots * num_customers)
    capacity, fixed_cost = tokens.numbers(2 * num_depots, "the depots", blank="capacity").reshape(-1, 2).T
    rows = tokens.numbers(num_customers * (1 + num_depots), "the customers").reshape(num_customers, -1)
    tokens.end()
    demand, whole_cost = rows[:, 0], rows[:, 1:].T
    if np.isnan(capacity).any():
        tokens.notices.append("The file gives no capacities; default_capacity holds.")
    elif not capacity.any():
        capacity = np.full(num_depots, np.nan)
        tokens.notices.append("Every capacity in the file is 0, so they are taken as not given.")
    if whole_cost[:, demand == 0].any():
        tokens.notices.append("Customers with a demand of 0 need no delivery, so their costs do not count.")
    depots, customers = _ids("D", num_depots), _ids("C", num_customers)
    tables = {
        "depots": {"id": depots, "fixed_cost": fixed_cost, "capacity": capacity},
        "customers": {"id": customers, "demand": demand},
        "lanes": {
            "from": np.repeat(depots, num_customers),
            "to": np.tile(customers, num_depots),
            "unit_cost": (whole_cost / np.where(demand > 0, demand, 1)).ravel(),
        },
    }
    return Scenario({role: Table(role, columns) for role, columns in tables.items()})


FORMATS: dict[str, Callable[[_Tokens], Scenario]] = {"orlib": _orlib}


def read_benchmark(path: Path, format_name: str) -> Scenario:
    tokens = _Tokens(path)
    scenario = FORMATS[format_name](tokens)
    name = path.name.removesuffix(".gz").removesuffix(".txt")
    return Scenario(scenario.tables, scenario.settings, name, tuple(tokens.notices))
