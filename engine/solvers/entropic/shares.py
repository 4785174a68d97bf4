"""The logit model: how each customer's demand spreads over its routes at given multipliers.

Each site has a multiplier on its limits. By (28), a route's share of its customer's demand is in
proportion to

    exp(-(unit cost + multiplier of its manufacturer + multiplier of its depot) / T).

A customer chooses among *options*: one for each route through an open depot, and last the option
to go unserved at the penalty. If costs are separable, there is only one option for each depot. A
depot's manufacturers are then combined once for all its customers, by a logit model of their own.

The exponentials are stabilised in the log domain, as in Schmitzer, "Stabilized Sparse Scaling
Algorithms for Entropy Regularized Transport Problems". A multiplier is `base + T * offset`. The
costs and the bases are *absorbed* into exponents that are at most 0, and the iteration moves only
the offsets. So nothing overflows, and the offsets keep all their digits however small T is.

In this module a `source` is a manufacturer, a `depot` is a position among the open depots, and its
`row` is its position among all depots. Here and in the other modules, `options_per_depot == 1`
tests whether costs are separable.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inner_step, kernel, step
from depotwise.engine.solvers.entropic.problem import Network
from depotwise.maps.arrays import Floats, Ints

# The exponential of anything below this adds nothing to 1 in double precision.
NEGLIGIBLE_EXPONENT = -37.0
# A site with less than this share of a customer adds only rounding errors to the Hessian.
NEGLIGIBLE_SHARE = 1e-15


class Shares(NamedTuple):
    """The logit model for one set of open depots. The inbound arrays are for separable costs."""

    # `absorb` sets these from the bases.
    inbound_exponent: Floats  # depots x manufacturers
    option_cost: Floats  # by option: the bases, and the cheapest inbound lane
    exponent: Floats  # customers x options
    cheapest: Floats  # by customer: the cost of its cheapest option, with the bases
    # `update_shares` sets these from the offsets.
    inbound_share: Floats  # depots x manufacturers: shares of what the depot receives
    option_offset: Floats  # by option: what the offsets take from its exponents
    share: Floats  # customers x options
    log_sum: Floats  # by customer: the log of the sum that its shares were divided by
    option_flow: Floats  # by option, over all customers


@step
def new_shares(network: Network, num_open: int) -> Shares:
    """Allocate the arrays for this many open depots."""
    num_manufacturers = network.inbound.shape[1]
    num_customers = len(network.demand)
    num_options = num_open * network.outbound.shape[2] + 1
    return Shares(
        inbound_exponent=np.zeros((num_open, num_manufacturers)),
        option_cost=np.zeros(num_options),
        exponent=np.empty((num_customers, num_options)),
        cheapest=np.empty(num_customers),
        inbound_share=np.zeros((num_open, num_manufacturers)),
        option_offset=np.zeros(num_options),
        share=np.empty((num_customers, num_options)),
        log_sum=np.empty(num_customers),
        option_flow=np.zeros(num_options),
    )


@inner_step
def absorb(
    network: Network, opened: Ints, base: Floats, temperature: float, penalty: float, shares: Shares
) -> None:
    """Turn the costs and the bases into exponents, of which each customer's largest is 0."""
    num_manufacturers = network.inbound.shape[1]
    options_per_depot = network.outbound.shape[2]
    for depot, row in enumerate(opened):
        depot_base = base[num_manufacturers + depot]
        if options_per_depot == 1:
            cheapest = np.inf
            for source in range(num_manufacturers):
                cheapest = min(cheapest, network.inbound[row, source] + base[source])
            for source in range(num_manufacturers):
                cost = network.inbound[row, source] + base[source]
                shares.inbound_exponent[depot, source] = (cheapest - cost) / temperature
            shares.option_cost[depot] = cheapest + depot_base
        else:
            for source in range(num_manufacturers):
                shares.option_cost[depot * options_per_depot + source] = depot_base + base[source]

    for customer in range(len(network.demand)):
        costs = shares.exponent[customer]  # They are turned into exponents in place.
        costs[-1] = penalty  # the option to go unserved
        cheapest = penalty
        for depot, row in enumerate(opened):
            for source in range(options_per_depot):
                option = depot * options_per_depot + source
                costs[option] = network.outbound[row, customer, source] + shares.option_cost[option]
                cheapest = min(cheapest, costs[option])
        shares.cheapest[customer] = cheapest
        for option in range(len(costs)):
            costs[option] = (cheapest - costs[option]) / temperature


@inner_step
def _softmax(exponent: Floats, offset: Floats, share: Floats) -> float:
    """Set shares in proportion to exp(exponent - offset), and return the log of their divisor."""
    largest = -np.inf
    for option in range(len(share)):
        share[option] = exponent[option] - offset[option]
        largest = max(largest, share[option])
    total = 0.0
    for option in range(len(share)):
        power = share[option] - largest
        share[option] = np.exp(power) if power > NEGLIGIBLE_EXPONENT else 0.0
        total += share[option]
    scale = 1 / total
    for option in range(len(share)):
        share[option] *= scale
    return largest + np.log(total)


