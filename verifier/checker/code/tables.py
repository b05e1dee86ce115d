"""The bounds that the tables of a policy with running totals give (`docs/python-proofs.md#running-totals`)."""

from bisect import bisect_left
from collections.abc import Iterator
from itertools import accumulate, pairwise

from flint import arb

from verifier.checker.bounds import with_other_classes
from verifier.checker.code.graph import covers
from verifier.checker.reading import ONE, ZERO, largest, listed, over, positive, price, real, require
from verifier.checker.setting import Labels, Setting
from verifier.checker.stored import Column, StoredCurves, StoredEarnings, StoredStock


class Table:
    def __init__(self, data: StoredCurves | StoredEarnings, setting: Setting) -> None:
        self.setting, self.most_sold = setting, real(data["most_sold"], "the most units sold")
        self.cells = [
            (price(low, "a cell's start"), real(high, "a cell's end", low))
            for low, high in listed(data["cells"], "cells")
        ]
        require(all(first[1] < second[0] for first, second in pairwise(self.cells)), "the cells overlap")
        require(covers(self.cells, setting.reach(frozenset())), "the cells leave out some value")

    def column(self, given: Column) -> Column:
        require(len(listed(given, "a column")) == len(self.cells), "a column has not one figure for each cell")
        return [None if figure is None else real(figure, "a figure") for figure in given]


class Stock:
    """A total of units sold. Its ceiling makes it a pool of steps: a unit above one cell's went to a dearer cell."""

    def __init__(self, data: StoredStock, table: Table) -> None:
        self.requires, self.prices = table.setting.labels(data["requires"]), [low for low, _ in table.cells]
        self.levels = list(accumulate((level or 0.0 for level in table.column(data["ceiling"])), max, initial=0.0))
        steps = zip(self.prices, pairwise(self.levels), strict=True)
        self.revenues = list(accumulate(((arb(high) - low) * each for each, (low, high) in steps), initial=ZERO))

    def counted(self, level: float, cell: int) -> float:
        """The units, of those sold, whose price is at most this cell's least value."""
        return min(level, self.levels[cell + 1])

    def revenue(self, units: float) -> arb:
        at = max(bisect_left(self.levels, units) - 1, 0)
        return self.revenues[at] + (arb(units) - self.levels[at]) * self.prices[at]


class Curves(Table):
    def __init__(self, data: StoredCurves, setting: Setting) -> None:
        super().__init__(data, setting)
        self.stocks = [Stock(stock, self) for stock in listed(data["stocks"], "stocks")]
        self.refusals = [
            (setting.labels(refusal["labels"]), list(map(self.column, refusal["levels"])))
            for refusal in listed(data["refusals"], "refusals")
        ]
        refused = {labels for labels, _, _ in self._short()}
        require(self.stocks and refused == set(setting.label_sets), "the table does not say when each agent is refused")

    def _short(self) -> Iterator[tuple[Labels, int, list[tuple[Stock, float]]]]:
        """Each way to leave an agent short: its labels and cell, and the units that each stock has then sold."""
        for labels, columns in self.refusals:
            for cell, levels in enumerate(zip(*columns, strict=True)):
                if any(level is not None for level in levels):
                    yield (
                        labels,
                        cell,
                        [(stock, level or 0.0) for stock, level in zip(self.stocks, levels, strict=True)],
                    )

    def _revenue(self, cell: int, sold: list[tuple[Stock, float]], name: str | None) -> arb:
        own = (
            (stock, level) for stock, level in sold if name is None or name in stock.requires or self.setting.size == 1
        )
        return sum((stock.revenue(stock.counted(level, cell)) for stock, level in own if level), ZERO)

    def alphas(self) -> Iterator[tuple[arb, Labels, int]]:
        envelopes = [self.setting.envelope(high) for _, high in self.cells]
        return (
            (over(envelopes[cell], self._revenue(cell, sold, None)), labels, cell)
            for labels, cell, sold in self._short()
        )

    def betas(self) -> Iterator[tuple[arb, Labels, int]]:
        setting = self.setting
        for labels, cell, sold in self._short():
            flood = arb(self.cells[cell][1]) * setting.budget
            terms = [largest([ONE, over(flood, self._revenue(cell, sold, name))]) for name in labels]
            core = sum(terms, ZERO) / setting.size if all(term.is_finite() for term in terms) else largest(terms)
            yield with_other_classes(setting, core, len(labels)) if core.is_finite() else core, labels, cell

    def shortfall(self) -> arb:
        quotas, worst = self.setting.quotas, ZERO
        for labels, _, sold in self._short() if self.setting.reserved else ():
            for name in labels:
                served = sum((arb(level) for stock, level in sold if name in stock.requires), ZERO)
                worst = worst.max(quotas[name] - served)
        return worst


class Earnings(Table):
    def __init__(self, data: StoredEarnings, setting: Setting) -> None:
        super().__init__(data, setting)
        self.welfare = self.column(data["welfare"])

    def alphas(self) -> Iterator[tuple[arb, Labels, int]]:
        """Saturated agents are worth at most θ each, so a welfare W leaves a surplus over v of at most S(W)."""
        top, anyone = arb(self.setting.top), frozenset[str]()
        for cell, ((_, high), least) in enumerate(zip(self.cells, self.welfare, strict=True)):
            if least is not None:
                dear = (least / top).lower().floor()
                surpluses = [positive((top * n).min(arb(least)) - n * arb(high)) for n in (dear, dear + 1, dear + 2)]
                yield over(self.setting.envelope(high) + largest(surpluses), arb(least)), anyone, cell

    def betas(self) -> Iterator[tuple[arb, Labels, int]]:
        yield arb.pos_inf(), frozenset(), 0

    def shortfall(self) -> arb:
        return arb(max(self.setting.quotas.values()))
