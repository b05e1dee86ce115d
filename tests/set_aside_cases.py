"""Attack the set-aside lemma case by case: a search on beta would miss a fault in a case that is seldom worst."""

from verifier.adversary.subjects import PoolSubject
from verifier.problem import metrics
from verifier.proofs.set_aside import shape_of


class CaseSubject(PoolSubject):
    """Its figure is an instance's beta over the lemma's bound for that instance's own k and n. It must not pass 1."""

    def __init__(self, policy):
        super().__init__(policy)
        self.shape = shape_of(policy)

    def figures(self, blocks, measures):
        self.spent += 1
        setting, units = self.setting, self.engine.units(blocks)
        scores = metrics.scores(blocks, metrics.utilities(setting, blocks, units))
        best = metrics.take_best(scores, [block.size for block in blocks], setting.budget)
        unsaturated = [(s, b.labels) for s, b, got in zip(scores, blocks, units, strict=True) if got < b.size]
        if not unsaturated:
            return [0.0]
        price, inside = max(unsaturated)
        dear = sum(n for s, b, n in zip(scores, blocks, best, strict=True) if s > price and b.labels & ~inside)
        return [setting.size * metrics.total(scores, best) / self.shape.bound(inside.bit_count(), dear, dear)]
