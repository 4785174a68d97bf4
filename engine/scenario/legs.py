"""The kinds of lane. The model, the audit, the tables and the map all read this declaration."""

from typing import NamedTuple


class Leg(NamedTuple):
    """A kind of lane: the tables at its two ends, how it is priced, and what views call it."""

    origin: str
    destination: str
    rate: str  # the setting that prices it by distance
    # The part of a network that it belongs to. A plan that has that part lists the leg even where
    # it carries nothing.
    part: str
    cost_title: str  # among a plan's costs
    quantity_title: str  # the column for what it carries
    layer_title: str  # among the map's layers
    legend_title: str  # {flow} stands for the kind of flow: actual or expected

    @property
    def ends(self) -> tuple[str, str]:
        """The tables at its start and at its end."""
        return self.origin, self.destination

    @property
    def is_lateral(self) -> bool:
        """Whether it joins two sites of one table, so that its ends do not tell its direction."""
        return self.origin == self.destination


# In the order in which goods pass through them.
LEGS = {
    "supply": Leg(
        origin="manufacturers",
        destination="manufacturers",
        rate="supply_rate",
        part="recipes",
        cost_title="Transport of inputs",
        quantity_title="passed on",
        layer_title="Flows of inputs",
        legend_title="Input to a manufacturer",
    ),
    "inbound": Leg(
        origin="manufacturers",
        destination="depots",
        rate="inbound_rate",
        part="manufacturers",
        cost_title="Inbound transport",
        quantity_title="supplied",
        layer_title="Inbound flows",
        legend_title="Inbound {flow}",
    ),
    "return": Leg(
        origin="customers",
        destination="depots",
        rate="outbound_rate",
        part="returns",
        cost_title="Return transport",
        quantity_title="collected",
        layer_title="Returns",
        legend_title="Return to a depot",
    ),
    "transfer": Leg(
        origin="depots",
        destination="depots",
        rate="transfer_rate",
        part="returns",
        cost_title="Transfers between depots",
        quantity_title="transferred",
        layer_title="Moves between depots",
        legend_title="Move between depots",
    ),
    "outbound": Leg(
        origin="depots",
        destination="customers",
        rate="outbound_rate",
        part="depots",
        cost_title="Outbound transport",
        quantity_title="delivered",
        layer_title="Outbound flows",
        legend_title="Outbound {flow}",
    ),
    "direct": Leg(
        origin="manufacturers",
        destination="customers",
        rate="direct_rate",
        part="direct lanes",
        cost_title="Direct transport",
        quantity_title="delivered direct",
        layer_title="Direct flows",
        legend_title="Direct {flow}",
    ),
}
LEG_ENDS = {name: leg.ends for name, leg in LEGS.items()}


def legs_between(origin: str | None = None, destination: str | None = None) -> list[str]:
    """The legs that start and end in these tables. None stands for any table."""
    return [
        name
        for name, leg in LEGS.items()
        if origin in (None, leg.origin) and destination in (None, leg.destination)
    ]


def legs_of_network(has_manufacturers: bool, has_returns: bool) -> list[str]:
    """The legs of a network of depots that has these further parts."""
    has_part = {"depots": True, "manufacturers": has_manufacturers, "returns": has_returns}
    return [name for name, leg in LEGS.items() if has_part.get(leg.part)]
