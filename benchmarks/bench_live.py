"""A live decision, beside a hand-written threshold class, over a million arrivals."""

import math
import random
import time
import tracemalloc

from timing import finish, report

import verifier

ARRIVALS = 10**6


class Threshold:
    def __init__(self, budget):
        self.budget, self.sold, self.ratio = budget, 0, 1 + math.log(15)

    def decide(self, value, labels, advice=None):
        if self.sold < self.budget and value >= math.exp(self.ratio * self.sold / self.budget - 1):
            self.sold += 1
            return True
        return False


def seconds(policy, agents):
    start = time.perf_counter()
    for value, labels, advice in agents:
        policy.decide(value, labels, advice)
    return time.perf_counter() - start


rng, sets = random.Random(0), [(5, ["1"]), (10, ["2"]), (15, ["3"]), (10, ["2", "3"])]
agents = [(rng.uniform(1, top), labels, rng.random() < 0.01) for top, labels in rng.choices(sets, k=ARRIVALS)]
for budget in (100, 100_000):
    peer = seconds(Threshold(budget), agents)
    print(f"B = {budget:,}: the hand-written class takes {peer * 1e9 / ARRIVALS:.0f} ns a decision")
    for algo in ("release", "nash", "guard", "r-pf"):
        live = verifier.Allocator(algo, budget=budget)
        first, second = seconds(live, agents[: ARRIVALS // 2]), seconds(live, agents[ARRIVALS // 2 :])
        report(f"  {algo}, over that", (first + second) / peer, at_most=20)
        report("    the second half over the first", second / first, at_most=1.5)
few = agents[: ARRIVALS // 10]
for algo in ("release", "nash", "guard", "r-pf"):
    ratio = seconds(verifier.Allocator(algo, budget=ARRIVALS), few) / seconds(Threshold(ARRIVALS), few)
    report(f"{algo}, over the hand-written class, where nearly all are accepted", ratio, at_most=20)
live = verifier.Allocator("nash")
tracemalloc.start()
seconds(live, agents)
report("kB that a million arrivals leave behind", tracemalloc.get_traced_memory()[0] / 1e3, at_most=50)
finish()
