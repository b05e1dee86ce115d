"""The stored form of a result, as types. `docs/reference.md` says what each key means.

They say what we write. The checker trusts none of it, and tests each field as it reads it.
"""

from typing import Any, Literal, NotRequired, TypedDict

FORMAT = 1

JsonObject = dict[str, Any]
"""For what is stored for information only, and has no fixed shape."""
Figure = float | Literal["inf"]
Param = bool | int | float | str | list["Param"] | dict[str, "Param"] | None
Params = dict[str, Param]


class StoredSetting(TypedDict):
    budget: int
    theta: dict[str, float]
    quotas: dict[str, int]
    single_label: bool
    least: NotRequired[dict[str, float]]
    levels: NotRequired[dict[str, list[float]]]
    one_of: NotRequired[list[list[str]]]


class StoredPool(TypedDict):
    requires: list[str]
    tier: int
    steps: list[list[float]]
    ramps: list[list[float]]


class StoredCredit(TypedDict):
    scale: float
    tangents: list[float] | None


class StoredGuard(TypedDict):
    ratio: float
    target: StoredPool


class StoredPolicy(TypedDict):
    params: Params
    quota_phase: bool
    trust: float | None
    design_ratio: float | None
    pools: list[StoredPool]
    release: NotRequired[bool]
    credit: NotRequired[StoredCredit]
    guard: NotRequired[StoredGuard]


class Arrival(TypedDict):
    value: float
    labels: list[str]
    count: int
    advice: NotRequired[float]


class Sample(TypedDict):
    trials: int
    confidence: float
    variances: list[float]


class Solved(TypedDict):
    status: str
    value: float | None


class StoredWitness(TypedDict):
    lower: NotRequired[Figure]
    arrivals: list[Arrival]
    units: list[float]
    rival: list[int]
    solvers: NotRequired[dict[str, Solved]]
    sample: NotRequired[Sample]
    digest: str


class StoredMove(TypedDict):
    labels: list[list[str]]
    low: float
    high: float
    share: float


class StoredGraph(TypedDict):
    kind: Literal["graph"]
    moves: list[StoredMove]
    states: list[list[int]]


Column = list[float | None]
"""A figure for each cell, or None where there is no such agent."""


class StoredStock(TypedDict):
    requires: list[str]
    ceiling: Column


class StoredRefusal(TypedDict):
    labels: list[str]
    levels: list[Column]


class StoredCurves(TypedDict):
    kind: Literal["curves"]
    cells: list[list[float]]
    most_sold: float
    stocks: list[StoredStock]
    refusals: list[StoredRefusal]


class StoredEarnings(TypedDict):
    kind: Literal["earnings"]
    cells: list[list[float]]
    most_sold: float
    welfare: Column


StoredModel = StoredGraph | StoredCurves | StoredEarnings


class StoredCode(TypedDict):
    params: Params
    model: StoredModel | None
    reason: str


class StoredBox(TypedDict, total=False):
    """Either `weights`, or a split into two `halves`."""

    weights: list[list[float]]
    split: tuple[str, int, float]
    halves: list["StoredBox"]


class StoredCase(TypedDict):
    labels: list[str]
    value: float
    boxes: list[StoredBox]


class StoredBranch(TypedDict, total=False):
    """Either the `multipliers` of a box's rows, or a `split` of it into two `halves`."""

    multipliers: dict[str, float]
    split: str
    at: float
    halves: list["StoredBranch"]


class StoredTree(TypedDict):
    labels: list[str]
    tree: StoredBranch


class Proof(TypedDict):
    lemma: str
    cuts: NotRequired[list[list[int]]]
    alpha: NotRequired[float]
    cases: NotRequired[list[StoredCase]]
    trees: NotRequired[list[StoredTree]]
    price: NotRequired[float]


class StoredClaim(TypedDict):
    source: str
    value: float
    verdict: str


class Row(TypedDict):
    metric: str
    params: Params
    lower: Figure
    upper: Figure | None
    claims: list[StoredClaim]
    witness: StoredWitness
    smallest: StoredWitness | None
    proof: Proof | None
    search: JsonObject


class Certificate(TypedDict):
    format: int
    algorithm: str
    setting: StoredSetting
    seed: int
    effort: str
    command: str
    input_sha256: str
    versions: dict[str, str]
    results: list[Row]
    policies: list[StoredPolicy]
    models: NotRequired[list[StoredCode]]


class Node(Arrival):
    parent: int


class StoredRival(TypedDict):
    weight: float
    units: list[tuple[int, int]]


class StoredStop(TypedDict):
    node: int
    opt: list[tuple[int, int]]
    rivals: list[StoredRival]
    welfare: float
    quotas: list[float]
    slopes: list[float]


class FloorProof(TypedDict):
    tree: list[Node]
    stops: list[StoredStop]


class StoredFloor(TypedDict):
    format: int
    metric: str
    setting: StoredSetting
    alpha: float | None
    floor: Figure
    trees: list[JsonObject]
    proof: FloorProof
