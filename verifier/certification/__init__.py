"""`certify`, `attack`, `check` and `floor`: from a policy and its claims to a checked result.

Start at `certify.py`, which hands over to `inquiry.py`. What comes back is in `results.py`, and its page in `page.py`.
"""
