"""A run for each of several values of settings, or of factors on the data."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from depotwise.engine.analysis.batches import Result, queue_for
from depotwise.engine.core.errors import InputError, raise_errors
from depotwise.engine.core.words import listing, suggestion
from depotwise.engine.plans.site_states import sites_named
from depotwise.engine.runs.options import parse_values
from depotwise.engine.runs.pool import Stop
from depotwise.engine.scenario.declarations import (
    SETTINGS,
    SUPPLY_CHAIN,
    WITH_CAPACITY,
    WITH_FIXED_COSTS,
)
from depotwise.engine.scenario.edits import scale_cells
from depotwise.engine.scenario.fields import PLAIN_NUMBER, Field, key
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.studies.checking import check
from depotwise.engine.studies.registry import method_named, study_of, suited_to

MOST_RUNS = 1000
THOUSANDS_COMMA = re.compile(r"(?<=\d),\d{3}(?!\d)")
FACTORS = {
    field.name: field
    for field in (
        Field(
            "demand_factor",
            "number",
            "Multiplies all demand, and returns.",
            1.0,
            title="Factor on demand",
        ),
        Field(
            "fixed_cost_factor",
            "number",
            "Multiplies the fixed costs of the depots, or if there are none, of the manufacturers.",
            1.0,
            studies=WITH_FIXED_COSTS,
            title="Factor on fixed cost",
        ),
        Field(
            "capacity_factor",
            "number",
            "Multiplies the capacities of the depots, or if there are none, of the manufacturers.",
            1.0,
            studies=WITH_CAPACITY,
            title="Factor on capacity",
        ),
    )
}
DEMANDS = (
    ("customers", "demand"),
    ("orders", "demand"),
    ("orders", "supply"),
    ("demand_points", "weight"),
    # Today's flows grow with demand, or the plan would be set against a network that does less.
    ("shipments", "quantity"),
    ("shipments", "cost"),
)
# For each kind of site, the tables and columns that the other two factors multiply.
SCALED = {
    "depots": {
        "fixed_cost_factor": (("depots", "fixed_cost"), ("sizes", "fixed_cost")),
        "capacity_factor": (
            ("depots", "capacity"),
            ("sizes", "capacity"),
            ("handling", "capacity"),
        ),
    },
    "manufacturers": {
        "fixed_cost_factor": (("manufacturers", "fixed_cost"), ("sizes", "fixed_cost")),
        "capacity_factor": (
            ("manufacturers", "supply"),
            ("sizes", "capacity"),
            ("production", "supply"),
        ),
    },
}
VARIABLES = FACTORS | {name: field for name, field in SETTINGS.items() if name != "study"}

Values = Mapping[str, Any]  # by the name of a variable; None is its default


@dataclass(frozen=True)
class Sweep:
    """`results` follow `cases`, with None for a run that has not ended."""

    scenario: Scenario
    cases: tuple[Values, ...]
    results: tuple[Result | None, ...]

    @property
    def names(self) -> list[str]:
        return list(self.cases[0])

    @property
    def fullest(self) -> Values:
        """A case that leaves nothing to a default, if there is one.

        It stands for all in the checks.
        """
        return next((case for case in self.cases if None not in case.values()), self.cases[0])

    @property
    def done(self) -> list[tuple[Values, Result]]:
        return [
            (case, result)
            for case, result in zip(self.cases, self.results, strict=True)
            if result is not None
        ]


def case_text(case: Values) -> str:
    return ", ".join(
        f"{name} {VARIABLES[name].text(value) or 'none'}" for name, value in case.items()
    )


def read_values(
    name: str, text: str, mark: str | None = None, distance_unit: str = ""
) -> tuple[str, list[Any]]:
    """The variable's own name, and its values from "A,B,C", any of which may be FROM:TO or
    FROM:TO:STEP.

    `mark` and `distance_unit` are as in `Field.parse`.
    """
    field = next((each for each in VARIABLES.values() if key(each.name) == key(name)), None)
    if field is None:
        raise InputError(
            f"'{name}' cannot be swept.{suggestion(name, VARIABLES)} Name a setting, "
            f"or {listing(list(FACTORS), 'or')}."
        )
    try:
        parts = filter(str.strip, _listed(text))
        if ";" not in text and re.search(r"[\s$€£]", text.strip()):
            mark = "."  # A comma that is left in such a list stands between thousands.
        values = [value for part in parts for value in _range(field, part, mark, distance_unit)]
    except ValueError as fault:
        raise InputError(f"{field.name}: {fault}.") from None
    if not values:
        raise InputError(f"{field.name}: give its values, as in 1,2,3 or 1:10.")
    return field.name, list(dict.fromkeys(values))


def _is_plain_list(text: str) -> bool:
    """Whether there are only bare numbers and words between the commas, semicolons and colons."""
    items = (item.strip().casefold() for item in re.split("[,;:]", text))
    return all(PLAIN_NUMBER.fullmatch(item) or not re.search(r"\d", item) for item in items)


def _listed(text: str) -> list[str]:
    """The values of a list. Among bare numbers every comma separates, so 100,200,300 is three."""
    if _is_plain_list(text):
        return re.split("[,;]", text)
    if ";" in text:
        return text.split(";")
    if THOUSANDS_COMMA.search(text):
        text = re.sub(r"(?<=\d)\s+(?=[\d$€£])", ";", text)
    elif re.search(r"\d\s+\d", text):
        raise ValueError(
            f"'{text}' could be one number or several; put semicolons between the values"
        )
    return re.split(rf";|(?!{THOUSANDS_COMMA.pattern}),", text)


def comma_notice(text: str) -> str:
    """What to tell the planner if commas that separate values look like those of thousands."""
    if not _is_plain_list(text):
        return ""
    has_leading_zero = re.search(r"\d,0\d\d(?!\d)", text)
    has_other_separator = THOUSANDS_COMMA.search(text) and re.search(r";|,\s", text)
    if not (has_leading_zero or has_other_separator):
        return ""
    return (
        f"Each comma in '{text}' separates two values. For commas between thousands, "
        "separate the values by spaces alone, as in 1,200,000 1,500,000."
    )


def _range(field: Field, text: str, mark: str | None, distance_unit: str) -> list[Any]:
    if ":" not in text or field.kind not in ("number", "integer"):
        return [field.parse(text, mark, distance_unit)]
    unbounded = replace(field, maximum=math.inf)
    numbers = [*(unbounded.parse(part, mark, distance_unit) for part in text.split(":")), 1]
    first, last, step = numbers[:3]
    if (
        len(numbers) > 4
        or None in numbers
        or not first <= last < math.inf
        or not 0 < step < math.inf
    ):
        raise ValueError(f"'{text.strip()}' is not a rising range, such as 1:10 or 0.8:1.2:0.1")
    if (last - first) / step >= MOST_RUNS:
        raise ValueError(f"'{text.strip()}' has more values than the limit of {MOST_RUNS:,} runs")
    return [
        field.parse(f"{first + n * step:.12g}")
        for n in range(int((last - first) / step + 1e-9) + 1)
    ]


def varied(scenario: Scenario, case: Values) -> Scenario:
    scenario = scenario.with_settings(
        **{name: value for name, value in case.items() if name in SETTINGS}
    )
    has_only_manufacturers = scenario.setting("study") in SUPPLY_CHAIN and not len(
        scenario.table("depots")
    )
    sites = "manufacturers" if has_only_manufacturers else "depots"
    columns = {"demand_factor": DEMANDS, **SCALED[sites]}
    for name in case.keys() & FACTORS:
        for role, column in columns[name]:
            rows = np.arange(len(scenario.table(role)))
            if role == "sizes" and len(rows):
                rows = rows[sites_named(scenario, role, sites) >= 0]
            if len(rows):
                scenario = scale_cells(scenario, role, rows, column, case[name])
    return scenario


def plan_sweep(
    scenario: Scenario, values: Mapping[str, Sequence[Any]], options: Mapping[str, Any]
) -> Sweep:
    """Every combination, with no run yet.

    The study is guessed once, so that all runs answer the same question.
    """
    if (runs := math.prod(map(len, values.values()))) > MOST_RUNS:
        raise InputError(f"That is {runs:,} runs, and the limit is {MOST_RUNS:,}.")
    cases = tuple(dict(zip(values, each, strict=True)) for each in product(*values.values()))
    sweep = Sweep(scenario, cases, (None,) * len(cases))
    method = options.get("method", "auto")
    raise_errors(check(first := suited_to(varied(scenario, sweep.fullest), method)))
    study = study_of(first)
    parse_values(method_named(study, method).parameters, options.get("parameters") or {})
    if unused := [name for name in values if not VARIABLES[name].is_used_by(study.name)]:
        raise InputError(
            f"The study {study.name} does not use {listing(unused)}, "
            "so every run would be the same."
        )
    return replace(sweep, scenario=scenario.with_settings(study=study.name))


def run_sweep(sweep: Sweep, options: Mapping[str, Any], stop: Stop) -> Iterator[Sweep]:
    """The sweep after each run. A stop keeps the best plans of the runs under way."""
    with queue_for(sweep.scenario, options, stop) as queue:
        turns = iter(enumerate(sweep.cases))
        share = max(1, queue.pool.workers // len(sweep.cases))
        while True:
            while queue.has_room and (turn := next(turns, None)):
                queue.add(turn[0], partial(varied, case=turn[1]), workers=share)
            if not queue.waiting:
                return
            place, result = queue.take()
            yield (
                sweep := replace(
                    sweep, results=(*sweep.results[:place], result, *sweep.results[place + 1 :])
                )
            )
