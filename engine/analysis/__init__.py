"""Ways to question a plan, for every study: what-if, alternatives, trade-offs, sweeps, and why
there is no plan.
"""
