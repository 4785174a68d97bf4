"""The tables of the scenario and of the plan."""
