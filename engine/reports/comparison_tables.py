"""A comparison as plain tables. Most have a column for each plan."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from depotwise.engine.core.words import capital
from depotwise.engine.plans.comparison import (
    Comparison,
    changes_in_words,
    main_depots,
    main_manufacturers,
    open_sites,
)
from depotwise.engine.plans.demand import total_demand
from depotwise.engine.plans.goals import COST
from depotwise.engine.plans.headline import SCORE, has_score, headline_of
from depotwise.engine.plans.plan import Plan
from depotwise.engine.plans.savings import NEGLIGIBLE, saving_between, saving_on
from depotwise.engine.plans.summary import difference, summary_of
from depotwise.engine.reports.columns import Columns, stacked
from depotwise.engine.reports.tables import REPORTS
from depotwise.engine.scenario.amounts import goods_unit, money_unit
from depotwise.engine.scenario.declarations import FACILITIES, SETTINGS
from depotwise.engine.scenario.differences import table_differences
from depotwise.engine.studies.labels import in_labels, place_label
from depotwise.engine.studies.titles import TITLES
from depotwise.maps.arrays import Floats, Ints, Texts

# The row that counts each plan's ignored data. The table `ignored` names it.
IGNORED = "Kinds of data ignored"
PROVEN = "Proven within, %"
# The rows that are amounts of goods.
QUANTITIES = ("Delivered", "Delivered direct", "Unmet", "Uncollected")


def _period_count(plan: Plan) -> int:
    """The costs of two plans can be set against each other only if this is the same."""
    return len(plan.periods) or 1


def _are_comparable(first: Plan, plan: Plan) -> bool:
    """Whether the difference between their objectives means anything."""
    currencies = {each.scenario.setting("currency") for each in (plan, first)}
    return (
        plan.goal is first.goal
        and (plan.goal is not COST or len(currencies) == 1)
        and _period_count(plan) == _period_count(first)
    )


def change_in_words(comparison: Comparison, title: str) -> str:
    """What changes from the first network to another, and what that does to the objective."""
    first = comparison.first
    plan = comparison.plans[title]
    sites = changes_in_words(first, plan)
    sentences = [capital(sites)]
    if _are_comparable(first, plan):
        change = difference(first, headline_of(plan).amount - headline_of(first).amount)
        sentences.append(f"{headline_of(plan).title}: {change}")
    sentences.append(f"Customers that change depot: {len(comparison.moves[title].after):,}")
    return ". ".join(sentences) + "."


def _figures(plan: Plan, comparison: Comparison, title: str) -> dict[str, Any]:
    first = comparison.first
    amount = headline_of(plan).amount
    rows: dict[str, Any] = {plan.goal.title: amount}
    if plan is not first and _are_comparable(first, plan):
        saving, share = saving_between(headline_of(first).amount, amount)
        rows["Change"] = 0.0 - saving  # never -0.0
        rows["Change, %"] = None if share is None else 0.0 - 100 * share
    on_flows = None if plan.as_is is None else saving_on(plan, plan.as_is).amount
    on_sites = None if plan.baseline is None else saving_on(plan, plan.baseline).amount
    rows |= {
        SCORE: plan.objective if has_score(plan) else None,
        "Saving on today's flows": on_flows,
        "Saving on today" if plan.as_is is None else "Saving on today's sites": on_sites,
        PROVEN: None if plan.gap is None else 100 * plan.gap * (plan.gap > NEGLIGIBLE),
        IGNORED: len(plan.ignored) or None,
    }
    return rows | REPORTS[plan.kind].compared(plan, comparison.moves.get(title))


def _side_by_side(label: str, columns: Mapping[str, Mapping[str, Any]]) -> Columns:
    """Each row keeps its place after the one that it follows in some plan.

    Rows that are all blank are left out.
    """
    names: list[str] = []
    for rows in columns.values():
        place = 0
        for name in rows:
            if name not in names:
                names.insert(place, name)
            place = names.index(name) + 1
    names = [name for name in names if any(rows.get(name) is not None for rows in columns.values())]
    return {
        label: names,
        **{title: [rows.get(name) for name in names] for title, rows in columns.items()},
    }


def _differences(comparison: Comparison) -> Columns:
    plans = comparison.plans
    columns = {title: dict[str, Any]() for title in comparison.plans}
    for name, field in SETTINGS.items():
        values = [
            plan.study if name == "study" else plan.scenario.setting(name)
            for plan in plans.values()
        ]
        for title, value in zip(plans, values, strict=True) if len(set(values)) > 1 else ():
            columns[title][name] = field.text(value) or "none"
    for title, plan in plans.items():
        columns[title] |= dict(table_differences(comparison.first.scenario, plan.scenario))
    return {
        name: [cell or "" for cell in cells]
        for name, cells in _side_by_side("setting_or_data", columns).items()
    }


def _sites(comparison: Comparison) -> Columns:
    """Each depot that some plan opens, with what passes through it in each.

    Those that differ come first.
    """
    rows: dict[object, dict[str, Any]] = {}
    for title, plan in comparison.plans.items():
        table = plan.network.table("depots")
        moves = comparison.moves.get(title)
        own = len(plan.scenario.table("depots"))
        known = {} if moves is None else {row: was for was, row in enumerate(moves.twin.tolist())}
        for row in np.flatnonzero(plan.figures.is_open).tolist() if plan.has_depots else ():
            is_placed = bool(plan.decisions.new_sites) and row >= own
            key = (
                row
                if plan is comparison.first
                else known.get(row, (title * is_placed, table.ids[row]))
            )
            rows.setdefault(key, {"id": table.ids[row], "name": table.names[row]})[title] = (
                plan.figures.throughput[row]
            )
    ordered = sorted(rows.values(), key=lambda row: len(row) == len(comparison.plans) + 2)
    return {
        name: [row.get(name, "closed") for row in ordered]
        for name in ("id", "name", *comparison.plans)
    }


def _lives(comparison: Comparison) -> Columns:
    """Each site that some plan opens, with its periods and sizes in each.

    Those that differ come first.
    """
    rows: dict[tuple[str, str], dict[str, str]] = {}
    networks = {title: plan for title, plan in comparison.plans.items() if plan.has_depots}
    for title, plan in networks.items():
        for role in FACILITIES:
            for key, site in open_sites(plan, role).items():
                row = {"kind": role.removesuffix("s"), "id": key, "name": site.name}
                row |= dict.fromkeys(comparison.plans, "closed")
                rows.setdefault((role, key), row)[title] = site.life
    ordered = sorted(rows.values(), key=lambda row: len({row[title] for title in networks}) == 1)
    names = ("kind", "id", "name", *comparison.plans)
    return {name: [row[name] for row in ordered] for name in names}


def _sources(plan: Plan, customers: Ints) -> tuple[Texts, Floats]:
    """The main depot of each of these customers, or else its manufacturer; and how far that is."""
    words = np.full(len(customers), "none", object)
    distances = np.full(len(customers), np.nan)
    sources = (
        ("manufacturers", main_manufacturers(plan), "direct from "),
        ("depots", main_depots(plan), ""),
    )
    for role, (site, distance), prefix in sources:
        table = plan.network.table(role)
        is_served = site[customers] >= 0
        served = customers[is_served]
        used, which = np.unique(site[served], return_inverse=True)
        words[is_served] = np.array([prefix + table.mention(row) for row in used], object)[which]
        distances[is_served] = distance[served]
    return words, distances


def _customers(comparison: Comparison) -> Columns:
    parts = []
    first = comparison.first
    for title, moves in comparison.moves.items():
        plan = comparison.plans[title]
        table = plan.network.table("customers")
        part = {"plan": np.full(len(moves.after), title, object)}
        part |= {
            "id": table.ids[moves.after],
            "name": table.names[moves.after],
            "demand": total_demand(plan.network)[moves.after],
        }
        for when, each, rows in (("before", first, moves.before), ("after", plan, moves.after)):
            part[f"depot_{when}"], part[f"distance_{when}"] = _sources(each, rows)
        parts.append(
            {
                name: cells[np.argsort(-part["demand"], kind="stable")]
                for name, cells in part.items()
            }
        )
    return stacked(parts) if parts else {"id": []}


def _plans(comparison: Comparison) -> Columns:
    titles = list(comparison.plans)
    return {
        "plan": titles,
        "name": [comparison.name_of(title) for title in titles],
        "out_of_date": ["yes" if title in comparison.out_of_date else "no" for title in titles],
        "quality": [summary_of(plan).verdict() for plan in comparison.plans.values()],
    }


def comparison_tables(comparison: Comparison) -> dict[str, Columns]:
    """The tables for programs, which have the plans' titles and the settings' own names."""
    figures = {title: _figures(plan, comparison, title) for title, plan in comparison.plans.items()}
    tables = {
        "figures": _side_by_side("figure", figures),
        "differences": _differences(comparison),
        "depots": _sites(comparison),
        "customers_that_move": _customers(comparison),
    }
    if any(plan.decisions.is_supply_chain for plan in comparison.plans.values()):
        tables["open_sites"] = _lives(comparison)
    titles = [title for title, plan in comparison.plans.items() for _ in plan.ignored]
    if titles:
        subjects = [subject for plan in comparison.plans.values() for subject in plan.ignored]
        tables["ignored"] = {"plan": titles, "ignored": subjects}
    return tables | {"plans": _plans(comparison)}


def letters_of(titles: Iterable[str]) -> dict[str, str]:
    """By title, for a terminal, where the titles are too long to head columns."""
    return {
        title: chr(ord("A") + place % 26) + str(place // 26 or "")
        for place, title in enumerate(titles)
    }


def retitled(tables: Mapping[str, Columns], titles: Mapping[str, str]) -> dict[str, Columns]:
    """The tables with these words in place of the plans' titles."""
    return {
        name: {
            titles.get(title, title): [titles[cell] for cell in cells] if title == "plan" else cells
            for title, cells in columns.items()
        }
        for name, columns in tables.items()
    }


