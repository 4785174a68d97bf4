"""Numerical tools that the solver families share. None of them knows about facility location.

- `network_simplex`: min-cost flow, from a cold start or from an earlier basis.
- `continuous_knapsack` and `cardinality_knapsack`: the knapsacks in Lagrangian subproblems.
- `linear_model`: builds a linear or mixed-integer program from arrays.
- `highs` and `highs_child`: solve a mixed-integer program with HiGHS, in a child process.
- `column_generation`: solves one linear program many times with HiGHS, in this process.
- `randomness`: random numbers for compiled kernels.
- `vectors`: copies and moving averages of whole vectors, for compiled kernels.
"""
