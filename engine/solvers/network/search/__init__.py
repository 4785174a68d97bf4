"""The tasks of the method `auto`, and how they share the workers."""
