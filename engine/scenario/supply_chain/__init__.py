"""Edits that build a supply chain: sizes, tiers, products, tariffs, lanes and periods.

Each gives a new scenario, or raises InputError and changes nothing. None chooses the study.
"""
