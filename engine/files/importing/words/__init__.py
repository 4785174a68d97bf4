"""What the words in headers and in the names of sheets mean."""
