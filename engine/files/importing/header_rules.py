"""Which concepts in a header point to which field."""

from depotwise.engine.files.importing.vocabulary import meaning
from depotwise.engine.scenario.fields import Field

EXACT, STRONG, FAIR, WEAK = 100, 80, 60, 45
SITE = "site depot customer plant store"
OWN_WORD = {"manufacturers": "plant", "depots": "depot", "customers": "customer"}
AMOUNT = "measure unit quantity volume weight"
MONEY = "cost rate measure"

# For each field: the concepts that a header must have, how sure that makes us, and others that it may have.
Rule = tuple[str, int, str]
_UNIT_COST: list[Rule] = [("cost unit", STRONG, MONEY), ("cost per_unit", STRONG, f"{MONEY} unit")]
_CAPACITY: list[Rule] = [
    ("capacity", STRONG, f"{AMOUNT} max throughput making handling supply"),
    *((f"max {what}", STRONG, f"{AMOUNT} making") for what in ("throughput", "volume", "quantity", "measure", "unit")),
    ("throughput", WEAK, AMOUNT),
    ("size", WEAK, AMOUNT),
]
_DEMAND: list[Rule] = [
    ("demand", STRONG, f"{AMOUNT} order"),
    *((what, FAIR, f"{AMOUNT} order") for what in ("quantity", "volume", "weight", "order", "measure", "unit")),
    ("supply demand", FAIR, AMOUNT),
    ("people", WEAK, ""),
]
END = "id name town zip"
RULES: dict[str, list[Rule]] = {
    "id": [("id", STRONG, "product zone")],
    "name": [("name", STRONG, "product zone"), *((what, FAIR, "") for what in SITE.split()), ("product", FAIR, "")],
    "lat": [("lat", STRONG, "position y town")],
    "lon": [("lon", STRONG, "position x town")],
    "x": [("x", STRONG, "position length")],
    "y": [("y", STRONG, "position length")],
    "place": [
        ("town", STRONG, "name region country"),
        ("zip", FAIR, "id postal"),
        ("postal", 55, "id"),
        ("address", WEAK, ""),
    ],
    "fixed_cost": [("fixed", STRONG, "cost"), ("rent", STRONG, "cost fixed"), ("cost", FAIR, "")],
    "handling_cost": [("handling", STRONG, f"{MONEY} unit per_unit"), *_UNIT_COST],
    "manufacturers.unit_cost": [("making cost", STRONG, f"{MONEY} unit per_unit"), *_UNIT_COST],
    "unit_cost": [
        *((what, STRONG, f"{MONEY} unit per_unit transport lane route") for what in ("cost", "rate")),
        ("transport", FAIR, "per_unit"),
    ],
    "capacity": _CAPACITY,
    "manufacturers.supply": [
        ("supply", STRONG, f"{AMOUNT} max"),
        ("making", STRONG, f"{AMOUNT} max"),
        *_CAPACITY,
        *((what, FAIR, AMOUNT) for what in ("quantity", "volume", "weight", "measure", "unit")),
        ("supply demand", FAIR, AMOUNT),
    ],
    "orders.supply": [("supply", STRONG, AMOUNT), ("returns", STRONG, AMOUNT)],
    "min_throughput": [("min", STRONG, f"{AMOUNT} throughput capacity")],
    "demand": _DEMAND,
    "weight": [("weight", STRONG, AMOUNT), *_DEMAND],
    "volume": [("volume", STRONG, "unit per_unit measure")],
    "distance": [("distance", STRONG, "length lane transport"), ("length", STRONG, "")],
    "from": [("from", STRONG, END), ("plant", FAIR, END), ("depot", 55, END)],
    "to": [("to", STRONG, END), ("customer", FAIR, END), ("store", FAIR, END), ("depot", 50, END)],
    "via": [("via", STRONG, END), ("depot", FAIR, END)],
    "customer": [("customer", STRONG, END)],
    "product": [("product", STRONG, "id name kind")],
    "status": [("status", STRONG, ""), ("region", WEAK, "")],
    "kind": [("kind", STRONG, "zone")],
    "owner": [("owner", STRONG, ""), ("kind", FAIR, "")],
}


def header_score(role: str, declared: Field, header: str) -> int:
    """How strongly a header alone suggests a field."""
    concepts = meaning(header).concepts
    rules = RULES.get(f"{role}.{declared.name}") or RULES.get(declared.name) or [(declared.name, STRONG, "")]
    return max(
        (sure for needed, sure, may in rules if set(needed.split()) <= concepts <= {*f"{needed} {may} {SITE}".split()}),
        default=0,
    )
