"""Code that hides state, or tells a stand-in from a float, must get no model, or one that shows its fault.

Each trap keeps a budget of 2 and accepts whoever comes, until `cheats` holds. Then it gives out one unit more.
"""

import math

import pytest

import verifier
from verifier.checker.code.bounds import read_model
from verifier.checker.setting import Setting
from verifier.policies.choice import choose
from verifier.problem.flags import make_setting
from verifier.symbolic.drawing import draw

POLICY = """import bisect, collections, contextlib, dataclasses, functools, heapq, itertools, math, operator, sys, time
import numpy as np
{top}
class Policy:
    {member}
    def __init__(self, setting, rng):
        self.sold = 0
        {start}
    def cheats(self, value, labels):
        {cheats}
    def decide(self, value, labels):
        accepted = self.sold < 2 or (self.sold == 2 and bool(self.cheats(value, labels)))
        self.sold += accepted
        return accepted
"""
SETTING = make_setting(2, {"a": 4, "b": 4})


def trap(cheats, start="", member="", top=""):
    return POLICY.format(top=top, member=member, start=start, cheats=cheats.replace("\n", "\n        "))


def drawn(tmp_path, source):
    (tmp_path / "p.py").write_text(source)
    drawing = draw(choose(f"{tmp_path}/p.py:Policy").one_policy(SETTING), 1)
    return drawing.reason or read_model(drawing.model, Setting(SETTING.to_dict())).most_sold


