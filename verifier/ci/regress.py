"""regress: hold guarantees in CI."""

import inspect
import math
import sys
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from verifier.adversary import shapes
from verifier.adversary.search import Plan
from verifier.algorithms.engine import Engine
from verifier.algorithms.policy import PoolPolicy
from verifier.algorithms.rounding import rounding_error
from verifier.certification.inquiry import Inquiry, Progress
from verifier.certification.results import Bracket, Result
from verifier.checker.stored import JsonObject
from verifier.ci import regress_page
from verifier.ci.guarantee_file import ENTRY_KEYS, Corpus, GuaranteeFile, Pin, read_pins
from verifier.files.documents import table_of, typed
from verifier.files.output import jsonable
from verifier.policies.choice import Algo, choose
from verifier.policies.parameters import ParameterFlags
from verifier.problem.errors import InputError, InternalError, as_keys
from verifier.problem.flags import SettingFlags
from verifier.problem.metrics import TOLERANCE
from verifier.problem.wording import OVERSELLS, figure, printable, setting_in_words, titled
from verifier.report.document import Document
from verifier.report.reported import Reported

PIN_TOLERANCE = 1e-6


@dataclass(repr=False)
class Held:
    """What became of one guarantee.

    Attributes:
        name: the guarantee's own, or its policy and setting.
        result: its `Result`, unless an error came first.
        failures: each way in which it fails, in words.
        error: the `InputError` or `InternalError` that stopped it, or None.
        new_pins: the brackets that differ from their pins.
        notes: what is worth knowing but no failure, such as a bracket that has narrowed.

    >>> import pathlib, tempfile, verifier
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "guarantees.toml")
    ...     _ = file.write_text('guarantee = [{ name = "seats", algo = "greedy", budget = 2, theta = 4 }]')
    ...     verifier.regress(file).guarantees
    [<Held: seats, status 0>]
    """

    name: str
    result: Result | None = None
    failures: list[str] = field(default_factory=list)
    error: InputError | InternalError | None = None
    new_pins: dict[str, Pin] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @property
    def status(self) -> int:
        """The command's exit status: 0 held, 1 failed, 2 bad input, 3 our own bug."""
        if self.error:
            return 3 if isinstance(self.error, InternalError) else 2
        return 1 if self.failures else 0

    def __repr__(self) -> str:
        return f"<Held: {printable(self.name)}, status {self.status}>"


@dataclass(frozen=True, repr=False)
class Regression(Reported):
    """What `regress` found. A row of `to_frame()` is a claim of one guarantee, or a bracket that has none.

    Attributes:
        file: the guarantee file.
        guarantees: a `Held` for each of its guarantees.
        difference: what `update` changed in the file.

    >>> import pathlib, tempfile, verifier
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "guarantees.toml")
    ...     _ = file.write_text('guarantee = [{ algo = "greedy", budget = 2, theta = 4 }]')
    ...     verifier.regress(file)
    <Regression: 1 guarantee held, 0 did not. guarantees.toml>
    """

    stem = "regression"
    file: str
    guarantees: list[Held]
    difference: str = ""

    @property
    def status(self) -> int:
        """The command's exit status: the gravest of any guarantee."""
        return max(held.status for held in self.guarantees)

    @property
    def passed(self) -> bool:
        """Whether every guarantee held."""
        return not self.status

    def records(self) -> list[JsonObject]:
        return [
            {"guarantee": held.name, "passed": not held.status} | row
            for held in self.guarantees
            for row in (held.result.records() if held.result else [{"verdict": "error"}])
        ]

    def summary(self, verbose: bool = False) -> Document:
        return regress_page.summary(self)

    def local_paths(self) -> list[str]:
        return [self.file]

    def to_dict(self) -> JsonObject:
        guarantees = [
            {
                "name": held.name,
                "passed": not held.status,
                "failures": held.failures,
                "notes": held.notes,
                "error": held.error and str(held.error),
            }
            | {"results": [bracket.to_dict() for bracket in held.result.results] if held.result else []}
            for held in self.guarantees
        ]
        return jsonable({"passed": self.passed, "guarantees": guarantees, "difference": self.difference})


