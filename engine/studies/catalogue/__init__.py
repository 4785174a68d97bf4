"""A small module for each study: its question, its methods, and what it can do."""
