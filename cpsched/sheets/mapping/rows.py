"""The rows that are no work: totals, lines of text, and what is finished."""

import math
import re
from collections.abc import Sequence

from cpsched.errors import quoted
from cpsched.sheets.cells.names import TOTAL_WORDS, fold
from cpsched.sheets.cells.sheet import Row, Unreadable
from cpsched.sheets.cells.vocabulary import LONGEST_HEADING, means, tokens, value_key, values
from cpsched.sheets.mapping.fields import Kind
from cpsched.sheets.mapping.looks import rough_number
from cpsched.sheets.mapping.table import Column, Table

FINISHED = "finished or cancelled"

_TOTALS, _SUBTOTALS = values("total"), values("subtotal")
_ANY = _TOTALS | _SUBTOTALS
_MENTION = re.compile("|".join(sorted({word[-5:] for word in _ANY} | {"total", "g.n.ral", "Σ"})), re.IGNORECASE)
_WORD = re.compile(r"[^\W\d_]+(?:-total)?|\S+", re.IGNORECASE)
_WORDS_A_FOOTER = 3
_ADDING_UP = (Kind.LENGTH, Kind.QUANTITY)


def drop_footers(table: Table) -> None:
    """Leave out what a report prints between its pages and below its last row."""
    lone = {
        number: cell
        for number, cells in table.rows
        if cells.count("") == len(cells) - 1 > 0 and isinstance(cell := next(filter(None, cells), 0), str)
    }
    numbers = {number for number, text in lone.items() if not fold(text) or tokens(text)[0] in values("page")}
    for number, _ in reversed(table.rows):
        if number not in numbers and len(lone.get(number, "").split()) < _WORDS_A_FOOTER:
            break
        numbers.add(number)
    if len(lone) < len(table.rows) and not table.context.is_saved:
        table.drop(dict.fromkeys(sorted(numbers), "only a line of text"))


def drop_totals(table: Table, key: Column) -> None:
    """A row is a total if it says so, and its numbers agree. One that only says so, or only adds up, is asked about."""
    if table.context.is_saved:  # any name may be a job's, except those that cpsched puts in quotes
        last = table.rows[-1:] if table.rows[1:] and table.role == "jobs" else []
        return table.drop({row[0]: "a total" for row in last if key.text(row).lower() in TOTAL_WORDS})
    columns = [each for each in table.columns if each.field and each.field.kind in _ADDING_UP]
    has_digits = sum(any(map(str.isdecimal, key.text(row))) for row in table.rows[:200]) > len(table.rows[:200]) / 2
    labels = {at: label for at, row in enumerate(table.rows) if (label := _label(row, key, has_digits)) is not None}
    if not labels:
        return None
    sums, totals = _Sums(table.rows, columns, [at for at, label in labels.items() if label[0] != "odd"]), {}
    for at, (sign, text) in labels.items():
        row, added = table.rows[at], sums.rows_added(at)
        is_blank = all(row[1][each.index] == "" or isinstance(row[1][each.index], Unreadable) for each in columns)
        if sign == "plain":
            is_total, is_open = True, bool(columns) and not (is_blank or added or sums.is_largest(at))
        elif sign == "worded":
            is_total = (
                key.text(row) == "" or added > 0 or (is_blank and bool(columns) and not _has_more(row, key, columns))
            )
            is_open = added == 1 and key.text(row) != "" and not sums.has_group_sums
        elif sign == "nameless":
            is_total, is_open = added > 1 and not _has_more(row, key, columns), False
        else:
            is_footer = means(text, "statistic") and at > 1 and table.rows[at - 1][0] in totals
            is_total, is_open = is_footer or added > 1, not is_footer and not means(text, "all")
        if is_total and is_open:
            question = f"{quoted(text)} may be a total of other rows. Is it?"
            is_total = table.context.choose("row", f"{table.place}, row {row[0]}", question, of=text) == "skip"
        if is_total:
            totals[row[0]] = "a total"
            sums.exclude(at)
    return table.drop(totals)


def _label(row: Row, key: Column, others_have_digits: bool) -> tuple[str, str] | None:
    """How a row differs from ordinary ones: it is called a total, has such a word in its name, or has an odd name."""
    name = key.text(row)
    for cell in row[1] if name == "" else (name, *row[1][: key.index]):
        if isinstance(cell, str) and len(cell) < LONGEST_HEADING and _MENTION.search(cell) and cell[0] != '"':
            found = [word for word in map(fold, _WORD.findall(cell)) if word]
            if value_key(cell) in _ANY or any(word in fold(cell) for word in _SUBTOTALS):
                return "plain", cell
            if not _ANY.isdisjoint((*found[:1], *found[-1:], "".join(found[:2]))):
                return "worded", cell
    if name == "":
        return "nameless", ""
    is_odd = " " in name or name.isalpha() if others_have_digits else len(name) > 2
    return ("odd", name) if is_odd and key.table.role == "jobs" else None


