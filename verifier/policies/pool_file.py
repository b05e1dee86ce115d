"""Pool policies as TOML files."""

import json
from dataclasses import dataclass
from typing import NamedTuple

from verifier.algorithms.curve import Curve, Ramp, Step, log_ratio
from verifier.algorithms.policy import Pool, PoolPolicy
from verifier.checker.stored import JsonObject
from verifier.files.documents import require_format, table_of, typed
from verifier.files.output import plain
from verifier.problem.domain import Span
from verifier.problem.errors import InputError
from verifier.problem.flags import MAX_THETA, SETTING_KEYS, SettingFlags, setting_keys
from verifier.problem.numbers import number, whole
from verifier.problem.setting import Setting

FORMAT = 1
MOST_UNITS = 1e12
LEAST_CREDIT = 1e-30


@dataclass(frozen=True)
class PolicyFile:
    name: str
    document: JsonObject

    @classmethod
    def of(cls, document: JsonObject, name: str) -> "PolicyFile":
        require_format(document, name, FORMAT)
        return cls(name, table_of(document, name, ("format", "quota_phase", "release", "credit", "setting", "pool")))

    @property
    def defaults(self) -> SettingFlags:
        return SettingFlags.among(table_of(self.document.get("setting", {}), f"{self.name}, [setting]", SETTING_KEYS))

    def build(self, setting: Setting) -> PoolPolicy:
        phase = typed(self.document.get("quota_phase", False), bool, f"{self.name}: quota_phase")
        tables = typed(self.document.get("pool", []), list, f"{self.name}: pool, written [[pool]],")
        release = typed(self.document.get("release", False), bool, f"{self.name}: release")
        credit = _within(self.document, "credit", self.name, 0, MOST_UNITS) if "credit" in self.document else 0.0
        if release and not phase:
            raise InputError(f"{self.name}: release frees units of the quota phase; add quota_phase = true")
        if credit and phase:
            raise InputError(f"{self.name}: credit does not go with a quota phase; keep one of them")
        if 0 < credit < LEAST_CREDIT:
            raise InputError(f"{self.name}: credit is {credit:g}; give at least {LEAST_CREDIT:g}, or leave it out")
        if not (tables or phase or credit):
            raise InputError(f"{self.name} has no pools; add a [[pool]] table with steps or ramps")
        spare = setting.budget - (setting.reserved if phase else 0)
        pools = [
            pool
            for at, table in enumerate(tables, 1)
            for pool in _pools(table, f"{self.name}, pool {at}", setting, spare)
        ]
        return PoolPolicy(self.name, setting, pools, quota_phase=phase, release=release, credit=credit)


class _Scale(NamedTuple):
    """What the numbers of one pool are measured against."""

    whole_share: float
    lowest_price: float
    least: float
    top: float
    """The ends of its buyers' values."""


def _pools(table: object, where: str, setting: Setting, spare: int) -> list[Pool]:
    """One pool, or with `each_class` one for every class, among which its shares are divided."""
    pool = table_of(table, where, ("requires", "each_class", "tier", "steps", "ramps"))
    names = [str(name) for name in typed(pool.get("requires", []), list, f"{where}: requires")]
    try:
        requires = setting.mask(names)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    each_class = typed(pool.get("each_class", False), bool, f"{where}: each_class")
    groups = [requires | 1 << j for j in range(setting.size)] if each_class else [requires]
    tier = whole(pool.get("tier", 1), f"{where}: tier", 1, 10**6)
    steps, ramps = (typed(pool.get(key, []), list, f"{where}: {key}") for key in ("steps", "ramps"))
    if not steps and not ramps:
        raise InputError(f"{where} sells nothing; add steps = [{{ price = 1, units = 10 }}], or ramps")
    pools = []
    for group in groups:
        values = setting.domain.reach(group) or (Span(setting.domain.least, setting.ceiling(group)),)
        lowest_price = 1 / MAX_THETA if setting.in_own_units else 1
        scale = _Scale(spare / len(groups), lowest_price, values[0].low, values[-1].high)
        curve = Curve(
            [_step(step, f"{where}, step {at}", scale) for at, step in enumerate(steps, 1)],
            [_ramp(ramp, f"{where}, ramp {at}", scale) for at, ramp in enumerate(ramps, 1)],
        )
        pools.append(Pool(group, tier, curve))
    return pools


def _within(table: JsonObject, key: str, where: str, least: float, most: float) -> float:
    value = number(table[key], f"{where}: {key}")
    if not least <= value <= most:
        raise InputError(f"{where}: {key} is {value:g}; give a number from {least:g} to {most:g}")
    return value


def _size(table: JsonObject, where: str, keys: tuple[str, ...], whole_share: float) -> tuple[str, float]:
    given = [key for key in keys if key in table]
    if len(given) != 1:
        raise InputError(f"{where}: give exactly one of {', '.join(keys)}")
    if given == ["share"]:
        return "units", _within(table, "share", where, 0, 1) * whole_share
    return given[0], _within(table, given[0], where, 0, MOST_UNITS)


def _step(entry: object, where: str, scale: _Scale) -> Step:
    step = table_of(entry, where, ("price", "units", "share"), ("price",))
    price = _within(step, "price", where, scale.lowest_price, MAX_THETA)
    return Step(price, _size(step, where, ("units", "share"), scale.whole_share)[1])


def _ramp(entry: object, where: str, scale: _Scale) -> Ramp:
    ramp = table_of(entry, where, ("from", "to", "slope", "units", "share"))
    start = _within(ramp, "from", where, scale.lowest_price, MAX_THETA) if "from" in ramp else scale.least
    end = _within(ramp, "to", where, start, MAX_THETA) if "to" in ramp else max(start, scale.top)
    key, size = _size(ramp, where, ("slope", "units", "share"), scale.whole_share)
    return Ramp(start, end, size if key == "slope" or end == start else size / log_ratio(end, start))


def toml_value(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{toml_value(key)} = {toml_value(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, float):
        return repr(plain(value))
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def to_toml(policy: PoolPolicy, title: str) -> str:
    setting = policy.setting
    lines = [f"# {title}. Its units suit the setting below; flags override that setting.", f"format = {FORMAT}"]
    lines.append(f"quota_phase = {toml_value(policy.quota_phase)}")
    lines += [f"{key} = {toml_value(on)}" for key, on in (("release", policy.release), ("credit", policy.credit)) if on]
    lines += ["", "[setting]"]
    lines += [f"{key} = {toml_value(value)}" for key, value in setting_keys(setting).items()]
    for requires, tier, curve in (pool for pool in policy.pools if pool.curve.at[-1] > 0):
        lines += ["", "[[pool]]", f"requires = {toml_value(setting.labels(requires))}", f"tier = {tier}"]
        steps = [f"{{ price = {toml_value(price)}, units = {toml_value(units)} }}" for price, units in curve.steps]
        ramps = ["{{ from = {}, to = {}, slope = {} }}".format(*map(toml_value, ramp)) for ramp in curve.ramps]
        for key, entries in (("steps", steps), ("ramps", ramps)):
            if len(entries) == 1:
                lines.append(f"{key} = [{entries[0]}]")
            elif entries:
                lines += [f"{key} = [", *(f"    {entry}," for entry in entries), "]"]
    return "\n".join(lines) + "\n"
