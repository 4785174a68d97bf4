"""Numerical tools that the solvers share. They take arrays, and none of them reads a scenario.

- `network_simplex`: min-cost flow, from a cold start or from an earlier basis.
- `continuous_knapsack`: fills one site's capacity in a Lagrangian subproblem, without sorting.
- `cardinality_knapsack`: chooses the cheapest sites that hold enough, with limits on their number.
- `linear_model`: builds a linear or mixed-integer program from arrays.
- `highs` and `highs_child`: solve a mixed-integer program with HiGHS, in a child process.
- `column_generation`: solves one linear program many times with HiGHS, in this process, and adds
  its columns as they are needed.
- `linear_program`: solves one linear program many times, for other costs and bounds. `lp_form` has
  its form, `gub_simplex` is its method, and `lp_highs` takes what that cannot solve.
- `randomness`: random numbers for compiled kernels.
- `vectors`: copies and moving averages of whole vectors, for compiled kernels.
"""
