"""Lower bounds: instances on which a policy does badly.

Start at `search.py`, which runs each method on one `Hunt`.
"""
