"""Draw a model from a Python policy, by running a guarded copy of it on stand-ins for the value.

The copy can hold and call only what an allow-list names, so anything else leaves the verdict open.
Start at `drawing.py`, then `explore.py`. `docs/python-proofs.md` explains the method, and what has to be trusted.
"""
