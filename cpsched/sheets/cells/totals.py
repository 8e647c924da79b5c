"""Finds the rows that a report adds to its data: sums of other rows, and footers."""

import math
import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache

from cpsched.errors import quoted
from cpsched.sheets.cells.names import TOTAL_WORDS, fold
from cpsched.sheets.cells.notation import CellError
from cpsched.sheets.cells.sheet import Cell, Unreadable
from cpsched.sheets.cells.table import Table, text_of
from cpsched.sheets.cells.vocabulary import LONGEST_HEADING, means, tokens, value_key, values

_TOTALS, _SUBTOTALS = values("total"), values("subtotal")
_ANY = _TOTALS | _SUBTOTALS
_MENTION = re.compile("|".join(sorted({word[-5:] for word in _ANY} | {"total", "g.n.ral"})), re.IGNORECASE)
_WORD = re.compile(r"[^\W\d_]+(?:-total)?|\S+", re.IGNORECASE)
_LETTERS, _DIGITS = re.compile(r"[^\W\d_]+"), re.compile(r"\d+")
_ROWS_LISTED = 10
_WORDS_A_FOOTER = 3
_REASON = "it holds totals"


def drop_totals(table: Table, key: int, measures: Sequence[int]) -> None:
    """Leave out the sums and subtotals, and point out the rows that may be. `key` names a row; `measures` add up."""
    if not table.rows or (table.context.is_saved and table.sheet.role != "jobs"):
        return
    known = len(table.left_out)
    _drop_labelled(table, key, measures)
    if measures and table.rows and not table.context.is_saved:
        _drop_unlabelled(table, key, measures)
    if numbers := sorted(number for number, _ in table.left_out[known:]):
        table.context.findings.note(f"{table.sheet.place}: ignored {_rows(numbers, 'hold')} totals.")


def drop_footers(table: Table) -> None:
    """Leave out what a report prints between its pages and below its last row."""
    lone = {
        number: str(cell)
        for number, cells in table.rows
        if cells.count("") == len(cells) - 1 > 0 and isinstance(cell := next(filter(None, cells), 0), str)
    }
    numbers = [number for number, text in lone.items() if not fold(text) or tokens(text)[0] in values("page")]
    for number, _ in reversed(table.rows):
        if number not in numbers and len(lone.get(number, "").split()) < _WORDS_A_FOOTER:
            break
        numbers.append(number)
    if (numbers := sorted(set(numbers))) and len(numbers) < len(table.rows) and not table.context.is_saved:
        table.context.findings.note(f"{table.sheet.place}: ignored {_rows(numbers, 'hold')} only a line of text.")
        table.leave_out(dict.fromkeys(numbers, "it holds only a line of text"))


def _rows(numbers: list[int], verb: str) -> str:
    listed = ", ".join(map(str, numbers[:_ROWS_LISTED])) + (", ..." if numbers[_ROWS_LISTED:] else "")
    return f"rows {listed}, which {verb}" if numbers[1:] else f"row {listed}, which {verb}s"


def _doubt(table: Table, key: int, at: int) -> None:
    number, cells = table.rows[at]
    note = "looks like a total, but is read like any other row. If it is one, delete it."
    place = table.sheet.place
    table.context.findings.note(f"{place}, row {number}: {quoted(text_of(cells[key]))} {note}", f"{place} total")


def _drop_labelled(table: Table, key: int, measures: Sequence[int]) -> None:
    rows, sums = table.rows, _Sums(table, measures)
    labels = {at: label for at, (_, cells) in enumerate(rows) if (label := _label(cells, key)) is not None}
    totals = {at for at in labels if _is_total(table, key, at, labels[at], sums, labels)}
    # The sum of a single row is known by being worded like the other sums.
    wordings = {_wording(labels[at]) for at in totals} - {(None, None)}
    totals |= {
        at for at, label in labels.items() if _wording(label) in wordings and _is_bare_sum(table, at, sums, labels)
    }
    for at, label in labels.items():
        if at not in totals and label and (_is_plainly_total(label) or sums.rows_added(at, labels) > 1):
            _doubt(table, key, at)
    table.leave_out({rows[at][0]: _REASON for at in totals})


