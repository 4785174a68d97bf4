"""A package for each family of models, over a shared search toolkit and numerical tools."""
