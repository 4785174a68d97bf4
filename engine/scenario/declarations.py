"""Every table, column and setting. Readers, checks, forms and the reference page all read this."""

import math
from dataclasses import dataclass

from depotwise.engine.scenario.fields import SPEED, Field

# Groups of studies, for saying which of them use a field.
SUPPLY_CHAIN = ("network",)
CAPACITY_RULES = ("two-stage", "capacitated", *SUPPLY_CHAIN)
WITH_MANUFACTURERS = ("two-stage", "uncertain", *SUPPLY_CHAIN)
# Where there are no depots, these take the customers as the candidates.
WITH_STAND_INS = ("uncapacitated", "p-median", "max-cover", "set-cover", "p-center")
WITH_CAPACITY = (*CAPACITY_RULES, "balancing", "uncertain")
WITH_PRODUCTS = (*CAPACITY_RULES, "balancing", *WITH_STAND_INS, "greenfield")
WITH_SHORTAGES = (*CAPACITY_RULES, "balancing", "uncapacitated", "p-median")
WITH_FIXED_COSTS = (*WITH_CAPACITY, "uncapacitated")
WITH_CANDIDATES = (*WITH_CAPACITY, *WITH_STAND_INS)
NETWORKS = (*WITH_CANDIDATES, "greenfield")
# These open exactly `max_depots`.
WITH_SET_NUMBER = ("p-median", "greenfield", "max-cover", "p-center")
# These go by distance, and read no costs.
BY_DISTANCE = ("max-cover", "set-cover", "p-center")
WITH_RETURNS = ("balancing",)
COMPETITIVE = ("competitive",)
WITH_TARIFFS = (*WITH_FIXED_COSTS, "p-median")
WITH_MEASURE = ("p-median", "p-center", *COMPETITIVE)

PER_UNIT = "{currency} per unit"
RATE = "{currency} per unit-{distance}"
CO2_RATE = "kg per unit-{distance}"


@dataclass(frozen=True)
class TableKind:
    role: str
    help: str
    fields: tuple[Field, ...]
    studies: tuple[str, ...]

    @property
    def plural(self) -> str:
        return self.role.replace("_", " ")

    @property
    def singular(self) -> str:
        """What one row is called. A table such as `production` has no word of its own for that."""
        return self.plural.removesuffix("s") if self.role.endswith("s") else f"{self.plural} row"

    def needs_value(self, field: Field) -> bool:
        """A blank among demands could mean 0 or the default of 1, and a guess would change the
        plan.
        """
        return field.required or (self.role, field.name) in (
            ("customers", "demand"),
            ("demand_points", "weight"),
        )

    @property
    def has_places(self) -> bool:
        return self.field("lat") is not None

    @property
    def has_unique_ids(self) -> bool:
        """Whether an id names one row. That of a size does so only together with its site."""
        return ID in self.fields

    def field(self, name: str) -> Field | None:
        return next((field for field in self.fields if field.name == name), None)


