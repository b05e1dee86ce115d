"""The Pyomo and CVXPY models. They find things, and are never taken at their word.

Start at `solving.py`, through which each of them is solved.
"""
