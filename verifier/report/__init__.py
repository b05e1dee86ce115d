"""The media: a result as terminal text, Markdown, HTML and plots. Nothing here knows any job.

Start at `document.py`, which every medium renders. `reported.py` is the base of every result.
"""