ID = Field(
    "id", "text", "Unique within the table, and kept as typed.", required=True, is_shown=True
)
NAME = Field("name", "text", "Shown on the map and in reports.", is_shown=True)
PLACE = (
    ID,
    NAME,
    Field("lat", "number", "Latitude, WGS 84.", unit="degrees", minimum=-90, maximum=90),
    Field("lon", "number", "Longitude, WGS 84.", unit="degrees", minimum=-180, maximum=180),
    Field("x", "number", "Planar position, in place of lon.", unit="{distance}", minimum=-math.inf),
    Field("y", "number", "Planar position, in place of lat.", unit="{distance}", minimum=-math.inf),
    Field(
        "place",
        "text",
        "A town with its region or country, a postcode or an address. Looked up on import.",
        is_shown=True,
    ),
)
STATUS = Field(
    "status",
    "choice",
    "Leave the choice to the solver, or force the site open or closed.",
    "candidate",
    choices=("candidate", "open", "closed"),
)
SITES = ("manufacturers", "depots", "customers")
PLACES = (*SITES, "demand_points", "stores")
FACILITIES = ("manufacturers", "depots")
# Columns of both kinds of facility.
LIFE_AND_CO2 = (
    Field(
        "opening_cost",
        "number",
        "Paid once, when a new site opens.",
        0.0,
        "{currency}",
        studies=SUPPLY_CHAIN,
    ),
    Field(
        "closing_cost",
        "number",
        "Paid once, when an existing site closes. A negative cost is a saving.",
        0.0,
        "{currency}",
        minimum=-math.inf,
        studies=SUPPLY_CHAIN,
    ),
    Field(
        "seasonal",
        "flag",
        "It may open, close and change its size in any period, at no cost.",
        False,
        studies=SUPPLY_CHAIN,
    ),
    Field(
        "group",
        "text",
        "Id of a group, whose number of open sites is limited.",
        studies=SUPPLY_CHAIN,
    ),
    Field(
        "unit_co2",
        "number",
        "Emitted for each unit that leaves it.",
        0.0,
        "kg per unit",
        studies=SUPPLY_CHAIN,
        title="CO2 per unit",
    ),
    Field(
        "fixed_co2",
        "number",
        "Emitted in each period in which it is open.",
        0.0,
        "kg",
        studies=SUPPLY_CHAIN,
        title="Fixed CO2",
    ),
)
ANY_PRODUCT = Field("product", "text", "Id of a product; blank for all.", refers_to=("products",))
ANY_PERIOD = Field(
    "period", "text", "Id of a period; blank for all.", refers_to=("periods",), studies=SUPPLY_CHAIN
)
OWN_SHORTAGE_COST = Field(
    "shortage_cost",
    "number",
    "Cost of leaving a unit of this demand unmet, in place of the setting.",
    unit=PER_UNIT,
    studies=SUPPLY_CHAIN,
)
DEMAND_FACTOR = Field("demand_factor", "number", "Multiplier on recurring demand.", 1.0, "factor")
SITE = Field(
    "site", "text", "Id of a manufacturer or a depot.", required=True, refers_to=FACILITIES
)
SITE_KIND = Field(
    "kind", "choice", "Needed only where tables share ids.", choices=("manufacturer", "depot")
)
LEG_NAMES = ("inbound", "outbound", "return", "transfer", "direct", "supply")

