"""A plan as JSON, both as an export and inside the project file."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from depotwise.engine.files.json_text import finite, finite_or_none
from depotwise.engine.plans.decisions import (
    Decisions,
    Flows,
    NewSite,
    PlanKind,
    RoadTrips,
    Routes,
    Shortage,
    SiteInPeriod,
    Stock,
)
from depotwise.engine.plans.front import Expansion, Front
from depotwise.engine.plans.market import market_of
from depotwise.engine.plans.plan import Plan, front_of
from depotwise.engine.plans.road_trips import STORED_TRIPS, with_road_trips
from depotwise.engine.reports.columns import Columns
from depotwise.engine.reports.tables import table_makers
from depotwise.engine.scenario.declarations import SUPPLY_CHAIN, TABLES
from depotwise.engine.scenario.ignored import ignored_subjects
from depotwise.engine.scenario.in_use import settings_on_record
from depotwise.engine.scenario.legs import LEGS
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.table import factorise
from depotwise.engine.scenario.trips import goes_by_road
from depotwise.engine.studies.checking import check
from depotwise.engine.studies.registry import study_named
from depotwise.maps.arrays import Texts

FORMAT = 1
# A project holds routes by column, as they can be millions: three lists of ids, and places in those
# lists.
ROUTE_COLUMNS = {
    "manufacturers": "manufacturers",
    "depots": "depots",
    "customers": "customers",
    "from": "source",
    "via": "via",
    "to": "target",
    "quantity": "quantity",
}
# In the order of a flow's fields. A flow has those that apply to it.
FLOW_KEYS = ("leg", "from", "to", "quantity", "product", "period", "case", "mode")


def _flow_records(flows: Flows) -> Iterator[dict[str, Any]]:
    for flow in flows:
        pairs = zip(FLOW_KEYS, flow, strict=False)
        yield {key: value for key, value in pairs if value is not None}


def _expansion_record(plan: Expansion) -> dict[str, Any]:
    return {name: value for name, value in plan._asdict().items() if name != "candidates" or value}


def _expansion(record: Mapping[str, Any]) -> Expansion:
    sites = ((finite(across), finite(up)) for across, up in record["sites"])
    ids = map(str, record.get("candidates", ()))
    return Expansion(
        finite(record["captured"]), finite(record["cannibalised"]), tuple(sites), tuple(ids)
    )


def plan_to_dict(plan: Plan) -> dict[str, Any]:
    """`flows` and `sites`, or `front`, are left for `json_pieces` to take a few at a time."""
    data: dict[str, Any] = {
        "format": FORMAT,
        "study": plan.study,
        "method": plan.method,
        "seed": plan.seed,
        "workers": plan.workers,
        "status": plan.status,
        "ignored": list(plan.ignored),
        "objective": plan.objective,
        "lower_bound": plan.lower_bound,
        "gap": plan.gap,
        "seconds": plan.seconds,
        "ended_by": plan.ended_by,
        "limits": dict(plan.limits),
        "parameters": dict(plan.parameters),
        "version": plan.version,
        "notices": list(plan.notices),
        "open": plan.open,
        "history": [list(row) for row in plan.history],
    }
    if plan.baseline is not None:
        data |= {"baseline": plan.baseline, "saving": plan.saving}
    if plan.as_is is not None:
        data |= {"as_is": plan.as_is, "as_is_breaches": list(plan.breaches)}
    for name in ("as_is_costs", "baseline_costs"):
        if costs := getattr(plan, name):
            data[name] = dict(costs)
    if plan.baseline_by_period:
        data["baseline_by_period"] = list(plan.baseline_by_period)
    if plan.origins:
        data["found_by"] = list(plan.origins)
    return data | JSON_FORMS[plan.kind].write(plan)


def _write_front(plan: Plan) -> dict[str, Any]:
    front = front_of(plan)
    return {
        **({"shoppers_trips": _shoppers_trips(plan)} if goes_by_road(plan.scenario) else {}),
        "hypervolume": plan.objective,
        "evaluations": front.evaluations,
        "picked": _expansion_record(front.pick),
        "front": map(_expansion_record, front.plans),
    }


def _shoppers_trips(plan: Plan) -> Iterator[dict[str, Any]]:
    """For each store, old or new: the km and minutes from each demand point."""
    front = front_of(plan)
    market = market_of(plan.scenario)
    new_sites = [site for each in (*front.plans, front.pick) for site in each.sites]
    for site in dict.fromkeys([*map(tuple, market.old_sites.tolist()), *new_sites]):
        km, minutes = (list(map(_null_for_nan, row)) for row in market.trips_to(site).tolist())
        yield {"site": site, "km": km, "minutes": minutes}


def _write_network(plan: Plan) -> dict[str, Any]:
    decisions = plan.decisions
    data: dict[str, Any] = {}
    if decisions.open_manufacturers is not None:
        data["open_manufacturers"] = list(decisions.open_manufacturers)
    if decisions.new_sites:
        axes = plan.scenario.axes
        data["new_sites"] = [
            {
                "id": identifier,
                "name": name,
                "position": position,
                **dict(zip(axes, position, strict=True)),
            }
            for identifier, name, *position in decisions.new_sites
        ]
    if (routes := decisions.routes) is None:
        data["flows"] = _flow_records(decisions.flows)
    else:
        data["routes"] = {key: getattr(routes, name) for key, name in ROUTE_COLUMNS.items()}
    if decisions.shortages or plan.network.setting("shortage_cost") is not None:
        data["unmet"] = _amount_records(decisions.shortages)
    if plan.network.setting("surplus_cost") is not None:
        data["uncollected"] = _amount_records(decisions.surpluses)
    if decisions.is_supply_chain:
        data["sites"] = map(_site_record, decisions.sites)
        data["stock"] = _amount_records(decisions.stock)
        data["co2"] = plan.co2
    if (trips := with_road_trips(plan.network, decisions).road_trips) is not None:
        data["road_trips"] = ([*pair, *map(_null_for_nan, trip)] for pair, trip in trips.items())
    return data


def _null_for_nan(value: float) -> float | None:
    return None if math.isnan(value) else value


def _road_trips(data: Mapping[str, Any]) -> RoadTrips | None:
    """Each row has the lon and lat of a start, those of an end, km and minutes."""
    if "road_trips" not in data:
        return None
    rows = np.array(data["road_trips"], float).reshape(-1, 6).tolist()
    return {tuple(row[:4]): tuple(row[4:]) for row in rows}


def _without_blanks(record: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in record.items() if value != ""}


def _site_record(site: SiteInPeriod) -> dict[str, Any]:
    record = {
        "id": site.id,
        "kind": site.kind,
        "open": "yes" if site.is_open else "no",
        "period": site.period,
        "size": site.size,
    }
    return _without_blanks(record)


def _site(row: Mapping[str, Any]) -> SiteInPeriod:
    return SiteInPeriod(
        id=row["id"],
        kind=row["kind"],
        period=row.get("period", ""),
        is_open=row["open"] == "yes",
        size=row.get("size", ""),
    )


def _amount_records(amounts: Iterable[Shortage | Stock]) -> list[dict[str, Any]]:
    return [_without_blanks(each._asdict()) for each in amounts]


def _amount_fields(row: Mapping[str, Any]) -> dict[str, Any]:
    """What a shortage and a stock have in common."""
    texts = {name: row.get(name, "") for name in ("product", "period", "case")}
    return texts | {"quantity": finite(row["quantity"])}


def _shortages(rows: Iterable[Mapping[str, Any]]) -> tuple[Shortage, ...]:
    return tuple(Shortage(row["customer"], **_amount_fields(row)) for row in rows)


def records(columns: Columns) -> list[dict[str, Any]]:
    """A table by rows, with null for a number that is blank or unlimited."""

    def plain(value: Any) -> Any:
        return None if isinstance(value, float) and not math.isfinite(value) else value

    return [
        dict(zip(columns, map(plain, row), strict=True))
        for row in zip(*columns.values(), strict=True)
    ]


def plan_report(plan: Plan) -> dict[str, Any]:
    """The plan with all the tables that a workbook has.

    Rows are iterators, which `json_pieces` takes in batches.
    """
    data = plan_to_dict(plan)
    settings = {
        name: plan.scenario.setting(name) for name in settings_on_record(plan.scenario, plan.study)
    }
    data["settings"] = records(
        {name: [value] for name, value in {**settings, "study": plan.study}.items()}
    )[0]
    return JSON_FORMS[plan.kind].with_tables(plan, data)


def _rows(plan: Plan, table: str) -> Iterator[dict[str, Any]]:
    return iter(records(table_makers(plan)[table](plan)))


def _with_front_tables(plan: Plan, data: dict[str, Any]) -> dict[str, Any]:
    data.pop("shoppers_trips", None)  # Only a project needs them.
    return data | {name: _rows(plan, name) for name in ("store_demand", "shoppers")}


def _with_distances_and_costs(
    plan: Plan, flows: Iterable[dict[str, Any]]
) -> Iterator[dict[str, Any]]:
    """The table of flows is in order of leg, which the flows themselves need not be."""
    rows = list(_rows(plan, "flows"))
    by_leg = {leg: iter([row for row in rows if row["leg"] == leg]) for leg in LEGS}
    for flow in flows:
        row = next(by_leg[flow["leg"]])
        yield flow | {name: row[name] for name in ("distance", "time", "cost") if name in row}


def _with_network_tables(plan: Plan, data: dict[str, Any]) -> dict[str, Any]:
    if data.pop("routes", None):
        data["flows"] = plan.decisions.routes
    else:
        data["flows"] = _with_distances_and_costs(plan, data["flows"])
    # The data says all that these do.
    repeated = ("summary", "flows", "route_flows", "stock", "run")
    return data | {name: _rows(plan, name) for name in table_makers(plan) if name not in repeated}


def _routes(data: Mapping[str, Any]) -> Routes:
    """By column, or by row as in an export."""
    if "routes" in data:
        *columns, quantity = (data["routes"][key] for key in ROUTE_COLUMNS)
        ids = [np.array(list(map(str, each)), object) for each in columns[:3]]
        rows = [np.array(each, np.int32) for each in columns[3:]]
        if any(len(each) != len(quantity) or each.min(initial=0) < 0 for each in rows):
            raise ValueError("the routes' columns do not match")
    else:
        ends = [factorise(flow[key] for flow in data["flows"]) for key in ("from", "via", "to")]
        ids = [end[0] for end in ends]
        rows = [end[1] for end in ends]
        quantity = [f["quantity"] for f in data["flows"]]
    return Routes(ids[0], ids[1], ids[2], rows[0], rows[1], rows[2], np.array(quantity, float))


def _read_front(data: Mapping[str, Any], scenario: Scenario) -> Decisions:
    plans = tuple(map(_expansion, data["front"]))
    if "shoppers_trips" in data:
        scenario.kept[STORED_TRIPS] = {
            tuple(each["site"]): np.array([each["km"], each["minutes"]], float)
            for each in data["shoppers_trips"]
        }
    return Decisions.of_front(
        Front(plans, int(finite(data["evaluations"])), _expansion(data["picked"]))
    )


def _flows(rows: Sequence[Mapping[str, Any]], scenario: Scenario, is_chain: bool) -> Flows:
    def texts(key: str) -> Texts:
        return np.array([row.get(key, "") for row in rows], object)

    has_products = len(scenario.table("orders")) and len(scenario.products)
    return Flows(
        leg=texts("leg"),
        source=texts("from"),
        target=texts("to"),
        quantity=np.array([row["quantity"] for row in rows], float),
        product=texts("product") if has_products else None,
        period=texts("period") if is_chain and len(scenario.periods) else None,
        case=texts("case") if is_chain and len(scenario.table("cases")) else None,
        mode=texts("mode") if is_chain and len(scenario.table("tariffs")) else None,
    )


def _read_network(data: Mapping[str, Any], scenario: Scenario) -> Decisions:
    if data["study"] in TABLES["routes"].studies:
        routes = _routes(data)
        return Decisions(
            tuple(data["open"]), routes.legs, tuple(data["open_manufacturers"]), routes=routes
        )
    is_chain = data["study"] in SUPPLY_CHAIN
    return Decisions(
        open=tuple(data["open"]),
        flows=_flows(data["flows"], scenario, is_chain),
        open_manufacturers=tuple(data["open_manufacturers"])
        if "open_manufacturers" in data
        else None,
        shortages=_shortages(data.get("unmet", ())),
        surpluses=_shortages(data.get("uncollected", ())),
        new_sites=tuple(
            NewSite(str(row["id"]), str(row["name"]), *map(finite, row["position"]))
            for row in data.get("new_sites", ())
        ),
        sites=tuple(map(_site, data["sites"])) if is_chain else (),
        stock=tuple(Stock(row["depot"], **_amount_fields(row)) for row in data.get("stock", ())),
    )


class JsonForm(NamedTuple):
    """How the decisions of one kind of plan are written and read."""

    write: Callable[[Plan], dict[str, Any]]
    read: Callable[[Mapping[str, Any], Scenario], Decisions]
    with_tables: Callable[[Plan, dict[str, Any]], dict[str, Any]]  # what an export adds


JSON_FORMS: dict[PlanKind, JsonForm] = {
    "network": JsonForm(_write_network, _read_network, _with_network_tables),
    "front": JsonForm(_write_front, _read_front, _with_front_tables),
}


def _ignored(data: Mapping[str, Any], scenario: Scenario) -> tuple[str, ...]:
    """For a plan that was stored without this key, it follows from its scenario and notices."""
    if "ignored" in data:
        return tuple(map(str, data["ignored"]))
    studied = scenario.with_settings(study=data["study"])
    return ignored_subjects(check(replace(studied, notices=tuple(map(str, data["notices"])))))


def _simple_values(stored: Mapping[str, Any]) -> dict[str, Any]:
    """A run's limits or parameters: each is a number, a text or null."""
    for value in stored.values():
        if not isinstance(value, str):
            finite_or_none(value)
    return dict(stored)