@inner_step
def update_shares(network: Network, offset: Floats, shares: Shares, load: Floats) -> float:
    """Work out the shares at these offsets, and the load of each site.

    Returns the sum over the customers of demand x `log_sum`, which the dual function needs.
    """
    num_open, num_manufacturers = shares.inbound_share.shape
    options_per_depot = network.outbound.shape[2]
    for depot in range(num_open):
        depot_offset = offset[num_manufacturers + depot]
        if options_per_depot == 1:
            log_sum = _softmax(shares.inbound_exponent[depot], offset, shares.inbound_share[depot])
            shares.option_offset[depot] = depot_offset - log_sum
        else:
            for source in range(num_manufacturers):
                option = depot * options_per_depot + source
                shares.option_offset[option] = depot_offset + offset[source]

    shares.option_flow[:] = 0.0
    total_log_sum = 0.0
    for customer, demand in enumerate(network.demand):
        share = shares.share[customer]
        shares.log_sum[customer] = _softmax(shares.exponent[customer], shares.option_offset, share)
        total_log_sum += demand * shares.log_sum[customer]
        for option in range(len(share)):
            shares.option_flow[option] += demand * share[option]

    load[:] = 0.0
    for depot in range(num_open):
        for source in range(num_manufacturers):
            flow = _inbound_flow(shares, options_per_depot, depot, source)
            load[source] += flow
            load[num_manufacturers + depot] += flow
    return total_log_sum


@inner_step
def _inbound_flow(shares: Shares, options_per_depot: int, depot: int, source: int) -> float:
    """The flow from a manufacturer to an open depot."""
    if options_per_depot == 1:
        return shares.option_flow[depot] * shares.inbound_share[depot, source]
    return shares.option_flow[depot * options_per_depot + source]


@inner_step
def update_hessian(
    network: Network, shares: Shares, load: Floats, site_share: Floats, hessian: Floats
) -> None:
    """Work out how fast each site's load falls as each offset rises: minus the dual's Hessian.

    The entry for two sites is the flow that passes through both, less the sum over the customers
    of demand x the share of the one x the share of the other. `site_share` is scratch space.
    """
    num_open, num_manufacturers = shares.inbound_share.shape
    options_per_depot = network.outbound.shape[2]
    hessian[:, :] = 0.0
    _subtract_share_products(network, shares, site_share, hessian)
    if options_per_depot == 1:
        _derive_manufacturer_entries(shares.inbound_share, hessian)
    for depot in range(num_open):
        site = num_manufacturers + depot
        for source in range(num_manufacturers):
            hessian[site, source] += _inbound_flow(shares, options_per_depot, depot, source)
            hessian[source, site] = hessian[site, source]
    for site in range(len(load)):
        hessian[site, site] += load[site]


@inner_step
def _subtract_share_products(
    network: Network, shares: Shares, site_share: Floats, hessian: Floats
) -> None:
    """Subtract the customers' products of shares: only for the depots if costs are separable."""
    num_open, num_manufacturers = shares.inbound_share.shape
    options_per_depot = network.outbound.shape[2]
    num_sites = len(site_share)
    first = num_manufacturers if options_per_depot == 1 else 0
    for customer, demand in enumerate(network.demand):
        share = shares.share[customer]
        for site in range(num_sites):
            site_share[site] = 0.0
        for depot in range(num_open):
            for source in range(options_per_depot):
                option_share = share[depot * options_per_depot + source]
                site_share[num_manufacturers + depot] += option_share
                site_share[source] += option_share  # It is not read if costs are separable.
        for site in range(first, num_sites):
            if site_share[site] > NEGLIGIBLE_SHARE:
                flow = demand * site_share[site]
                entries = hessian[site, first : site + 1]  # A loop over slices is vectorised.
                other_shares = site_share[first : site + 1]
                for other in range(len(entries)):
                    entries[other] -= flow * other_shares[other]
    for site in range(first, num_sites):
        for other in range(first, site):
            hessian[other, site] = hessian[site, other]


@inner_step
def _derive_manufacturer_entries(inbound_share: Floats, hessian: Floats) -> None:
    """With separable costs, the manufacturers' products are weighted sums of the depots'."""
    num_open, num_manufacturers = inbound_share.shape
    # The depots' rows come first, as the manufacturers' rows are made from them.
    for site in range(len(hessian) - 1, -1, -1):
        for depot in range(num_open):
            entry = hessian[site, num_manufacturers + depot]
            if entry != 0:
                for source in range(num_manufacturers):
                    hessian[site, source] += entry * inbound_share[depot, source]
        if site >= num_manufacturers:
            for source in range(num_manufacturers):
                hessian[source, site] = hessian[site, source]


@kernel
def shares_at(
    network: Network, opened: Ints, base: Floats, offset: Floats, penalty: float
) -> Shares:
    """The shares through these depots at given multipliers."""
    shares = new_shares(network, len(opened))
    absorb(network, opened, base, network.temperature, penalty, shares)
    update_shares(network, offset, shares, np.empty(len(offset)))
    return shares
