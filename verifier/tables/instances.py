"""Write arrivals in the form that the reader takes."""

from pathlib import Path
from typing import TYPE_CHECKING

from verifier.files.output import guard, plain, replacing
from verifier.problem.blocks import Instance
from verifier.problem.setting import Setting

if TYPE_CHECKING:
    from pandas import DataFrame


def instance_table(setting: Setting, blocks: Instance, advised: bool = False) -> tuple[list[str], list[list[object]]]:
    """The header and the rows."""
    columns = 4 if advised else 3
    rows: list[list[object]] = [
        [plain(block.value), setting.label_cell(block.labels), block.size, plain(block.advice)][:columns]
        for block in blocks
    ]
    return ["value", "labels", "count", "advice"][:columns], rows


def write_frame(path: Path, frame: "DataFrame") -> None:
    """A long table, whose only text from users is in its `labels` column."""
    guarded = frame.assign(labels=frame["labels"].map({text: guard(text) for text in frame["labels"].unique()}))
    with replacing(path) as stream:
        guarded.to_csv(stream, index=False, lineterminator="\n")
