"""Tiny random scenarios of the study `network`, and a twin that finds their least cost."""

from support.supply_chains.random_cases import random_network
from support.supply_chains.twin import best_cost

__all__ = ["best_cost", "random_network"]
