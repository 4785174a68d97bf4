"""The forms for tariffs, lanes, recipes, periods and the CO2 of transport."""

import datetime
from dataclasses import replace

from depotwise.engine.core.errors import InputError
from depotwise.engine.core.units import KG_PER_TONNE
from depotwise.engine.core.words import count
from depotwise.engine.scenario.declarations import SETTINGS, SITES, TABLES
from depotwise.engine.scenario.edits import Selection
from depotwise.engine.scenario.fields import Field
from depotwise.engine.scenario.legs import LEGS
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.supply_chain import emission_factors, periods, products, transport
from depotwise.engine.scenario.supply_chain.rows import read_rows
from depotwise.gui.dialogs.supply_chain.form import (
    ROWS,
    Edit,
    Follower,
    Form,
    Values,
    choice,
    declared,
)
from depotwise.gui.dialogs.supply_chain.site_forms import NO_PRODUCTS
from depotwise.gui.widgets.offering import Offers, ids_of

# Each leg by its title, such as "Depot to customer (outbound)".
LEG_OF = {
    f"{TABLES[leg.origin].singular.capitalize()} to {TABLES[leg.destination].singular} "
    f"({name})": name
    for name, leg in LEGS.items()
}
TITLE_OF = {leg: title for title, leg in LEG_OF.items()}
EVERY_LEG = "Every leg"
OWN_RATE = "None: type the CO2 rate, if any"
PRESET_FIELDS = (
    choice(
        "vehicle",
        "CO2 preset",
        "Fills in the CO2 rate from a published factor.",
        [OWN_RATE, *emission_factors.GRAMS_PER_TONNE_KM],
    ),
    Field(
        "unit_weight",
        "number",
        "The weight of one unit of demand, of a product whose rate is 1.",
        unit="kg",
        above_minimum=True,
        required=True,
        title="A unit weighs",
    ),
)
PRESET_START = {"vehicle": OWN_RATE, "unit_weight": KG_PER_TONNE}
MOST_YEARS = 100


def _preset(scenario: Scenario) -> Follower:
    def co2_rate(values: Values) -> Values:
        if values["vehicle"] == OWN_RATE:
            return {}
        unit = scenario.setting("distance_unit")
        return {
            "co2_rate": emission_factors.co2_rate(values["vehicle"], values["unit_weight"], unit)
        }

    return Follower(("vehicle", "unit_weight"), co2_rate)


def tariff_form(scenario: Scenario, selection: Selection) -> Form:
    """The bands of one mode on one leg."""
    tariffs = scenario.table("tariffs")
    start = {"mode": "truck", "leg": "outbound"}
    if len(tariffs):
        row = selection["tariffs"][0] if "tariffs" in selection else 0
        start = dict(read_rows(tariffs, [row], ("mode", "leg"))[0])

    has_returns = scenario.table("orders").says_something("supply") or start["leg"] == "return"
    legs = [title for title, leg in LEG_OF.items() if leg != "return" or has_returns]

    def subject(values: Values) -> tuple[str | None, str | None]:
        return values["mode"], LEG_OF.get(values["leg"])

    def present_bands(values: Values) -> Values:
        """A new mode or leg starts from the bands that are in the form."""
        bands = transport.bands_of(scenario, *subject(values))
        return {ROWS: bands, "vehicle": OWN_RATE} if bands else {}

    def apply(values: Values) -> Edit:
        after = transport.set_tariff(scenario, *subject(values), values[ROWS])
        return Edit(f"set the tariff {values['mode'] or ''}".strip(), after)

    return Form(
        "Tariff",
        "In each band of distance a unit costs the unit cost plus the rate times the distance, or "
        "the minimum charge if that is more. Tariffs take the place of a leg's rate. Give another "
        "mode or leg to add another tariff.",
        fields=[
            declared("tariffs", "mode"),
            choice("leg", "Leg", "The lanes that it is for.", [*legs, EVERY_LEG]),
            *PRESET_FIELDS,
        ],
        columns=[declared("tariffs", name) for name in transport.BAND_COLUMNS],
        start={
            **PRESET_START,
            "mode": start["mode"],
            "leg": TITLE_OF.get(start["leg"], EVERY_LEG),
            ROWS: [{"rate": scenario.setting("outbound_rate")}],
        },
        followers=[Follower(("mode", "leg"), present_bands), _preset(scenario)],
        idle_fields=lambda values: ["unit_weight"] if values["vehicle"] == OWN_RATE else [],
        offers={"mode": lambda _: _modes(scenario)},
        is_honoured=lambda study, values: transport.honours_tariff(
            study, subject(values)[1], values[ROWS]
        ),
        tariff=subject,
        credit=emission_factors.SOURCE,
        apply=apply,
    )


