"""Upper bounds, computed from a policy's pools. `docs/proofs.md` proves each lemma."""
