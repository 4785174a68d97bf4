"""Whether the tariffs reproduce the freight that was paid for today's flows.

Tariffs that were fitted to straight lines are too dear by road, and nothing else would show that.
"""

from collections.abc import Iterator

import numpy as np

from depotwise.engine.core.words import percent
from depotwise.engine.model.tariffs import tariff_rows
from depotwise.engine.plans.plan import Plan
from depotwise.maps.arrays import Floats

# Roads are longer than straight lines by more than this, and fitted tariffs are out by less.
NOTABLE_ERROR = 0.1


def differences_from_freight(plan: Plan, paid: Floats) -> Iterator[str]:
    """A notice for each leg whose tariffs are far out. `paid` is by flow, or NaN if not known."""
    network = plan.network
    if network.table("lanes").says_something("unit_cost"):  # Listed costs go before tariffs.
        return
    for name, leg in plan.figures.legs.items():
        if not len(tariff_rows(network, name)):
            continue
        error = _typical_error(leg.shipped * leg.unit_cost, paid[plan.decisions.flows.leg == name])
        if abs(error) > NOTABLE_ERROR:
            yield (
                f"The {name} tariffs give about {percent(abs(error))} "
                f"{'more' if error > 0 else 'less'} than the freight that was paid. If they were "
                "fitted to other distances, such as straight lines, fit the rates again."
            )


def _typical_error(modelled: Floats, paid: Floats) -> float:
    """The median of the relative errors, weighted by the modelled freight, or 0 if there are none.

    A mistyped freight cannot sway a median, as it would the total.
    """
    is_known = (paid > 0) & (modelled > 0)
    if not is_known.any():
        return 0.0
    errors = modelled[is_known] / paid[is_known] - 1
    order = np.argsort(errors)
    weight_so_far = np.cumsum(modelled[is_known][order])
    middle = np.searchsorted(weight_so_far, weight_so_far[-1] / 2)
    return float(errors[order[middle]])
