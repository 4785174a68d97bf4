"""The search that `auto` makes in the studies balancing and uncertain.

Each gives it a `SearchProblem`.
"""
