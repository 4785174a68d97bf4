"""The forms for sizes, tiers, products, groups and other figures of manufacturers and depots."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from depotwise.engine.core.errors import InputError
from depotwise.engine.core.words import count, listing
from depotwise.engine.scenario import edits
from depotwise.engine.scenario.declarations import FACILITIES, SETTINGS, SITES, TABLES
from depotwise.engine.scenario.edits import Selection
from depotwise.engine.scenario.fields import Field
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.supply_chain import products, sites, sizes
from depotwise.engine.scenario.supply_chain.rows import change_cells, read_rows
from depotwise.engine.studies.registry import study_named
from depotwise.gui.dialogs.supply_chain.form import (
    ROWS,
    Edit,
    Follower,
    Form,
    Values,
    choice,
    declared,
)
from depotwise.gui.dialogs.supply_chain.scopes import (
    Scopes,
    Sites,
    replacement_warning,
    shared_value,
)
from depotwise.gui.widgets.fields_form import MIXED

NO_PRODUCTS = (
    "There are no products yet. In the Orders table, list what each customer needs of each product."
)
NEW_TIERS: dict[str, Literal["first", "last"]] = {
    "A new first tier, which supplies the other depots": "first",
    "A new last tier, which the other depots supply": "last",
}
DELIVERS = {"Only if in the last tier": None, "Yes": True, "No": False}
CENTRAL = "Central places among the depots"
MOST_HUBS = 100


def sizes_form(scenario: Scenario, selection: Selection) -> Form:
    """The same list of sizes for each site."""
    scopes = Scopes(scenario, selection, FACILITIES[::-1])

    def present_sizes(values: Values) -> Values:
        role, rows = scopes.of(values)
        example = sizes.example_figures(scenario, len(scenario.table(role)))
        (own,) = sizes.own_figures(scenario, role, rows[:1], example)
        usual = sizes.scaled(sizes.USUAL_SCALES, own)
        return {ROWS: sizes.sizes_of(scenario, role, rows[0]) or usual}

    def apply(values: Values) -> Edit:
        chosen = scopes.of(values)
        after = sizes.set_sizes(scenario, *chosen, values[ROWS])
        return Edit(f"set the sizes of {chosen.described(scenario)}", after)

    return Form(
        "Sizes",
        "An open site is built in one of its sizes, whose capacity and fixed cost take the place "
        "of its own. Each of these sites gets this list, which starts as the first one's sizes, "
        "or else as a suggestion.",
        fields=[scopes.field],
        columns=[
            declared("sizes", "id", title="Size"),
            *(declared("sizes", name) for name in sizes.SIZE_COLUMNS[1:]),
        ],
        start=scopes.start,
        followers=[Follower(("scope",), present_sizes)],
        warning=lambda values: replacement_warning(scenario, scopes.of(values), sizes.sizes_of),
        apply=apply,
    )


def scaled_sizes_form(scenario: Scenario, selection: Selection) -> Form:
    """Sizes that are multiples of each site's own figures."""
    scopes = Scopes(scenario, selection, FACILITIES[::-1])
    help = "Stands for the figure of a site that has none."
    fallbacks = [
        Field("own_capacity", "number", help, None, "units", title="Capacity, if none"),
        Field("own_fixed_cost", "number", help, None, "{currency}", title="Fixed cost, if none"),
    ]

    def idle_fields(values: Values) -> list[str]:
        is_needed = sizes.lacks_figures(scenario, *scopes.of(values))
        return [] if is_needed else [field.name for field in fallbacks]

    def examples(values: Values) -> Values:
        example = sizes.example_figures(scenario, len(scenario.table(scopes.of(values).role)))
        return {"own_capacity": example.capacity, "own_fixed_cost": example.fixed_cost}

    def apply(values: Values) -> Edit:
        chosen = scopes.of(values)
        fallback = sizes.Figures(values["own_capacity"], values["own_fixed_cost"])
        after = sizes.scale_sizes(scenario, *chosen, values[ROWS], fallback)
        return Edit(f"set the sizes of {chosen.described(scenario)}", after)

    factors = [
        Field(name, "number", "A multiple of the site's own.", unit="times its own", required=True)
        for name in ("capacity", "fixed_cost")
    ]
    return Form(
        "Small, medium and large",
        "Each site gets sizes that are multiples of its own capacity and fixed cost. For sites "
        "that have none yet, the form offers example figures: put in your own.",
        fields=[scopes.field, *(replace(field, required=True) for field in fallbacks)],
        idle_fields=idle_fields,
        columns=[declared("sizes", "id", title="Size"), *factors],
        start={**scopes.start, ROWS: sizes.USUAL_SCALES},
        followers=[Follower(("scope",), examples)],
        apply=apply,
    )