class Guarantee:
    def __init__(self, entry: JsonObject, folder: Path, corpus: Path) -> None:
        get = entry.get
        choice = choose(entry["algo"], ParameterFlags.among(entry), folder=folder)
        setting = choice.setting(SettingFlags.among(entry))
        self.pins = read_pins(get("pins", {}))
        self.refuted = [typed(metric, str, "each of refuted") for metric in typed(get("refuted", []), list, "refuted")]
        if self.pins and len(choice.params) > 1:
            raise InputError("pins need a single value of each parameter; write a guarantee for each")
        claims = typed(get("claims", {}), dict, "claims")
        self.corpus = Corpus(corpus, choice.name)
        plan = Plan(effort=get("effort", "quick"), seed=get("seed", 0), known=self.corpus.fitting(setting))
        wanted = [*claims, *self.pins, *self.refuted, "feasibility"]
        require_proof = typed(get("require_proof", False), bool, "require_proof")
        self.inquiry = Inquiry(choice, setting, claims, plan, require_proof, wanted)
        for metric in self.refuted:
            if any(policy.published.get(metric, math.inf) == math.inf for policy in self.inquiry.policies):
                raise InputError(f"refuted names {metric!r}, of which nothing was published here; remove it")
        params = choice.params[0] if len(choice.params) == 1 else {}
        self.name = typed(get("name", f"{titled(choice.name, params)} ({setting_in_words(setting)})"), str, "name")

    def hold(self, update: bool = False) -> Held:
        held = Held(self.name)
        try:
            held.result = self.inquiry.result()
            for bracket in held.result.results:
                held.failures += self._claims(bracket, held.result) + self._expectations(bracket, held, update)
            held.failures += [failure for policy in held.result.policies for failure in _rounding(policy)]
        except (InputError, InternalError) as error:
            held.error = error
        return held

    def _keep(self, bracket: Bracket) -> list[Path]:
        witnesses = filter(None, (bracket.smallest, bracket.witness))
        return [self.corpus.save(bracket.metric, w.setting, w.blocks, w.advised) for w in witnesses]

    def _claims(self, bracket: Bracket, result: Result) -> list[str]:
        failures = []
        for claim in bracket.claims:
            if claim.fails():
                witness, stored = bracket.smallest or bracket.witness, bracket.search["found_by"] == "corpus"
                where = f"It is in {self.corpus.folder}." if stored else f"Saved as {self._keep(bracket)[0]}."
                how = " statistically, at 99.9% confidence" if bracket.statistical else ""
                failures.append(
                    f"{bracket.title} ≤ {claim.value:.10g} is refuted{how}: the worst found is "
                    f"{figure(bracket.lower)}. This witness reaches {figure(witness.lower)}: {witness.story} {where}"
                )
            elif claim.fails(self.inquiry.require_proof):
                why = (
                    OVERSELLS
                    if result.oversells
                    else result.unproved(bracket) or f"the upper bound is {figure(bracket.upper)}"
                )
                failures.append(f"{bracket.title} ≤ {claim.value:.10g} is not proved: {why}.")
        return failures

    def _expectations(self, bracket: Bracket, held: Held, update: bool) -> list[str]:
        failures, metric = [], bracket.metric
        if update and (metric in self.pins or metric in self.refuted) and bracket.search["found_by"] != "corpus":
            self._keep(bracket)
        if metric in self.refuted and bracket.published and bracket.published.verdict != "refuted":
            failures.append(f"The published {bracket.title} should be refuted, and is {bracket.published.verdict}.")
        now = (round(bracket.lower, 6), math.inf if bracket.upper is None else round(bracket.upper, 6))
        if metric in self.pins and not _same(pin := self.pins[metric], now):
            held.new_pins[metric] = now
            moved = f"{bracket.title} is pinned at {list(pin or ())} and is now {list(now)}"
            if update:
                return failures
            if pin and _inside(now, pin):
                held.notes.append(f"{moved}, which has only narrowed. Run with --update to hold it there.")
            else:
                failures.append(f"{moved}, on: {bracket.witness.story} If that is intended, run with --update.")
        return failures


