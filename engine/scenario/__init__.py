"""Tables and settings, declared once, and the checks on them."""
