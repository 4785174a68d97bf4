"""The ways in which a scenario can be made easier, each with a search for the least
that will do.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from depotwise.engine.core.errors import InfeasibleError
from depotwise.engine.core.words import count, listing, number
from depotwise.engine.model.feasibility import first_few
from depotwise.engine.model.lanes import Lanes
from depotwise.engine.model.orders import demand_of
from depotwise.engine.model.sites import site_unit_costs
from depotwise.engine.plans.goals import DEPOTS
from depotwise.engine.scenario.declarations import SETTINGS
from depotwise.engine.scenario.edits import delete_rows, set_cells
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.studied import as_studied
from depotwise.engine.studies.study import Study
from depotwise.engine.travel.metric import Metric
from depotwise.maps.arrays import Flags, Floats, Ints

Edit = Callable[[Scenario], Scenario]
HasPlan = Callable[[Scenario], bool]
# How large a change counts as, where it is no share of a figure.
SWITCH = 1.0
LAST_RESORT = 1e6
# Where sites go anywhere, `max_depots` is raised by no more than this.
MOST_NEW_SITES = 500
PENALTIES = {"shortage_cost": "demand may go unmet", "surplus_cost": "returns may go uncollected"}


class Step(NamedTuple):
    text: str
    edit: Edit
    size: float  # mostly as a share of what it changes
    sites: dict[str, Ints] = {}  # noqa: RUF012


@dataclass(frozen=True)
class Relaxation:
    """`least` is for a scenario that has a plan once it is `loosest`, and gives a step after which
    it has one.
    """

    rule: str
    loosest: Step
    least: Callable[[Scenario, HasPlan], Step]


def _fewest_steps(will_do: Callable[[int], bool], most: int, guess: int = 1) -> int:
    """From 1 to `most`, which will do. It doubles and then halves."""
    low, high = 0, min(max(1, guess), most)
    while high < most and not will_do(high):
        low, high = high, min(2 * high, most)
    probe = high - 1
    while high - low > 1:
        low, high = (low, probe) if will_do(probe) else (probe, high)
        probe = (low + high) // 2
    return high


def _least_value(
    will_do: Callable[[float], bool], now: float, limit: float, is_whole: bool, guess: float = 0
) -> float:
    """The round figure nearest to `now`, on the way to `limit`, that will do."""
    grain = 1.0 if is_whole else 10.0 ** (math.floor(math.log10(guess or now or limit)) - 2)
    sign = 1 if limit > now else -1
    origin = math.floor(sign * now / grain + 1e-9)
    most = max(1, math.ceil(sign * limit / grain - 1e-9) - origin)

    def value(steps: int) -> float:
        return abs(float(f"{(origin + steps) * grain:.14g}"))

    first = (
        math.ceil((sign * now + guess) / grain - 1e-9) - origin
        if guess
        else 1
        if is_whole
        else origin // 8
    )
    return value(_fewest_steps(lambda steps: will_do(value(steps)), most, abs(first)))


def _fewest(items: Sequence[int], will_do: Callable[[list[int]], bool]) -> list[int]:
    """Of items that together will do, some of which none can be spared.

    Earlier ones are preferred.
    """
    needed, left = list[int](), list(items)
    while left and not (needed and will_do(needed)):
        taken = _fewest_steps(lambda size: will_do(needed + left[:size]), len(left))  # noqa: B023
        needed, left = [*needed, left[taken - 1]], left[: taken - 1]
    return needed


def _setting(scenario: Scenario, name: str, value: Any) -> Scenario:
    return scenario.with_settings(**{name: value})


def _switch(name: str, value: Any, text: str, size: float = SWITCH) -> Relaxation:
    step = Step(text, partial(_setting, name=name, value=value), size)
    return Relaxation(name, step, lambda *_: step)


def _setting_value(name: str, now: float, limit: float) -> Relaxation:
    def step(value: float) -> Step:
        text = f"{'raise' if value > now else 'lower'} {name} from {number(now)} to {number(value)}"
        return Step(
            text, partial(_setting, name=name, value=value), min(abs(value - now) / (now or 1), 1e3)
        )

    def least(scenario: Scenario, has_plan: HasPlan) -> Step:
        is_whole = SETTINGS[name].kind == "integer"
        return step(
            _least_value(lambda value: has_plan(step(value).edit(scenario)), now, limit, is_whole)
        )

    return Relaxation(name, step(limit), least)


def _cells(scenario: Scenario, role: str, rows: Sequence[int], name: str, values: Any) -> Scenario:
    return set_cells(scenario, role, np.array(rows, int), {name: values})


def _rows(rule: str, rows: Sequence[int], step: Callable[[list[int]], Step]) -> Relaxation:
    def least(scenario: Scenario, has_plan: HasPlan) -> Step:
        return step(sorted(_fewest(rows, lambda some: has_plan(step(some).edit(scenario)))))

    return Relaxation(rule, step(list(rows)), least)


def _amounts(
    given: Scenario, role: str, name: str, rows: Sequence[int], limit: float, guess: float
) -> Relaxation:
    """It moves a figure of as few sites as it can towards the limit, and then each as little as it
    can.
    """
    now, mention = given.values(role, name), given.table(role).mention

    def step(values: dict[int, float]) -> Step:
        moves = [
            f"{mention(row)} from {number(now[row])} to {number(new, 9)}"
            for row, new in values.items()
        ]
        text = f"{'raise' if limit else 'lower'} the {name} of {listing(moves, most=3)}"
        size = sum(abs(new - now[row]) for row, new in values.items()) / (
            now[list(values)].sum() or limit
        )
        edit = partial(
            _cells, role=role, rows=list(values), name=name, values=list(values.values())
        )
        return Step(text, edit, min(size, 1e3), {role: np.array(list(values))})

    def least(scenario: Scenario, has_plan: HasPlan) -> Step:
        def will_do(values: dict[int, float]) -> bool:
            return has_plan(step(values).edit(scenario))

        values = dict.fromkeys(
            sorted(_fewest(rows, lambda some: will_do(dict.fromkeys(some, limit)))), limit
        )
        for row in values:
            hint = guess * (len(values) == 1)
            values[row] = _least_value(
                lambda new: will_do({**values, row: new}),  # noqa: B023
                now[row],
                limit,
                False,
                hint,
            )
        return step(values)

    return Relaxation(f"the {role}' {name}", step(dict.fromkeys(rows, limit)), least)


def _status(given: Scenario, role: str, was: str, rows: Sequence[int]) -> Relaxation:
    def step(some: list[int]) -> Step:
        text = (
            f"let {first_few(given.table(role).mention, np.array(some))} "
            f"{'close' if was == 'open' else 'open'}"
        )
        edit = partial(_cells, role=role, rows=some, name="status", values="candidate")
        return Step(text, edit, 0.5 * len(some), {role: np.array(some)})

    return _rows(f"the {role} that are forced {was}", rows, step)


def _bans(given: Scenario, rows: Sequence[int]) -> Relaxation:
    starts, ends = (given.table("lanes").column(name) for name in ("from", "to"))

    def step(some: list[int]) -> Step:
        lanes = first_few(lambda row: f"from {starts[row]} to {ends[row]}", np.array(some))
        edit = partial(_cells, role="lanes", rows=some, name="allowed", values=1.0)
        return Step(
            f"allow the lane{'s' * (len(some) > 1)} {lanes}", edit, min(0.5 * len(some), 1e3)
        )

    return _rows("the banned lanes", rows, step)


def _without_orders(scenario: Scenario, customers: list[int]) -> Scenario:
    orders = scenario.table("orders")
    if not len(orders):
        return _cells(scenario, "customers", customers, "demand", 0.0)
    rows = np.flatnonzero(
        orders.is_among("customer", set(scenario.table("customers").ids[customers]))
    )
    return set_cells(
        scenario, "orders", rows, dict.fromkeys({"demand", "supply"} & orders.columns.keys(), 0.0)
    )


def _leaving_out(given: Scenario, rows: Sequence[int]) -> Relaxation:
    def step(some: list[int]) -> Step:
        text = (
            f"set the demand of {first_few(given.table('customers').mention, np.array(some))} to 0"
        )
        return Step(
            text,
            partial(_without_orders, customers=some),
            2 * LAST_RESORT,
            {"customers": np.array(some)},
        )

    return _rows("the demand", rows, step)


def _scales(scenario: Scenario) -> tuple[float, float]:
    """More than any lane is long, and a round price at which going without is the last choice."""
    lanes = Lanes(scenario)
    some = np.unique(np.linspace(0, len(scenario.table("customers")) - 1, 200).astype(int))
    costs = (
        lanes.transport("outbound", None, some).unit_cost,
        lanes.transport("inbound").unit_cost + site_unit_costs(scenario, "manufacturers")[:, None],
        site_unit_costs(scenario, "depots"),
        scenario.table("routes").column("unit_cost"),
    )
    unit = sum(np.max(each, initial=0, where=np.isfinite(each)) for each in costs)
    price = 10 * (
        unit + scenario.values("depots", "fixed_cost").sum() / (demand_of(scenario).sum() or 1)
    )
    spots = np.concatenate([scenario.positions(role) for role in ("depots", "customers")])
    spots = spots[np.isfinite(spots).all(axis=1)]
    span = 2 * Metric(scenario).between(spots[:1], spots).max(initial=0)
    longest = np.nanmax(np.append(scenario.table("lanes").column("distance"), span))
    return float(f"{1.1 * longest:.2g}"), float(f"{price:.1g}") or 1.0


def relaxations_for(given: Scenario, study: Study, error: InfeasibleError) -> Iterator[Relaxation]:
    """One for each rule that the scenario has. The sites that the error names are tried first."""
    scenario = as_studied(given, study.name)
    longest, price = _scales(scenario)
    demand = demand_of(scenario) + demand_of(scenario, "supply")

    def rows(role: str, is_chosen: Flags, size: Floats | float = 0.0) -> list[int]:
        """The chosen rows: those that the error names, and then the largest first."""
        if not study.uses_table(role) or not len(given.table(role)):
            return []
        is_named = np.isin(np.arange(len(is_chosen)), error.sites.get(role, []))
        order = np.lexsort((-size * np.ones(len(is_chosen)), ~is_named))
        return order[is_chosen[order]].tolist()

    yield from _limits(scenario, study, longest)

    # A capacity or a supply that is as good as unlimited.
    volume = np.nan_to_num(scenario.products.column("volume"), nan=1).max(initial=1)
    min_throughput = scenario.values("depots", "min_throughput")
    ample = max(float(f"{3 * volume * demand.sum():.1g}"), 2 * min_throughput.max(initial=0))
    for role, name in (("depots", "capacity"), ("manufacturers", "supply")):
        amounts = np.minimum(scenario.values(role, name), ample)
        status = scenario.values(role, "status")
        if limited := rows(role, amounts < ample, np.where(status == "closed", 0, amounts)):
            yield _amounts(given, role, name, limited, ample, error.missing)
        if not study.uses_table("zones") and (closed := rows(role, status == "closed", amounts)):
            yield _status(given, role, "closed", closed)
        if role == "depots" and (forced := rows(role, status == "open", amounts)):
            yield _status(given, role, "open", forced)
    if demanding := rows("depots", min_throughput > 0, min_throughput):
        yield _amounts(given, "depots", "min_throughput", demanding, 0, 0)

    if scenario.setting("single_source"):
        yield _switch("single_source", None, "turn single_source off")
    if banned := rows("lanes", scenario.table("lanes").column("allowed") == 0):
        yield _bans(given, banned)
    if scenario.setting("lanes") == "listed":
        yield _switch("lanes", None, "use all lanes, not only the listed ones")
    if study.uses_table("zones") and (zones := len(scenario.table("zones"))):
        edit = partial(delete_rows, selection={"zones": np.arange(zones)})
        step = Step(f"delete the {count(zones, 'zone')}", edit, 10 * SWITCH)
        yield Relaxation("the zones", step, lambda *_: step)

    for name, effect in PENALTIES.items():
        if study.uses_setting(name) and scenario.setting(name) is None:
            text = f"set {name} to {number(price)}, so that {effect}"
            yield _switch(name, price, text, LAST_RESORT)
    if served := rows("customers", demand > 0, demand):
        yield _leaving_out(given, served)


def _limits(scenario: Scenario, study: Study, longest: float) -> Iterator[Relaxation]:
    """The settings that limit the number of depots, the length of a delivery, and service."""
    setting = scenario.setting
    num_sites = len(scenario.table("depots"))
    if study.uses_table("zones"):  # It places new sites.
        num_sites += min(len(scenario.table("customers")), MOST_NEW_SITES)
    if setting("max_depots") is not None and setting("max_depots") < num_sites:
        yield _setting_value("max_depots", setting("max_depots"), num_sites)
    if setting("min_depots"):
        yield _setting_value("min_depots", setting("min_depots"), 0)
    distances = ["max_distance"]
    if study.goal is DEPOTS or setting("service_share"):  # Otherwise it is no rule.
        distances.append("service_distance")
    for name in distances:
        if setting(name) is not None and setting(name) < longest:
            yield _setting_value(name, setting(name), longest)
    if setting("service_share"):
        yield _setting_value("service_share", setting("service_share"), 0)
