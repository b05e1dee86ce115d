"""The source paper's instances, experiments and traces: `generate` and `reproduce`.

Start at `reproduce.py`.
"""