TABLES = {
    kind.role: kind
    for kind in (
        TableKind(
            "manufacturers",
            "Where goods come from.",
            (
                *PLACE,
                Field(
                    "supply",
                    "number",
                    "The most it can ship, of all products together.",
                    math.inf,
                    "units",
                    may_be_unlimited=True,
                ),
                Field("unit_cost", "number", "Cost of making one unit.", 0.0, PER_UNIT),
                Field(
                    "fixed_cost",
                    "number",
                    "Cost of having it open.",
                    0.0,
                    "{currency}",
                    studies=("two-stage", *SUPPLY_CHAIN),
                ),
                STATUS,
                Field(
                    "existing",
                    "flag",
                    "Part of today's network, yet free to close.",
                    False,
                    studies=SUPPLY_CHAIN,
                ),
                Field(
                    "min_throughput",
                    "number",
                    "The least that it must ship if it is open.",
                    0.0,
                    "units",
                    studies=SUPPLY_CHAIN,
                ),
                *LIFE_AND_CO2,
            ),
            WITH_MANUFACTURERS,
        ),
        TableKind(
            "depots",
            "The sites to choose among.",
            (
                *PLACE,
                Field(
                    "fixed_cost",
                    "number",
                    "Cost of having it open.",
                    unit="{currency}",
                    default_setting="default_fixed_cost",
                    studies=WITH_FIXED_COSTS,
                ),
                Field(
                    "capacity",
                    "number",
                    "The most that can pass through it, by volume; 0 is zero.",
                    unit="units",
                    may_be_unlimited=True,
                    default_setting="default_capacity",
                    studies=WITH_CAPACITY,
                ),
                Field(
                    "min_throughput",
                    "number",
                    "The least that must pass through it if it is open, by volume.",
                    0.0,
                    "units",
                    studies=(*CAPACITY_RULES, "uncertain"),
                ),
                Field(
                    "handling_cost",
                    "number",
                    "Cost of passing one unit through it.",
                    0.0,
                    PER_UNIT,
                    studies=WITH_FIXED_COSTS,
                ),
                STATUS,
                Field(
                    "existing",
                    "flag",
                    "Part of today's network, yet free to close.",
                    False,
                    is_shown=True,
                ),
                Field(
                    "tier",
                    "integer",
                    "Its place in the chain. The first tier is supplied by manufacturers.",
                    1,
                    minimum=1,
                    studies=SUPPLY_CHAIN,
                ),
                Field(
                    "delivers",
                    "flag",
                    "Whether it delivers to customers. If blank, only the last tier does.",
                    studies=SUPPLY_CHAIN,
                ),
                Field(
                    "storage",
                    "number",
                    "The most that it can keep until the next period, by volume.",
                    0.0,
                    "units",
                    may_be_unlimited=True,
                    studies=SUPPLY_CHAIN,
                ),
                Field(
                    "holding_cost",
                    "number",
                    "Cost of keeping one unit until the next period.",
                    0.0,
                    PER_UNIT,
                    studies=SUPPLY_CHAIN,
                ),
                *LIFE_AND_CO2,
            ),
            NETWORKS,
        ),
        TableKind(
            "customers",
            "Where goods go.",
            (
                *PLACE,
                Field(
                    "demand",
                    "number",
                    "What it needs. The default holds only when the column is absent.",
                    1.0,
                    "units",
                ),
                OWN_SHORTAGE_COST,
            ),
            NETWORKS,
        ),
        TableKind(
            "products",
            "Kinds of goods.",
            (
                ID,
                NAME,
                Field(
                    "volume",
                    "number",
                    "Depot capacity that one unit takes.",
                    1.0,
                    studies=WITH_CAPACITY,
                ),
                Field("rate", "number", "Multiplier on costs that come from distance.", 1.0),
            ),
            WITH_PRODUCTS,
        ),
        TableKind(
            "orders",
            "Demand and returns by product, in place of the customers' demand.",
            (
                Field(
                    "customer",
                    "text",
                    "Id of the customer.",
                    required=True,
                    refers_to=("customers",),
                ),
                Field(
                    "product", "text", "Id of the product.", required=True, refers_to=("products",)
                ),
                Field("demand", "number", "What the customer needs.", 0.0, "units"),
                Field(
                    "supply",
                    "number",
                    "What the customer returns.",
                    0.0,
                    "units",
                    studies=WITH_RETURNS,
                ),
                OWN_SHORTAGE_COST,
                Field(
                    "period",
                    "text",
                    "Id of a period. If blank, the demand recurs in each.",
                    refers_to=("periods",),
                    studies=SUPPLY_CHAIN,
                ),
                Field(
                    "case",
                    "text",
                    "Id of a case. If blank, the demand is there in each.",
                    refers_to=("cases",),
                    studies=SUPPLY_CHAIN,
                ),
            ),
            WITH_PRODUCTS,
        ),
        TableKind(
            "lanes",
            "Costs, distances and bans for single pairs of sites.",
            (
                Field("from", "text", "Id of the start.", required=True, refers_to=SITES),
                Field("to", "text", "Id of the end.", required=True, refers_to=SITES),
                ANY_PRODUCT,
                Field(
                    "unit_cost",
                    "number",
                    "Cost of moving one unit, in place of rate x distance.",
                    unit=PER_UNIT,
                ),
                Field(
                    "distance",
                    "number",
                    "Length, in place of the one from the map.",
                    unit="{distance}",
                ),
                Field(
                    "time",
                    "number",
                    "How long the trip takes, in place of the time from the map or the speed.",
                    unit="minutes",
                ),
                Field("allowed", "flag", "No bans the lane.", True),
                Field(
                    "leg",
                    "choice",
                    "Needed only where tables share ids.",
                    choices=LEG_NAMES,
                ),
                ANY_PERIOD,
                Field(
                    "capacity",
                    "number",
                    "The most that it can carry of all products, by volume.",
                    math.inf,
                    "units",
                    may_be_unlimited=True,
                    studies=SUPPLY_CHAIN,
                ),
                Field(
                    "fixed_cost",
                    "number",
                    "Paid in each period in which it carries anything.",
                    0.0,
                    "{currency}",
                    studies=SUPPLY_CHAIN,
                ),
            ),
            NETWORKS,
        ),
        TableKind(
            "tariffs",
            "Carriers' prices, by mode and by band of distance.",
            (
                Field("mode", "text", "Its name, such as truck or rail.", is_shown=True),
                Field("leg", "choice", "The leg that it is for; blank for all.", choices=LEG_NAMES),
                Field("above", "number", "It is for lanes longer than this.", unit="{distance}"),
                Field(
                    "up_to",
                    "number",
                    "It is for lanes no longer than this.",
                    math.inf,
                    "{distance}",
                    may_be_unlimited=True,
                ),
                Field("unit_cost", "number", "Paid whatever the distance.", 0.0, PER_UNIT),
                Field("rate", "number", "Paid by distance.", 0.0, RATE),
                Field("min_charge", "number", "The least that a unit costs.", 0.0, PER_UNIT),
                Field(
                    "co2_rate",
                    "number",
                    "Emitted by this mode.",
                    unit=CO2_RATE,
                    default_setting="co2_rate",
                    studies=SUPPLY_CHAIN,
                    title="CO2 rate",
                ),
            ),
            WITH_TARIFFS,
        ),
        TableKind(
            "sizes",
            "The sizes that a site can have. An open site has exactly one of its sizes.",
            (
                SITE,
                Field("id", "text", "Its name, such as small or large.", required=True),
                Field(
                    "capacity",
                    "number",
                    "In place of the site's capacity or supply.",
                    math.inf,
                    "units",
                    may_be_unlimited=True,
                ),
                Field("fixed_cost", "number", "In place of the site's.", 0.0, "{currency}"),
                Field("unit_cost", "number", "Added for each unit of throughput.", 0.0, PER_UNIT),
                SITE_KIND,
            ),
            SUPPLY_CHAIN,
        ),
        TableKind(
            "production",
            "What each manufacturer makes. One with rows here makes only those products.",
            (
                Field(
                    "manufacturer",
                    "text",
                    "Id of the manufacturer.",
                    required=True,
                    refers_to=("manufacturers",),
                ),
                ANY_PRODUCT,
                ANY_PERIOD,
                Field(
                    "supply",
                    "number",
                    "The most that it can make of this product.",
                    math.inf,
                    "units",
                    may_be_unlimited=True,
                ),
                Field("unit_cost", "number", "In place of the manufacturer's.", unit=PER_UNIT),
            ),
            SUPPLY_CHAIN,
        ),
        TableKind(
            "handling",
            "Capacities and costs of depots, by product.",
            (
                Field("depot", "text", "Id of the depot.", required=True, refers_to=("depots",)),
                ANY_PRODUCT,
                ANY_PERIOD,
                Field(
                    "capacity",
                    "number",
                    "The most that it can ship of this product.",
                    math.inf,
                    "units",
                    may_be_unlimited=True,
                ),
                Field("handling_cost", "number", "In place of the depot's.", unit=PER_UNIT),
            ),
            SUPPLY_CHAIN,
        ),
        TableKind(
            "recipes",
            "The inputs that a manufacturer must receive to make a product.",
            (
                Field(
                    "product", "text", "Id of the product.", required=True, refers_to=("products",)
                ),
                Field("input", "text", "Id of the input.", required=True, refers_to=("products",)),
                Field(
                    "quantity",
                    "number",
                    "Of the input, for one unit of the product.",
                    unit="units",
                    required=True,
                ),
            ),
            SUPPLY_CHAIN,
        ),
        TableKind(
            "groups",
            "Limits on how many sites of a group are open.",
            (
                ID,
                Field("min_open", "integer", "Open at least this many.", 0, title="Fewest open"),
                Field(
                    "max_open",
                    "integer",
                    "Open at most this many.",
                    math.inf,
                    may_be_unlimited=True,
                    title="Most open",
                ),
            ),
            SUPPLY_CHAIN,
        ),
        TableKind(
            "periods",
            "The years or seasons of the plan, in order of time.",
            (
                ID,
                Field(
                    "weight",
                    "number",
                    "Multiplier on all its costs, such as a discount factor.",
                    1.0,
                    "factor",
                ),
                DEMAND_FACTOR,
            ),
            SUPPLY_CHAIN,
        ),
        TableKind(
            "cases",
            "Possible futures. One choice of sites must serve them all.",
            (
                ID,
                Field(
                    "probability",
                    "number",
                    "How likely it is. They add up to 1.",
                    unit="0 to 1",
                    maximum=1,
                    required=True,
                ),
                DEMAND_FACTOR,
            ),
            SUPPLY_CHAIN,
        ),
        TableKind(
            "outages",
            "Sites that ship nothing in a case, though they are paid for.",
            (
                Field("case", "text", "Id of the case.", required=True, refers_to=("cases",)),
                SITE,
                SITE_KIND,
            ),
            SUPPLY_CHAIN,
        ),
        TableKind(
            "routes",
            "Costs of whole routes. If there are any, no other route is used.",
            (
                Field(
                    "from",
                    "text",
                    "Id of the manufacturer.",
                    required=True,
                    refers_to=("manufacturers",),
                ),
                Field("via", "text", "Id of the depot.", required=True, refers_to=("depots",)),
                Field("to", "text", "Id of the customer.", required=True, refers_to=("customers",)),
                Field(
                    "unit_cost",
                    "number",
                    "Cost of one unit over the route.",
                    unit=PER_UNIT,
                    required=True,
                ),
            ),
            ("uncertain",),
        ),
        TableKind(
            "demand_points",
            "Where shoppers live.",
            (
                *PLACE,
                Field("weight", "number", "Its buying power.", 1.0),
            ),
            COMPETITIVE,
        ),
        TableKind(
            "stores",
            "Our stores, our rivals' and possible new ones.",
            (
                *PLACE,
                Field(
                    "owner",
                    "choice",
                    "Whose it is.",
                    choices=("own", "competitor", "candidate"),
                    required=True,
                ),
                Field(
                    "attractiveness",
                    "number",
                    "How strongly it draws shoppers.",
                    1.0,
                    above_minimum=True,
                ),
            ),
            COMPETITIVE,
        ),
        TableKind(
            "zones",
            "Where new sites may or may not go.",
            (
                ID,
                Field(
                    "kind",
                    "choice",
                    "Whether sites may go in it.",
                    choices=("allowed", "forbidden"),
                    required=True,
                ),
                Field(
                    "geometry",
                    "text",
                    "Its outline, as a WKT polygon in (lon lat) or (x y).",
                    required=True,
                ),
            ),
            ("competitive", "greenfield"),
        ),
    )
}

