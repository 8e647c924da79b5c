"""The whole numbers that benchmark files consist of."""

import re
from collections.abc import Iterator
from functools import cached_property
from itertools import islice
from typing import NoReturn

import numpy as np
from numpy.typing import NDArray

from cpsched.errors import InputError, quoted
from cpsched.limits import MAX_NUMBER, check_size

_DIGITS_AND_SPACE = b"0123456789 \t\n\r\f\v"
_WORD = re.compile(r"\S+")
_FILLED_LINE = re.compile(r"\S[^\n]*")
_STRANGER = re.compile(r"[^0-9\s]")
_LONG_NUMBER = re.compile(r"[1-9][0-9]{15}")
_QUOTED = 40  # characters on each side of a fault


class Numbers:
    """Part of a text. Its numbers are counted first, so that sizes can be refused before any array is made."""

    def __init__(self, text: str, start: int = 0, end: int | None = None) -> None:
        self._text, self._span = text, (start, len(text) if end is None else end)
        part = text[start:end]
        self._bytes = (part if part.isascii() else re.sub(r"\s", " ", part)).encode("ascii", "replace")
        if self._bytes.translate(None, _DIGITS_AND_SPACE):
            self._bytes = re.sub(rb"[\x1c-\x1f]", b" ", self._bytes)
            self._refuse(_STRANGER)
        digit = np.frombuffer(self._bytes, np.uint8) >= ord("0")
        self.count = int(np.count_nonzero(digit[1:] > digit[:-1]) + digit[:1].sum())

    def head(self, count: int) -> list[int]:
        """The first numbers, which give the sizes."""
        words = list(islice(_WORD.finditer(self._text, *self._span), count))
        if len(words) < count:
            raise InputError("it ends before the numbers of jobs and machines. Get the whole file again.")
        self._refuse(_LONG_NUMBER, words[-1].end())
        return [int(word[0][-16:]) for word in words]

    def has_rows(self, skipped: int, rows: int, width: int) -> bool:
        """Whether `rows` lines of `width` numbers each follow the first `skipped` numbers."""
        widths = self._line_widths()
        while skipped > 0:
            skipped -= next(widths, skipped)
        rows = min(rows, self.count)
        return skipped == 0 and sum(found == width for found in islice(widths, rows)) == rows

    def expect(self, count: int, purpose: str) -> None:
        if self.count != count:
            fault = "It is cut off, or numbers are missing" if self.count < count else "There are too many"
            cure = "Check the sizes in the first lines, or get the file again."
            raise InputError(f"{purpose}: {count:,} numbers are needed, but {self.count:,} are given. {fault}. {cure}")

    @cached_property
    def values(self) -> NDArray[np.int64]:
        values = np.fromstring(self._bytes, np.int64, self.count, sep=" ")
        if not 0 <= values.min() <= values.max() <= MAX_NUMBER:  # longer numbers stop at the largest integer
            self._refuse(_LONG_NUMBER)
        return values

    def _line_widths(self) -> Iterator[int]:
        for line in _FILLED_LINE.finditer(self._text, *self._span):
            yield sum(1 for _ in _WORD.finditer(self._text, *line.span()))

    def _refuse(self, pattern: re.Pattern[str], end: int | None = None) -> None:
        if found := pattern.search(self._text, self._span[0], end or self._span[1]):
            _refuse_word(self._text, found.start())


def _refuse_word(text: str, position: int) -> NoReturn:
    before = re.split(r"\s", text[max(0, position - _QUOTED) : position])[-1]
    word = before + text[position : position + _QUOTED].split()[0]
    cure = f"Give a whole number from 0 to {MAX_NUMBER:g}; for decimals, use JSON or a workbook."
    raise InputError(f"line {line_number(text, position)}: {quoted(word)} will not do. {cure}")


def line_number(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def check_counts(jobs: int, machines: int, setup_tables: int = 0) -> None:
    if not jobs or not machines:
        raise InputError(f"its first lines give {jobs} jobs and {machines} machines. Give at least one of each.")
    check_size(jobs, machines, setup_tables * jobs * jobs)
