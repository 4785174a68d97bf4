"""The map's tools, declared once."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Tool:
    """With a `role`, a click adds a row to that table, with `cells` in it.

    `key` works while the map has the focus.
    """

    title: str
    key: str = ""
    hint: str = ""
    role: str = ""
    cells: Mapping[str, str] = field(default_factory=dict)


def _site(title: str, key: str, role: str, **cells: str) -> Tool:
    return Tool(title, key, f"Click to add a {title.lower()}. Esc ends.", role, cells)


def _zone(kind: str, key: str) -> Tool:
    hint = "Click each corner, then double-click or press Enter. Esc cancels."
    return Tool(f"{kind.capitalize()} zone", key, hint, "zones", {"kind": kind})


SELECTORS = {
    "select": Tool("Select and move", "V"),
    "box": Tool("Select in a box", "B", "Drag a box around sites. Shift adds, Ctrl takes away."),
    "lasso": Tool("Select with a lasso", "L", "Draw around sites. Shift adds, Ctrl takes away."),
}
ADDERS = {
    "customer": _site("Customer", "C", "customers"),
    "depot": _site("Depot", "D", "depots"),
    "manufacturer": _site("Manufacturer", "M", "manufacturers"),
    "demand_point": _site("Demand point", "P", "demand_points"),
    "own_store": _site("Store of ours", "S", "stores", owner="own"),
    "rival_store": _site("Rival store", "R", "stores", owner="competitor"),
    "candidate_store": _site("Possible store", "Shift+S", "stores", owner="candidate"),
}
ZONERS = {"allowed_zone": _zone("allowed", "A"), "forbidden_zone": _zone("forbidden", "F")}
TOOLS = SELECTORS | ADDERS | ZONERS
