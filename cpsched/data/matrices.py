"""The types of a setup table's fields. They are NumPy arrays, which are far too large to validate cell by cell."""

from collections.abc import Sequence
from itertools import chain
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import PlainSerializer, PlainValidator, WithJsonSchema

from cpsched.data.fields import FORBIDDEN, as_written
from cpsched.data.times import AnyLength, as_duration, is_duration
from cpsched.errors import quoted
from cpsched.limits import MAX_NUMBER, check_size

AnyRow = Sequence[AnyLength | None] | NDArray[Any]


def _is_time(kind: type) -> bool:
    return kind not in (bool, np.timedelta64) and issubclass(kind, int | float | np.integer | np.floating | None)


def _cell_name(index: tuple[int, ...]) -> str:
    return f"row {index[0] + 1}, column {index[1] + 1}" if len(index) == 2 else f"entry {index[0] + 1}"


def _check_lists(rows: list[Any] | tuple[Any, ...], dimensions: int) -> bool:
    """Whether all are plain numbers. NumPy would take text and booleans for such, and not say which row is short."""
    for number, row in enumerate(rows, 1):
        if not isinstance(row, list | tuple | np.ndarray) or getattr(row, "ndim", 1) != 1:
            raise ValueError(f"row {number} is {quoted(row)}. Give each row as a list of numbers.")
        if dimensions == 2 and len(row) != len(rows):
            raise ValueError(f"row {number} has {len(row)} entries, but there are {len(rows)} rows. Make it square.")
    if all(map(_is_time, set(map(type, chain.from_iterable(rows))))):
        return True
    for row_index, row in enumerate(rows):
        for column, cell in enumerate(row):
            if not (_is_time(type(cell)) or is_duration(cell)):
                place = _cell_name((row_index, column)[-dimensions:])
                raise ValueError(f"{place} is {quoted(cell)}. Give a number, or null for a forbidden changeover.")
    return False


def _with_durations(rows: Sequence[Any], dimensions: int) -> NDArray[Any]:
    """An array of objects, until its problem turns them into numbers."""
    numbers = [[0 if is_duration(cell) else cell for cell in row] for row in rows]
    cells = _times(numbers if dimensions == 2 else numbers[0], dimensions).astype(object)
    for place, cell in enumerate(chain.from_iterable(rows)):
        if is_duration(cell):
            cells.flat[place] = as_duration(cell)
    return cells


def _times(value: object, dimensions: int) -> NDArray[np.float64]:
    if isinstance(value, np.ndarray) and value.dtype.kind in "iuf":
        if value.ndim != dimensions or len(set(value.shape)) != 1:
            raise ValueError(f"the array's shape is {value.shape}. Give a {('list', 'square')[dimensions - 1]}.")
    elif isinstance(value, np.ndarray) and value.dtype.kind in "mO" and value.ndim:
        return _times([*value], dimensions)
    elif isinstance(value, list | tuple) and value:
        if not _check_lists(rows := value if dimensions == 2 else [value], dimensions):
            return _with_durations(rows, dimensions)
    else:
        raise ValueError(f"{quoted(value)} will not do. Give a list of {('numbers', 'rows')[dimensions - 1]}.")
    check_size(0, 0, len(value) ** dimensions)
    try:
        times = as_written(np.asarray(value)) if isinstance(value, np.ndarray) else np.array(value, np.float64)
    except OverflowError:
        raise ValueError(f"an entry is too large. Give numbers from 0 to {MAX_NUMBER:g}.") from None
    if times.size and not 0 <= times.min() <= times.max() <= MAX_NUMBER:
        forbidden = times == FORBIDDEN if isinstance(value, np.ndarray) else np.equal(np.array(value, object), None)  # type: ignore[call-overload]
        if len(faulty := np.argwhere(~(((times >= 0) & (times <= MAX_NUMBER)) | forbidden))):
            index = tuple(faulty[0])
            raise ValueError(f"{_cell_name(index)} is {times[index]:g}. Give a number from 0 to {MAX_NUMBER:g}.")
        times[forbidden] = FORBIDDEN
    times.flags.writeable = False
    return times


def _costs(value: object) -> NDArray[np.float64]:
    if (costs := _times(value, 2)).dtype == object:
        raise ValueError("it holds a duration. Give costs as plain numbers.")
    return costs


def _as_lists(times: NDArray[np.float64]) -> Any:
    if times.dtype == object:
        return np.where(times == FORBIDDEN, None, times).tolist()  # type: ignore[call-overload]
    if (forbidden := times == FORBIDDEN).any():
        cells = np.array(_as_lists(np.where(forbidden, 0, times)), object)
        cells[forbidden] = None
        return cells.tolist()
    whole = times.astype(np.int64)
    return (whole if np.array_equal(whole, times) else times).tolist()


_TIME = {"type": ["number", "string", "null"], "minimum": 0, "maximum": MAX_NUMBER, "format": "duration"}
_TIME_LIST = {"type": "array", "items": _TIME, "minItems": 1}

TimeList = Annotated[
    NDArray[np.float64],
    PlainValidator(lambda value: _times(value, 1)),
    PlainSerializer(_as_lists),
    WithJsonSchema(_TIME_LIST),
]
TimeMatrix = Annotated[
    NDArray[np.float64],
    PlainValidator(lambda value: _times(value, 2)),
    PlainSerializer(_as_lists),
    WithJsonSchema({"type": "array", "items": _TIME_LIST, "minItems": 1}),
]
_COST_LIST = _TIME_LIST | {"items": {"type": ["number", "null"], "minimum": 0, "maximum": MAX_NUMBER}}
CostMatrix = Annotated[
    NDArray[np.float64],
    PlainValidator(_costs),
    PlainSerializer(_as_lists),
    WithJsonSchema({"type": "array", "items": _COST_LIST, "minItems": 1}),
]


def row_from(matrix: NDArray[np.float64], place: int | None) -> NDArray[np.float64]:
    """The changeovers from a key. From one that the table lacks, each is the longest that it allows."""
    return np.asarray(np.where(np.isinf(matrix), 0, matrix).max(axis=0) if place is None else matrix[place])
