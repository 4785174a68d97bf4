"""Multicommodity capacitated location with balancing requirements (MCLB).

Customers return empty containers of several types, the commodities, and need others. Every
container goes from a customer to a depot, perhaps on to other depots, and to a customer. The task
is to choose the depots and the flows with the least fixed and transport cost. Only the depots'
capacities, which limit the volume that enters them, tie the commodities together.

All methods begin alike:

1. `problem` reads the scenario into the arrays of `network`.
2. `preparation` solves the flows with every depot open, and `feasibility` explains why there is no
   plan, if that shows without a search.

The flows through a given set of depots are a multicommodity min-cost flow problem. `flows` solves
it with the simplex method in `partitioning`, from an earlier basis or from `crash_basis`.

The methods:

- `auto` runs the branch and bound, dives and local search of `solvers.search`. `search_problem`
  gives it the flows, the Lagrangian bound (`relaxation`, `subproblem`), estimates of moves
  (`moves`) and a smaller problem to dive in (`aggregation`). `fewest_depots` bounds the number of
  depots where they are alike.
- `ss_vnd` is the slope scaling and variable neighbourhood descent of Gendron, Potvin and Soriano.
- `mip` gives the formulation in `mip_model` to HiGHS.

`solution` turns flows into a plan, and `warm_up` compiles the kernels. The formulation is in
docs/methods/containers.md.
"""
