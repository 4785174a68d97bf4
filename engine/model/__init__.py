"""A scenario as arrays of sites, lanes and demand. It is the one place that costs a lane."""
