"""The Pyomo and CVXPY models."""
