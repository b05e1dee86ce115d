"""The problem: settings, arrivals and metrics."""
