"""`regress` and `sweep`: many certificates from one TOML file.

Start at `regress.py` or `sweep.py`. Each has a page beside it.
"""
