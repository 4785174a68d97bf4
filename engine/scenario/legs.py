"""The kinds of lane. The model, the audit, the tables and the map all read this declaration."""

from typing import NamedTuple


class Leg(NamedTuple):
    """The tables at the two ends of a kind of lane, and the setting that prices it by distance."""

    origin: str
    destination: str
    rate: str

    @property
    def ends(self) -> tuple[str, str]:
        """The tables at its start and at its end."""
        return self.origin, self.destination


# In the order in which goods pass through them.
LEGS = {
    "inbound": Leg("manufacturers", "depots", "inbound_rate"),
    "return": Leg("customers", "depots", "outbound_rate"),
    "transfer": Leg("depots", "depots", "transfer_rate"),
    "outbound": Leg("depots", "customers", "outbound_rate"),
}
LEG_ENDS = {name: leg.ends for name, leg in LEGS.items()}
