"""What the model that was drawn from Python code proves. The checker takes the model as given."""

from fractions import Fraction

from flint import arb

from verifier.checker.code import graph_beta
from verifier.checker.code.graph import Graph
from verifier.checker.code.graph_alpha import holds_by_marks, holds_by_threshold
from verifier.checker.code.tables import Curves, Earnings
from verifier.checker.reading import ONE, ZERO, Rejected, ball, largest, listed, real, require
from verifier.checker.setting import Setting
from verifier.checker.stored import Proof, StoredModel

Model = Graph | Curves | Earnings
TESTS = {"threshold": holds_by_threshold, "marks": holds_by_marks}


def read_model(data: StoredModel, setting: Setting) -> Model:
    if data["kind"] == "graph":
        return Graph(data, setting)
    if data["kind"] == "curves":
        return Curves(data, setting)
    require(data["kind"] == "earnings", "the model is of no known kind")
    return Earnings(data, setting)


def oversold(model: Model) -> arb:
    return ball(max(Fraction(model.most_sold) - model.setting.budget, Fraction(0)))


def bound(model: Model, kind: str, proof: Proof) -> arb:
    lemma = proof["lemma"]
    if kind == "feasibility":
        require(lemma == "capacity", f"the lemma {lemma!r} does not bound this metric")
        unmet = (
            largest([ZERO, *map(ball, model.shortfalls.values())]) if isinstance(model, Graph) else model.shortfall()
        )
        return oversold(model).max(unmet)
    # With one class and no quota, beta is alpha.
    as_alpha = kind == "alpha" or (model.setting.size == 1 and not model.setting.reserved)
    if not isinstance(model, Graph):
        require(lemma == "cells", f"the lemma {lemma!r} does not read a table")
        return largest([ONE, *(ratio for ratio, _, _ in (model.alphas() if as_alpha else model.betas()))])
    if lemma in TESTS and as_alpha:
        alpha = real(proof["alpha"], "the lemma's alpha", 1)
        require(TESTS[lemma](model, Fraction(alpha)), f"the graph has a path that may pass an alpha of {alpha!r}")
        return arb(alpha)
    if (lemma, kind) == ("paths", "beta"):
        return graph_beta.beta(model, listed(proof["cases"], "cases"))
    raise Rejected(f"the lemma {lemma!r} does not bound this metric")