def _drop_unlabelled(table: Table, key: int, measures: Sequence[int]) -> None:
    """A sum under any other name is named unlike the other rows, and has nothing of its own but numbers."""
    rows, sums = table.rows, _Sums(table, measures)
    shapes = [_shape(_DIGITS.sub("9", text_of(cells[key]))) for _, cells in rows]
    ((usual, count),) = Counter(shapes).most_common(1)
    odd = {at: "" for at, shape in enumerate(shapes) if shape != usual and shape} if 2 * count >= len(rows) else {}
    skipped = (key, *measures, table.columns.get("after"), table.columns.get("successor"))
    others = [column for column in range(len(table.headings)) if column not in skipped]
    totals, is_footer = [], True
    for at in reversed(range(len(rows))):
        name = rows[at][1][key]
        is_footer &= means(name, "statistic") and at in odd
        added = sums.rows_added(at, odd) if at in odd else 0
        if is_footer or (added > 1 and (means(name, "all") or _heads_a_group(table, at, name, others))):
            totals.append(at)
        elif (
            added > 2
            or (added == at == len(rows) - 1 > 1 and all(rows[at][1][each] == "" for each in others))
            or (at in (0, len(rows) - 1) and not odd and sums.rows_added(at, odd) == len(rows) - 1 > 2)
        ):
            _doubt(table, key, at)
    table.leave_out({rows[at][0]: _REASON for at in totals})


@lru_cache(maxsize=64)
def _shape(name: str) -> str:
    return _LETTERS.sub(lambda word: "a" if len(word[0]) < 3 else "aaa", name)


def _heads_a_group(table: Table, at: int, name: Cell, others: list[int]) -> bool:
    """Whether it has nothing of its own in the `others` columns, which its neighbours fill."""
    near = [cells for _, cells in (*table.rows[max(at - 1, 0) : at], *table.rows[at + 1 : at + 2])]
    is_bare = all(table.rows[at][1][column] in ("", name) for column in others)
    return is_bare and all(any(cells[column] != "" for column in others) for cells in near)


def _label(cells: list[Cell], key: int) -> str | None:
    """The text that calls a row a total; "" for a row without a name, and None for an ordinary row."""
    name = cells[key]
    for cell in cells if name == "" else (name, *cells[:key]):
        if isinstance(cell, str) and len(cell) < LONGEST_HEADING and _MENTION.search(cell) and cell[0] != '"':
            words = [word for word in map(fold, _WORD.findall(cell)) if word]
            if not _ANY.isdisjoint((value_key(cell), *words[:1], *words[-1:], "".join(words[:2]))):
                return cell
    return "" if name == "" else None


def _wording(label: str) -> tuple[str | None, str | None]:
    """Its first and its last word, each if it is one for a total."""
    found = tokens(label)
    first, last = (found[at] if found[1:] and found[at] in _ANY else None for at in (0, -1))
    return first, last


def _is_bare_sum(table: Table, at: int, sums: "_Sums", labels: dict[int, str]) -> bool:
    cells = table.rows[at][1]
    is_bare = all(cell in ("", labels[at]) or table.plain_number(cell) is not None for cell in cells)
    return is_bare and sums.rows_added(at, labels) > 0


def _is_plainly_total(label: str) -> bool:
    return value_key(label) in _ANY or any(word in fold(label) for word in _SUBTOTALS)


