"""The deterministic quota design keeps a price for each unit. Its cost for each should not grow with the budget."""

from timeit import repeat

from timing import finish, report

from verifier.algorithms import d_gfq
from verifier.problem.flags import make_setting

per_unit = {}
for budget in (10**4, 10**5, 10**6):
    setting = make_setting(budget, quotas=budget // 20)
    seconds = min(repeat(lambda setting=setting: d_gfq.design(setting), number=1, repeat=3))
    per_unit[budget] = seconds / budget
    print(f"B = {budget:,}: {seconds:.3f} s")
report("cost per unit at 10^6 over that at 10^4", per_unit[10**6] / per_unit[10**4], at_most=2)
finish()
