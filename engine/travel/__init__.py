"""The one place that measures the distance between places."""
