"""The multi-source Weber problem: sites that may go anywhere."""
