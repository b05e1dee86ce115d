"""Confirm that a checked result is of the policy that the user has in hand."""

import math
from functools import partial
from pathlib import Path

import numpy as np

from verifier.adversary.black_box import BlackBoxSubject
from verifier.adversary.search import EFFORTS
from verifier.algorithms.policy import PoolPolicy
from verifier.checker import Rejected
from verifier.checker.certificate import params_key
from verifier.checker.stored import Certificate, Row, StoredModel, StoredPolicy
from verifier.policies.black_box import BlackBox
from verifier.policies.choice import choose
from verifier.problem.blocks import Block
from verifier.problem.errors import InputError
from verifier.problem.flags import SettingFlags
from verifier.problem.setting import Setting
from verifier.symbolic.drawing import draw

SAME_SLOPE = 1e-13
"""A ramp's slope comes from a logarithm, whose last bits depend on the platform."""


def confirm_policy(document: Certificate, setting: Setting, algo: str | Path | type) -> str:
    """Says what was confirmed, or raises `Rejected`."""
    choice, stated = choose(algo), document["algorithm"]
    if choice.is_built_in:
        if choice.name != stated:
            raise Rejected(f"the result is of {stated}, not of {choice.name}")
        return f"The pools are those of {stated}."
    if choice.is_black_box and (document["policies"] or choice.sha256 not in (None, document.get("input_sha256"))):
        raise Rejected(f"the result is not of {choice.name} as it stands: the file's SHA-256 differs")
    confirmed, drawn = [], ""
    for key, params in {params_key(row["params"]): row["params"] for row in document["results"]}.items():
        try:
            policy = choice.design(setting, params)
        except InputError as error:
            raise Rejected(f"{choice.name} does not fit the result's setting: {error}") from None
        if isinstance(policy, PoolPolicy):
            _confirm_pools(document["policies"], policy)
            own = choice.defaults == SettingFlags() or choice.setting(SettingFlags()) == setting
            return f"The pools are those of {choice.name}" + ("." if own else ", but not at the file's own [setting].")
        rows = [row for row in document["results"] if params_key(row["params"]) == key]
        for stated_code in document.get("models", []):
            if stated_code["model"] and params_key(stated_code["params"]) == key:
                policy.guarded(partial(_confirm_model, stated_code["model"], policy, document.get("effort")))
                drawn = ", and gives the same model"
        confirmed.append(policy.guarded(partial(_confirm_decisions, rows, policy)))
    if not all(confirmed):
        return f"The result is of {choice.name}. It is randomised, so the recorded runs were not made again."
    return f"{choice.name} was run on each witness, and decides as recorded{drawn}."


def _confirm_pools(stated: list[StoredPolicy], policy: PoolPolicy) -> None:
    ours = policy.to_dict()
    if len(stated) != 1 or (stated[0]["quota_phase"], stated[0]["trust"]) != (policy.quota_phase, policy.trust):
        raise Rejected(f"the result's policy is not the one in {policy.name}")
    rules = (stated[0].get("release", False), stated[0]["credit"]["scale"] if "credit" in stated[0] else 0)
    if rules != (policy.release, policy.credit):
        raise Rejected(f"the result's release or credit is not that of {policy.name}")
    theirs, own = ([pool for pool in side["pools"] if pool["steps"] or pool["ramps"]] for side in (stated[0], ours))
    if len(theirs) != len(own):
        raise Rejected(f"the result lists {len(theirs)} pools, and {policy.name} has {len(own)}")
    for at, pair in enumerate(zip(theirs, own, strict=True), 1):
        shapes = [(set(p["requires"]), p["tier"], p["steps"], [ramp[:2] for ramp in p["ramps"]]) for p in pair]
        slopes = zip(*([ramp[2] for ramp in pool["ramps"]] for pool in pair), strict=True)
        if shapes[0] != shapes[1] or not all(math.isclose(*both, rel_tol=SAME_SLOPE) for both in slopes):
            raise Rejected(f"the result's pool {at} is not the one that {policy.name} gives")


def _confirm_model(stated: StoredModel, box: BlackBox, effort: object) -> None:
    (subject := BlackBoxSubject(box, 0)).notice_randomness()
    if subject.runs > 1:
        raise Rejected(f"{box.name} is randomised, so it has no model")
    drawing = draw(box, EFFORTS.get(str(effort), EFFORTS["normal"]))
    if drawing.model is None:
        raise Rejected(f"no model can be drawn from {box.name}: {drawing.reason}")
    if drawing.model != stated:
        raise Rejected(f"the result's model is not the one that {box.name} gives")


def _confirm_decisions(rows: list[Row], box: BlackBox) -> bool:
    """Whether every witness could be run again, which it cannot if the policy is randomised."""
    randomised = False
    for row in rows:
        for witness in filter(None, (row["witness"], row["smallest"])):
            blocks = [
                Block(float(a["value"]), box.setting.mask(a["labels"]), int(a["count"])) for a in witness["arrivals"]
            ]
            if "sample" in witness:
                randomised = True
            elif box.is_random(blocks):
                if row["metric"] != "feasibility":
                    raise Rejected(
                        f"{row['metric']}: the policy is randomised, so its witness needs a statistical sample"
                    )
                randomised = True
            elif not np.allclose(box.units(blocks, np.random.default_rng(0)), witness["units"], rtol=1e-9, atol=0):
                raise Rejected(f"{row['metric']}: {box.name} decides otherwise than the witness records")
    return not randomised
