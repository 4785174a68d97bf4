"""What is drawn, and how."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from depotwise.engine.plans.reflow import Draw
from depotwise.engine.scenario.declarations import PER_UNIT, SPREAD
from depotwise.engine.scenario.fields import Field
from depotwise.maps.arrays import Floats

OPTIONS = {
    field.name: field
    for field in (
        Field("draws", "integer", "How many cases to draw.", 500, minimum=1, maximum=1_000_000),
        Field(
            "distribution",
            "choice",
            "The shape of what is drawn. Gumbel has a long tail of high values.",
            "normal",
            choices=("normal", "gumbel", "uniform"),
        ),
        Field(
            SPREAD.name,
            "number",
            f"{SPREAD.help} Without it, that of beta; or a quarter of the mean handling cost; or "
            "a twentieth of the plan's cost by the unit.",
            unit=PER_UNIT,
        ),
        Field(
            "demand_spread",
            "number",
            "How much each customer's demand varies, as a share of it.",
            0.1,
            "0 to 1",
            maximum=1,
        ),
        Field(
            "demand_correlation",
            "number",
            "How far customers' demands move together.",
            0.5,
            "0 to 1",
            maximum=1,
            title="Moving together",
        ),
        Field(
            "unmet_cost",
            "number",
            "For demand that cannot be met. Without it, twice the plan's cost by the unit. A "
            "shortage_cost goes before it.",
            unit=PER_UNIT,
        ),
    )
}


def _standard(distribution: str, random: np.random.Generator, count: int) -> Floats:
    """With a mean of 0 and a standard deviation of 1."""
    if distribution == "uniform":
        return random.uniform(-math.sqrt(3), math.sqrt(3), count)
    if distribution == "gumbel":
        return (random.gumbel(size=count) - np.euler_gamma) * math.sqrt(6) / math.pi
    return random.normal(size=count)


def draw(options: Mapping[str, Any], place: int, depots: int, customers: int) -> Draw:
    """It depends only on the seed and its place, so every plan meets the same cases."""
    values = _standard(
        options["distribution"],
        np.random.default_rng([options["seed"], place]),
        depots + customers + 1,
    )
    common = options["demand_correlation"]
    swing = math.sqrt(common) * values[-1] + math.sqrt(1 - common) * values[depots:-1]
    return Draw(
        extra=options[SPREAD.name] * values[:depots],
        factor=np.maximum(1 + options["demand_spread"] * swing, 0),
        unmet_cost=options.get("unmet_cost") or 0.0,
    )