def _modes(scenario: Scenario) -> Offers:
    modes = [*scenario.table("tariffs").column("mode"), "truck", "van", "parcel", "rail", "ship"]
    return {mode: mode for mode in modes if mode}


def co2_form(scenario: Scenario, selection: Selection) -> Form:
    """The settings for CO2, with presets for its rate."""
    names = ("co2_rate", "carbon_price", "max_co2")

    def apply(values: Values) -> Edit:
        after = scenario.with_settings(**{name: values[name] for name in names})
        return Edit("set the CO2 of transport", after)

    return Form(
        "CO2 of transport",
        "Choose a vehicle and say what one unit of demand weighs. The rate holds on every lane "
        "whose tariff has no rate of its own.",
        fields=[*PRESET_FIELDS, *(SETTINGS[name] for name in names)],
        start={**PRESET_START, **{name: scenario.settings.get(name) for name in names}},
        followers=[_preset(scenario)],
        credit=emission_factors.SOURCE,
        apply=apply,
    )


def direct_form(scenario: Scenario, selection: Selection) -> Form:
    """The rate at which manufacturers ship straight to customers."""
    if not len(scenario.table("manufacturers")):
        raise InputError("There are no manufacturers yet. Add some on the map first.")
    rate = scenario.settings.get("direct_rate", scenario.setting("outbound_rate"))

    def apply(values: Values) -> Edit:
        verb = "end" if values["direct_rate"] is None else "allow"
        after = scenario.with_settings(direct_rate=values["direct_rate"])
        return Edit(f"{verb} direct shipping", after)

    return Form(
        "Direct shipping",
        "Manufacturers may ship straight to customers at this rate. Clear it to end that. A tariff "
        "for the direct leg allows it too, and takes the place of this rate.",
        fields=[SETTINGS["direct_rate"]],
        start={"direct_rate": rate},
        apply=apply,
    )


def lane_form(scenario: Scenario, selection: Selection) -> Form:
    """The capacity and costs of one lane. It starts with the selected lane or sites."""
    legs = [
        name
        for name in ("outbound", "inbound", "transfer", "direct", "supply")
        if all(len(scenario.table(role)) > LEGS[name].is_lateral for role in LEGS[name].ends)
    ]
    if not legs:
        raise InputError("A lane joins two sites. Add some on the map first.")
    chosen = {role: list(scenario.table(role).ids[selection.get(role, [])[:2]]) for role in SITES}
    for row in selection.get("lanes", ())[:1]:
        listed = [scenario.table("lanes").column(end)[row] for end in ("from", "to")]
        for role in SITES:
            chosen[role] = [site for site in listed if scenario.table(role).rows_of([site])[0] >= 0]

    def num_chosen_ends(leg: str) -> int:
        origin, destination = LEGS[leg].ends
        return bool(chosen[origin]) + (len(chosen[destination]) > LEGS[leg].is_lateral)

    def first_lane(values: Values) -> Values:
        leg = LEGS[LEG_OF[values["leg"]]]
        origins, destinations = (
            list(dict.fromkeys([*chosen[role], *scenario.table(role).ids[:2]])) for role in leg.ends
        )
        ends = {"from": origins[0], "to": destinations[leg.is_lateral]}
        return {**ends, **present_figures({**values, **ends})}

    def lane(values: Values) -> tuple[str, str, str]:
        return LEG_OF[values["leg"]], values["from"], values["to"]

    def present_figures(values: Values) -> Values:
        try:
            return transport.lane_figures(scenario, *lane(values))
        except InputError:  # An unknown id is reported when the form is accepted.
            return {}

    def apply(values: Values) -> Edit:
        figures = {name: values[name] for name in transport.LANE_FIGURES}
        after = transport.set_lane(scenario, *lane(values), figures)
        return Edit(f"set the lane from {values['from']} to {values['to']}", after)

    def sites_at(values: Values, end: int) -> Offers:
        return ids_of([scenario.table(LEGS[LEG_OF[values["leg"]]].ends[end])])

    return Form(
        "Lane",
        "Limits what one lane carries, or charges for using it at all. The lane is listed, so it "
        "exists whatever the tiers are. A blank unit cost comes from the distance.",
        fields=[
            choice("leg", "Leg", "The kind of lane.", [TITLE_OF[leg] for leg in legs]),
            *(declared("lanes", name) for name in ("from", "to", *transport.LANE_FIGURES)),
        ],
        start={"leg": TITLE_OF[max(legs, key=num_chosen_ends)]},
        followers=[Follower(("leg",), first_lane), Follower(("from", "to"), present_figures)],
        offers={
            "from": lambda values: sites_at(values, 0),
            "to": lambda values: sites_at(values, 1),
        },
        apply=apply,
    )