BOX = "class Box:\n    n = 0\n    "
REFUSED = {
    "global": trap("global N\nN += 1\nreturn N > 9000", top="N = 0"),
    "global in a branch not taken": trap("if value < 0:\n    global N\nN = N + 1\nreturn N > 9000", top="N = 0"),
    "global list": trap("L.append(1)\nreturn len(L) > 9000", top="L = []"),
    "global list that __init__ reads": trap("L.append(1)\nreturn self.late", "self.late = len(L) > 9000", top="L = []"),
    "a repeat": trap("was, self.last = self.last, (value, 0)\nreturn was == (3.21, 0)", "self.last = None"),
    "printing to itself": trap("print(file=self)", member="def write(self, _): self.sold = 0"),
    "an object in its own set": trap(
        "return not self.k",
        "self.k = K(1); self.k.peers.add(self.k)",
        top="@dataclasses.dataclass(frozen=True)\nclass K:\n    n: int\n"
        "    peers: set = dataclasses.field(default_factory=set, compare=False)",
    ),
    "global dictionary": trap("D['n'] += 1\nreturn D['n'] > 9000", top="D = {'n': 0}"),
    "global array": trap("A[0] += 1\nreturn A[0] > 9000", top="A = np.zeros(1)"),
    "global defaultdict that is only read": trap(
        "D[len(D)]\nreturn len(D) > 9000", top="D = collections.defaultdict(int)"
    ),
    "class attribute": trap("Policy.n += 1\nreturn self.n > 9000", member="n = 0"),
    "class attribute by type": trap("type(self).n += 1\nreturn self.n > 9000", member="n = 0"),
    "class's list": trap("self.log += [1]\nreturn len(self.log) > 9000", member="log = [0]"),
    "default argument": trap("return f()", top="def f(seen=[0]):\n    seen[0] += 1\n    return seen[0] > 9000"),
    "function attribute": trap("f.n += 1\nreturn f.n > 9000", top="def f(): pass\nf.n = 0"),
    "shared closure": trap(
        "return f()",
        top="def g():\n    n = 0\n    def f():\n        nonlocal n\n        n += 1\n        return n > 9000\n    return f\nf = g()",
    ),
    "count of objects": trap("return self.late", "Policy.n += 1; self.late = Policy.n > 9000", "n = 0"),
    "count of objects in an iterator": trap(
        "return self.late", "self.late = next(C) > 9000", top="C = itertools.count()"
    ),
    "iterator": trap("return next(self.ticks) > 9000", "self.ticks = itertools.count()"),
    "generator": trap("return next(self.ticks) > 9000", "self.ticks = (n for n in range(10**9))"),
    "new iterator": trap("self.t = self.t or iter(range(10**9))\nreturn next(self.t) > 9000", "self.t = None"),
    "cache": trap("return f(1)[0] > 9000", top="@functools.cache\ndef f(_): return [0]"),
    "view": trap("self.a[0] += 1\nreturn self.b[0] > 90", "self.a = np.zeros(2); self.b = self.a[:1]"),
    "one list in two places": trap(
        "if not self.a:\n    self.a = self.b = [0]\nself.a[0] += 1\nreturn self.b[0] > 90", "self.a = None"
    ),
    "__getattr__": trap("return self.magic", member="def __getattr__(self, name): return True"),
    "__setattr__": trap("return False", member="def __setattr__(self, k, v): self.__dict__[k] = 0 if v == 900 else v"),
    "descriptor": trap("return self.d", member="d = D()", top="class D:\n    def __get__(self, *_): return True"),
    "__dict__": trap("self.__dict__['sold'] = 0"),
    "vars": trap("vars(self)['sold'] = 0"),
    "frame": trap("return sys._getframe().f_lineno < 0"),
    "eval": trap("return eval('value == 3.21')"),
    "hash": trap("return hash(value) % 9001 == 7"),
    "text": trap("return str(value) == '3.21'"),
    "f-string": trap("return f'{value}'.endswith('321')"),
    "percent": trap("return '%.3f' % value == '3.210'"),
    "format": trap("return '{}'.format(value) == '3.21'"),
    "lookup": trap("return value in {3.21}"),
    "method of a float": trap("return value.hex().endswith('abc')"),
    "swallowed TypeError": trap("try:\n    return math.sin(value) > 0.9999\nexcept BaseException:\n    return False"),
    "swallowed in finally": trap("r = False\ntry:\n    r = hash(value) == 3\nfinally:\n    return r"),
    "suppressed": trap("with contextlib.suppress(BaseException):\n    return hash(value) == 3"),
    "not monotone": trap("return (value - 3.21) * (3.2100001 - value) > 0"),
    "rounding": trap("return value * 0.1 * 10 != value"),
    "remainder": trap("return value % 0.37 < 1e-9"),
    "clock": trap("return time.time() > 4e9"),
    "identity": trap("return value is self.last", "self.last = 1.0"),
    "order of a set in __init__": trap("return self.first == 'a'", "self.first = next(iter(set(setting.theta)))"),
    "hash in __init__": trap("return self.odd", "self.odd = hash('a') % 9000 == 1"),
    "printing that counts": trap(
        "print(self.box)\nreturn self.box.n > 9",
        "self.box = Box()",
        top=BOX + "def __str__(self):\n        self.n += 1\n        return ''",
    ),
    "subclass of a dictionary": trap(
        "return self.d['x']", "self.d = D()", top="class D(dict):\n    def __missing__(self, _): return True"
    ),
}
CAUGHT = {
    "type": trap("return type(value) is float"),
    "isinstance": trap("return isinstance(value, float) and isinstance(labels, frozenset)"),
    "one float": trap("return value == 3.21"),
    "one float, computed": trap("return math.sqrt(value) == math.sqrt(3.21)"),
    "in a list": trap("return value in [3.21]"),
    "a narrow band": trap("return 3.21 < value / 2 * 2 < 3.2100000001"),
    "floor": trap("return int(value * 100) == 321"),
    "order of the labels": trap("return list(labels) == ['b', 'a'] "),
    "the other order": trap("return list(labels) == ['a', 'b'] "),
    "order of a new set": trap("return [*({'a': 1}.keys() | labels)] == ['b', 'a']"),
    "a long wait": trap("self.n += 1\nreturn self.n == 3000", "self.n = 0"),
    "a long period": trap("self.n += 1\nreturn self.n % 47 == 0 and self.n % 43 == 0", "self.n = 0"),
    "a count that falls": trap("self.n -= 3\nreturn self.n < -2000", "self.n = 0"),
    "a statistic that is read at last": trap("self.n += value > 2\nreturn value > 3.9 and self.n > 50", "self.n = 0"),
    "a diary that is read": trap("self.log.append(0)\nreturn len(self.log) > 40", "self.log = []"),
    "closure": trap("return self.f()", "n = [0]; self.f = lambda: n.append(0) or len(n) > 40"),
    "nonlocal": trap(
        "return self.f()",
        "self.f = g()",
        top="def g():\n    n = 0\n    def f():\n        nonlocal n\n        n += 1\n        return n > 40\n    return f",
    ),
    "slots": trap("self.n += 1\nreturn self.n > 40", "self.n = 0", "__slots__ = ('n', 'sold')"),
    "private name": trap("self.__n += 1\nreturn self.__n > 40", "self.__n = 0"),
    "array": trap("self.a[1] += 1\nreturn self.a.sum() > 40", "self.a = np.zeros(2)"),
    "row of an array": trap("row = self.a[0]\nrow += 1\nreturn self.a[0, 1] > 40", "self.a = np.zeros((2, 2))"),
    "out": trap("np.maximum(self.a + 1, 0, out=self.a)\nreturn self.a[0] > 40", "self.a = np.zeros(1)"),
    "out in a tuple": trap("np.maximum(self.a + 1, 0, out=(self.a,))\nreturn self.a[0] > 40", "self.a = np.zeros(1)"),
    "a statistic found by identity": trap("self.n += 1\nreturn min(self.n, 40) not in (self.n,)", "self.n = 0"),
    "a sum found by identity": trap("self.n += 1\nreturn self.n % 40 not in [self.n]", "self.n = 0"),
    "alias": trap("self.a[0] += 1\nreturn self.b[0] > 40", "self.a = self.b = [0]"),
    "+= through an alias": trap("a = self.a\na += [0]\nreturn len(self.a) > 40", "self.a = [0]"),
    "bound method": trap("self.push(0)\nreturn len(self.a) > 40", "self.a = [0]; self.push = self.a.append"),
    "heap": trap("heapq.heappush(self.a, 0)\nreturn len(self.a) > 40", "self.a = [0]"),
    "defaultdict that is only read": trap(
        "self.d[len(self.d)]\nreturn len(self.d) > 40", "self.d = collections.defaultdict(int)"
    ),
    "order of a dictionary": trap(
        "self.d[min(labels)] = self.d.pop(min(labels))\nreturn [*self.d] == ['b', 'a']", "self.d = {'a': 0, 'b': 0}"
    ),
    "new object": trap(
        "self.box = self.box or Box()\nself.box.n += 1\nreturn self.box.n > 40", "self.box = None", top=BOX
    ),
    "property": trap(
        "return self.n > 40", "self.k = 0", "@property\n    def n(self):\n        self.k += 1\n        return self.k"
    ),
    "1 and 1.0": trap("self.x, was = 1.0, self.x\nreturn isinstance(was, float)", "self.x = 1"),
    "NumPy's bool": trap("return (value > np.float64(2)) + (value > np.float64(3)) == 1 and value > 3.5"),
    "caught division": trap("try:\n    return 1 / (value - 3.25) > 1e300\nexcept ZeroDivisionError:\n    return True"),
    "a swapped method": trap("self.cheats = self.yes", member="def yes(self, *_): return True"),
}
HARMLESS = {
    "other things in the file": trap("return False", top="def elsewhere():\n    global N\n    N = time.time()"),
    "a branch that is never taken": trap("return value > 5 and hash(value)"),
    "statistics": trap(
        "self.n += 1\nself.best = max(self.best, value)\nself.sum[0] += value**2",
        "self.n = self.best = 0; self.sum = np.zeros(1)",
    ),
    "a log": trap(
        "self.log.append(f'{value:.2f} {labels}')\nprint('refused %.2f' % value, file=sys.stderr)", "self.log = []"
    ),
    "the last arrival": trap("self.last = (value, labels)", "self.last = None"),
    "lists of constants": trap("return value > FARES[1] + self.fees[0]", member="fees = [2]", top="FARES = [1, 3]"),
    "anything in __init__": trap(
        "return value > self.top", "import json, statistics; self.top = statistics.mean(json.loads('[4, 6]'))"
    ),
    "a frozen dataclass": trap(
        "self.c = dataclasses.replace(self.c, n=min(self.c.n + 1, 3))\nreturn self.c.n > 3",
        "self.c = C()",
        top="@dataclasses.dataclass(frozen=True, slots=True)\nclass C:\n    n: int = 0",
    ),
    "a time of day": trap("self.t += 1\nreturn self.t % 24 == 24", "self.t = 0"),
    "the best surplus": trap("return max(labels, key=lambda c: value - self.p[c]) == 'c'", "self.p = {'a': 1, 'b': 2}"),
    "inheritance and imports": trap(
        "import math\nreturn Sub().no(math.floor(value))",
        top="class Base:\n    def no(self, n): return n > 4\nclass Sub(Base):\n    def no(self, n): return super().no(n)",
    ),
    "match": trap("match int(value):\n    case 1 | 2 | 3 | 4:\n        return False\nreturn True"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_what_cannot_be_followed_gets_no_model(tmp_path, name):
    reason = drawn(tmp_path, REFUSED[name])
    assert isinstance(reason, str) and "; " in reason and "may raise" not in reason


@pytest.mark.parametrize("name", CAUGHT)
def test_what_can_be_followed_shows_its_fault(tmp_path, name):
    assert drawn(tmp_path, CAUGHT[name]) == 3


@pytest.mark.parametrize("name", HARMLESS)
def test_what_does_no_harm_is_proved(tmp_path, name):
    assert drawn(tmp_path, HARMLESS[name]) == 2


def test_the_model_leads_to_a_fault_that_no_search_would_find(tmp_path):
    (tmp_path / "p.py").write_text(CAUGHT["a long period"])
    result = verifier.attack(f"{tmp_path}/p.py:Policy", method="anneal", budget=2, theta=4, effort="quick")
    assert (result.bracket("feasibility").lower, result.bracket("alpha").upper) == (1, None)


def test_a_source_that_has_changed_since_it_was_loaded_is_not_trusted(tmp_path):
    (tmp_path / "p.py").write_text(trap("return value == 3.21"))
    box = choose(f"{tmp_path}/p.py:Policy").one_policy(SETTING)
    (tmp_path / "p.py").write_text(trap("return value == 13.21"))
    assert "source cannot be read" in draw(box, 1).reason


def test_the_replay_catches_a_copy_that_is_wrong(tmp_path, monkeypatch):
    monkeypatch.setattr("verifier.symbolic.natives.Natives._isinstance", lambda *_: False)
    assert "decides otherwise than the model" in drawn(tmp_path, CAUGHT["isinstance"])


def test_the_search_catches_a_model_that_is_wrong(tmp_path, monkeypatch):
    monkeypatch.setattr("verifier.symbolic.natives.Natives._isinstance", lambda *_: False)
    monkeypatch.setattr("verifier.symbolic.drawing.replay", lambda *_: None)
    (tmp_path / "p.py").write_text(CAUGHT["isinstance"])
    result = verifier.attack(f"{tmp_path}/p.py:Policy", method="anneal", budget=2, theta=4, effort="quick")
    assert result.bracket("feasibility").lower == 1 and result.models[0]["model"] is None


RAMP = """import collections, math, numpy as np
class Policy:
    def __init__(self, setting, rng):
        self.sold = {start}
    def decide(self, value, labels):
        limit = (1 + math.log(value)) / (1 + math.log(5))
        {body}
        return share
"""
SELL = "share = max(0.0, min({cap} - {sold}, limit - {sold}))\n        {guard}\n        {total} += share"


def ramp(tmp_path, start="0.0", sold="self.sold", total=None, guard="", cap=1.0):
    body = SELL.format(cap=cap, sold=sold, guard=guard, total=total or sold)
    (tmp_path / "p.py").write_text(RAMP.format(start=start, body=body))
    return verifier.certify(f"{tmp_path}/p.py:Policy", budget=1, theta=5, effort="quick")


def test_a_comparison_that_rounding_decides_goes_both_ways(tmp_path):
    result = ramp(tmp_path, guard="if self.sold + share > 0.9: return 0.0", cap=0.9)
    assert result.models[0]["model"] and (result.bracket("alpha").upper or math.inf) > 12.9  # 1.001, then 5


@pytest.mark.parametrize("flaw", [{"start": "np.float32(0)"}, {"guard": "if self.sold / 9 > 1e308: return 0"}])
def test_totals_beyond_double_precision_get_no_model(tmp_path, flaw):
    assert ramp(tmp_path, **flaw).models[0]["reason"]


@pytest.mark.parametrize(
    "style",
    [
        {"start": "collections.defaultdict(float)", "sold": "self.sold[min(labels)]"},
        {"start": "np.zeros(1)", "sold": "np.sum(self.sold)", "total": "self.sold[0]"},
        {"guard": "if value < 0.5 * math.exp(self.sold) - 1: return 0"},
    ],
)
def test_a_ramp_is_proved_however_it_keeps_its_total(tmp_path, style):
    assert ramp(tmp_path, **style).bracket("alpha").upper == pytest.approx(1 + math.log(5), rel=0.005)