def _has_more(row: Row, key: Column, numbers: Sequence[Column]) -> bool:
    """Whether it has something of its own but numbers, as a row does that goes on from the one above."""
    own = (each for each in key.table.columns if each.field and each is not key and each not in numbers)
    return any(each.text(row) for each in own if each.field and each.field.name != "family")


class _Sums:
    """Running sums of the rows that are not totals themselves."""

    def __init__(self, rows: list[Row], columns: Sequence[Column], marked: list[int]) -> None:
        self._rows, self._columns, self._marked = rows, columns, set(marked)
        self._running: dict[int, list[float]] = {}
        self._ends = [0]
        """Where each group begins: after the last total, and after the one before that."""
        self.has_group_sums = False

    def _value(self, at: int, column: Column) -> float:
        number = rough_number(self._rows[at][1][column.index])
        return number if number and 0 < number < math.inf else 0

    def _sums(self, column: Column) -> list[float]:
        if column.index not in self._running:
            sums = self._running[column.index] = [0.0]
            for at in range(len(self._rows)):
                sums.append(sums[-1] + (0 if at in self._marked else self._value(at, column)))
        return self._running[column.index]

    def exclude(self, at: int) -> None:
        self.has_group_sums |= self.rows_added(at) > 1
        self._ends.append(at + 1)

    def rows_added(self, at: int) -> int:
        """How many rows it is the sum of: those back to an earlier total, or those below it."""
        if (column := next((each for each in self._columns if self._value(at, each)), None)) is None:
            return 0
        sums, end = self._sums(column), len(self._rows)
        following = (
            next((each for each in range(at + 1, min(at + 500, end)) if each in self._marked), end)
            if at in self._marked
            else end
        )
        spans = [
            *((begin, at) for begin in (0, *self._ends[-20:])),
            (at + 1, following),
            (at + 1, end if at == 0 else at + 1),
        ]
        value = self._value(at, column)
        fitting = (last - first for first, last in spans if math.isclose(sums[last] - sums[first], value, rel_tol=1e-4))
        return max(fitting, default=0)

    def is_largest(self, at: int) -> bool:
        """A sum of filtered rows, or a stale one, is still above the rows before it."""
        column = next((each for each in self._columns if self._value(at, each)), None)
        near = [each for each in range(max(at - 8, 0), at) if each not in self._marked][-3:]
        return column is None or (bool(near) and all(self._value(x, column) < self._value(at, column) for x in near))


def finished_rows(table: Table, key: Column | None = None) -> dict[int, str]:
    """By their status, with the reason. If only the first row of each order has one, it holds for the rest."""
    found: dict[int, str] = {}
    for column in (*table.all("status"), *table.all("done"), *table.all("in_use")):
        is_of_orders = key is not None and not any(column.text(row) for row in table.rows if not key.text(row))
        reason = None
        for row in table.rows:
            if not (is_of_orders and key and not key.text(row)):
                reason = _reason(column, row)
            if reason:
                found[row[0]] = reason
    return found


def _reason(column: Column, row: Row) -> str | None:
    if (value := column.read(row)) is None or not column.text(row):
        return None
    if isinstance(value, bool):
        is_done = column.field is not None and column.field.name == "done"
        return None if value != is_done else FINISHED if is_done else "not in use"
    if (key := (_reason, value)) not in column.known:
        column.known[key] = _status(column, value)
    reason: str | None = column.known[key]
    return reason


def _status(column: Column, text: str) -> str | None:
    codes = text.split() if text.isupper() and all(len(code) <= 4 for code in text.split()) else []  # as SAP's REL PRT
    if f"status {value_key(text)}" not in column.context.settings:
        is_of_work = column.table.role != "machines"
        if is_of_work and any(means(each, "finished") for each in (text, *codes)) and "NOT" not in codes:
            return FINISHED
        if any(means(each, "open") for each in (text, *codes[:1])):
            return None
    question = f"some rows have the status {quoted(text)}. Do they count?"
    return (
        f"status {quoted(text)}" if column.context.choose("status", column.place, question, of=text) == "skip" else None
    )