def _is_total(table: Table, key: int, at: int, label: str, sums: "_Sums", labels: dict[int, str]) -> bool:
    cells, added = table.rows[at][1], sums.rows_added(at, labels)
    is_bare = all(cells[column] == "" or isinstance(cells[column], Unreadable) for column in sums.columns)
    if table.context.is_saved and cells[key] != "":  # any other name may be a job's
        return fold(label) in TOTAL_WORDS and at == len(table.rows) - 1 and bool(at) and (is_bare or added == at)
    if not label:
        # A row without a name may go on from the one above, but then it has more than numbers.
        others = (cell for column, cell in enumerate(cells) if column in table.claimed and column not in sums.columns)
        is_one_a_job = table.sheet.role == "jobs" and "step" not in table.columns
        return added > (not is_one_a_job) and sum(cell != "" for cell in others) <= ("family" in table.columns)
    if cells[key] == "" or (is_bare and sums.columns and any(isinstance(cell, Unreadable) for cell in cells)):
        return True
    if _is_plainly_total(label):
        return len(table.rows) > 1 and (is_bare or added > 0 or sums.is_largest(at, labels))
    # "white Total" is a sum, and "Total Care 500" an order.
    group = fold(" ".join(word for word in _WORD.findall(label) if fold(word) not in _ANY))
    names_group = any(fold(text_of(cell)) == group for row in table.rows[max(at - 1, 0) : at + 2] for cell in row[1])
    has_own_date = any(cells[table.columns[name]] != "" for name in ("due", "release") if name in table.columns)
    return added > 0 if names_group else added > 1 and not has_own_date


class _Sums:
    """Running sums of the rows that are not candidates themselves."""

    def __init__(self, table: Table, columns: Sequence[int]) -> None:
        self.table, self.columns = table, columns
        self._running: dict[int, tuple[list[float], list[int]]] = {}
        self._candidates: list[int] = []

    def _value(self, at: int, column: int) -> float:
        cell = self.table.rows[at][1][column]
        if (number := self.table.plain_number(cell)) is not None or cell == "":
            return number if number and math.isfinite(number) and number > 0 else 0
        with suppress(CellError, OverflowError):
            return self.table.duration(cell, column) or 0
        return 0

    def _sums(self, column: int, labels: dict[int, str]) -> tuple[list[float], list[int]]:
        if column not in self._running:
            self._candidates = self._candidates or sorted(labels)
            sums, counts = [0.0], [0]
            for at in range(len(self.table.rows)):
                sums.append(sums[-1] + (0 if at in labels else self._value(at, column)))
                counts.append(counts[-1] + (at not in labels))
            self._running[column] = sums, counts
        return self._running[column]

    def rows_added(self, at: int, labels: dict[int, str]) -> int:
        """How many rows it is the sum of: those back to an earlier total, those up to the next, or all."""
        column = next((column for column in self.columns if self._value(at, column)), None)
        if column is None:
            return 0
        value, (sums, counts) = self._value(at, column), self._sums(column, labels)
        place, end = bisect_left(self._candidates, at), len(self.table.rows)
        following = next((each for each in self._candidates[place : place + 2] if each > at), end)
        spans = [(0, at), (at + 1, following), (at + 1, end)]
        # Sums may be nested, so the one that began this group is found by its running sum.
        begin = bisect_left(sums, sums[at] - value * (1 + 1e-3), hi=at)
        if begin in labels or begin - 1 in labels:
            spans.append((begin, at))
        fitting = (span for span in spans if math.isclose(sums[span[1]] - sums[span[0]], value, rel_tol=1e-3))
        return max((counts[last] - counts[first] for first, last in fitting), default=0)

    def is_largest(self, at: int, labels: dict[int, str]) -> bool:
        """A sum of filtered rows, or a stale one, is still above the rows before it."""
        column = next((column for column in self.columns if self._value(at, column)), None)
        near = [each for each in range(max(at - 8, 0), at) if each not in labels][-3:]
        return (
            column is not None
            and len(near) > 1
            and all(self._value(each, column) < self._value(at, column) for each in near)
        )
