"""The window's ways to question a plan: what-if, the Explore and Compare tabs, and why there is no
plan.
"""
