"""The pool engine, rounding, and a file for each algorithm.

Start at `policy.py`, then `r_pf.py`. `registry.py` names the built-in algorithms.
"""
