"""Upper bounds. `docs/proofs.md` proves each lemma.

Start at `bounds.py`, which picks the best for a pool policy; `code.py` does so for a model of Python code.
"""