def tier_form(scenario: Scenario, selection: Selection) -> Form:
    """The tier of some depots, and whether they deliver."""
    scopes = Scopes(scenario, selection, ["depots"])
    present = {f"Tier {tier}": tier for tier in sites.tiers_of(scenario)}
    tiers: dict[str, int | Literal["first", "last"]] = {**NEW_TIERS, **present}

    def present_tier(values: Values) -> Values:
        chosen = scopes.of(values)
        tier = shared_value(scenario, chosen, "tier")
        delivers = shared_value(scenario, chosen, "delivers")
        tier_title = MIXED if tier == MIXED else f"Tier {int(tier or 1)}"
        is_split = len(present) == 1 and len(chosen.rows) < len(scenario.table("depots"))
        return {
            "tier": next(iter(NEW_TIERS)) if is_split else tier_title,
            "delivers": {value: title for title, value in DELIVERS.items()}.get(delivers, MIXED),
        }

    def apply(values: Values) -> Edit:
        chosen = scopes.of(values)
        after = sites.set_tier(scenario, chosen.rows, tiers[values["tier"]])
        after = change_cells(after, *chosen, {"delivers": DELIVERS[values["delivers"]]})
        return Edit(f"set the tier of {chosen.described(scenario)}", after)

    return Form(
        "Tier",
        "Goods go from the manufacturers to the first tier, from each tier to the next, and from "
        "the last to the customers.",
        fields=[
            scopes.field,
            choice("tier", "Put in", declared("depots", "tier").help, list(tiers)),
            choice("delivers", "Deliver to customers", "A hub may deliver too.", list(DELIVERS)),
        ],
        start=scopes.start,
        followers=[Follower(("scope",), present_tier)],
        apply=apply,
    )


def hubs_form(scenario: Scenario, selection: Selection) -> Form:
    """A new first tier, of new depots."""
    if not len(scenario.table("depots")):
        raise InputError("There are no depots for hubs to supply yet. Add some on the map first.")
    places: dict[str, Sites | None] = {CENTRAL: None}
    first_choice = CENTRAL
    for role in SITES:
        if role in selection:
            chosen = Sites(role, selection[role])
            title = f"The selected: {chosen.described(scenario)}"
            places[title] = chosen
            # All of a table is selected after a quick start, and a hub at each is seldom meant.
            if len(chosen.rows) < len(scenario.table(role)):
                first_choice = title
    num_depots = len(scenario.table("depots"))
    amount = Field(
        "amount",
        "integer",
        "How many central places get a hub.",
        minimum=1,
        maximum=MOST_HUBS,
        required=True,
        title="How many",
    )
    rates = ["inbound_rate"] if len(scenario.table("manufacturers")) else []
    rates.append("transfer_rate")

    def apply(values: Values) -> Edit:
        central = Sites("depots", sites.central_depots(scenario, values["amount"]))
        figures = {name: values[name] for name in sizes.Figures._fields}
        after = sites.add_hubs(scenario, *(places[values["at"]] or central), figures)
        after = after.with_settings(**{name: values[name] for name in rates})
        new = edits.added(scenario, after, "depots")
        return Edit(f"add a tier of {count(len(new['depots']), 'hub')}", after, new)

    return Form(
        "Add a tier of hubs",
        "Adds possible hubs as a new first tier. They receive from the manufacturers and supply "
        "the depots, and the solver chooses which to open. The fixed cost is an example: put in "
        "your own.",
        fields=[
            choice("at", "At", "Each hub stands a little aside, and can be moved.", list(places)),
            amount,
            declared("depots", "capacity", default=scenario.setting("default_capacity")),
            declared("depots", "fixed_cost", default=scenario.setting("default_fixed_cost")),
            *(SETTINGS[name] for name in rates),
        ],
        idle_fields=lambda values: [] if values["at"] == CENTRAL else ["amount"],
        start={
            "at": first_choice,
            "amount": min(MOST_HUBS, round(num_depots**0.5)),
            "capacity": np.inf,
            "fixed_cost": sizes.example_figures(scenario, num_depots).fixed_cost,
            **{name: scenario.settings.get(name) for name in rates},
        },
        apply=apply,
    )


def _products_form(
    scenario: Scenario, selection: Selection, role: str, title: str, advice: str
) -> Form:
    scopes = Scopes(scenario, selection, [role], singly=role == "manufacturers")
    if not len(scenario.products):
        raise InputError(NO_PRODUCTS)
    table = products.BY_PRODUCT[role]
    has_periods = len(scenario.periods) or not scenario.table(table).is_blank("period").all()
    names = ["product", *(["period"] if has_periods else []), *products.FIGURES[role]]
    every_product = [{"product": product} for product in scenario.products.ids]

    def present_rows(values: Values) -> Values:
        first = scopes.of(values).rows[0]
        return {ROWS: products.products_at(scenario, role, first) or every_product}

    def apply(values: Values) -> Edit:
        chosen = scopes.of(values)
        after = products.set_products(scenario, *chosen, values[ROWS])
        return Edit(f"set the {table} of {chosen.described(scenario)}", after)

    return Form(
        title,
        f"{advice} Each site that the form is for gets this list.",
        fields=[scopes.field],
        columns=[declared(table, name) for name in names],
        start=scopes.start,
        followers=[Follower(("scope",), present_rows)],
        warning=lambda values: replacement_warning(
            scenario, scopes.of(values), products.products_at
        ),
        apply=apply,
    )


