"""From `--algo` to a policy: a built-in, a TOML file or a Python class.

Start at `choice.py`. `live.py` runs one live.
"""
