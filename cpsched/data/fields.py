"""The kinds of value that a problem holds, and how each is validated."""

import math
from collections.abc import Mapping
from datetime import date, datetime
from itertools import chain
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Discriminator, Field, PlainSerializer, PlainValidator, Tag, WithJsonSchema

from cpsched.errors import quoted
from cpsched.limits import MAX_NUMBER, MAX_UNITS, check_size

# They mark the branches of a union in pydantic's error locations.
TAGS = NUMBER_TAG, MAP_TAG, LIST_TAG, DATE_TAG = "[number]", "[map]", "[list]", "[date]"
FORBIDDEN = math.inf  # a setup time that is null in JSON


def plain(number: float) -> int | float:
    """A whole number without its ".0"."""
    return int(number) if float(number).is_integer() and abs(number) <= 2**53 else number


def _whole_number_as_text(value: object) -> object:
    return str(value) if isinstance(value, int | np.integer) and not isinstance(value, bool) else value


def _whole_number(value: object) -> object:
    return int(value) if isinstance(value, float | np.number) and float(value).is_integer() else value


def _moment(value: object) -> datetime:
    if isinstance(value, datetime):
        return value
    try:
        return datetime.fromisoformat(value.isoformat() if isinstance(value, date) else value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        raise ValueError(f'{quoted(value)} is not an ISO 8601 date. Write it like "2027-03-04T06:00".') from None


def _is_time(kind: type) -> bool:
    return kind is not bool and issubclass(kind, int | float | np.integer | np.floating | None)


def _cell_name(index: tuple[int, ...]) -> str:
    return f"row {index[0] + 1}, column {index[1] + 1}" if len(index) == 2 else f"entry {index[0] + 1}"


def _check_lists(rows: list[Any] | tuple[Any, ...], dimensions: int) -> None:
    """NumPy would take text and booleans for numbers, and would not say which row is short."""
    for number, row in enumerate(rows, 1):
        if not isinstance(row, list | tuple | np.ndarray) or getattr(row, "ndim", 1) != 1:
            raise ValueError(f"row {number} is {quoted(row)}. Give each row as a list of numbers.")
        if dimensions == 2 and len(row) != len(rows):
            raise ValueError(f"row {number} has {len(row)} times, but there are {len(rows)} rows. Make it square.")
    if not all(map(_is_time, set(map(type, chain.from_iterable(rows))))):
        for row_index, row in enumerate(rows):
            for column, cell in enumerate(row):
                if not _is_time(type(cell)):
                    place = _cell_name((row_index, column)[-dimensions:])
                    raise ValueError(f"{place} is {quoted(cell)}. Give a number, or null for a forbidden changeover.")


def _times(value: object, dimensions: int) -> NDArray[np.float64]:
    if isinstance(value, np.ndarray) and value.dtype.kind in "iuf":
        if value.ndim != dimensions or len(set(value.shape)) != 1:
            raise ValueError(f"the array's shape is {value.shape}. Give a {('list', 'square')[dimensions - 1]}.")
    elif isinstance(value, list | tuple) and value:
        _check_lists(value if dimensions == 2 else [value], dimensions)
    else:
        raise ValueError(f"{quoted(value)} will not do. Give a list of {('numbers', 'rows')[dimensions - 1]}.")
    check_size(0, 0, len(value) ** dimensions)
    try:
        times = as_written(np.asarray(value)) if isinstance(value, np.ndarray) else np.array(value, np.float64)
    except OverflowError:
        raise ValueError(f"a time is too large. Give numbers from 0 to {MAX_NUMBER:g}.") from None
    if times.size and not 0 <= times.min() <= times.max() <= MAX_NUMBER:
        forbidden = times == FORBIDDEN if isinstance(value, np.ndarray) else np.equal(np.array(value, object), None)  # type: ignore[call-overload]
        if len(faulty := np.argwhere(~(((times >= 0) & (times <= MAX_NUMBER)) | forbidden))):
            index = tuple(faulty[0])
            raise ValueError(f"{_cell_name(index)} is {times[index]:g}. Give a number from 0 to {MAX_NUMBER:g}.")
        times[forbidden] = FORBIDDEN
    times.flags.writeable = False
    return times


def as_written(array: NDArray[Any]) -> NDArray[np.float64]:
    """A copy in double precision. A single-precision 0.1 stays a tenth."""
    if array.dtype.kind == "f" and array.itemsize < 8:
        values, places = np.unique(array, return_inverse=True)
        return values.astype(str).astype(np.float64)[places].reshape(array.shape)
    return np.array(array, np.float64, order="C")


def _as_lists(times: NDArray[np.float64]) -> Any:
    if (forbidden := times == FORBIDDEN).any():
        cells = np.array(_as_lists(np.where(forbidden, 0, times)), object)
        cells[forbidden] = None
        return cells.tolist()
    whole = times.astype(np.int64)
    return (whole if np.array_equal(whole, times) else times).tolist()


def number_or_map(value: object) -> str:
    return MAP_TAG if isinstance(value, Mapping) else NUMBER_TAG


def _number_or_date(value: object) -> str:
    return DATE_TAG if isinstance(value, str | date) else NUMBER_TAG


def _pair(value: object) -> object:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError(f"{quoted(value)} is not a span. Give [from, to].")
    return value


_TIME = {"type": ["number", "null"], "minimum": 0, "maximum": MAX_NUMBER}
_TIME_LIST = {"type": "array", "items": _TIME, "minItems": 1}

Text = Annotated[str, Field(strict=True, min_length=1, max_length=1000)]
Name = Annotated[Text, BeforeValidator(_whole_number_as_text)]
Amount = Annotated[float, Field(strict=True, ge=0, le=MAX_NUMBER, allow_inf_nan=False), PlainSerializer(plain)]
SignedAmount = Annotated[
    float, Field(strict=True, ge=-MAX_NUMBER, le=MAX_NUMBER, allow_inf_nan=False), PlainSerializer(plain)
]
AmountOrMap = Annotated[
    Annotated[Amount, Tag(NUMBER_TAG)] | Annotated[dict[Text, Amount], Tag(MAP_TAG)], Discriminator(number_or_map)
]
Moment = Annotated[datetime, BeforeValidator(_moment)]
Names = Annotated[tuple[Name, ...], Field(min_length=1)]
Count = Annotated[int, Field(strict=True, ge=0, le=MAX_UNITS), BeforeValidator(_whole_number)]
Label = Annotated[str, Field(strict=True, max_length=10_000), BeforeValidator(_whole_number_as_text)]
TimeOrDate = Annotated[
    Annotated[Amount, Tag(NUMBER_TAG)] | Annotated[Moment, Tag(DATE_TAG)], Discriminator(_number_or_date)
]
Span = Annotated[tuple[TimeOrDate, TimeOrDate], BeforeValidator(_pair)]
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
