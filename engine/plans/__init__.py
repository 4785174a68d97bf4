"""A plan, its figures and its audit. Nothing here shares code with the solvers."""
