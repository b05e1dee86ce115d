"""Upper bounds. `docs/proofs.md` proves each lemma.

Start at `bounds.py`, which picks the best of them.
"""