def production_form(scenario: Scenario, selection: Selection) -> Form:
    """The products that manufacturers make."""
    advice = (
        "A manufacturer makes only the products that are listed, so remove the others. A blank "
        "unit cost is the manufacturer's own."
    )
    title = "What a manufacturer makes"
    return _products_form(scenario, selection, "manufacturers", title, advice)


def handling_form(scenario: Scenario, selection: Selection) -> Form:
    """The capacities and costs of depots by product."""
    advice = (
        "A depot handles every product, unless its capacity for that product is 0. A blank "
        "handling cost is the depot's own."
    )
    return _products_form(scenario, selection, "depots", "What a depot handles", advice)


def group_form(scenario: Scenario, selection: Selection) -> Form:
    """The group of some sites, with its limits."""
    scopes = Scopes(scenario, selection, FACILITIES[::-1])
    groups = scenario.table("groups")
    limits = ("min_open", "max_open")

    def present_group(values: Values) -> Values:
        group = shared_value(scenario, scopes.of(values), "group")
        is_one = group not in (None, MIXED)
        named = {"group": group if is_one else edits.new_ids(scenario, "groups", 1)[0]}
        return {**named, "min_open": None, "max_open": 1, **present_limits(named)}

    def present_limits(values: Values) -> Values:
        rows = read_rows(groups, np.flatnonzero(groups.ids == values["group"]), limits)
        return rows[0] if rows else {}

    def apply(values: Values) -> Edit:
        chosen = scopes.of(values)
        after = sites.set_group(scenario, *chosen, *(values[name] for name in ("group", *limits)))
        return Edit(f"set the group of {chosen.described(scenario)}", after)

    return Form(
        "Group",
        "Limits how many sites of a group are open, such as one of three plots in a town. A blank "
        "name takes these sites out of their group.",
        fields=[
            scopes.field,
            declared("depots", "group"),
            *(declared("groups", name) for name in limits),
        ],
        start=scopes.start,
        followers=[Follower(("scope",), present_group), Follower(("group",), present_limits)],
        apply=apply,
        is_honoured=lambda study, values: study_named(study).uses_column(
            scopes.of(values).role, "group"
        ),
    )


def _figures_form(
    scenario: Scenario, selection: Selection, title: str, advice: str, names: Sequence[str]
) -> Form:
    """Columns of the sites' own table. One in which the sites differ stays so, if left alone."""
    roles = [role for role in FACILITIES[::-1] if all(map(TABLES[role].field, names))]
    scopes = Scopes(scenario, selection, roles)

    def present_figures(values: Values) -> Values:
        return {name: shared_value(scenario, scopes.of(values), name) for name in names}

    def apply(values: Values) -> Edit:
        chosen = scopes.of(values)
        present = present_figures(values)
        changes = {
            name: values[name]
            for name in names
            if values[name] != (None if present[name] == MIXED else present[name])
        }
        after = change_cells(scenario, *chosen, changes)
        what = listing([name.replace("_", " ") for name in changes or names], most=2)
        return Edit(f"change {what} of {chosen.described(scenario)}", after)

    return Form(
        title,
        advice,
        fields=[scopes.field, *(declared("depots", name) for name in names)],
        start=scopes.start,
        followers=[Follower(("scope",), present_figures)],
        apply=apply,
    )


def opening_form(scenario: Scenario, selection: Selection) -> Form:
    """What it costs to open or close some sites."""
    advice = (
        "A new site pays its opening cost once, and stays open. An existing one pays its closing "
        "cost once, and stays closed. A seasonal site opens and closes freely."
    )
    names = ("existing", "opening_cost", "closing_cost", "seasonal")
    return _figures_form(scenario, selection, "Opening and closing", advice, names)


def stock_form(scenario: Scenario, selection: Selection) -> Form:
    """The stock that some depots can keep."""
    advice = "In a plan with periods, an open depot can build up stock ahead of a peak."
    return _figures_form(scenario, selection, "Storage", advice, ("storage", "holding_cost"))


def site_co2_form(scenario: Scenario, selection: Selection) -> Form:
    """What some sites emit."""
    advice = "A site emits CO2 for each unit that leaves it, and in each period that it is open."
    return _figures_form(scenario, selection, "CO2 of a site", advice, ("unit_co2", "fixed_co2"))
