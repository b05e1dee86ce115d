"""The Python API: each job, from its arguments to its result."""
