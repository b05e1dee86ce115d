"""Strict reads and atomic writes, for any job.

`source.py` reads bytes and text, `documents.py` JSON and TOML, and `output.py` writes.
"""
