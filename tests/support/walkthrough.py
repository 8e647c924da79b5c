"""Follows a page of the guide as a reader would: runs its commands, and types its tables into the workbooks."""

import re
import shlex
from pathlib import Path

import openpyxl

from tests.support.command import run

ROOT = Path(__file__).parents[2]
_STEP = re.compile(
    r"```sh\n(?P<commands>.*?)```"
    r"|sheet\s`(?P<sheet>[^`]+)`\sof\s`(?P<book>[^`]+)`[^`|:]*:\n\n(?P<table>(?:\|[^\n]*\n)+)",
    re.DOTALL,
)


def follow(page, more_options=lambda arguments: ()):
    """Yields each command's arguments and outcome. It works in the current folder."""
    for step in _STEP.finditer((ROOT / "docs" / "guide" / page).read_text("utf-8")):
        if step["table"]:
            _type_in(step["book"], step["sheet"], step["table"])
        for program, *arguments in map(shlex.split, (step["commands"] or "").splitlines()):
            assert program == "cpsched"
            yield arguments, run(*arguments, *more_options(arguments))


def _type_in(path, title, table):
    """A row goes into the one that starts alike, or else at the end."""
    headings, _, *rows = ([cell.strip() for cell in line[1:-1].split("|")] for line in table.splitlines())
    book = openpyxl.load_workbook(path)
    if title not in book:
        book.create_sheet(title).append(headings)
    sheet = book[title]
    columns = {cell.value: cell.column for cell in sheet[1]}
    for row in rows:
        number = next((cell.row for cell in sheet["A"] if cell.value == row[0]), sheet.max_row + 1)
        for heading, text in zip(headings, row, strict=True):
            sheet.cell(number, columns[heading]).value = int(text) if text.isdigit() else text or None
    book.save(path)
