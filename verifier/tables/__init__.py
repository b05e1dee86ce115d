"""From a user's file or DataFrame to checked rows.

Start at `reader.py`; `log.py` then fits its rows to a setting.
"""
