"""`run` and `audit`: decisions on a user's table of arrivals.

Start at `audit.py` or `run.py`. Both measure an allocation with `yardstick.py`, and each has a page beside it.
"""