def recipe_form(scenario: Scenario, selection: Selection) -> Form:
    """The inputs of one product."""
    if not len(scenario.products):
        raise InputError(NO_PRODUCTS)
    row = selection["products"][0] if "products" in selection else 0

    def present_inputs(values: Values) -> Values:
        return {ROWS: products.recipe_of(scenario, values["product"]) or [{}]}

    def apply(values: Values) -> Edit:
        after = products.set_recipe(scenario, values["product"], values[ROWS])
        return Edit(f"set the recipe of {values['product']}", after)

    return Form(
        "Recipe",
        "To make one unit of the product, a manufacturer must receive these inputs from other "
        "manufacturers. A new input becomes a product. Then say what each manufacturer makes.",
        fields=[declared("recipes", "product")],
        columns=[declared("recipes", name) for name in ("input", "quantity")],
        start={"product": scenario.products.ids[row]},
        followers=[Follower(("product",), present_inputs)],
        apply=apply,
    )


def _periods_form(scenario: Scenario, title: str, advice: str, start: Values) -> Form:
    def apply(values: Values) -> Edit:
        after = periods.set_periods(scenario, values[ROWS])
        return Edit(f"plan over {count(len(values[ROWS]), 'period')}", after)

    if present := len(scenario.table("periods")):
        advice += f" These take the place of the present {count(present, 'period')}."
    columns = [declared("periods", name) for name in periods.PERIOD_COLUMNS]
    columns = [replace(column, unit="") for column in columns]
    columns[0] = replace(columns[0], title="Period")
    return Form(title, advice, fields=(), columns=columns, start=start, apply=apply)


def years_form(scenario: Scenario, selection: Selection) -> Form:
    """Years, from a growth rate and a discount rate."""
    rate = Field("", "number", "", unit="% a year", minimum=-99, maximum=1000, required=True)
    fields = [
        Field("first_year", "integer", "It has today's demand.", maximum=9999, required=True),
        Field("years", "integer", "How many.", minimum=1, maximum=MOST_YEARS, required=True),
        replace(rate, name="growth", help="Of all demand.", title="Growth of demand"),
        replace(rate, name="discount_rate", help="Later costs count for less."),
    ]
    named = [int(each) for each in scenario.periods.ids if each.isdecimal()]
    start: dict[str, float] = {
        "first_year": min(named, default=datetime.date.today().year + 1),
        "years": min(max(named) - min(named) + 1, MOST_YEARS) if named else 5,
        "growth": 3,
        "discount_rate": 8,
    }
    if len(named) > 1 and (rates := periods.present_rates(scenario)):
        start["growth"] = round(100 * rates[0], 4)
        start["discount_rate"] = round(100 * rates[1], 4)

    def rows(values: Values) -> Values:
        growth = values["growth"] / 100
        discount = values["discount_rate"] / 100
        return {ROWS: periods.years(values["first_year"], values["years"], growth, discount)}

    advice = (
        "The plan says when to open, enlarge and close each site. Demand, capacities and fixed "
        "costs count for each year. The first year is neither grown nor discounted."
    )
    form = _periods_form(scenario, "Plan over years", advice, start)
    return replace(form, fields=fields, followers=[Follower(tuple(start), rows)])


def seasons_form(scenario: Scenario, selection: Selection) -> Form:
    """The quarters, seasons or months of a year, with a peak."""
    fields = [
        choice("kind", "Periods", "The parts of the year.", list(periods.SEASONS)),
        Field("peak", "text", "The period with the most demand.", title="Peak in"),
        Field("rise", "number", "At the peak.", 0, "% more demand", title="Peak"),
    ]

    def rows(values: Values) -> Values:
        names = periods.SEASONS[values["kind"]]
        return {ROWS: periods.seasons(names, values["peak"], (values["rise"] or 0) / 100)}

    def last_as_peak(values: Values) -> Values:
        peak = {"peak": periods.SEASONS[values["kind"]][-1]}
        return {**peak, **rows({**values, **peak})}

    advice = (
        "Demand, capacities and fixed costs count for each period, so give them for one period and "
        'not for the year. Under "Storage", depots can keep stock for the peak.'
    )
    start = {"kind": next(iter(periods.SEASONS)), "rise": 50}
    return replace(
        _periods_form(scenario, "Plan over seasons", advice, start),
        fields=fields,
        followers=[Follower(("kind",), last_as_peak), Follower(("peak", "rise"), rows)],
        offers={"peak": lambda values: {each: each for each in periods.SEASONS[values["kind"]]}},
    )
