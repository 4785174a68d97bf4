"""Random scenarios for any study."""

from collections.abc import Mapping

from depotwise.engine.core.errors import InputError
from depotwise.engine.core.limits import require_rows
from depotwise.engine.core.words import listing
from depotwise.engine.runs.options import parse_values
from depotwise.engine.scenario.fields import Field
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.studies.registry import study_named


def generate(
    study: str, sizes: Mapping[str, object], variant: str | None = None, seed: int = 0
) -> Scenario:
    generator = study_named(study).generator
    if variant is not None and variant not in generator.variants:
        raise InputError(
            f"{study} has no variant '{variant}'. Choose {listing(generator.variants, 'or')}."
        )
    if unknown := [role for role in sizes if role not in generator.sizes]:
        raise InputError(
            f"{study} has no size for '{unknown[0]}'. It has {listing(list(generator.sizes))}."
        )
    rows = parse_values(
        (Field(role, "integer", "", size, minimum=1) for role, size in generator.sizes.items()),
        sizes,
    )
    for role, size in rows.items():
        require_rows(role, size)
    return generator.make(rows, variant or generator.variants[0], seed)