def plan_from_dict(data: Mapping[str, Any], scenario: Scenario) -> Plan:
    """Read what `plan_to_dict` or `plan_report` gave. The plan has yet to be audited."""
    form = JSON_FORMS["front" if "front" in data else "network"]

    def costs(name: str) -> dict[str, float]:
        return {str(item): finite(cost) for item, cost in dict(data.get(name, {})).items()}

    return Plan(
        scenario=scenario,
        decisions=replace(form.read(data, scenario), road_trips=_road_trips(data)),
        study=str(data["study"]),
        method=str(data["method"]),
        seed=int(finite(data["seed"])),
        workers=int(finite(data["workers"])),
        status="optimal" if data["status"] == "optimal" else "feasible",
        objective=finite(data["objective"]),
        lower_bound=finite_or_none(data["lower_bound"]),
        seconds=finite(data["seconds"]),
        history=tuple(
            (finite(when), finite(best), finite_or_none(bound))
            for when, best, bound in data["history"]
        ),
        ended_by=str(data["ended_by"]),
        limits=_simple_values(data["limits"]),
        parameters=_simple_values(data["parameters"]),
        notices=tuple(map(str, data["notices"])),
        version=str(data["version"]),
        goal=study_named(str(data["study"])).goal,
        origins=tuple(map(str, data.get("found_by", ()))),
        baseline=finite_or_none(data.get("baseline")),
        baseline_by_period=tuple(map(finite_or_none, data.get("baseline_by_period", ()))),
        ignored=_ignored(data, scenario),
        as_is=finite_or_none(data.get("as_is")),
        as_is_costs=costs("as_is_costs"),
        baseline_costs=costs("baseline_costs"),
        breaches=tuple(map(str, data.get("as_is_breaches", ()))),
    )