def _close(old: float, new: float) -> bool:
    return math.isclose(old, new, rel_tol=TOLERANCE, abs_tol=1.5 * PIN_TOLERANCE)


def _same(pin: Pin | None, now: Pin) -> bool:
    return pin is not None and all(map(_close, pin, now))


def _inside(now: Pin, pin: Pin) -> bool:
    return (now[0] >= pin[0] or _close(pin[0], now[0])) and (now[1] <= pin[1] or _close(pin[1], now[1]))


def _rounding(policy: PoolPolicy) -> list[str]:
    """The brackets are of expectations, so they are the policy's only while rounding loses nothing."""
    shares = [units % 1 for units in Engine(policy).units(shapes.class_by_class(policy.setting, 12))]
    error = rounding_error([share for share in shares if share])
    return [f"Rounding is not lossless: a chance of acceptance is off by {error:.3g}."] if error > TOLERANCE else []


def _name_apart(guarantees: list[Guarantee]) -> None:
    """CI tools merge the cases of one name, and a pass would hide a failure."""
    while len(names := Counter(printable(guarantee.name) for guarantee in guarantees)) < len(guarantees):
        for at, guarantee in enumerate(guarantees, 1):
            if names[printable(guarantee.name)] > 1:
                guarantee.name += f", guarantee {at}"


def regress(file: str | Path, *, update: bool = False, progress: Progress | None = None) -> Regression:
    """Hold each guarantee in a TOML file: replay its stored witnesses, derive its proofs, and search a little.

    Args:
        file: the guarantees. A refuting witness is saved in the corpus beside it.
        update: whether to rewrite the pins that have moved. It never excuses a claim.
        progress: called with the guarantees done and the guarantees in all.

    Returns:
        A `Regression`.

    >>> import pathlib, tempfile, verifier
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "guarantees.toml")
    ...     _ = file.write_text('guarantee = [{ algo = "greedy", budget = 2, theta = 4, claims.alpha = 4 }]')
    ...     verifier.regress(file).passed
    True
    """
    source, guarantees = GuaranteeFile.read(Path(file)), []
    for at, entry in enumerate(source.entries, 1):
        try:
            guarantees.append(Guarantee(entry, source.path.parent, source.corpus))
        except InputError as error:
            raise InputError(f"{file}, guarantee {at}: {as_keys(error)}") from None
    _name_apart(guarantees)
    outcomes = []
    for guarantee in guarantees:
        outcomes.append(guarantee.hold(update))
        if progress:
            progress(len(outcomes), len(guarantees))
    moved = {at: held.new_pins for at, held in enumerate(outcomes) if held.new_pins}
    return Regression(str(file), outcomes, source.rewrite_pins(moved) if update and moved else "")


def assert_guarantee(algo: Algo, *, corpus: str | Path = "corpus", **entry: object) -> None:
    """Hold one guarantee in a test. It returns nothing.

    Args:
        algo: the policy, as for `certify`. Paths are relative to the calling file.
        corpus: the folder of stored witnesses, where a new one is saved.
        entry: the keys of a `[[guarantee]]` table: those of `certify`, and `pins`, `refuted` and `name`.

    Raises:
        AssertionError: with the witness, unless the guarantee holds. A bracket that has only narrowed inside its pin
            prints a note.

    >>> import verifier
    >>> verifier.assert_guarantee("greedy", budget=2, theta=4, claims={"alpha": 4}, require_proof=True)
    """
    __tracebackhide__ = True
    caller = Path(inspect.stack(0)[1].filename)
    folder = caller.parent if caller.is_file() else Path()
    held = Guarantee(table_of(entry, "assert_guarantee", ENTRY_KEYS) | {"algo": algo}, folder, folder / corpus).hold()
    if held.error:
        raise held.error
    if held.failures:
        raise AssertionError("\n".join([held.name, *held.failures]))
    for note in held.notes:
        print(printable(f"{held.name}: {note.replace('Run with --update', 'Edit the pin')}"), file=sys.stderr)
