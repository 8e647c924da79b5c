"""A moment or a length of time that is typed as an option, in any notation that a cell may have."""

from datetime import date, timedelta

from cpsched.errors import InputError, quoted
from cpsched.sheets.cells.notation import CellError, Notation


def typed_moment(name: str, text: str, dates: str | None = None) -> float | date:
    try:
        return float(text)
    except ValueError:
        pass
    try:
        moment = Notation(dates, None).moment(text.strip())
    except CellError as error:
        raise InputError(f"{name}: {error}") from None
    if moment is None:
        raise InputError(f"{name}: {quoted(text)} will not do. Give a number, or a date like 2027-03-04T14:30.")
    return moment


def typed_length(name: str, text: str) -> float | timedelta:
    try:
        return float(text)
    except ValueError:
        pass
    try:
        if (seconds := Notation(None, None).seconds(text.strip())) is not None:
            return timedelta(seconds=float(seconds))
    except (CellError, OverflowError):
        pass
    raise InputError(f'{name}: {quoted(text)} will not do. Give a number, or a length like "2 h" or 1:30.')