SETTINGS = {
    field.name: field
    for field in (
        Field(
            "study",
            "choice",
            "The question to answer. Without it, it is guessed from the tables.",
            choices=(*NETWORKS, *COMPETITIVE),
            is_shown=True,
        ),
        Field(
            "inbound_rate",
            "number",
            "Transport cost from a manufacturer to a depot.",
            1.0,
            RATE,
            studies=WITH_MANUFACTURERS,
        ),
        Field(
            "outbound_rate",
            "number",
            "Transport cost between a depot and a customer.",
            1.0,
            RATE,
            studies=NETWORKS,
        ),
        Field(
            "transfer_rate",
            "number",
            "Transport cost from one depot to another.",
            1.0,
            RATE,
            studies=(*WITH_RETURNS, *SUPPLY_CHAIN),
        ),
        Field(
            "direct_rate",
            "number",
            "When set, manufacturers may ship straight to customers at this cost.",
            unit=RATE,
            studies=SUPPLY_CHAIN,
        ),
        Field(
            "supply_rate",
            "number",
            "Transport cost of inputs from one manufacturer to another.",
            1.0,
            RATE,
            studies=SUPPLY_CHAIN,
        ),
        Field(
            "min_depots",
            "integer",
            "Open at least this many depots.",
            studies=NETWORKS,
            title="Fewest depots",
        ),
        Field(
            "max_depots",
            "integer",
            "Open at most this many depots. Studies that ask for a number open so many.",
            studies=NETWORKS,
            title="Most depots",
        ),
        Field(
            "max_distance",
            "number",
            "No lane between a depot and a customer is longer than this.",
            unit="{distance}",
            studies=NETWORKS,
            title="Longest delivery",
        ),
        Field(
            "max_time",
            "number",
            "No trip between a depot and a customer takes longer than this.",
            unit="minutes",
            studies=NETWORKS,
            title="Longest drive",
        ),
        Field(
            "default_fixed_cost",
            "number",
            "For depots whose fixed cost is blank.",
            0.0,
            "{currency}",
            studies=WITH_FIXED_COSTS,
        ),
        Field(
            "default_capacity",
            "number",
            "For depots whose capacity is blank.",
            math.inf,
            "units",
            may_be_unlimited=True,
            studies=WITH_CAPACITY,
        ),
        Field(
            "single_source",
            "flag",
            "Serve each customer from one depot only.",
            False,
            studies=CAPACITY_RULES,
        ),
        Field(
            "shortage_cost",
            "number",
            "When set, demand may go unmet at this cost.",
            unit=PER_UNIT,
            studies=WITH_SHORTAGES,
        ),
        Field(
            "surplus_cost",
            "number",
            "When set, returns may go uncollected at this cost.",
            unit=PER_UNIT,
            studies=WITH_RETURNS,
        ),
        Field(
            "service_distance",
            "number",
            "A delivery no longer than this counts as good service, or covered.",
            unit="{distance}",
            studies=NETWORKS,
            is_shown=True,
        ),
        Field(
            "service_time",
            "number",
            "A delivery that takes no longer than this counts as good service, or covered.",
            unit="minutes",
            studies=NETWORKS,
            is_shown=True,
        ),
        Field(
            "service_share",
            "number",
            "At least this share of demand is served within the service distance and time.",
            unit="0 to 1",
            maximum=1,
            studies=CAPACITY_RULES,
        ),
        Field(
            "far_cost",
            "number",
            "A penalty on what is delivered from beyond the service distance or time.",
            unit=PER_UNIT,
            studies=(*WITH_FIXED_COSTS, "p-median"),
            title="Penalty if further",
        ),
        Field(
            "co2_rate",
            "number",
            "Emitted by transport, where no tariff gives a rate of its own.",
            0.0,
            CO2_RATE,
            studies=SUPPLY_CHAIN,
            title="CO2 rate",
        ),
        Field(
            "carbon_price",
            "number",
            "Added to the cost for each tonne of CO2.",
            0.0,
            "{currency} per tonne",
            studies=SUPPLY_CHAIN,
        ),
        Field(
            "max_co2",
            "number",
            "Emit at most this much, over all periods together.",
            unit="kg",
            studies=SUPPLY_CHAIN,
            title="Most CO2",
        ),
        Field(
            "new_stores", "integer", "How many stores to add.", 1, minimum=1, studies=COMPETITIVE
        ),
        Field(
            "new_attractiveness",
            "number",
            "Of new stores; candidates have their own.",
            1.0,
            above_minimum=True,
            studies=COMPETITIVE,
            title="Their attractiveness",
        ),
        Field(
            "choice_rule",
            "choice",
            "Shoppers go to the nearest store, to all by their pull (huff), or to each firm's "
            "strongest (partial).",
            "nearest",
            choices=("nearest", "huff", "partial"),
            studies=COMPETITIVE,
        ),
        Field(
            "distance_decay",
            "number",
            "How fast a store's pull falls with distance.",
            2.0,
            studies=COMPETITIVE,
        ),
        Field(
            "placement",
            "choice",
            "Where new stores may go.",
            "anywhere",
            choices=("anywhere", "candidates"),
            studies=COMPETITIVE,
        ),
        Field(
            "keep_on_land",
            "flag",
            "Place no new store at sea or in a large lake.",
            False,
            studies=COMPETITIVE,
        ),
        Field(
            "min_spacing",
            "number",
            "Least distance from a new store to any other; 0 allows sharing a site.",
            0.1,
            "{distance}",
            studies=COMPETITIVE,
            title="Least spacing",
        ),
        Field(
            "measure",
            "choice",
            "Whether the nearest site is the one at the least distance, or at the least time.",
            "distance",
            choices=("distance", "time"),
            studies=WITH_MEASURE,
            title="Go by",
        ),
        Field(
            "travel",
            "choice",
            "Go in straight lines, on the built-in main roads, or on the roads of your own map.",
            "straight",
            choices=("straight", "highways", "map"),
        ),
        Field(
            "road_map",
            "text",
            "An OpenStreetMap .osm.pbf file, relative to the project, workbook or folder.",
        ),
        Field(
            "circuity",
            "number",
            "How much longer roads are than straight lines. Only for straight travel.",
            1.0,
            "factor",
            above_minimum=True,
        ),
        Field(
            "speed",
            "number",
            "Gives a trip's time where neither its lane nor the map does. If blank, 60 km/h.",
            unit=SPEED,
            above_minimum=True,
            is_shown=True,
        ),
        Field(
            "lanes",
            "choice",
            "Use all pairs of sites, or only those listed in the lanes table.",
            "all",
            choices=("all", "listed"),
            studies=WITH_CANDIDATES,
        ),
        Field(
            "distance_unit",
            "choice",
            "The unit of every distance, and of the rates.",
            "km",
            choices=("km", "mi", "m", "nmi"),
            is_shown=True,
        ),
        Field("currency", "text", "Shown beside costs.", studies=NETWORKS, is_shown=True),
        Field(
            "beta",
            "number",
            "Larger means that handling costs are less uncertain.",
            1.0,
            above_minimum=True,
            studies=("uncertain",),
            unit="units per {currency}",
        ),
    )
}
# What planners know in place of beta. It is not stored: each is `restated` from the other.
SPREAD = Field(
    "handling_spread",
    "number",
    "How much the cost of handling a unit varies, as a standard deviation.",
    1.28255,
    PER_UNIT,
    above_minimum=True,
    studies=("uncertain",),
)


def restated(beta_or_spread: float) -> float:
    return math.pi / math.sqrt(6) / beta_or_spread
