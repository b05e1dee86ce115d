import json
import os
import random
import sqlite3
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from oracle import CASES, FIXTURES, ROOT

import verifier
from verifier import Allocator, InputError
from verifier.algorithms.registry import ALGORITHMS

THETA = {"west": 10, "east": 5, "isle": 15}
POLICIES = [*ALGORITHMS, str(ROOT / "instances" / "policies" / "reserved.toml")]


def arrivals(seed, size=150):
    rng = random.Random(seed)
    sets = [rng.sample(list(THETA), rng.choice([1, 1, 2, 3])) for _ in range(size)]
    values = [
        min(rng.choice([1, 1 + 15 * at / size * rng.random()]), *map(THETA.get, each)) for at, each in enumerate(sets)
    ]
    return [(value, labels, at % 4 == 0) for at, (value, labels) in enumerate(zip(values, sets, strict=True))]


def frame_of(agents):
    return pd.DataFrame(
        [(v, "|".join(labels), int(advice)) for v, labels, advice in agents], columns=["value", "labels", "advice"]
    )


@pytest.mark.parametrize("algo", POLICIES, ids=os.path.basename)
def test_it_decides_as_run_does_however_often_it_is_restored(algo):
    for seed in range(4):
        flags = {"budget": 40, "theta": THETA, "seed": seed, "quotas": 3 * (seed % 2) * ("pf" not in algo)}
        live, restored, agents = Allocator(algo, **flags), Allocator(algo, **flags), arrivals(seed)
        again = []
        for at, agent in enumerate(agents):
            again.append(restored.decide(*agent))
            restored = Allocator.restore(restored.snapshot()) if at % 7 == seed else restored
        decisions = [live.decide(*agent) for agent in agents]
        assert decisions == again == list(verifier.run(frame_of(agents), algo, **flags).decisions.accepted == 1)
        assert {type(each) for each in decisions} == {bool} and live.sold == sum(decisions) <= 40


@pytest.mark.parametrize(
    "agent",
    [
        (5.1, ["east"]),
        (0, ["east"]),
        (float("nan"), "east"),
        ("2", "east"),
        (True, "east"),
        (None, "east"),
        (10**400, "east"),
        (2, []),
        (2, ["north"]),
        (2, None),
        (2, [["east"]]),
        (2, "east", 0.5),
        (2, "east", "yes"),
    ],
    ids=lambda agent: repr(agent)[:30],
)
def test_bad_input_changes_nothing(agent):
    live = Allocator("guard", theta=THETA)
    live.decide(2, "east")
    before = live.snapshot()
    with pytest.raises(InputError):
        live.decide(*agent)
    assert live.snapshot() == before


def test_levels_groups_and_lilas_advice_are_held_to():
    fares = Allocator("release", levels="a=1|4,b=1|4", one_of="a,b")
    lila = Allocator("lila-pf", budget=1)
    lila.decide(1, "1", True)
    for live, agent in ((fares, (2, "a")), (fares, (1, "a|b")), (lila, (1, "1")), (lila, (1, "1", True))):
        with pytest.raises(InputError):
            live.decide(*agent)


def test_every_damaged_snapshot_is_refused():
    live = Allocator("nash", theta=THETA, params={"alpha": 6})
    for agent in arrivals(0, 30):
        live.decide(*agent)
    text = live.snapshot()
    assert (
        len(text) < 1000
        and Allocator.restore(json.dumps(json.loads(text), indent=1, sort_keys=True)).snapshot() == text
    )
    edits = [text[:at] + new + text[at + 1 :] for at in range(len(text)) for new in ("", "7") if text[at] != new]
    for damaged in [*edits, "", "[]", "null", "[" * 10**5, None, b"\xff"]:
        try:
            assert Allocator.restore(damaged).snapshot() == text  # a 17th digit may change nothing
        except InputError as error:
            assert "damaged" in str(error)


@pytest.mark.parametrize("path", sorted((FIXTURES / "format-1" / "snapshots").iterdir()), ids=lambda path: path.stem)
def test_a_stored_snapshot_goes_on_as_it_would_have(path):
    stored = json.loads(path.read_text())
    live = Allocator.restore(stored["snapshot"])
    assert [live.decide(*agent) for agent in stored["agents"]] == stored["decisions"]


def test_threads_never_sell_a_unit_too_many():
    live, interval = Allocator("greedy", budget=3000), sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(8) as threads:
            assert sum(threads.map(lambda _: sum(live.decide(1, "1") for _ in range(500)), range(8))) == 3000
    finally:
        sys.setswitchinterval(interval)


def test_a_policy_that_oversells_is_stopped_at_the_budget():
    with pytest.warns(UserWarning, match="more than its budget"):
        live = Allocator(CASES / "oversell.toml")
    top = live.setting.names[0]
    assert sum(live.decide(live.setting.theta[top], [top]) for _ in range(1000)) == live.setting.budget


def test_it_loads_no_solver_and_no_pandas():
    program = "import sys, verifier; verifier.Allocator('nash').decide(2, '1'); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout.split()
    assert not {"pandas", "pyarrow", "pyomo", "cvxpy", "highspy", "scipy", "numba", "matplotlib"} & set(loaded)


SELLER = """
import json, os, random, sys
import verifier
from sell import connect, sell
fresh = verifier.Allocator("release", budget=60, theta=json.loads(sys.argv[2]))
database, rng = connect("sales.db", fresh), random.Random(sys.argv[1])
database.execute("PRAGMA synchronous = OFF")
database.set_trace_callback(lambda _: rng.random() < 0.002 and os._exit(9))
agents = list(enumerate(json.load(open("agents.json"))))
rng.shuffle(agents)
for request, (value, labels, _) in agents:
    print(request, sell(database, str(request), value, "|".join(labels)), flush=True)
"""


def test_two_processes_that_are_killed_at_random_sell_no_unit_twice_and_lose_none(tmp_path):
    agents, rng, told = arrivals(5, 200), random.Random(0), set()
    (tmp_path / "agents.json").write_text(json.dumps(agents))
    paths = os.pathsep.join(map(str, (ROOT, ROOT / "instances" / "examples")))

    def seller(seed, program=SELLER):
        words = [sys.executable, "-c", program, str(seed), json.dumps(THETA)]
        return subprocess.Popen(
            words, cwd=tmp_path, env=os.environ | {"PYTHONPATH": paths}, stdout=subprocess.PIPE, text=True
        )

    for turn in range(4):
        pair = [seller(2 * turn + side) for side in (0, 1)]
        told |= {process.stdout.readline() for process in pair}
        for process in pair:
            time.sleep(rng.random() / 40)
            process.kill()
            told |= set(process.communicate()[0].splitlines(keepends=True))
    told |= set(seller(9, SELLER.replace("0.002", "0")).communicate()[0].splitlines(keepends=True))
    database = sqlite3.connect(tmp_path / "sales.db")
    log = pd.read_sql("SELECT * FROM log ORDER BY rowid", database)
    assert sorted(log.request.astype(int)) == list(range(200))
    assert {line for line in told if line.endswith("\n")} == {
        f"{r} {bool(a)}\n" for r, a in zip(log.request, log.accepted, strict=True)
    }
    assert list(log.accepted) == list(verifier.run(log, "release", budget=60, theta=THETA).decisions.accepted)
    assert (
        Allocator.restore(database.execute("SELECT snapshot FROM allocator").fetchone()[0]).sold == log.accepted.sum()
    )
