"""A run, its stopping rules and progress, and the pool it works on."""
