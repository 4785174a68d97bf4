"""The searches for fronts of cost against the number of depots, service or CO2."""
