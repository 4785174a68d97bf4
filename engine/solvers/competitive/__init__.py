"""Bi-objective competitive facility location: where a firm's new stores should go.

Each demand point divides its weight among all stores by a choice rule. A plan places a given number
of new stores, anywhere in a region or at candidates, to maximise the demand that they *capture* and
to minimise the demand that they *cannibalise* from the firm's existing stores. The result is the
Pareto front, and its quality is its hypervolume. See docs/methods-for-stores.md.

1. `checks` and `rules` read the scenario, and `problem` turns it into arrays of `stores`.
2. `choice` finds how demand is divided today, and `demand_tiles` groups the demand points.
3. `feasible_region` finds where stores may go, and a first plan, among `candidates` or among
   `free_sites` in an `area`.
4. `search` runs a method on all cores in rounds. Each task moves stores (`placement`), evaluates
   the plan (`market_share`) and inserts it in an `archive` of non-dominated plans (`workspace`).

The methods are `auto`, which is a `local_search` over `moves` followed by `enumeration` where the
candidates are few, and MOSS and MOSASS in `moss`.
"""
