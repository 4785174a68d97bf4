"""The best flows of a given design."""
