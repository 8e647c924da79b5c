"""A moment, a length of time or a goal that is typed as an option, in any notation that a cell may have."""

from datetime import date, timedelta

from cpsched.errors import InputError, quoted
from cpsched.sheets.cells.notation import CellError, date_in, seconds_in, usual_order
from cpsched.sheets.mapping.goals import Goal, goals_in


def typed_goals(name: str, text: str) -> list[Goal]:
    try:
        return goals_in(text, lambda number: float(number.replace(",", ".")))
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


def typed_moment(name: str, text: str, dates: str | None = None) -> float | date:
    try:
        return float(text)
    except ValueError:
        pass
    try:
        moment = date_in(text.strip(), usual_order, dates)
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
        if (
            seconds := seconds_in(text.strip(), lambda number: "comma" if "," in number else "point", lambda _: "h:mm")
        ) is not None:
            return timedelta(seconds=float(seconds))
    except (CellError, OverflowError):
        pass
    raise InputError(f'{name}: {quoted(text)} will not do. Give a number, or a length like "2 h" or 1:30.')
