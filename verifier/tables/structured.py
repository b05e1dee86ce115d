"""Tables whose columns have types: Parquet and DataFrames."""

from importlib import import_module
from typing import TYPE_CHECKING

import numpy as np

from verifier.files import source
from verifier.problem.errors import InputError
from verifier.tables.table import Column, Table, Wanted, column_of, require_row_limit

if TYPE_CHECKING:
    from pandas import DataFrame, Series
    from pyarrow import Array


def _locate(header: list[str], rows: int, name: str, wanted: Wanted) -> dict[str, int]:
    require_row_limit(rows, name)
    if not wanted.has_header:
        return wanted.numbered(len(header), name)
    if (positions := wanted.locate(header, name)) is None:
        raise wanted.missing([header], name)
    return positions


def _arrow_column(cells: "Array") -> Column:
    import pyarrow as pa

    if pa.types.is_dictionary(cells.type):
        cells = cells.cast(cells.type.value_type)
    if isinstance(cells.type, pa.BaseExtensionType) and cells.type.extension_name.startswith("pandas."):
        return _pandas_column(pa.table({"cells": cells}).to_pandas()["cells"])
    if pa.types.is_nested(cells.type) or isinstance(cells.type, pa.BaseExtensionType):
        return column_of(cells.to_pylist())
    if pa.types.is_float32(cells.type) or pa.types.is_decimal(cells.type):
        return Column(cells.cast("string").cast("float64"))  # the number as it was shown, not its binary error
    numeric = pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type)
    return Column(cells if numeric else cells.cast("string").fill_null(""))


def read_parquet(data: bytes, name: str, wanted: Wanted) -> Table:
    import pyarrow as pa
    import pyarrow.parquet as parquet

    try:
        if b"pandas.period" in data[-(1 << 20) :] or b"pandas.interval" in data[-(1 << 20) :]:
            import_module("pandas.core.arrays.arrow.extension_types")  # without which a period is a bare number
        file = parquet.ParquetFile(pa.BufferReader(data))
        header, about = file.schema_arrow.names, file.metadata
        positions = _locate(header, about.num_rows, name, wanted)
        if sum(about.row_group(at).total_byte_size for at in range(about.num_row_groups)) > source.MAX_BYTES:
            raise source.too_large(name)
        read = file.read(list({header[at] for at in positions.values()}))
        columns = {column: _arrow_column(read[header[at]]) for column, at in positions.items()}
    except (pa.ArrowException, OSError, ValueError, KeyError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{name} is no readable Parquet file ({error}); write it again") from None
    return Table(name, columns, np.arange(1, read.num_rows + 1, dtype=np.int64))


def _pandas_column(series: "Series") -> Column:
    import pandas as pd
    import pyarrow as pa

    if isinstance(series.dtype, pd.SparseDtype):
        series = series.sparse.to_dense()
    kind = series.dtype.categories.dtype if isinstance(series.dtype, pd.CategoricalDtype) else series.dtype
    if str(kind) == "object" or kind.kind == "c" or isinstance(kind, pd.IntervalDtype | pd.PeriodDtype):
        return column_of(series.astype(object).where(series.notna(), None).tolist())
    return _arrow_column(pa.array(series, from_pandas=True))


def read_frame(frame: "DataFrame", wanted: Wanted) -> Table:
    name, header = "the DataFrame", [str(label) for label in frame.columns]
    columns = {
        column: _pandas_column(frame.iloc[:, at]) for column, at in _locate(header, len(frame), name, wanted).items()
    }
    return Table(name, columns, np.arange(1, len(frame) + 1, dtype=np.int64))
