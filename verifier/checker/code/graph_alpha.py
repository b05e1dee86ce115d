"""The two lemmas that bound alpha on a graph (`docs/python-proofs.md#alpha-on-a-graph`). Each tests a stated figure."""

from fractions import Fraction
from functools import cache
from itertools import groupby, product
from operator import itemgetter

from verifier.checker.code.graph import NEVER, Graph, in_whole_numbers
from verifier.checker.reading import ball


def holds_by_threshold(graph: Graph, alpha: Fraction) -> bool:
    """OPT is at most Δ(v) and the surplus over v, where v is the largest value that is left short."""
    moves, assured = graph.moves, graph.assured(None)
    dearest = max(move.low for move in moves)

    @cache
    def gained(price: Fraction) -> dict[int, Fraction]:
        return graph.through(
            [(low - price if share == 1 and low > price else 0) - alpha * share * low for _, low, _, share in moves]
        )

    for move in graph.short:
        high = moves[move].high
        envelope = graph.setting.envelope(float(high))
        if move in assured and not (
            envelope <= ball(alpha * assured[move]) or envelope + ball(gained(min(high, dearest))[move]) <= 0
        ):
            return False
    return True


def holds_by_marks(graph: Graph, alpha: Fraction) -> bool:
    """The rival marks at most B agents, who meet its quotas, and never gains more than alpha times the welfare.

    The potential of a state is, for each number of marks left and of quotas unmet, the most still to be gained.
    """
    setting, moves = graph.setting, graph.moves
    owed = [name for name, quota in setting.quotas.items() if quota]
    counters = list(product(range(setting.budget + 1), *(range(setting.quotas[name] + 1) for name in owed)))
    place = {counter: at for at, counter in enumerate(counters)}

    @cache
    def once_marked(counted: frozenset[str]) -> list[int]:
        """Where each counter goes. With no mark left that is −1, the place of an extra `NEVER`."""
        return [
            place.get(
                (left - 1, *(max(unmet - (name in counted), 0) for name, unmet in zip(owed, rest, strict=True))), -1
            )
            for left, *rest in counters
        ]

    unmarked = [-alpha * share * low for _, low, _, share in moves]
    marked = [max((1 - alpha * share) * end for end in (low, high)) for _, low, high, share in moves]
    gains, _ = in_whole_numbers(unmarked + marked)
    ways = [
        [once_marked(counted) for counted in {labels.intersection(owed) for labels in move.label_sets}]
        for move in moves
    ]
    potential: dict[int, list[int]] = {}
    for state, out in groupby(reversed(graph.edges), itemgetter(0)):
        best = [NEVER if any(rest) else 0 for _, *rest in counters] + [NEVER]
        for _, move, target in sorted(out, key=lambda edge: edge[2] == state):
            plain, with_mark = gains[move], gains[len(moves) + move]
            if target == state:  # last, and in rising order, so that it can be taken any number of times
                for at, afters in enumerate(zip(*ways[move], strict=True)):
                    best[at] = max(best[at], with_mark + max(best[after] for after in afters))
                continue
            later = potential[target]
            for way in ways[move]:
                best[:-1] = [
                    max(own, same + plain, later[after] + with_mark)
                    for own, same, after in zip(best, later, way, strict=False)
                ]
        potential[state] = best
    return potential[0][-2] <= 0
