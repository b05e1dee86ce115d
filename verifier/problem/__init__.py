"""The problem: the setting, the instances that it allows, and the metrics.

Start at `setting.py`, then `metrics.py`.
"""