def readable_tables(comparison: Comparison) -> dict[str, Columns]:
    """The tables for people: with the plans' names, the settings' labels, and units."""
    tables = comparison_tables(comparison)
    tables["plans"] = {name: cells for name, cells in tables["plans"].items() if name != "name"}
    figures = tables["figures"]
    with_units = [_with_unit(figure, comparison) for figure in figures["figure"]]
    tables["figures"] = {**figures, "figure": with_units}
    if ignored := tables.get("ignored"):
        tables["ignored"] = {**ignored, "ignored": list(map(in_labels, ignored["ignored"]))}
    differences = dict(tables["differences"])
    if "study" in (places := list(differences["setting_or_data"])):
        for title, plan in comparison.plans.items():
            differences[title] = cells = list(differences[title])
            cells[places.index("study")] = TITLES[plan.study].question
    tables["differences"] = differences | {"setting_or_data": list(map(place_label, places))}
    return retitled(tables, {title: comparison.name_of(title) for title in comparison.plans})


def _with_unit(figure: str, comparison: Comparison) -> str:
    """A row's title in plain words. Money and goods get their unit, if all plans have the same."""
    units = set()
    title = "Above the best possible by at most, %" if figure == PROVEN else figure
    for plan in comparison.plans.values():
        if figure == plan.goal.title:
            title = headline_of(plan).title
        is_of_goal = figure in (plan.goal.title, "Change") or figure.startswith("Saving on")
        if figure.startswith("Cost: ") or (is_of_goal and plan.goal.unit == "money"):
            units.add(money_unit(plan.scenario))
        elif figure in QUANTITIES or (is_of_goal and plan.goal.unit == "quantity"):
            units.add(goods_unit(plan.scenario))
    return f"{title}, {units.pop()}" if len(units) == 1 and all(units) else title
