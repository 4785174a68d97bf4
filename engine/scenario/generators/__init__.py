"""Random scenarios for tests and benchmarks, a module for each family of studies."""
