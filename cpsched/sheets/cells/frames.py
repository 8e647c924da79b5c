"""Data frames and records as sheets."""

import math
from collections.abc import Iterable, Mapping, Set
from datetime import date, datetime, time, timedelta, timezone
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np

from cpsched.errors import InputError, quoted
from cpsched.sheets.cells.names import write_list
from cpsched.sheets.cells.sheet import Cell, Sheet, text_of, tidy_rows


def sheet_from_frame(name: str, frame: Any) -> Sheet:
    """From a data frame (pandas or polars), a list of records, or a map of headings to columns."""
    place = f"table {quoted(name)}"
    frame = frame.collect() if hasattr(frame, "collect_schema") and hasattr(frame, "collect") else frame  # a lazy one
    if hasattr(frame, "columns") and hasattr(frame, "index"):
        columns = [(heading, frame.iloc[:, at]) for at, heading in enumerate(frame.columns)]
        # An unnamed index of whole numbers only counts rows, unless it labels a matrix.
        is_matrix = name == "Changeovers" and set(map(str, frame.index)) >= set(map(str, frame.columns))
        if any(frame.index.names) or frame.index.dtype.kind not in "iu" or is_matrix:
            unnamed = {"Jobs": "ID", "Machines": "ID", "Settings": "Setting"}.get(name, "")
            levels = enumerate(frame.index.names)
            columns[:0] = [(heading or unnamed, frame.index.get_level_values(at)) for at, heading in levels]
    elif hasattr(frame, "columns"):
        columns = [(heading, frame[heading]) for heading in frame.columns]
    elif isinstance(frame, Mapping) and all(_is_column(each) for each in frame.values()):
        columns = list(frame.items())
    elif isinstance(frame, list | tuple) and all(isinstance(record, Mapping) for record in frame):
        headings = dict.fromkeys(heading for record in frame for heading in record)
        columns = [(heading, [record.get(heading) for record in frame]) for heading in headings]
    else:
        raise InputError(f"{place}: {quoted(frame)} is not a table. Give a data frame, or a list of records.")
    cells = [[_cell(heading), *_column_cells(values)] for heading, values in columns]
    if len(set(map(len, cells))) > 1:
        raise InputError(f"{place}: its columns differ in length. Fill them up with None.")
    return Sheet(name, place, tidy_rows(enumerate(zip(*cells, strict=True), 1), place))


def _is_column(values: object) -> bool:
    return isinstance(values, Iterable) and not isinstance(values, str | Mapping)


def _column_cells(values: Any) -> list[Cell]:
    kind = str(getattr(values, "dtype", "")).lower()
    narrow = np.float32 if kind in ("float32", "float[pyarrow]") else np.float16 if kind == "float16" else None
    if narrow:  # iterating over a Series widens 0.1 to 0.10000000149
        values = [narrow(value) if isinstance(value, float) else value for value in values]
    cells = [_cell(value) for value in values]
    # Data frames hold dates as midnights.
    moments = [cell for cell in cells if isinstance(cell, datetime)]
    if moments and all(moment.time() == time() and moment.tzinfo is None for moment in moments):
        return [cell.date() if isinstance(cell, datetime) else cell for cell in cells]
    return cells


def _cell(value: Any) -> Cell:
    if isinstance(value, str):
        return str(value)
    if isinstance(value, np.datetime64 | np.timedelta64):
        value = value.astype(f"{value.dtype.char}8[us]").item()
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return ""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, np.ndarray) and not value.ndim:
        return _cell(value[()])
    if _is_column(value) and not isinstance(value, bytes):
        items = [text_of(cell) for cell in _column_cells(value) if cell != ""]
        return write_list(sorted(items) if isinstance(value, Set) else items, ())
    if isinstance(value, Integral):
        return str(value)  # as text, a long id keeps all its digits
    if isinstance(value, Real | Decimal):
        number = float(str(value)) if isinstance(value, np.floating) else float(value)
        return "" if math.isnan(number) else number
    for conversion in ("to_pydatetime", "to_pytimedelta"):
        if hasattr(value, conversion):
            value = getattr(value, conversion)()
    if isinstance(value, datetime) and (offset := value.utcoffset()) is not None:
        return value.replace(tzinfo=timezone(offset))  # within one zone, the two 02:30 of an autumn night are equal
    return value if isinstance(value, date | time | timedelta) else str(value)
